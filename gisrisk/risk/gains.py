"""What an option avoids a year: deaths, and money, which holds the deaths if a life has a value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gisrisk.core.outcome import Interval
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.compare import Comparison
from gisrisk.risk.roads.segments import deaths_by_segment
from gisrisk.risk.totals import interval_of, total, totals_of
from gisrisk.site.roads import Roads


@dataclass(frozen=True)
class Gain:
    deaths: float | None = None
    money: float | None = None
    money_interval: Interval | None = None


def opposite(change: float | None) -> float | None:
    return None if change is None else 0.0 - change  # never −0


def gain_of(
    today: Sequence[Assessment], variant: Sequence[Assessment], comparison: Comparison, roads: Roads | None
) -> Gain:
    """Only the buildings and roads that were assessed both times count."""
    if comparison.change.change_m2_per_year is None:
        return Gain()
    deaths, money, value = {}, {}, today[0].life.settings.value
    for before, after in zip(today, variant, strict=True):
        deaths[before] = total(_deaths(before, roads) - _deaths(after, roads))
        saved = opposite(comparison.by_hazard[before.hazard.name].change_loss_per_year)
        money[before] = _priced(saved, deaths[before], value)
    avoided = total(np.array(list(deaths.values()), float))
    in_all = _priced(opposite(comparison.change.change_loss_per_year), avoided, value)
    return Gain(avoided, in_all, None if in_all is None else interval_of(money))


def priced_loss(assessments: Sequence[Assessment], roads: Roads | None) -> float | None:
    """The loss a year, counted as a gain's money is."""
    deaths = total(np.concatenate([_deaths(each, roads) for each in assessments]))
    return _priced(totals_of(assessments).loss_per_year, deaths, assessments[0].life.settings.value)


def _deaths(assessment: Assessment, roads: Roads | None) -> np.ndarray:
    """A year, in each building and then on each segment of road; NaN where they are not known."""
    occupants = assessment.buildings.occupants if assessment.buildings else None
    indoors = assessment.life_risk * (np.nan if occupants is None else occupants)
    return np.concatenate([indoors, deaths_by_segment(roads, assessment)])


def _priced(money: float | None, deaths: float | None, value_of_life: float | None) -> float | None:
    if value_of_life is None or deaths is None:
        return money
    return (money or 0.0) + value_of_life * deaths

"""The hazards together: each building's risk, and the totals. What was not assessed never counts as 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisrisk.core.impacts import standard_error
from gisrisk.core.outcome import PARAMETER_DRAWS, Interval, Totals
from gisrisk.risk.assessment import Assessment
from gisrisk.site.buildings import Buildings

_INTERVAL_PERCENT = (2.5, 97.5)


@dataclass(frozen=True)
class LifeSummary:
    threshold: float
    buildings_above: int | None
    buildings_above_interval: tuple[int, int] | None
    highest_life_risk: float | None
    deaths_per_year: float | None  # where the occupants are known
    deaths_interval: Interval | None


def known_sum(terms: Sequence[np.ndarray]) -> np.ndarray:
    """The sum of the terms that are known, for each element.

    With a term missing it is only a part of the truth. A part that is 0 would pass for safe, so it is NaN.
    """
    known = np.nansum(terms, axis=0)
    return np.where((known == 0) & np.isnan(terms).any(axis=0), np.nan, known)


def total(values: np.ndarray | None) -> float | None:
    """The sum over the elements that are known, if any is."""
    return None if values is None or np.isnan(values).all() else float(np.nansum(values))


def assessed_for(terms: Mapping[str, np.ndarray]) -> list[str | None]:
    """For each element, the names of the hazards whose term is known."""
    names, known = np.array(list(terms)), ~np.isnan(list(terms.values()))
    return [",".join(names[flags]) or None for flags in known.T]


def in_money(risk: np.ndarray, buildings: Buildings | None) -> np.ndarray | None:
    """From floor area destroyed to money, for each building."""
    if buildings is None or buildings.value is None:
        return None
    return risk * buildings.value / buildings.floor_area


def building_fields(assessments: Sequence[Assessment], buildings: Buildings) -> pd.DataFrame:
    """Each hazard's fields, and those of all together."""
    fields = pd.concat([each.fields() for each in assessments], axis=1)
    risks = {each.hazard.name: each.risk for each in assessments}
    fields["risk"] = risk = known_sum(list(risks.values()))
    if (loss := in_money(risk, buildings)) is not None:
        fields["loss"] = loss
    fields["life_risk"] = life_risk = _life_risk(assessments)
    if buildings.occupants is not None:
        fields["deaths"] = life_risk * buildings.occupants
    fields["assessed"] = pd.array(assessed_for(risks), "string")
    return fields


def totals_of(assessments: Sequence[Assessment]) -> Totals:
    """The hazards are independent, both in their simulations and in their uncertain parameters."""
    risks = np.array([each.risk for each in assessments]).T  # (buildings, hazards)
    risk = total(risks)
    lacks_a_hazard = np.isnan(risks).all(axis=0).any()
    if risk is None or (risk == 0 and lacks_a_hazard):
        return Totals()
    rated = [each for each in assessments if each.by_batch is not None]
    buildings = assessments[0].buildings
    return Totals(
        risk_m2_per_year=risk,
        risk_se=float(np.linalg.norm([_error(each) for each in rated])),
        risk_interval=_percentiles(sum(_risk_draws(each) for each in rated)),
        loss_per_year=_loss(risks, buildings),
        loss_interval=interval_of({each: total(in_money(each.risk, buildings)) for each in rated}),
    )


def interval_of(parts: Mapping[Assessment, float | None]) -> Interval | None:
    """The 95 % interval of a sum of one figure for each hazard, each as uncertain as that hazard's risk."""
    return _percentiles(sum(part * each.relative_draws for each, part in parts.items() if part is not None))


def _total_by_batch(assessment: Assessment) -> np.ndarray:
    return np.asarray(assessment.by_batch)[assessment.assessed].sum(axis=0)


def _error(assessment: Assessment) -> float:
    return float(standard_error(_total_by_batch(assessment)))


def _risk_draws(assessment: Assessment) -> np.ndarray | float:
    """A hazard with nothing uncertain adds a constant."""
    draws = assessment.outcome.risk_draws
    of_the_fits = _total_by_batch(assessment).sum() if draws is None else draws
    return of_the_fits if assessment.rate_draws is None else of_the_fits * assessment.rate_draws


def _percentiles(draws: np.ndarray | float) -> Interval | None:
    if not np.ndim(draws):
        return None
    low, high = np.percentile(draws, _INTERVAL_PERCENT)
    return float(low), float(high)


def _loss(risks: np.ndarray, buildings: Buildings | None) -> float | None:
    by_building = np.where(np.isnan(risks).all(axis=1), np.nan, np.nansum(risks, axis=1))
    return total(in_money(by_building, buildings))


def _life_risk(assessments: Sequence[Assessment]) -> np.ndarray:
    return np.minimum(known_sum([each.life_risk for each in assessments]), 1.0)


def deaths_in_buildings(assessment: Assessment) -> float | None:
    occupants = assessment.buildings.occupants if assessment.buildings else None
    return None if occupants is None else total(assessment.life_risk * occupants)


def life_summary(assessments: Sequence[Assessment]) -> LifeSummary:
    life_risk, threshold = _life_risk(assessments), assessments[0].life.settings.threshold
    if np.isnan(life_risk).all():
        return LifeSummary(threshold, None, None, None, None, None)
    deaths = {each: deaths_in_buildings(each) for each in assessments}
    return LifeSummary(
        threshold=threshold,
        buildings_above=int(np.sum(life_risk > threshold)),
        buildings_above_interval=_buildings_above(assessments, life_risk > 0, threshold),
        highest_life_risk=float(np.nanmax(life_risk)),
        deaths_per_year=total(np.array(list(deaths.values()), float)),
        deaths_interval=interval_of(deaths),
    )


def _buildings_above(
    assessments: Sequence[Assessment], at_risk: np.ndarray, threshold: float
) -> tuple[int, int] | None:
    if not any(np.ndim(each.relative_draws) for each in assessments):
        return None
    by_hazard = np.nan_to_num([each.life_risk[at_risk] for each in assessments])
    factors = np.array([np.broadcast_to(each.relative_draws, PARAMETER_DRAWS) for each in assessments])
    counts = [np.sum(draw @ by_hazard > threshold) for draw in factors.T]
    low, high = np.percentile(counts, _INTERVAL_PERCENT, method="nearest")
    return int(low), int(high)

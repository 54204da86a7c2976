"""The change of risk from today to a variant. Both share their random numbers, so batches pair off."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from gisrisk.core.impacts import BATCHES, standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import counted
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.totals import in_money, known_sum, total


@dataclass(frozen=True)
class Change:
    """The variant's total less today's. Each is None where it is not known."""

    change_m2_per_year: float | None = None
    change_se: float | None = None
    change_loss_per_year: float | None = None


@dataclass(frozen=True)
class Comparison:
    change: Change
    by_hazard: dict[str, Change]
    fields: pd.DataFrame  # of the buildings


class _Difference(NamedTuple):
    """What a variant does to one hazard's risk."""

    by_batch: np.ndarray  # 0 where it is not known
    compared: np.ndarray  # flags the buildings that were assessed both times
    is_known: bool  # False for a hazard that has no frequency


def compare(today: Sequence[Assessment], variant: Sequence[Assessment]) -> Comparison:
    """The whole change is not known if the variant acts on a hazard that has no frequency."""
    pairs = list(zip(today, variant, strict=True))
    differences = {before.hazard.name: _difference(before, after) for before, after in pairs}
    by_hazard = {name: _change([difference], today[0]) for name, difference in differences.items()}
    # A hazard that the variant leaves alone changes by exactly 0, whatever is known of it.
    acted_on = [differences[before.hazard.name] for before, after in pairs if after is not before]
    counting = acted_on or list(differences.values())
    return Comparison(_change(counting, today[0]), by_hazard, _fields(counting))


def _difference(before: Assessment, after: Assessment) -> _Difference:
    if before.by_batch is None or after.by_batch is None:
        count = len(before.assessed)
        return _Difference(np.zeros((count, BATCHES)), np.zeros(count, bool), is_known=False)
    if lost := int(np.sum(before.assessed != after.assessed)):
        warn(
            "not-compared",
            Rank.CHECK,
            f"The {before.hazard.name} risk of {counted(lost, 'building')} was assessed only today or only "
            "here, and not compared.",
        )
    both = before.assessed & after.assessed
    return _Difference(np.where(both[:, None], after.by_batch - before.by_batch, 0.0), both, is_known=True)


def _change(differences: Sequence[_Difference], today: Assessment) -> Change:
    compared = np.any([each.compared for each in differences], axis=0)
    if not compared.any() or not all(each.is_known for each in differences):
        return Change()
    by_building = np.where(compared, sum(each.by_batch.sum(axis=1) for each in differences), np.nan)
    variance = sum(float(standard_error(each.by_batch.sum(axis=0))) ** 2 for each in differences)
    return Change(total(by_building), variance**0.5, total(in_money(by_building, today.buildings)))


def _fields(differences: Sequence[_Difference]) -> pd.DataFrame:
    change = known_sum([np.where(each.compared, each.by_batch.sum(axis=1), np.nan) for each in differences])
    if not all(each.is_known for each in differences):
        change = np.full(len(change), np.nan)
    variance = sum(standard_error(each.by_batch) ** 2 for each in differences)
    return pd.DataFrame(
        {"d_risk": change, "d_risk_se": np.where(np.isnan(change), np.nan, np.sqrt(variance))}
    )

"""The change of risk from today to a variant. Both share their random numbers, so batches pair off."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gisrisk.core.impacts import standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.risk.buildings import Buildings
from gisrisk.study.assess import in_money, total
from gisrisk.study.simulator import Outcomes


class Change(NamedTuple):
    """All but `fields` are totals, and None where no risk was assessed."""

    fields: pd.DataFrame | None
    m2_per_year: float | None = None
    standard_error: float | None = None
    money_per_year: float | None = None

    def summary(self) -> dict[str, float | None]:
        return {
            "change_m2_per_year": self.m2_per_year,
            "change_se": self.standard_error,
            "change_loss_per_year": self.money_per_year,
        }


def change_of_risk(today: Outcomes, variant: Outcomes, buildings: Buildings | None) -> Change:
    """A hazard counts for a building only if it was assessed both times."""
    if buildings is None:
        return Change(None)
    change, variance, total_variance = np.zeros(len(buildings)), np.zeros(len(buildings)), 0.0
    compared = np.zeros(len(buildings), bool)
    for hazard, before in today.items():
        after = variant[hazard]
        if before.risk_by_batch is None or after.risk_by_batch is None:
            continue
        both = before.buildings_assessed & after.buildings_assessed
        if lost := int(np.sum(before.buildings_assessed != after.buildings_assessed)):
            warn(
                "not-compared",
                Rank.CHECK,
                f"{lost:,} buildings were assessed for {hazard} only today or only here, "
                "and not compared for it.",
            )
        by_batch = np.where(both[:, None], after.risk_by_batch - before.risk_by_batch, 0.0)
        change += by_batch.sum(axis=1)
        variance += standard_error(by_batch) ** 2
        total_variance += float(standard_error(by_batch.sum(axis=0))) ** 2
        compared |= both
    change[~compared] = variance[~compared] = np.nan
    fields = pd.DataFrame({"d_risk": change, "d_risk_se": np.sqrt(variance)})
    error = total_variance**0.5 if compared.any() else None
    return Change(fields, total(change), error, total(in_money(change, buildings)))

"""One hazard's outcome, turned into the risk of each building."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from gisrisk.core.impacts import standard_error
from gisrisk.core.outcome import Outcome
from gisrisk.hazard import Hazard
from gisrisk.risk.buildings import annual_sum, reach_probability, risk_by_batch
from gisrisk.risk.evidence import RateFactor
from gisrisk.risk.life import Life
from gisrisk.site.buildings import Buildings


@dataclass(frozen=True, eq=False)
class Assessment:
    hazard: Hazard
    outcome: Outcome
    buildings: Buildings | None
    life: Life = field(default_factory=Life)
    observed: RateFactor | None = None  # the evidence by which the outcome's rate was scaled
    rate_draws: np.ndarray | None = (
        None  # of the true rate over the outcome's; None if that is in its own draws
    )

    @property
    def assessed(self) -> np.ndarray:
        return self.outcome.buildings.assessed

    @cached_property
    def by_batch(self) -> np.ndarray | None:
        """Floor area destroyed a year, as (buildings, BATCHES). None with no buildings or no frequency."""
        if self.buildings is None or not self.outcome.has_frequency:
            return None
        hits = self.outcome.buildings
        return risk_by_batch(hits.impacts, hits.damage, self.buildings.floor_area)

    @property
    def risk(self) -> np.ndarray:
        """Of each building, in m² a year; NaN where it was not assessed."""
        return self._where_assessed(np.nan if self.by_batch is None else self.by_batch.sum(axis=1))

    @cached_property
    def life_risk(self) -> np.ndarray:
        """The annual probability of death of one resident of each building; NaN where it was not assessed."""
        has_frequency = self.outcome.has_frequency
        return self._where_assessed(
            self.life.risk(self.hazard, self.outcome.buildings) if has_frequency else np.nan
        )

    @cached_property
    def relative_draws(self) -> np.ndarray | float:
        """What any of its totals may truly be, over the estimate. 1 if nothing is known to be uncertain."""
        risk, draws = np.nansum(self.risk), self.outcome.risk_draws
        of_the_fits = 1.0 if draws is None or not risk else draws / risk
        return of_the_fits if self.rate_draws is None else of_the_fits * self.rate_draws

    @cached_property
    def frequency(self) -> np.ndarray:
        """Of the hits on each building."""
        return annual_sum(self.outcome.buildings.impacts, len(self.assessed))

    @property
    def buildings_reached(self) -> int | None:
        return int(np.count_nonzero(self.frequency)) if self.assessed.any() else None

    def fields(self) -> pd.DataFrame:
        """The hazard's fields of the buildings layer."""
        hits = self.outcome.buildings
        columns = {
            "preach": reach_probability(self.frequency, hits.released),
            "freq": self.frequency if self.outcome.has_frequency else np.nan,
            **hits.fields,
            "risk": self.risk,
            "risk_se": np.nan if self.by_batch is None else standard_error(self.by_batch),
            "life": self.life_risk,
        }
        return pd.DataFrame(
            {self.hazard.field(name): self._where_assessed(columns[name]) for name in columns}
        )

    def _where_assessed(self, values: np.ndarray | float) -> np.ndarray:
        return np.where(self.assessed, values, np.nan)

"""The total risk under other values of the parameters: a calibration's posterior, and the forest's bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gisrisk.avalanche.calibration.fit import Calibration
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.campaign import Job
from gisrisk.avalanche.thalweg.dam_law import DamOnPath
from gisrisk.avalanche.thalweg.forest import FOREST_BANDS
from gisrisk.avalanche.thalweg.study.exposure import Exposure
from gisrisk.avalanche.thalweg.study.models import PathCover
from gisrisk.avalanche.thalweg.study.plan import DRAWS_ON_A_PATH
from gisrisk.core.impacts import Impacts
from gisrisk.core.outcome import PARAMETER_DRAWS
from gisrisk.core.work.runner import Runner

POSTERIOR_STATES = 100
_FEWEST_PER_STATE = 64


def draws_per_state(settings: AvalancheSettings) -> int:
    return max((settings.simulations or DRAWS_ON_A_PATH) // POSTERIOR_STATES, _FEWEST_PER_STATE)


def has_bands(settings: AvalancheSettings) -> bool:
    return settings.forest_bands and settings.forest in ("I", "II", "III")


@dataclass(frozen=True)
class ForestBand:
    total: tuple[float, float]  # the least and the greatest risk
    by_wall: pd.DataFrame  # the same for each row of the table of risk by wall type


@dataclass(frozen=True)
class Reruns:
    """Simulates the same case again, for the buildings alone."""

    exposure: Exposure
    covers: list[PathCover]
    dam: DamOnPath | None
    runner: Runner

    def risk_draws(self, risk_by_path: np.ndarray) -> np.ndarray | None:
        """Draws of the total. The paths that are not calibrated add a constant."""
        plan = self.exposure.plan
        fits = {number: model.fit.calibration for number, model in enumerate(plan.models) if model.fit}
        if not fits:
            return None
        totals = np.full(PARAMETER_DRAWS, np.delete(risk_by_path, list(fits)).sum())
        for job in plan.jobs(self.covers):
            has_buildings = len(plan.campaign.cells[job.number]) > 0
            if job.number in fits and has_buildings:
                totals += self._draws_of_path(job, fits[job.number])
        return totals

    def _draws_of_path(self, job: Job, fit: Calibration) -> np.ndarray:
        """The risk under a posterior state of the magnitude, times a draw of λ relative to its mean."""
        random, shape = np.random.default_rng([*job.seed, 2, 1]), fit.rate_posterior[0]
        risk_of_a_state = random.permutation(np.resize(self._risk_by_state(job, fit), PARAMETER_DRAWS))
        relative_rate = random.gamma(shape, 1 / shape, PARAMETER_DRAWS)
        return risk_of_a_state * relative_rate

    def _risk_by_state(self, job: Job, fit: Calibration) -> np.ndarray:
        """A small campaign, in which each batch has one state."""
        plan = self.exposure.plan
        model, cover = plan.models[job.number], self.covers[job.number]
        states = fit.draws[np.linspace(0, len(fit.draws) - 1, POSTERIOR_STATES).astype(int)]
        by_state = job._replace(
            models=[model.under(cover, plan.settings, state[None]) for state in states],
            counts=[draws_per_state(plan.settings)] * POSTERIOR_STATES,
            seed=[*job.seed, 1, 1],
        )
        impacts = self._impacts("Avalanche uncertainty", [by_state])
        share_of_each = np.bincount(impacts.batch, self.exposure.destroyed(impacts), POSTERIOR_STATES)
        return share_of_each * POSTERIOR_STATES

    def forest_band(self) -> ForestBand:
        plan, totals, by_wall = self.exposure.plan, [], []
        for gain, factor in FOREST_BANDS:
            settings = plan.settings.model_copy(update={"forest_mu_gain": gain, "forest_xi_factor": factor})
            impacts = self._impacts("Forest sensitivity", plan.jobs(self.covers, settings))
            totals.append(float(self.exposure.destroyed(impacts).sum()))
            by_wall.append(
                plan.walls.risk_by_type(impacts, self.exposure.site.floor_area)["risk_m2_per_year"]
            )
        low, high = np.sort(by_wall, axis=0)
        columns = pd.DataFrame({"risk_low_m2_per_year": low, "risk_high_m2_per_year": high})
        return ForestBand((min(totals), max(totals)), columns)

    def _impacts(self, stage: str, jobs: Sequence[Job]) -> Impacts:
        hits = self.exposure.plan.campaign.hits(stage, jobs, self.runner, self.dam)
        return self.exposure.impacts({job.number: found for job, found in zip(jobs, hits, strict=True)})

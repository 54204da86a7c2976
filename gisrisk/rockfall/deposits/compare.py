"""Sets the mapped blocks beside the simulated ones."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.rockfall.deposits import scores
from gisrisk.rockfall.deposits.reach import Reach
from gisrisk.rockfall.deposits.summary import Agreement, DepositSummary, Spread
from gisrisk.rockfall.deposits.survey import Survey
from gisrisk.rockfall.deposits.trial import Stops, Trial
from gisrisk.site.cover.model import Cover

_FEWEST_STOPS = 20  # that make a distribution
_STOPS, _STOPS_PER_BLOCK, _MOST_STOPS = 20_000, 200, 400_000
_MAPPING_ERROR_M = 5.0


@dataclass(frozen=True)
class Sample:
    """The simulated blocks that the survey would have found."""

    stops: Stops
    reach: Reach
    classes: int

    @classmethod
    def of(cls, trial: Trial, stops: Stops) -> "Sample | None":
        found = stops.only(stops.mapped & (stops.weight > 0))
        return cls(found, trial.reach(found), len(trial.sizes)) if len(found.x) >= _FEWEST_STOPS else None

    def like(self, size: int) -> np.ndarray:
        """The blocks of a size. If hardly any came, all sizes stand in for it."""
        own = self.stops.size == size
        return own if own.sum() >= _FEWEST_STOPS else np.ones(len(own), bool)

    def runout_quantiles(self) -> np.ndarray:
        """(class, quantile)"""
        members = map(self.like, range(self.classes))
        return np.array(
            [scores.quantiles(self.reach.runout_m[own], self.stops.weight[own]) for own in members]
        )

    def farther_share(self, runout_m: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """For each real block, the share of those of its size that ran farther. A tie counts half."""
        shares = np.empty(len(sizes))
        for size in np.unique(sizes):
            own, real = self.like(size), runout_m[sizes == size]
            order = np.argsort(self.reach.runout_m[own])
            runouts, weights = self.reach.runout_m[own][order], self.stops.weight[own][order]
            from_here_on = np.append(np.cumsum(weights[::-1])[::-1], 0) / weights.sum()
            either_side = [from_here_on[np.searchsorted(runouts, real, side)] for side in ("left", "right")]
            shares[sizes == size] = np.mean(either_side, axis=0)
        return shares

    def weights_like(self, sizes: np.ndarray) -> np.ndarray:
        """Weights that give the simulated blocks the same mix of sizes as these real ones."""
        weights = np.zeros(len(self.stops.x))
        for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
            own = self.stops.weight * self.like(size)
            weights += count * own / own.sum()
        return weights


@dataclass(frozen=True)
class Comparison:
    trial: Trial
    stops: Stops  # of all blocks from the sources above, wherever they ended
    runout_m: np.ndarray  # of those
    sample: Sample | None
    passages: Raster | None = None  # the study's own map

    @cached_property
    def weights(self) -> np.ndarray | None:
        """Of the sample's blocks."""
        return self.sample.weights_like(self._sizes) if self.sample else None

    @cached_property
    def beyond(self) -> np.ndarray:
        """Which mapped blocks outran every simulated one of their size, or lie off the study's maps."""
        farthest = np.zeros(len(self.trial.sizes))
        np.maximum.at(farthest, self.stops.size, self.runout_m)
        outran = self.trial.observed.runout_m > farthest[self.trial.sizes.of_block]
        return outran | _unreached(self.trial.survey, self.passages) if self.passages else outran

    @cached_property
    def farther_share(self) -> np.ndarray:
        """For each mapped block; NaN outside the surveyed area."""
        shares = np.full(len(self.trial.survey), np.nan)
        if self.sample:
            shares[self.trial.survey.inside] = self.sample.farther_share(self._runouts_m, self._sizes)
        return shares

    @property
    def runout_95_m(self) -> float:
        """Of the simulated blocks, in the surveyed area or not."""
        return float(scores.quantiles(self.runout_m, self.stops.weight, np.array(0.95)))

    @cached_property
    def summary(self) -> DepositSummary:
        survey, sample, inside = self.trial.survey, self.sample, self.trial.survey.inside
        is_surveyed, shares = survey.area is not None, self.farther_share[inside]
        misses = scores.miss(sample.runout_quantiles()[self._sizes], self._runouts_m) if sample else None
        return DepositSummary(
            blocks=len(survey),
            surveyed_blocks=int(inside.sum()) if is_surveyed else None,
            beyond=int(self.beyond.sum()),
            mapped=_spread(self.trial.observed, inside.astype(float)),
            simulated=_spread(sample.reach, self.weights) if sample and self.weights is not None else None,
            past_95=int(np.sum(shares < scores.TAIL)) if sample else None,
            miss_m=None if misses is None else float(misses.mean()),
            agreement=scores.agreement(shares) if sample and is_surveyed else None,
        )

    def layer(self) -> gpd.GeoDataFrame:
        survey, observed = self.trial.survey, self.trial.observed
        fields = {
            "input_fid": survey.fids,
            "volume_m3": survey.volume_m3,
            "runout_m": np.where(observed.steepest >= 0, observed.runout_m, np.nan),
            "reach_angle_deg": observed.angle_deg,
            "surveyed": survey.inside & (survey.area is not None),
            "farther_share": self.farther_share,
            "beyond": self.beyond,
        }
        points = gpd.points_from_xy(survey.x, survey.y, crs=self.trial.landscape.dem.grid.crs)
        return gpd.GeoDataFrame(fields, geometry=points, index=survey.fids).sort_index(kind="stable")

    @property
    def _sizes(self) -> np.ndarray:
        return self.trial.sizes.of_block[self.trial.survey.inside]

    @property
    def _runouts_m(self) -> np.ndarray:
        return self.trial.observed.runout_m[self.trial.survey.inside]


def compare(trial: Trial, cover: Cover | None = None, passages: Raster | None = None) -> Comparison:
    """Far more blocks are simulated than were mapped, so a real one is seldom the farthest by chance."""
    stops = trial.stops(min(max(_STOPS, _STOPS_PER_BLOCK * len(trial.survey)), _MOST_STOPS), cover)
    from_above = stops.only(stops.mapped | trial.feeds[stops.source])
    return Comparison(trial, from_above, trial.reach(from_above).runout_m, Sample.of(trial, stops), passages)


def _spread(reach: Reach, weights: np.ndarray) -> Spread:
    def percentiles(values: np.ndarray, *percents: float) -> list[float]:
        known = ~np.isnan(values) & (weights > 0)
        if not known.any():
            return [np.nan] * len(percents)
        return scores.quantiles(values[known], weights[known], np.array(percents) / 100).tolist()

    return Spread(*percentiles(reach.runout_m, 5, 50, 95, 100), *percentiles(reach.angle_deg, 50, 5, 0))


def _unreached(survey: Survey, passages: Raster) -> np.ndarray:
    """The blocks near which no simulated one passed."""
    cells = max(round(_MAPPING_ERROR_M / passages.grid.cell_size), 1)
    down, across = np.mgrid[-cells : cells + 1, -cells : cells + 1].reshape(2, -1)
    near = np.hypot(down, across) <= cells + 0.5
    rows, cols = passages.grid.cells_at(survey.x[:, None], survey.y[:, None])
    return ~np.any(passages.at_cells(rows + down[near], cols + across[near]) > 0, axis=1)


def warn_of_disagreement(summary: DepositSummary, layer: str, is_fitted: bool = False) -> None:
    lead = "With the fitted ground: " if is_fitted else ""
    if summary.beyond:
        text = (
            f"{lead}{summary.on_beyond()} If they fell there, the hazard reaches farther than the maps show. "
            "Look for a source that is missing, or ground that is smoother than its class."
        )
        warn("deposits-beyond", Rank.ALARM, text, layer=layer)
    if summary.surveyed_blocks is None or summary.agreement is Agreement.AGREE:
        return
    text = lead + summary.on_agreement()
    if summary.simulated:
        real, simulated = summary.mapped, summary.simulated
        text += (
            f" Half of them stop within {real.runout_50_m:,.0f} m and 95 % within {real.runout_95_m:,.0f} m, "
            f"against {simulated.runout_50_m:,.0f} and {simulated.runout_95_m:,.0f} m."
        )
    text += "" if is_fitted else " `gisrisk calibrate` fits the ground's roughness to them."
    is_unsafe = summary.agreement in (Agreement.LONGER, None)
    warn("deposits-disagree", Rank.ALARM if is_unsafe else Rank.CHECK, text, layer=layer)

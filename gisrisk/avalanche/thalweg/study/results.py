"""What is said of single paths: tables, summaries, figures and warnings. None of it needs a map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gisrisk.avalanche.paths.alpha_beta import AlphaBeta, alpha_beta
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.dam_law import DamOnPath, dammed
from gisrisk.avalanche.thalweg.model import Parameters
from gisrisk.avalanche.thalweg.solver import Flows, Slabs, simulate
from gisrisk.avalanche.thalweg.study.models import PathCover, PathModel
from gisrisk.avalanche.thalweg.study.plan import periods_of, pressure_of
from gisrisk.avalanche.thalweg.tally import Runout, Tally, runout_at
from gisrisk.core.impacts import standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import listing
from gisrisk.io.output import safe_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEGLIGIBLE_PER_YEAR = 1e-5  # flow that leaves the line less often than this is taken never to
_NOTABLE_PER_YEAR = 1e-4
_FEWEST_DRAWS_BEYOND = 20
_CURVE_PERIODS = np.geomspace(1, 1000, 61)


@dataclass(frozen=True)
class PathResult:
    model: PathModel
    cover: PathCover
    settings: AvalancheSettings
    dams: Sequence[float]

    @property
    def name(self) -> str:
        return self.model.path.name

    @cached_property
    def alpha_beta(self) -> AlphaBeta | None:
        return alpha_beta(self.model.path.profile, min(zone.start for zone in self.model.model.zones))

    def _summary(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "length_m": round(self.cover.bed.length, 1),
            "forest_fraction": self.cover.forest_fraction,
            "beta_point_m": _rounded(self.alpha_beta and self.alpha_beta.beta_m),
            "alpha_point_m": _rounded(self.alpha_beta and self.alpha_beta.alpha_m),
        }

    def _table(self, **columns: np.ndarray) -> pd.DataFrame:
        bed = self.cover.bed
        return pd.DataFrame(
            {"distance_m": bed.distance.round(1), "altitude_m": bed.altitude.round(1), **columns}
        )

    def _section(self) -> Any:
        from gisrisk.avalanche.figures.paths import Section

        zones = [zone[:2] for zone in self.model.model.zones]
        return Section(self.name, self.cover.bed, zones, self.alpha_beta, self.dams)


@dataclass(frozen=True)
class DesignResult(PathResult):
    """Each zone is released by itself, and the worst of them counts at each place."""

    flows: Flows

    @classmethod
    def simulated(
        cls,
        model: PathModel,
        cover: PathCover,
        settings: AvalancheSettings,
        dam: DamOnPath | None,
        number: int,
    ) -> "DesignResult":
        law = Parameters(*model.under(cover, settings).parameters[0])
        top, foot = np.array([zone[:2] for zone in model.model.zones]).T
        flows = simulate(cover.bed, Slabs.of(top, foot, law.depth_m, max(law.mu, 0), law.xi))
        dams = dam.on(number) if dam else []
        return cls(
            model,
            cover,
            settings,
            dams,
            dammed(cover.bed, flows, dams, dam.height_m, dam.alpha) if dam else flows,
        )

    @property
    def runs_off(self) -> bool:
        return bool(self.flows.runout.max() >= self.cover.bed.length)

    @cached_property
    def table(self) -> pd.DataFrame:
        reach = self.flows.reach(np.arange(len(self.cover.bed)))
        speed, depth = (
            (reach * peak).max(axis=0).astype(float) for peak in (self.flows.speed, self.flows.depth)
        )
        pressure = pressure_of(speed, self.settings)
        return self._table(
            reached=reach.any(axis=0).astype(int), velocity_ms=speed, depth_m=depth, pressure_kpa=pressure
        )

    @property
    def summary(self) -> dict[str, Any]:
        return self._summary() | {
            "runout_m": _rounded(self.flows.runout.max()),
            "censored": self.runs_off,
            "peak_velocity_ms": _rounded(self.table["velocity_ms"].max()),
            "peak_pressure_kpa": _rounded(self.table["pressure_kpa"].max()),
        }

    def figure(self) -> "Figure":
        from gisrisk.avalanche.figures.paths import design_figure

        return design_figure(self._section(), self.table, float(self.flows.runout.max()))


@dataclass(frozen=True)
class SimulatedResult(PathResult):
    tally: Tally

    @property
    def events_per_year(self) -> float:
        return float(self.tally.frequency.sum())

    @property
    def runs_off_per_year(self) -> float:
        return float(self.tally.frequency[self.tally.runout >= self.cover.bed.length].sum())

    @property
    def runs_off(self) -> bool:
        return self.runs_off_per_year >= NEGLIGIBLE_PER_YEAR

    @cached_property
    def runouts(self) -> dict[int, Runout | None]:
        return {period: runout_at(self.tally, period) for period in periods_of(self.settings)}

    @cached_property
    def table(self) -> pd.DataFrame:
        frequency = self.tally.reach.sum(axis=1)
        columns = {
            "frequency_per_year": frequency,
            "frequency_se": standard_error(self.tally.reach),
            "return_period_years": 1 / np.where(frequency > 0, frequency, np.nan),
            "draws": self.tally.support.astype(int),
        }
        for period, speed, depth in zip(self.runouts, self.tally.speed, self.tally.depth, strict=True):
            pressure = pressure_of(speed, self.settings)
            for name, values in (
                ("velocity_{}_ms", speed),
                ("depth_{}_m", depth),
                ("pressure_{}_kpa", pressure),
            ):
                for end, row in zip(("", "_low", "_high"), values, strict=True):
                    columns[name.format(f"{period}{end}")] = row.round(2)
        return self._table(**columns)

    @property
    def summary(self) -> dict[str, Any]:
        length = self.cover.bed.length
        found = {period: runout for period, runout in self.runouts.items() if runout}
        return self._summary() | {
            "calibrated": self.model.fit is not None,
            "events_per_year": self.events_per_year,
            "simulations": len(self.tally.runout),
            "runout_by_return_period_m": {
                str(t): _rounded(r and r.distance) for t, r in self.runouts.items()
            },
            "censored_return_periods": [t for t, runout in found.items() if runout.distance >= length],
            "runs_off_per_year": self.runs_off_per_year,
        }

    def runout_rows(self) -> list[tuple]:
        """Rows under `RUNOUT_COLUMNS`."""
        rows = []
        for (period, runout), speed, depth in zip(
            self.runouts.items(), self.tally.speed, self.tally.depth, strict=True
        ):
            if runout:
                peaks = (speed[0].max(), depth[0].max(), pressure_of(speed[0].max(), self.settings))
                distances = (_rounded(distance) for distance in runout[:3])
                censored, alpha = runout.distance >= self.cover.bed.length, self._summary()["alpha_point_m"]
                rows.append(
                    (self.name, period, *distances, censored, runout.draws, alpha, *map(_rounded, peaks))
                )
        return rows

    def figure(self) -> "Figure":
        from gisrisk.avalanche.figures.paths import path_figure

        curve = {period: runout for period in _CURVE_PERIODS if (runout := runout_at(self.tally, period))}
        return path_figure(self._section(), self.table, self.runouts, curve)


RUNOUT_COLUMNS = (
    "path",
    "return_period_years",
    "runout_m",
    "runout_low_m",
    "runout_high_m",
    "censored",
    "draws_beyond",
    "alpha_point_m",
    "peak_velocity_ms",
    "peak_depth_m",
    "peak_pressure_kpa",
)


def file_names(results: Sequence[PathResult]) -> list[str]:
    """One for each path, distinct on any file system."""
    taken: dict[str, str] = {}
    for result in results:
        name = safe_name(result.name)
        while name.casefold() in taken:
            name += "_"
        taken[name.casefold()] = name
    return list(taken.values())


def tables_and_figures(
    results: Sequence[DesignResult | SimulatedResult], shown: Sequence[int]
) -> tuple[dict[str, pd.DataFrame], dict[str, Callable[[], "Figure"]]]:
    """`shown` numbers the paths that get a figure."""
    names = file_names(results)
    tables = {f"path_{name}": result.table for name, result in zip(names, results, strict=True)}
    simulated = [result for result in results if isinstance(result, SimulatedResult)]
    if simulated:
        rows = [row for result in simulated for row in result.runout_rows()]
        tables["runouts"] = pd.DataFrame(rows, columns=list(RUNOUT_COLUMNS))
    return tables, {f"path_{names[number]}": results[number].figure for number in shown}


def report_limits(results: Sequence[DesignResult | SimulatedResult]) -> None:
    simulated = [result for result in results if isinstance(result, SimulatedResult)]
    off = [result.name for result in results if isinstance(result, DesignResult) and result.runs_off]
    by_frequency = sorted(simulated, key=lambda result: -result.runs_off_per_year)
    off += [
        f"{result.name} (once in {1 / result.runs_off_per_year:,.0f} years)"
        for result in by_frequency
        if result.runs_off_per_year >= _NOTABLE_PER_YEAR
    ]
    if off:
        warn(
            "avalanches-run-off",
            Rank.CHECK,
            f"Avalanches run off the end of these paths: {listing(off)}. Such runouts are censored: they are "
            "at least that long, and what lies beyond was not assessed. Extend the lines, and the DEM if "
            "need be.",
            setting="avalanche.paths",
        )
    thin = [
        f"{result.name} ({min(periods):,} years)"
        for result in simulated
        if (
            periods := [
                t for t, runout in result.runouts.items() if runout and runout.draws < _FEWEST_DRAWS_BEYOND
            ]
        )
    ]
    if thin:
        warn(
            "avalanches-too-few",
            Rank.CHECK,
            f"Fewer than {_FEWEST_DRAWS_BEYOND} simulated avalanches support a return period on these paths: "
            f"{listing(thin)}. Raise `simulations`.",
            setting="avalanche.simulations",
        )
    if wooded := [result.name for result in simulated if result.events_per_year == 0]:
        warn(
            "release-wooded",
            Rank.CHECK,
            "Forest covers the whole release area of these paths, so they release nothing: "
            f"{listing(wooded)}.",
        )


def _rounded(value: Any) -> float | None:
    return None if value is None else round(float(value), 1)

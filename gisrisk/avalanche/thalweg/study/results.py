"""What is said of single paths: tables, summaries, figures and warnings. None of it needs a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gisrisk.avalanche.paths.alpha_beta import AlphaBeta, alpha_beta
from gisrisk.avalanche.paths.path import AvalanchePath
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.summary import DesignPath, PathSummary, SimulatedPath
from gisrisk.avalanche.thalweg.dam_law import DamOnPath, cell_at, check_dam_height, dammed
from gisrisk.avalanche.thalweg.model import Parameters
from gisrisk.avalanche.thalweg.solver import Bed, Flows, Slabs, simulate
from gisrisk.avalanche.thalweg.study.models import PathCover, PathModel
from gisrisk.avalanche.thalweg.study.plan import periods_of, pressure_of
from gisrisk.avalanche.thalweg.tally import Runout, Tally, runout_at
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.impacts import standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import listing
from gisrisk.io.saving.output import safe_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FIGURES = 12
NEGLIGIBLE_PER_YEAR = 1e-5  # flow that leaves the line less often than this is taken never to
_NOTABLE_PER_YEAR = 1e-4
_FEWEST_DRAWS_BEYOND = 20
_CURVE_PERIODS = np.geomspace(1, 1000, 61)


class Course(NamedTuple):
    """A path under one land cover, whichever model sends avalanches down it."""

    path: AvalanchePath
    bed: Bed
    zones: Sequence[tuple[float, float]]  # the stretches that release
    forest_fraction: float
    calibrated: bool

    @classmethod
    def of(cls, model: PathModel, cover: PathCover) -> "Course":
        zones = [(zone.start, zone.end) for zone in model.model.zones]
        return cls(model.path, cover.bed, zones, cover.forest_fraction, model.fit is not None)


@dataclass(frozen=True)
class PathResult:
    course: Course
    settings: AvalancheSettings
    dams: Sequence[float]

    @property
    def name(self) -> str:
        return self.course.path.name

    @cached_property
    def alpha_beta(self) -> AlphaBeta | None:
        return alpha_beta(self.course.path.profile, min(start for start, _ in self.course.zones))

    @property
    def _outline(self) -> PathSummary:
        return PathSummary(
            name=self.name,
            length_m=round(self.course.bed.length, 1),
            forest_fraction=self.course.forest_fraction,
            beta_point_m=_rounded(self.alpha_beta and self.alpha_beta.beta_m),
            alpha_point_m=_rounded(self.alpha_beta and self.alpha_beta.alpha_m),
        )

    def _table(self, **columns: np.ndarray) -> pd.DataFrame:
        bed = self.course.bed
        return pd.DataFrame(
            {"distance_m": bed.distance.round(1), "altitude_m": bed.altitude.round(1), **columns}
        )

    def _section(self) -> Any:
        from gisrisk.avalanche.figures.paths import Section

        return Section(self.name, self.course.bed, self.course.zones, self.alpha_beta, self.dams)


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
        if dam and dams:
            speed = flows.speed[:, cell_at(cover.bed, dams[0])].max()
            check_dam_height(model.path.name, dam.height_m, float(speed))
        return cls(
            Course.of(model, cover),
            settings,
            dams,
            dammed(cover.bed, flows, dams, dam.height_m, dam.alpha) if dam else flows,
        )

    @property
    def runs_off(self) -> bool:
        return bool(self.flows.runout.max() >= self.course.bed.length)

    @cached_property
    def table(self) -> pd.DataFrame:
        reach = self.flows.reach(np.arange(len(self.course.bed)))
        speed, depth = (
            (reach * peak).max(axis=0).astype(float) for peak in (self.flows.speed, self.flows.depth)
        )
        pressure = pressure_of(speed, self.settings)
        return self._table(
            reached=reach.any(axis=0).astype(int), velocity_ms=speed, depth_m=depth, pressure_kpa=pressure
        )

    @property
    def summary(self) -> DesignPath:
        return DesignPath(
            **vars(self._outline),
            runout_m=_rounded(self.flows.runout.max()),
            censored=self.runs_off,
            peak_velocity_ms=_rounded(self.table["velocity_ms"].max()),
            peak_pressure_kpa=_rounded(self.table["pressure_kpa"].max()),
        )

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
        return float(self.tally.frequency[self.tally.runout >= self.course.bed.length].sum())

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
    def summary(self) -> SimulatedPath:
        runouts = {period: runout.distance if runout else None for period, runout in self.runouts.items()}
        return SimulatedPath(
            **vars(self._outline),
            calibrated=self.course.calibrated,
            events_per_year=self.events_per_year,
            simulations=len(self.tally.runout),
            runout_by_return_period_m={period: _rounded(metres) for period, metres in runouts.items()},
            censored_return_periods=[
                t for t, metres in runouts.items() if (metres or 0) >= self.course.bed.length
            ],
            runs_off_per_year=self.runs_off_per_year,
        )

    def runout_rows(self) -> list["RunoutRow"]:
        """For each return period at which an avalanche comes."""
        by_period = zip(self.runouts.items(), self.tally.speed, self.tally.depth, strict=True)
        return [
            RunoutRow(
                path=self.name,
                return_period_years=period,
                runout_m=_rounded(runout.distance),
                runout_low_m=_rounded(runout.low),
                runout_high_m=_rounded(runout.high),
                censored=runout.distance >= self.course.bed.length,
                draws_beyond=runout.draws,
                alpha_point_m=self._outline.alpha_point_m,
                peak_velocity_ms=_rounded(speed.max()),
                peak_depth_m=_rounded(depth.max()),
                peak_pressure_kpa=_rounded(pressure_of(speed.max(), self.settings)),
            )
            for (period, runout), (speed, _, _), (depth, _, _) in by_period
            if runout
        ]

    def figure(self) -> "Figure":
        from gisrisk.avalanche.figures.paths import path_figure

        curve = {period: runout for period in _CURVE_PERIODS if (runout := runout_at(self.tally, period))}
        return path_figure(self._section(), self.table, self.runouts, curve)


class RunoutRow(NamedTuple):
    """A row of runouts.csv."""

    path: str
    return_period_years: int
    runout_m: float | None
    runout_low_m: float | None
    runout_high_m: float | None
    censored: bool
    draws_beyond: int
    alpha_point_m: float | None
    peak_velocity_ms: float | None
    peak_depth_m: float | None
    peak_pressure_kpa: float | None


def file_names(results: Sequence[PathResult]) -> list[str]:
    """One for each path, distinct on any file system."""
    taken: dict[str, str] = {}
    for result in results:
        name = safe_name(result.name)
        while name.casefold() in taken:
            name += "_"
        taken[name.casefold()] = name
    return list(taken.values())


def path_exhibits(results: Sequence[DesignResult | SimulatedResult], shown: Sequence[int]) -> Exhibits:
    """`shown` numbers the paths that get a figure."""
    names = file_names(results)
    tables = {f"path_{name}": result.table for name, result in zip(names, results, strict=True)}
    simulated = [result for result in results if isinstance(result, SimulatedResult)]
    if simulated:
        rows = [row for result in simulated for row in result.runout_rows()]
        tables["runouts"] = pd.DataFrame(rows, columns=list(RunoutRow._fields))
    figures = {f"path_{names[number]}": results[number].figure for number in shown}
    return Exhibits(tables=tables, figures=figures)


def report_limits(results: Sequence[DesignResult | SimulatedResult]) -> None:
    simulated = [result for result in results if isinstance(result, SimulatedResult)]
    _warn_of_running_off([result for result in results if isinstance(result, DesignResult)], simulated)
    _warn_of_few_draws(simulated)
    _warn_of_wooded_release(simulated)


def _warn_of_running_off(designed: Sequence[DesignResult], simulated: Sequence[SimulatedResult]) -> None:
    off = [result.name for result in designed if result.runs_off]
    off += [
        f"{result.name} (once in {1 / result.runs_off_per_year:,.0f} years)"
        for result in sorted(simulated, key=lambda result: -result.runs_off_per_year)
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


def _warn_of_few_draws(simulated: Sequence[SimulatedResult]) -> None:
    thin = []
    for result in simulated:
        periods = [
            t for t, runout in result.runouts.items() if runout and runout.draws < _FEWEST_DRAWS_BEYOND
        ]
        if periods:
            thin.append(f"{result.name} ({min(periods):,} years)")
    if thin:
        warn(
            "avalanches-too-few",
            Rank.CHECK,
            f"Fewer than {_FEWEST_DRAWS_BEYOND} simulated avalanches support a return period on these paths: "
            f"{listing(thin)}. Raise `simulations`.",
            setting="avalanche.simulations",
        )


def _warn_of_wooded_release(simulated: Sequence[SimulatedResult]) -> None:
    if wooded := [result.name for result in simulated if result.events_per_year == 0]:
        warn(
            "release-wooded",
            Rank.CHECK,
            "Forest covers the whole release area of these paths, so they release nothing: "
            f"{listing(wooded)}.",
        )


def _rounded(value: Any) -> float | None:
    return None if value is None else round(float(value), 1)

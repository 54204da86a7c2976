"""What summary.json says of avalanches. Distances are horizontal, from the upper end of a path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gisrisk.core.outcome import HazardSummary
from gisrisk.core.records import optional


@dataclass(frozen=True, kw_only=True)
class PathSummary:
    name: str
    length_m: float
    forest_fraction: float
    beta_point_m: float | None
    alpha_point_m: float | None


@dataclass(frozen=True, kw_only=True)
class DesignPath(PathSummary):
    """A path under one design avalanche."""

    runout_m: float | None
    censored: bool  # the flow ran off the path's end
    peak_velocity_ms: float | None
    peak_pressure_kpa: float | None


@dataclass(frozen=True, kw_only=True)
class SimulatedPath(PathSummary):
    """A path under many simulated avalanches."""

    calibrated: bool
    events_per_year: float
    simulations: int
    runout_by_return_period_m: Mapping[int, float | None]
    censored_return_periods: Sequence[int]
    runs_off_per_year: float
    risk_m2_per_year: float | None = optional()  # NaN on a site with no buildings


@dataclass(frozen=True, kw_only=True)
class AvalancheSummary(HazardSummary):
    model: str = "thalweg"
    paths: Sequence[DesignPath | SimulatedPath]
    forest_band_m2_per_year: tuple[float, float] | None = optional()

    def effort(self) -> str:
        return f"paths: {len(self.paths)}"

    def details(self) -> list[str]:
        return [
            f"{path.name}: runout {path.runout_m:.0f} m, peak {path.peak_velocity_ms:.1f} m/s"
            for path in self.paths
            if isinstance(path, DesignPath) and path.runout_m is not None
        ]


@dataclass(frozen=True)
class SnowSummary:
    altitude_m: float
    snowfall_m: Mapping[int, float]  # of three days, by return period
    winters: int | None  # of the station's record


@dataclass(frozen=True, kw_only=True)
class ValleySummary(AvalancheSummary):
    """Of sampled slabs in two dimensions."""

    model: str = "2d"
    simulations: int
    cell_size_m: float
    release_km2: float
    events_per_year: float
    risk_share_from_cover_gaps: float | None
    snow: SnowSummary

    def effort(self) -> str:
        return f"slabs: {self.simulations:,}"


@dataclass(frozen=True, kw_only=True)
class DesignFlow:
    """One design avalanche in two dimensions. Volumes are at the density of the flow."""

    name: str
    release_m3: int
    entrained_m3: int
    reached_m2: int
    peak_velocity_ms: float
    peak_depth_m: float
    peak_pressure_kpa: float
    duration_s: int
    left_dem: bool
    timed_out: bool


@dataclass(frozen=True, kw_only=True)
class DesignSummary(AvalancheSummary):
    """Of design avalanches in two dimensions."""

    model: str = "2d"
    cell_size_m: float
    avalanches: Sequence[DesignFlow]

    def effort(self) -> str:
        return f"design avalanches: {len(self.avalanches):,}"


@dataclass(frozen=True)
class DamSummary:
    height_m: float
    is_best_height: bool


@dataclass(frozen=True)
class BuiltDefences:
    """What an option builds against avalanches."""

    dam: DamSummary | None = optional()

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
class DamSummary:
    height_m: float
    is_best_height: bool


@dataclass(frozen=True)
class BuiltDefences:
    """What an option builds against avalanches."""

    dam: DamSummary | None = optional()

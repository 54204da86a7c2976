"""What is said of the rockfall sources."""

from collections.abc import Sequence
from dataclasses import dataclass

from gisrisk.core.records import optional
from gisrisk.rockfall.sources.cells import Sources


@dataclass(frozen=True)
class UnitSummary:
    """The slope histogram's fit in one geological unit."""

    name: str | None
    threshold_deg: float | None
    bare_rock_deg: float | None
    spread_deg: float | None
    fallback_reason: str | None


@dataclass(frozen=True)
class ReleaseSummary:
    method: str
    threshold_deg: float | None
    cells: int
    surface_hm2: float | None
    fallback: bool | None = optional()
    units: Sequence[UnitSummary] = optional(())


def release_summary(sources: Sources) -> ReleaseSummary:
    fits = sources.fits if sources.method == "safd" else ()
    return ReleaseSummary(
        method=sources.method,
        threshold_deg=sources.threshold_deg,
        cells=len(sources),
        surface_hm2=sources.surface_hm2 if sources.without_surface == "none" else None,
        fallback=any(fit.fallback for fit in fits) if fits else None,
        units=[
            UnitSummary(fit.name or None, fit.threshold_deg, fit.bare_rock_deg, fit.spread_deg, fit.fallback)
            for fit in fits
        ],
    )

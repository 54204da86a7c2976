"""What a reader must know of a 2-D study's result."""

from collections.abc import Sequence

import numpy as np

from gisrisk.avalanche.flow.regrid import regrid
from gisrisk.avalanche.valley.settings import SlabSettings, SnowSettings
from gisrisk.avalanche.valley.study.exposure import Exposure
from gisrisk.avalanche.valley.study.plan import ASSESSED_MARGIN_M, LEAST_DRAWN_SHARE, ValleyPlan
from gisrisk.avalanche.valley.study.runouts import LineResult
from gisrisk.core.impacts import BATCHES, standard_error
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import counted, listing

LARGEST_GOOD_CELL_M = 15.0
_NOTABLE_ERROR, _NOTABLE_GAP_SHARE = 0.2, 0.1
_NEAR_ALPHA_M = 130.0


def caveat(plan: ValleyPlan) -> str:
    is_own_rate = plan.settings.slabs.per_km2_year != SlabSettings().per_km2_year
    borrowed = "sizes are" if is_own_rate else "rate and sizes are"
    return f"The avalanches' {borrowed} borrowed: totals hold to a factor of several, with no powder cloud."


def warn_of_plan(plan: ValleyPlan) -> None:
    settings, slopes = plan.settings, plan.prospect.slopes
    if "model" not in settings.model_fields_set:
        text = 'Avalanches were simulated in two dimensions, the new default. model = "thalweg" under '
        warn(
            "avalanche-model-default",
            Rank.NOTE,
            text + "[avalanche] brings the former back.",
            setting="avalanche.model",
        )
    if settings.snow == SnowSettings():
        warn(
            "snowfall-assumed",
            Rank.DECISIVE,
            f"The snowfall is assumed: {settings.snow.snowfall_30_m:g} m in three days once in 30 years, at "
            f"{settings.snow.altitude_m:,.0f} m. The avalanche risk and zones follow it closely. Give your "
            "own, or a station's series, under [avalanche.snow].",
            setting="avalanche.snow",
        )
    if (cell_m := max(plan.site.dem.grid.cell_size, slopes.grid.cell_size)) > LARGEST_GOOD_CELL_M:
        warn(
            "avalanche-cells-coarse",
            Rank.CHECK,
            f"Cells of {cell_m:g} m hide gullies and flatten slopes, so avalanches spread too widely and "
            "small release areas are missed. Use a DEM and a cell_size_m of 10 m or less.",
            setting="avalanche.cell_size_m",
        )
    _warn_of_release(plan)


def _warn_of_release(plan: ValleyPlan) -> None:
    if not plan.prospect.releasing(plan.campaign.today.held).any():
        warn(
            "release-none",
            Rank.DECISIVE,
            "No avalanche starts on this DEM: it has no release terrain free of forest and snow bridges. "
            "Check that it reaches up to the ridges.",
            setting="avalanche.release",
        )
    elif plan.drawn_share < 0.9:
        rest = f" Ground more than {ASSESSED_MARGIN_M:g} m from their avalanches was not assessed."
        warn(
            "release-partial",
            Rank.CHECK,
            f"Only the drawn areas release, and they hold {100 * plan.drawn_share:.0f} % of the DEM's steep "
            "open terrain." + rest * (plan.drawn_share < LEAST_DRAWN_SHARE),
            layer=plan.settings.release,
            setting="avalanche.release",
        )


def share_from_gaps(exposure: Exposure) -> float | None:
    """Of the risk, that starts where the land-cover map is blank."""
    gaps, risk = exposure.plan.site.cover.gaps, exposure.risk_by_slab
    if gaps is None or not risk.any():
        return None
    blank = regrid(gaps, exposure.sample.footprints.grid).values.flat[exposure.sample.draws.origin] > 0.5
    return float(risk[blank].sum() / risk.sum())


def warn_of_todays_sources(exposure: Exposure) -> None:
    share = share_from_gaps(exposure)
    if share and share >= _NOTABLE_GAP_SHARE and exposure.plan.prospect.is_searched:
        warn(
            "release-in-cover-gaps",
            Rank.DECISIVE if share > 0.5 else Rank.CHECK,
            f"{100 * share:.0f} % of the avalanche risk starts where the land-cover map is blank. If forest "
            "stands there, the risk is too high. Check the release areas on an aerial photo.",
            setting="layers.landcover",
            amount=share,
        )
    prospect = exposure.plan.prospect
    if cut := len(np.intersect1d(prospect.area[~prospect.slopes.inland], exposure.threatening)):
        warn(
            "release-at-dem-edge",
            Rank.CHECK,
            f"The DEM ends in {counted(cut, 'release area')} whose avalanches reach a building or road. "
            "Slopes beyond its edge were not assessed, so the hazard below them may be greater. Extend the "
            "DEM to the ridges.",
            setting="layers.dem",
        )


def warn_of_error(exposure: Exposure) -> None:
    by_batch = np.bincount(exposure.sample.draws.batch, exposure.risk_by_slab, BATCHES)
    if by_batch.any() and (error := float(standard_error(by_batch) / by_batch.sum())) > _NOTABLE_ERROR:
        warn(
            "avalanches-too-few",
            Rank.CHECK,
            f"The avalanche risk has a Monte Carlo error of {100 * error:.0f} %. Four times the "
            "`simulations` halve it.",
            setting="avalanche.simulations",
            amount=error,
        )


def warn_of_drawn_paths(results: Sequence[LineResult]) -> None:
    faults = {
        "No release area drains along these paths, so they have no runout": [
            result.name for result in results if result.released_per_year == 0
        ],
        "Avalanches run past the end of these paths, so their runouts are only lower bounds": [
            result.name for result in results if result.summary.censored_return_periods
        ],
    }
    for fault, names in faults.items():
        if names:
            text = f"{fault}: {listing(names)}. The maps and the risk do not depend on the lines."
            warn("path-without-runout", Rank.NOTE, text, setting="avalanche.paths")


def warn_of_short_runouts(results: Sequence[LineResult]) -> None:
    """The model is known to stop too soon on long, gentle runouts."""
    short = []
    for path in (result.summary for result in results):
        runout, alpha = path.runout_by_return_period_m[300], path.alpha_point_m
        if runout and alpha and alpha - runout > _NEAR_ALPHA_M:
            short.append(f"{path.name} (by {alpha - runout:,.0f} m)")
    if short:
        warn(
            "runout-short-of-alpha",
            Rank.CHECK,
            f"The 300-year runout falls short of the α point on {listing(short)}. The model tends to stop "
            "too soon on long, gentle runouts, and its forest never breaks. Compare the scenario maps, the "
            "record of past avalanches, and a run with no forest.",
            setting="avalanche.forest",
        )


def warn_of_idle_dam(exposure: Exposure) -> None:
    conditions = exposure.sample.runs.conditions
    at_dam = conditions.felt_differently_from(conditions.with_walls(()))
    if at_dam.any() and not exposure.sample.footprints.cells_within(at_dam).any():
        warn(
            "dam-idle",
            Rank.CHECK,
            "No avalanche reaches the dam, so it changes nothing. Check where it lies.",
        )

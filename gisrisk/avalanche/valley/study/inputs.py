"""Reads what a 2-D study names: the snow, the release areas and the snow bridges."""

import numpy as np
import shapely

from gisrisk.avalanche.paths.drawn import drawn_by_search, read_areas
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.snow import Gumbel, Snow
from gisrisk.avalanche.snow_station import read_winter_maxima
from gisrisk.avalanche.valley.areas import DrawnArea, Prospect
from gisrisk.avalanche.valley.law import SlabLaw
from gisrisk.avalanche.valley.settings import SnowSettings
from gisrisk.avalanche.valley.terrain import Slopes, TerrainRules
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import optional_numbers, warn_of_idle, warn_of_unused
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.site import Site

_FACTOR_RANGES = {"rate_factor": (0.001, 100.0), "depth_factor": (0.1, 5.0)}
_GENTLEST_RELEASE_DEG = 25.0


def slab_law(settings: AvalancheSettings) -> SlabLaw:
    return SlabLaw(snow=_snow(settings.snow), **settings.slabs.model_dump())


def _snow(settings: SnowSettings) -> Snow:
    law, winters = Gumbel.through(settings.snowfall_30_m, settings.snowfall_300_m), None
    if settings.station:
        maxima = read_winter_maxima(settings.station)
        law, winters = Gumbel.fitted(maxima.to_numpy()), len(maxima)
    return Snow(law, settings.altitude_m, settings.gain_per_100_m, settings.wind_m, winters)


def terrain_rules(settings: AvalancheSettings) -> TerrainRules:
    return TerrainRules(**settings.search.model_dump())


def read_prospect(settings: AvalancheSettings, site: Site, slopes: Slopes) -> Prospect:
    if settings.release == "auto":
        return Prospect.found(slopes, terrain_rules(settings))
    prospect = Prospect.of_polygons(slopes, _drawn_areas(settings, site))
    if prospect.is_searched:
        prospect = prospect.under_search(Prospect.found(slopes, terrain_rules(settings)))
    check_drawn(prospect, settings.release)
    return prospect


def read_bridges(spec: str | None, site: Site) -> tuple[shapely.Geometry, ...]:
    if spec is None:
        return ()
    polygons = place_on(read_layer(spec, site.assumed_crs), site.dem.grid, "polygon")
    return tuple(polygon for polygon in polygons if polygon is not None)


def _drawn_areas(settings: AvalancheSettings, site: Site) -> list[DrawnArea]:
    spec = settings.release
    layer = read_layer(spec, site.assumed_crs)
    usable = ~shapely.is_missing(place_on(layer, site.dem.grid, "polygon"))
    factors = []
    for field, (least, most) in _FACTOR_RANGES.items():
        values = optional_numbers(layer, field)
        for row in np.flatnonzero((values < least) | (values > most))[:1]:
            raise InputError(
                f"{spec}: feature {layer.index[row]} has a {field} of {values[row]:g}. Give {least:g} to "
                f"{most:g}, or leave it empty for 1."
            )
        factors.append(np.nan_to_num(values, nan=1.0)[usable].tolist())
    warn_of_unused(layer, list(_FACTOR_RANGES))
    if not settings.design:
        warn_of_idle(
            layer,
            ["thickness"],
            "It serves only a design avalanche. Here the thickness follows the snowfall, times the field "
            "`depth_factor`.",
            besides=list(_FACTOR_RANGES),
            rank=Rank.NOTE,
            code="release-thickness-unused",
        )
    marks = drawn_by_search(layer)[usable].tolist()
    return [
        DrawnArea(area.polygon, area.name, area.track, area.path, rate, depth, by_search)
        for area, rate, depth, by_search in zip(read_areas(spec, site), *factors, marks, strict=True)
    ]


def check_drawn(prospect: Prospect, spec: str) -> None:
    slopes, drawn = prospect.slopes, prospect.drawn
    inside = prospect.area >= 0
    if not inside.any():
        raise InputError(
            f"{spec}: no release area covers the middle of a cell of {slopes.grid.cell_size:g} m on the DEM. "
            "Check its CRS, draw it larger, or lower cell_size_m."
        )
    cells = np.bincount(prospect.area[inside], minlength=len(drawn))
    steepness = np.bincount(prospect.area[inside], slopes.slope_deg[inside], len(drawn))
    faults = {
        "hold no cell of their own on the DEM, and release nothing": cells == 0,
        f"slope by less than {_GENTLEST_RELEASE_DEG:g}°, where slabs hardly break": (
            steepness < _GENTLEST_RELEASE_DEG * cells
        ),
    }
    for fault, flags in faults.items():
        if flags.any():
            names = listing(drawn[area].name for area in np.flatnonzero(flags).tolist())
            warn("release-doubtful", Rank.CHECK, f"{spec}: these release areas {fault}: {names}.", layer=spec)

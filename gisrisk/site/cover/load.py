"""Turns a land-cover map, of polygons or cells, into parameters on the DEM's grid."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.errors import InputError
from gisrisk.io.columns.names import unit_of
from gisrisk.io.fields import numbers, optional_column, source_of
from gisrisk.io.rasters import is_raster, read_codes, read_onto
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.cover.codes import obvious_field, refuse_canopy, report_unknown, with_other_tags
from gisrisk.site.cover.forest import Forest, warn_of_unnamed_parameters
from gisrisk.site.cover.legend import Legend, check_parameter, class_row, code_key, range_fault, uniform_cover
from gisrisk.site.cover.legend_files import legend_named
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import CoverSettings, names_a_file
from gisrisk.site.cover.terrain import TERRAIN, with_terrain_row

_NOTABLE_GAP = 0.01


def load_cover(
    spec: str | None,
    settings: CoverSettings,
    grid: Grid,
    assumed_crs: CRS | None = None,
    forest: Forest | None = None,
) -> Cover:
    """Each cell takes the class under its centre. Of overlapping polygons, the smallest wins.

    It is the ground beneath `forest`, which `with_forest` then lays over it.
    """
    legend = legend_named(settings.legend)
    legend = with_terrain_row(legend) if code_key(settings.default) == TERRAIN else legend
    legend = legend.with_codes(settings.classes, "[landcover] classes")
    default = class_row(legend.classes, settings.default, "[landcover] default")
    fields: dict[str, str] = {
        key: text for key, text in settings.parameters.items() if not names_a_file(text)
    }
    overrides: dict[str, Raster] = {}
    positions, of_forest = None, forest.parameters if forest else {}
    if spec is not None and not is_raster(spec):
        layer = read_layer(spec, assumed_crs)
        for key in of_forest:
            if optional_column(layer, fields[key]) is None:
                del fields[key]
        index, overrides, positions = _from_polygons(layer, settings, legend, default, fields, grid)
    elif unread := [name for key, name in fields.items() if key not in of_forest]:
        raise InputError(
            f"[landcover] parameters names the field '{unread[0]}', but the land cover is "
            "not a polygon layer. Give a raster file for that parameter, with its extension."
        )
    elif spec is not None:
        positions, codes = read_codes(spec, grid, assumed_crs)
        rows = legend.find(codes)
        refuse_canopy(spec, codes, rows, settings)
        report_unknown(spec, codes, rows, settings)
        _report_gaps(spec, positions, settings)
        index = look_up(positions, np.where(rows < 0, default, rows), default)
    else:
        _warn_of_no_map(settings, forest)
        index = uniform_cover(grid, settings.default, legend.classes).index
    overrides |= _parameter_rasters(settings, grid, assumed_crs)
    _warn_of_no_diameter(overrides)
    return Cover(index, legend.classes, overrides, None if positions is None else _blank(positions))


def _parameter_rasters(settings: CoverSettings, grid: Grid, assumed_crs: CRS | None) -> dict[str, Raster]:
    rasters: dict[str, Raster] = {}
    for name, text in settings.parameters.items():
        if names_a_file(text):
            rasters[name] = read_onto(text, grid, assumed_crs)
            check_parameter(name, rasters[name], text)
    return rasters


def _warn_of_no_map(settings: CoverSettings, forest: Forest | None) -> None:
    where = "wherever no parameter raster says otherwise" if settings.parameters else "everywhere"
    where = "outside the forest layer" if forest else where
    warn(
        "no-landcover",
        Rank.DECISIVE,
        f"There is no land-cover map: the ground was taken as {settings.default_words} {where}.",
        setting="layers.landcover",
    )


def _warn_of_no_diameter(overrides: dict[str, Raster]) -> None:
    if "stems_per_ha" in overrides and "dbh_cm" not in overrides:
        warn(
            "diameter-assumed",
            Rank.CHECK,
            "Stems are given without dbh_cm: they have their class's diameter, or 20 cm in a treeless class.",
            setting="landcover.parameters",
        )


def _blank(positions: Raster) -> Raster:
    return Raster(positions.grid, lambda window: np.isnan(positions.read(window)).astype(np.float32))


def _from_polygons(
    layer: gpd.GeoDataFrame,
    settings: CoverSettings,
    legend: Legend,
    default: int,
    fields: dict[str, str],
    grid: Grid,
) -> tuple[Raster, dict[str, Raster], Raster]:
    """Each cell's class, its own parameters, and the position of the polygon over it."""
    name = source_of(layer)
    polygons = place_on(layer, grid, "polygon")
    on_dem = shapely.intersects(polygons, shapely.box(*grid.bounds))
    layer, polygons = layer[on_dem], polygons[on_dem]
    field = settings.field or obvious_field(layer, legend, settings, may_lack=bool(fields))
    if field is None:
        warn(
            "landcover-without-classes",
            Rank.CHECK,
            f"{name} has no field of classes: its other parameters are those of {settings.default_words}.",
            layer=name,
            setting="landcover.field",
        )
        rows = np.full(len(layer), default)
    else:
        codes = with_other_tags(layer, field, legend)
        rows = legend.find(codes)
        report_unknown(f"{name}, field '{field}'", codes, rows, settings)
    # A clearing is drawn over its forest, and a polygon of unknown meaning hides no other.
    order = np.lexsort((-shapely.area(polygons), rows >= 0))
    positions = burn(polygons[order], grid).cached()
    _report_gaps(name, positions, settings)
    overrides = {}
    warn_of_unnamed_parameters(layer, settings)
    for parameter, own_field in fields.items():
        values = numbers(layer, own_field, unit=unit_of(parameter))
        if fault := range_fault(parameter, values):
            raise InputError(f"{name}, field '{own_field}', feature {layer.index[fault[0]]}: {fault[1]}")
        overrides[parameter] = look_up(positions, values[order])
    return look_up(positions, np.where(rows < 0, default, rows)[order], default), overrides, positions


def _report_gaps(name: str, positions: Raster, settings: CoverSettings) -> None:
    gaps = sum(int(np.isnan(positions.read(tile)).sum()) for tile in positions.grid.tiles())
    share = gaps / positions.grid.window.size
    if share >= _NOTABLE_GAP:
        warn(
            "landcover-gaps",
            Rank.CHECK,
            f"{name} leaves {100 * share:.0f} % of the DEM's extent blank, "
            f"which became {settings.default_words}.",
            layer=name,
            setting="landcover.default",
        )

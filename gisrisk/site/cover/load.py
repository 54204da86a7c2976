"""Turns a land-cover map, of polygons or cells, into parameters on the DEM's grid."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, numbers, source_of
from gisrisk.io.rasters import is_raster, read_codes, read_onto
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.cover.legend import Legend, check_parameter, class_row, code_key, range_fault, uniform_cover
from gisrisk.site.cover.legend_files import builtin_legend, legend_named
from gisrisk.site.cover.model import Cover
from gisrisk.site.cover.settings import LEGENDS, CoverSettings, names_a_file
from gisrisk.site.cover.terrain import TERRAIN, with_terrain_row

_OBVIOUS_FIELD_SHARE = 0.8
_ROW_NUMBERS = ("fid", "id", "objectid", "ogc_fid", "gid")
_NOTABLE_GAP = 0.01


def load_cover(
    spec: str | None, settings: CoverSettings, grid: Grid, assumed_crs: CRS | None = None
) -> Cover:
    """Each cell takes the class under its centre. Of overlapping polygons, the smallest wins."""
    legend = legend_named(settings.legend)
    legend = with_terrain_row(legend) if code_key(settings.default) == TERRAIN else legend
    legend = legend.with_codes(settings.classes, "[landcover] classes")
    default = class_row(legend.classes, settings.default, "[landcover] default")
    fields: dict[str, str] = {
        key: text for key, text in settings.parameters.items() if not names_a_file(text)
    }
    overrides: dict[str, Raster] = {}
    positions = None
    if spec is not None and not is_raster(spec):
        layer = read_layer(spec, assumed_crs)
        index, overrides, positions = _from_polygons(layer, settings, legend, default, fields, grid)
    elif fields:
        raise InputError(
            f"[landcover] parameters names the field '{next(iter(fields.values()))}', but the land cover is "
            "not a polygon layer. Give a raster file for that parameter, with its extension."
        )
    elif spec is not None:
        positions, codes = read_codes(spec, grid, assumed_crs)
        rows = legend.find(codes)
        _report_unknown(spec, codes, rows, settings)
        _report_gaps(spec, positions, settings)
        index = look_up(positions, np.where(rows < 0, default, rows), default)
    else:
        _warn_of_no_map(settings)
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


def _warn_of_no_map(settings: CoverSettings) -> None:
    where = "wherever no parameter raster says otherwise" if settings.parameters else "everywhere"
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
    field = settings.field or _obvious_field(layer, legend, settings, may_lack=bool(fields))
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
        codes = column(layer, field)
        rows = legend.find(codes)
        _report_unknown(f"{name}, field '{field}'", codes, rows, settings)
    # A clearing is drawn over its forest, and a polygon of unknown meaning hides no other.
    order = np.lexsort((-shapely.area(polygons), rows >= 0))
    positions = burn(polygons[order], grid).cached()
    _report_gaps(name, positions, settings)
    overrides = {}
    for parameter, own_field in fields.items():
        values = numbers(layer, own_field)
        if fault := range_fault(parameter, values):
            raise InputError(f"{name}, field '{own_field}', feature {layer.index[fault[0]]}: {fault[1]}")
        overrides[parameter] = look_up(positions, values[order])
    return look_up(positions, np.where(rows < 0, default, rows)[order], default), overrides, positions


def _obvious_field(
    layer: gpd.GeoDataFrame, legend: Legend, settings: CoverSettings, may_lack: bool
) -> str | None:
    """The field whose values the legend knows best, unless another fits as well and means something else."""
    fields = [field for field in layer.columns if field != layer.geometry.name]
    passed_over = (*_ROW_NUMBERS, *(text.lower() for text in settings.parameters.values()))
    found = {field: legend.find(layer[field]) for field in fields if field.lower() not in passed_over}
    shares = {field: np.mean(rows >= 0) for field, rows in found.items() if np.any(rows >= 0)}
    if not shares and may_lack:
        return None
    if shares:
        best = max(shares, key=shares.__getitem__)
        rivals = [field for field in shares if not np.array_equal(found[field], found[best])]
        if shares[best] >= _OBVIOUS_FIELD_SHARE and all(shares[field] < shares[best] for field in rivals):
            if rivals:
                warn(
                    "landcover-field-chosen",
                    Rank.NOTE,
                    f"{source_of(layer)}: its classes were read from the field '{best}'. "
                    "For another, set `field` under [landcover].",
                    layer=source_of(layer),
                    setting="landcover.field",
                )
            return str(best)
    raise InputError(
        f"{source_of(layer)}: no one field clearly holds the codes of the legend '{settings.legend}'. "
        f"Set `field` under [landcover] to one of: {listing(shares or fields, 20) or 'none'}. "
        + (
            _better_legend([layer[field] for field in found], max(shares.values()))
            if shares
            else _legend_advice(layer[field] for field in found)
        )
    )


def _better_legend(columns: Iterable[pd.Series | np.ndarray], share: float | np.floating) -> str:
    """Names the built-in legends that know half of a column's values, and more than this share."""
    for codes in columns:
        known = {name: np.mean(builtin_legend(name).find(codes) >= 0) for name in LEGENDS}
        if fitting := [name for name in LEGENDS if known[name] > max(share, 0.5)]:
            return f"The values fit legend = {' or '.join(map(repr, fitting))}."
    return ""


def _legend_advice(columns: Iterable[pd.Series | np.ndarray]) -> str:
    return (
        _better_legend(columns, 0)
        or f"Set `legend` to one of {', '.join(LEGENDS)} or to a CSV file, or map the values in `classes`."
    )


def _report_unknown(
    name: str, codes: pd.Series | np.ndarray, rows: np.ndarray, settings: CoverSettings
) -> None:
    unknown = listing(sorted({code_key(code) or "(empty)" for code in pd.unique(codes[rows < 0])}), 12)
    if np.all(rows < 0):
        raise InputError(
            f"{name}: the legend '{settings.legend}' has none of its values ({unknown}). "
            + _legend_advice([codes])
        )
    if unknown:
        warn(
            "landcover-codes-unknown",
            Rank.CHECK,
            f"{name}: the legend lacks {unknown}, which became {settings.default_words}. "
            + (
                _better_legend([codes], np.mean(rows >= 0))
                or "Give them a class in `classes` under [landcover]."
            ),
            layer=name,
            setting="landcover.classes",
        )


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

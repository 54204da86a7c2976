"""Finds the codes of a land-cover map, and says what else they may be if the legend does not know them."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.fields import column, optional_column, source_of
from gisrisk.site.cover.legend import Legend, code_key
from gisrisk.site.cover.legend_files import builtin_legend
from gisrisk.site.cover.settings import LEGENDS, CoverSettings

_OBVIOUS_FIELD_SHARE = 0.8
_ROW_NUMBERS = ("fid", "id", "objectid", "ogc_fid", "gid")
_OSM_TAGS = ("natural", "landuse", "leisure")
_CORINE_BLANKS = (48, 49, 50)
_AS_FOREST = "give it as `forest` under [layers] (or --forest), and not as the land cover."


def with_other_tags(layer: gpd.GeoDataFrame, field: str, legend: Legend) -> pd.Series:
    """A field's codes. OpenStreetMap spreads its own over several, which fill in for one another."""
    codes = column(layer, field).astype(object)
    for tag in _OSM_TAGS if field.lower() in _OSM_TAGS else ():
        if (other := optional_column(layer, tag)) is not None:
            is_empty = (codes.map(code_key) == "").to_numpy(bool)
            is_better = is_empty | ((legend.find(codes) < 0) & (legend.find(other) >= 0))
            codes = codes.mask(is_better, other.astype(object))
    return codes


def obvious_field(
    layer: gpd.GeoDataFrame, legend: Legend, settings: CoverSettings, may_lack: bool
) -> str | None:
    """The field whose values the legend knows best, unless another fits as well and means something else."""
    fields = [field for field in layer.columns if field != layer.geometry.name]
    passed_over = (*_ROW_NUMBERS, *(text.lower() for text in settings.parameters.values()))
    tags = sorted(
        (name for name in fields if name.lower() in _OSM_TAGS), key=lambda name: _OSM_TAGS.index(name.lower())
    )
    codes = {
        field: with_other_tags(layer, field, legend)
        for field in fields
        if field.lower() not in passed_over and field not in tags[1:]
    }
    found = {field: legend.find(values) for field, values in codes.items()}
    shares = {field: np.mean(rows >= 0) for field, rows in found.items() if np.any(rows >= 0)}
    if tags and tags[0] in shares:  # most polygons of an extract are buildings, with none of the tags
        shares[tags[0]] = np.mean(found[tags[0]][codes[tags[0]].map(code_key) != ""] >= 0)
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
            _better_legend(codes.values(), max(shares.values()))
            if shares
            else f"{_legend_advice(codes.values())} If all its polygons are forest, {_AS_FOREST}"
        )
    )


def _better_legend(columns: Iterable[pd.Series | np.ndarray], share: float | np.floating) -> str:
    """Names the built-in legends that know half of a column's values, and more than this share."""
    for codes in columns:
        known = {name: np.mean(builtin_legend(name).find(codes) >= 0) for name in LEGENDS}
        # Anybody's small numbers fit CORINE's 1 to 44, and per cent in steps of ten fit WorldCover.
        keys = set(map(code_key, pd.unique(codes))) - {""}
        if all(key.isdecimal() and int(key) <= 100 for key in keys):
            known |= dict.fromkeys(["corine", "worldcover"] if "0" in keys else ["corine"], np.float64(0))
        if fitting := [name for name in LEGENDS if known[name] > max(share, 0.5)]:
            return f"The values fit legend = {' or '.join(map(repr, fitting))}."
    return ""


def _legend_advice(columns: Iterable[pd.Series | np.ndarray]) -> str:
    return (
        _better_legend(columns, 0)
        or f"Set `legend` to one of {', '.join(LEGENDS)} or to a CSV file, or map the values in `classes`."
    )


def report_unknown(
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


def refuse_canopy(name: str, codes: np.ndarray, rows: np.ndarray, settings: CoverSettings) -> None:
    """A raster's per cent of cover must not be read as codes: to CORINE, 40 is water."""
    values = codes[(codes > 0) & (codes <= 100)]
    if np.sum(codes > 100) > 2 or not len(values):  # a cover has no more marks for clouds and gaps
        return
    is_known = rows[(codes > 0) & (codes <= 100)] >= 0
    strangers = np.setdiff1d(values[~is_known], _CORINE_BLANKS)
    in_steps = len(values) > 2 and not np.any(values % 5)
    is_misread = (
        settings.legend in ("corine", "worldcover")
        and not settings.classes
        and (len(strangers) > 2 or (in_steps and (settings.legend == "corine" or len(strangers) > 0)))
    )
    if not (is_misread or np.all(rows < 0)):
        return
    fits_worldcover = codes.min() > 0 and np.mean(builtin_legend("worldcover").find(codes) >= 0) > 0.5
    if fits_worldcover and not is_misread:
        otherwise = "If it is ESA WorldCover, set legend = 'worldcover'."
    else:
        otherwise = (
            "If they are codes, name their legend under [landcover], or give each a class in `classes`."
        )
    raise InputError(
        f"{name}: its values ({listing(map(code_key, codes), 12)}) are not the codes of the legend "
        f"'{settings.legend}'. If it shows a forest's cover, height or presence, {_AS_FOREST} {otherwise}"
    )

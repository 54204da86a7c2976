"""Guesses what a land-cover layer's values mean, from the engine's own legends."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from qgis.core import NULL, QgsMapLayer, QgsRasterLayer, QgsRectangle, QgsVectorLayer

from .. import bundle
from .words import class_by_word

MAX_VALUES = 300
OWN_LEGEND = "gisrisk"
_ROW_NUMBERS = ("fid", "id", "objectid", "ogc_fid", "gid")
_SAMPLE_CELLS = 300  # along each side
# Any small number is a code of CORINE's rasters, so numbers count only if nearly all of them fit.
_NUMBERS_FIT = 0.9


class Guess(NamedTuple):
    field: str | None
    legend: str


@cache
def class_names() -> list[str]:
    return [row["name"] for row in bundle.csv_rows(bundle.folder("gisrisk/site/cover") / "classes.csv")]


@cache
def legends() -> dict[str, dict[str, str]]:
    """The class of each code, by legend."""
    paths = sorted((bundle.folder("gisrisk/site/cover") / "legends").glob("*.csv"))
    shipped = {
        path.stem: {code_key(row["code"]): row["class"] for row in bundle.csv_rows(path)} for path in paths
    }
    return {OWN_LEGEND: {name: name for name in class_names()}, **shipped}


def code_key(code: Any) -> str:
    """The engine's spelling of a code: one for 311, 311.0 and "311", or for "Old forest" and "old_forest"."""
    if isinstance(code, float):
        return f"{code:.0f}" if code.is_integer() else f"{code:.7g}"
    text = str(code).strip().casefold()
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0*)?", text)
    return whole[1] if whole else re.sub(r"\s+", "_", text)


def values_of(layer: QgsMapLayer, field: str | None, extent: QgsRectangle | None = None) -> list[str]:
    """Up to MAX_VALUES + 1 distinct values. A raster is sampled: the engine warns of any missed code."""
    if isinstance(layer, QgsRasterLayer):
        found = _raster_values(layer, extent)
    else:
        column = layer.fields().lookupField(field or "")
        found = list(layer.uniqueValues(column, MAX_VALUES + 1)) if column >= 0 else []
    present = [value for value in found if value is not None and value != NULL and str(value).strip()]
    texts = {code_key(value): value if isinstance(value, str) else code_key(value) for value in present}
    return sorted(texts.values(), key=lambda text: text.zfill(12) if text.isdigit() else text.casefold())


def _raster_values(layer: QgsRasterLayer, extent: QgsRectangle | None) -> list[float]:
    if layer.providerType() != "gdal":
        return []
    area = layer.extent() if extent is None else layer.extent().intersect(extent)
    block = layer.dataProvider().block(1, area, _SAMPLE_CELLS, _SAMPLE_CELLS)
    if not block.isValid():
        return []
    values = {block.value(cell) for cell in range(_SAMPLE_CELLS**2) if not block.isNoData(cell)}
    return sorted(filter(math.isfinite, values))[: MAX_VALUES + 1]


def best_legend(values: Sequence[str]) -> tuple[float, str]:
    """The share of the values that get a class, and the legend that knows most of them."""
    keys = [code_key(value) for value in values]
    if not keys or len(keys) > MAX_VALUES:
        return 0, OWN_LEGEND
    known = {name: sum(key in legend for key in keys) / len(keys) for name, legend in legends().items()}
    if all(key.isdigit() for key in keys):
        # CORINE's 1 to 44 would claim anybody's classes 1, 2, 3: those are left to the user.
        if all(int(key) < 100 for key in keys):
            known["corine"] = 0
        if "0" in keys and all(int(key) <= 100 for key in keys):  # as likely per cent of canopy cover
            known["corine"] = known["worldcover"] = 0
        known = {name: share if share >= _NUMBERS_FIT else 0 for name, share in known.items()}
    best = max(known, key=known.__getitem__)
    by_word = len(classes_by_word(values, best)) / len(keys)
    return known[best] + by_word / 2, best


def guess(layer: QgsMapLayer, field: str | None = None, extent: QgsRectangle | None = None) -> Guess:
    """The legend, and the field if none is given. Of fields that fit as well, the finer one is taken."""
    if not isinstance(layer, QgsVectorLayer):
        return Guess(None, best_legend(values_of(layer, None, extent))[1])
    fields = (
        [field] if field else [name for name in layer.fields().names() if name.lower() not in _ROW_NUMBERS]
    )
    ranked = []
    for name in fields:
        values = values_of(layer, name)
        share, legend = best_legend(values)
        if share:
            ranked.append((share * min(len(values), 20) ** 0.5, Guess(name, legend)))
    return max(ranked, key=lambda entry: entry[0])[1] if ranked else Guess(field, OWN_LEGEND)


def classes_by_word(values: Sequence[str], legend: str) -> dict[str, str]:
    """Guesses for the values that the legend lacks."""
    guesses = {value: class_by_word(value) for value in values if code_key(value) not in legends()[legend]}
    return {value: name for value, name in guesses.items() if name}

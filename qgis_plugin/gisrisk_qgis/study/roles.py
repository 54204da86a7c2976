"""Which of a project's layers is the terrain, the buildings and so on. In doubt, none is."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import Qgis, QgsMapLayer, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ..results.loading import is_result
from .inputs import surroundings
from .sources import file_of, options_of

_SHAPE = QgsWkbTypes.GeometryType


class Signs(NamedTuple):
    """Patterns for one word of a name, in English, German, French, Italian and Spanish; model-labelled."""

    kinds: tuple[str, ...]
    words: str
    against: str = ""
    fields: tuple[str, ...] = ()


_SIGNS = {
    "dem": Signs(
        ("heights",),
        r"dem|dtm|dgm|dhm|mnt|mdt|mde|srtm|terrain|elevation|\w*alti|gelande\w*|hohenmodell|terreno",
        r"\w*shade\w*|hs|schummerung|ombrage|slope|neigung|pente|pendenza|aspect|exposition|n?dsm|n?dom|mn[sh]|chm"
        r"|ortho\w*|curvature|roughness|diff\w*|depth|thickness|release|sources?",
    ),
    "buildings": Signs(
        ("polygons", "points"),
        r"buildings?|houses?|footprints?|\w*gebae?ude\w*|hae?user|bauten|batis?|batiments?|edifici\w*|fabbricati",
        r"zones?|areas?|planned",
        ("building", "storeys"),
    ),
    "roads": Signs(
        ("lines",),
        r"roads?|streets?|highways?|\w*strassen?\w*|wege|routes?|voirie|strade|viabilita|carreteras?",
        r"ski|hiking",
        ("highway",),
    ),
    "landcover": Signs(
        ("polygons", "codes", "heights"),
        r"land ?cover|land ?use|cover|corine|clc|worldcover|bodenbedeckung|landnutzung"
        r"|occupation|ocs\w*|suolo|suelo",
        r"snow|cloud|scenario",
    ),
    "parcels": Signs(
        ("polygons",),
        r"parcels?|parcelles?|parcelas?|parzellen?|cadastre|kataster|grundstue?cke?|flurstue?cke?|particelle|catasto",
    ),
}
ROLES = tuple(_SIGNS)  # the terrain comes first, since the others must lie on it


def best_layer(role: str, layers: Sequence[QgsMapLayer], dem: QgsMapLayer | None) -> QgsMapLayer | None:
    """Of those that fit as well, the first; or for the terrain the finest."""
    signs = _SIGNS[role]
    possible = [
        layer
        for layer in layers
        if _kind(layer) in signs.kinds and not _is_called(layer, signs.against) and not is_result(layer)
        if _lies_on(layer, dem)
    ]
    named = [layer for layer in possible if _is_called(layer, signs.words)]
    if role != "dem":
        return next(iter(named or [layer for layer in possible if _has_field(layer, signs.fields)]), None)
    unnamed = [layer for layer in possible if not _is_called(layer, _SIGNS["landcover"].words)]
    return min(named or (unnamed if len(unnamed) == 1 else []), key=_cell_size, default=None)


def _kind(layer: QgsMapLayer) -> str:
    if not layer.isValid():
        return ""
    if isinstance(layer, QgsVectorLayer):
        kinds = {
            _SHAPE.PointGeometry: "points",
            _SHAPE.LineGeometry: "lines",
            _SHAPE.PolygonGeometry: "polygons",
        }
        return kinds.get(layer.geometryType(), "")
    if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1:
        return "codes" if layer.dataProvider().dataType(1) == Qgis.DataType.Byte else "heights"
    return ""


def _is_called(layer: QgsMapLayer, words: str) -> bool:
    """By its title, and by its table or else its file."""
    path = file_of(layer)
    stored = (options_of(layer.source())["layername"] or path.stem) if path else ""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{layer.name()} {stored}").casefold()
    unaccented = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    return bool(words and re.search(rf"\b({words})\b", re.sub(r"[^a-z]+", " ", unaccented)))


def _has_field(layer: QgsMapLayer, names: Sequence[str]) -> bool:
    return isinstance(layer, QgsVectorLayer) and any(layer.fields().lookupField(name) >= 0 for name in names)


def _lies_on(layer: QgsMapLayer, dem: QgsMapLayer | None) -> bool:
    around = surroundings(dem, layer)
    return around is None or around.intersects(layer.extent())


def _cell_size(dem: QgsRasterLayer) -> tuple[bool, float]:
    """One in degrees is most likely a coarse model of the globe."""
    return dem.crs().isGeographic(), dem.rasterUnitsPerPixelX()

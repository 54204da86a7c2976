"""The layers of sources that the engine finds: their look, their labels and their forms."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsEditorWidgetSetup, QgsVectorLayer

from ..common import tr
from ..results.fields import set_aliases
from ..results.labels import quoted, rounded, set_labels
from ..results.symbols import Class, apply, fill
from ..results.vector_styles import style_plain
from ..sketches.control import Kind

_ROCK, _SNOW, _HELD = "#8a3b00", "#08519c", "#4d7c4f"
_YEARS = (30, 100, 300)
_LABELLED_FROM_MM = 7


def source_kinds() -> dict[str, Kind]:
    """By the key of the study that takes the layer."""
    return {
        "rockfall.sources": Kind(
            tr("Rockfall sources"), tr("Click around the cliff."), True, _ROCK, _dress_cliffs
        ),
        "avalanche.release": Kind(
            tr("Avalanche release areas"), tr("Click around the area."), True, _SNOW, _dress_areas
        ),
        "avalanche.paths": Kind(
            tr("Avalanche paths"), tr("Click down the path."), False, _SNOW, _dress_paths
        ),
    }


def figure_titles() -> dict[str, str]:
    """The fields in which the engine says what a source comes to. It reads none of them."""
    return {
        "surface_m2": tr("Rock surface (m²)"),
        "blocks_yr": tr("Simulated: blocks a year"),
        "min_m3": tr("Simulated: smallest block (m³)"),
        "max_m3": tr("Simulated: largest block (m³)"),
        **{f"block_{t}": tr("Simulated: block of {0} years (m³)").format(t) for t in _YEARS},
        "open_m2": tr("Open ground that releases (m²)"),
        "slabs_yr": tr("Slabs a year, before the factor"),
        **{f"slab_{t}": tr("Slab of {0} years, before the factor (m)").format(t) for t in _YEARS},
    }


def has_figures(layer: object) -> bool:
    return isinstance(layer, QgsVectorLayer) and bool({"blocks_yr", "slabs_yr"} & set(layer.fields().names()))


def _dress_cliffs(layer: QgsVectorLayer) -> None:
    if not has_figures(layer):
        return style_plain(layer, _ROCK)
    apply(layer, [Class(tr("Rockfall source"), "", fill("230,126,34,130", _ROCK, 0.3))])
    own_rate = _filled(tr("{0} a year per hm²"), rounded('"rate_per_hm2"'))
    rate = f"coalesce({own_rate}, {_every('coalesce(events_per_year, blocks_yr)')})"
    volumes = _filled(tr("{0}–{1} m³"), "coalesce(volume_min_m3, min_m3)", "coalesce(volume_max_m3, max_m3)")
    set_labels(layer, _lines('"name"', rate, volumes), _ROCK, _LABELLED_FROM_MM)
    own = {
        "events_per_year": tr("Your blocks a year"),
        "rate_per_hm2": tr("Or your blocks a year per hm²"),
        "volume_min_m3": tr("Your smallest block (m³)"),
        "volume_max_m3": tr("Your largest block (m³)"),
        **{f"volume_{t}": tr("Your block of {0} years (m³)").format(t) for t in _YEARS},
    }
    return _set_form(layer, own)


def _dress_areas(layer: QgsVectorLayer) -> None:
    if not has_figures(layer):
        style_plain(layer, _SNOW)
        return set_labels(layer, "attribute('name')", _SNOW, _LABELLED_FROM_MM)
    is_held = '"open_m2" = 0 AND "slab_300" IS NULL'
    held = Class(tr("Held: wooded, bridged or small"), is_held, fill("77,124,79,35", _HELD, 0.12))
    is_rare = '"open_m2" = 0 AND "slab_300" IS NOT NULL'
    releases = Class(tr("Releases"), 'coalesce("open_m2", 1) > 0', fill("66,146,198,140", _SNOW, 0.3))
    rare = Class(tr("Releases from 100 years on"), is_rare, fill("158,202,225,110", _SNOW, 0.15))
    apply(layer, [held, rare, releases])
    depth = _filled(tr("{0} m at 300 years"), 'format_number("slab_300" * coalesce("depth_factor", 1), 1)')
    text = _lines('"name"', _every('"slabs_yr" * coalesce("rate_factor", 1)'), depth)
    set_labels(layer, f"if({is_held}, NULL, {text})", _SNOW, _LABELLED_FROM_MM)
    own = {"rate_factor": tr("Your factor on the rate"), "depth_factor": tr("Your factor on the depth")}
    return _set_form(layer, own)


def _dress_paths(layer: QgsVectorLayer) -> None:
    style_plain(layer, _SNOW, 0.4, "dash")
    set_labels(layer, "attribute('name')", _SNOW)


def _filled(text: str, *values: str) -> str:
    """An expression for the text with these in its places. It is NULL if one of them is."""
    expression = quoted(text)
    for place, value in enumerate(values):
        expression = expression.replace(f"{{{place}}}", f"' || {value} || '")
    return expression


def _every(rate: str) -> str:
    often, seldom = (
        _filled(tr("{0} a year"), rounded(rate)),
        _filled(tr("every {0} years"), rounded(f"1 / ({rate})")),
    )
    return f"if({rate} >= 0.5, {often}, if({rate} > 0, {seldom}, NULL))"


def _lines(first: str, *others: str) -> str:
    return "trim(concat(" + ", ".join([first, *(f"'\\n' || {other}" for other in others)]) + "))"


def _set_form(layer: QgsVectorLayer, own: Mapping[str, str]) -> None:
    """An empty field of the user's own takes the study's value."""
    figures, form = figure_titles(), layer.editFormConfig()
    set_aliases(layer, {"name": tr("Name"), **own, **figures})
    for column, name in enumerate(layer.fields().names()):
        if name in ("fid", "by_search"):
            layer.setEditorWidgetSetup(column, QgsEditorWidgetSetup("Hidden", {}))
        elif name in own or name in figures:
            layer.setEditorWidgetSetup(column, QgsEditorWidgetSetup("TextEdit", {}))
            form.setReadOnly(column, name in figures)
    layer.setEditFormConfig(form)

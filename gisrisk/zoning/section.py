"""The zones in the report: their tables and their maps."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
from markupsafe import Markup
from matplotlib.colors import to_hex

from gisrisk.core.exhibits import Exhibits
from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.classes import INTENSITY_COLOURS, Classes
from gisrisk.drawing.document import Block, Cell, Map, Section, Swatch, number
from gisrisk.drawing.palette import RESIDUAL_STRIPES, ZONE_OPACITY, hazard_mark
from gisrisk.drawing.svg_map import Canvas, Key
from gisrisk.hazard import Hazard
from gisrisk.zoning.legend import (
    CORRECTED,
    DISCLAIMER,
    REACHED,
    REACHED_COLOUR,
    REACHED_OPACITY,
    STRUCTURE_COLOUR,
    WEAK_LINE,
    reached_in_no_zone,
    rising_zones,
    zone_keys,
)
from gisrisk.zoning.scenarios import MAPPED_YEARS
from gisrisk.zoning.summary import CorrectionSummary, ZoneSummary, ZoningSummary

_WIDE_SITE_M = 3500  # on a wider map, a house's zone cannot be seen
_Overlay = tuple[list[Markup], list[Key]]  # what is drawn, and its part of the legend


def zone_symbols(summary: ZoningSummary) -> dict[str, Key]:
    """By zone, highest first."""
    return {key.zone: _symbol(key.zone, key.colour, key.title) for key in zone_keys(summary)}


def _symbol(zone: str, colour: str, title: str) -> Key:
    if zone == "residual":
        return Key("area", "#fff", title, RESIDUAL_STRIPES)
    return Key("hatch" if zone == "not_assessed" else "area", colour, title)


def zones_section(zoning: Mapping[Hazard, ZoningSummary], atlas: Atlas) -> Section | None:
    if not zoning:
        return None
    blocks: list[Block] = [
        "Each place takes the highest zone whose criterion it meets, and a building or parcel the highest "
        "that it touches. Hatched ground was not assessed, and is not known to be safe."
    ]
    today, canvas = {"": atlas.exhibits}, atlas.around(atlas.perimeter)
    for hazard, summary in zoning.items():
        caption = f"{hazard.name.capitalize()} zones. {DISCLAIMER} {hazard.left_out}".strip()
        blocks.append(_zone_table(hazard, summary, atlas.exhibits))
        blocks += [_design_table(hazard, summary), _correction_table(hazard, summary)]
        blocks.append(zones_map(atlas, canvas, hazard, summary, today, caption))
        if atlas.close_up and canvas.view.size[0] > _WIDE_SITE_M:
            blocks.append(
                zones_map(atlas, atlas.close_up, hazard, summary, today, f"A closer view. {caption}")
            )
        blocks.append(_intensity_maps(atlas, canvas, hazard, summary))
    if len(zoning) > 1:
        blocks.append(_combined_map(atlas, atlas.settlement if atlas.perimeter is None else canvas, zoning))
    return Section("Hazard zones", blocks)


def _intensity_maps(atlas: Atlas, canvas: Canvas, hazard: Hazard, summary: ZoningSummary) -> Block:
    if summary.method != "scenarios" or not hazard.intensity.class_limits:
        return None
    rasters = {
        f"{years}-year scenario": atlas.exhibits.rasters[f"{hazard.name}/intensity_{years}"]
        for years in MAPPED_YEARS
    }
    return atlas.raster_map(
        f"{hazard.name.capitalize()} intensity: high, medium and low. {hazard.left_out}".strip(),
        f"Intensity, {hazard.intensity.unit}",
        rasters,
        Classes(hazard.intensity.class_limits, INTENSITY_COLOURS),
        hatching=atlas.blank(next(iter(rasters.values())), canvas),
        canvas=canvas,
    )


def _combined_map(atlas: Atlas, canvas: Canvas, zoning: Mapping[Hazard, ZoningSummary]) -> Map:
    layer = atlas.exhibits.layers["zones"]
    rising = rising_zones({hazard.name: summary for hazard, summary in zoning.items()})
    pieces = [_filled(canvas, layer, rising)]
    keys = [_symbol(zone.zone, zone.colour, zone.zone.capitalize()) for _, zone in reversed(rising)]
    for hazard in zoning:
        zoned, mark = _zoned(layer, hazard), hazard_mark(hazard.name)
        pieces += [canvas.striped(zoned, mark), canvas.lines(zoned, mark.colour, 1.5)]
        keys.append(Key("area", "#fff", f"{hazard.name.capitalize()} zones", mark))
    pieces += [canvas.hatching(layer.geometry[layer["zone"] == "not_assessed"]), canvas.built()]
    keys.append(Key("hatch", "#fff", "Not assessed for every hazard"))
    for hazard in zoning:
        marks, own_keys = _corrections(canvas, hazard, atlas.exhibits)
        pieces, keys = pieces + marks, keys + own_keys
    caption = " ".join(["All hazards together.", DISCLAIMER, *(hazard.left_out for hazard in zoning)]).strip()
    return Map(caption, {"": canvas.compose(pieces, caption)}, "The highest zone", list(dict.fromkeys(keys)))


def _zoned(layer: gpd.GeoDataFrame, hazard: Hazard) -> gpd.GeoSeries:
    return layer.geometry[(layer["hazard"] == hazard.name) & ~layer["zone"].isin(["none", "not_assessed"])]


def _filled(canvas: Canvas, layer: gpd.GeoDataFrame, rising: Sequence[tuple[str, ZoneSummary]]) -> Markup:
    pieces = []
    for hazard, zone in rising:
        shapes = layer.geometry[(layer["hazard"] == hazard) & (layer["zone"] == zone.zone)]
        is_striped = zone.zone == "residual"
        pieces.append(
            canvas.striped(shapes, RESIDUAL_STRIPES)
            if is_striped
            else canvas.areas(shapes, zone.colour, "none")
        )
    return canvas.translucent(pieces, ZONE_OPACITY)


def _zone_table(hazard: Hazard, summary: ZoningSummary, exhibits: Exhibits) -> Block:
    keys, weak = zone_keys(summary), {zone.zone: zone.weak_share for zone in summary.zones}
    columns: dict[str, list[Cell]] = {
        "Zone": [Swatch(key) for key in zone_symbols(summary).values()],
        "Criterion": [key.criteria for key in keys],
        "Area, hm²": [number(summary.area_m2[key.zone] / 1e4) for key in keys],
    }
    for name in ("buildings", "parcels"):
        if name in exhibits.layers:
            tally = exhibits.layers[name][hazard.field("zone")].value_counts()
            columns[name.capitalize()] = [doc.count(tally.get(key.zone, 0)) for key in keys]
    if summary.method == "frequency":
        columns["Line on few events"] = [doc.percent(weak.get(key.zone)) for key in keys]
    return doc.table(f"Rules: {summary.rules}", columns, summary.note, text=["Criterion"])


def _design_table(hazard: Hazard, summary: ZoningSummary) -> Block:
    events = summary.design_events or {}
    described = [f"{number(each.size, 2)} {each.unit}: {each.of}" for each in events.values()]
    columns = {"Return period, years": list(events), "Design event": described}
    return doc.table(f"The {hazard.name} scenarios", columns, text=["Design event"])


def _correction_table(hazard: Hazard, summary: ZoningSummary) -> Block:
    def modelled(correction: CorrectionSummary) -> str:
        shares = {zone: area / correction.area_m2 for zone, area in correction.modelled_m2.items()}
        return ", ".join(f"{doc.percent(share)} {zone.replace('_', ' ')}" for zone, share in shares.items())

    corrections = summary.corrections
    columns = {
        "id": [str(each.input_fid) for each in corrections],
        "Zone": [each.zone.replace("_", " ").capitalize() for each in corrections],
        "The model gave": [modelled(each) for each in corrections],
        "Area, m²": [number(each.area_m2) for each in corrections],
        "Reason": [each.reason for each in corrections],
    }
    note = "They change the zones of the ground, the buildings and the parcels. They do not change the risk."
    return doc.table(
        f"The expert's corrections for {hazard.name}", columns, note, ["Zone", "The model gave", "Reason"]
    )


def zones_map(
    atlas: Atlas,
    canvas: Canvas,
    hazard: Hazard,
    summary: ZoningSummary,
    cases: Mapping[str, Exhibits],
    caption: str,
) -> Map:
    """A panel for each case, with what is built against the hazard."""
    keys, panels = list(zone_symbols(summary).values()), {}
    for heading, exhibits in cases.items():
        overlays = [
            _reached(canvas, hazard, exhibits),
            _zones(canvas, hazard, summary, exhibits),
            _weak_lines(canvas, hazard, exhibits),
            _corrections(canvas, hazard, exhibits),
            _structures(atlas, canvas, hazard, exhibits),
        ]
        keys += [key for _, own_keys in overlays for key in own_keys]
        pieces = [piece for drawn, _ in overlays for piece in drawn]
        panels[heading] = canvas.compose(pieces, caption, 1.7 if len(cases) > 1 else 1.0)
    return Map(caption, panels, summary.rules, list(dict.fromkeys(keys)))


def _reached(canvas: Canvas, hazard: Hazard, exhibits: Exhibits) -> _Overlay:
    reached = reached_in_no_zone(exhibits, hazard.name, canvas.view)
    if not reached.any():
        return [], []
    tint = to_hex((REACHED_COLOUR, REACHED_OPACITY), keep_alpha=True)
    return [canvas.classes(reached - 1, [REACHED_COLOUR], REACHED_OPACITY)], [Key("area", tint, REACHED)]


def _zones(canvas: Canvas, hazard: Hazard, summary: ZoningSummary, exhibits: Exhibits) -> _Overlay:
    layer = exhibits.layers["zones"]
    pieces = [
        canvas.hatching(layer.geometry[(layer["hazard"] == hazard.name) & (layer["zone"] == "not_assessed")]),
        _filled(canvas, layer, rising_zones({hazard.name: summary})),
        canvas.lines(_zoned(layer, hazard), hazard_mark(hazard.name).colour, 1.2),
        canvas.built(),
    ]
    return pieces, []


def _weak_lines(canvas: Canvas, hazard: Hazard, exhibits: Exhibits) -> _Overlay:
    weak = exhibits.layers.get("weak_lines")
    if weak is None or not (weak["hazard"] == hazard.name).any():
        return [], []
    lines = weak.geometry[weak["hazard"] == hazard.name]
    return [canvas.lines(lines, "#000", 4, "0.1 8")], [Key("dots", "#000", WEAK_LINE)]


def _corrections(canvas: Canvas, hazard: Hazard, exhibits: Exhibits) -> _Overlay:
    layer = exhibits.layers.get("corrections")
    if layer is None or not (layer["hazard"] == hazard.name).any():
        return [], []
    own = layer[layer["hazard"] == hazard.name]
    marks = canvas.labels(
        own.representative_point().get_coordinates().to_numpy(), list(map(str, own["input_fid"]))
    )
    return [canvas.lines(own.boundary, "#000", 4, "14 9"), marks], [Key("dashes", "#000", CORRECTED)]


def _structures(atlas: Atlas, canvas: Canvas, hazard: Hazard, exhibits: Exhibits) -> _Overlay:
    built = hazard.structures and atlas.placed(exhibits.layers.get(hazard.structures.name))
    if hazard.structures is None or built is None:
        return [], []
    pieces = [canvas.lines(built.geometry, "#fff", 18), canvas.lines(built.geometry, STRUCTURE_COLOUR, 11)]
    return pieces, [Key("line", STRUCTURE_COLOUR, hazard.structures.label)]

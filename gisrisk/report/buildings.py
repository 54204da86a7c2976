"""The report's section on the buildings most at risk."""

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from gisrisk.drawing import document as doc
from gisrisk.drawing.atlas import Atlas
from gisrisk.drawing.classes import Classes, scale_in
from gisrisk.drawing.document import MISSING, Block, Cell, Map, Section, Swatch, names_of, number, values_of
from gisrisk.drawing.palette import UNHARMED, UNKNOWN
from gisrisk.drawing.style import INK
from gisrisk.drawing.svg_map import Canvas, Key
from gisrisk.drawing.view import centres, footprints
from gisrisk.errors import counted
from gisrisk.hazard import Hazard, Labelled
from gisrisk.report.findings import Findings
from gisrisk.zoning.section import zone_symbols

_LISTED = 10
_RISK = Labelled("risk", "Risk, m² a year")
LIFE_RISK = Labelled("life_risk", "Risk of death of a resident, a year")
_DOT, _HALO = 9, 13  # radii, in the units of a map


def buildings_section(today: Findings, atlas: Atlas) -> Section | None:
    layer = today.exhibits.layers.get("buildings")
    if layer is None:
        return None
    measure = next(
        (each for each in _measures(today) if np.isfinite(values_of(layer, each.name)).any()), None
    )
    if measure is None:
        return Section("Buildings", [f"None of the {len(layer):,} buildings was assessed."])
    values = values_of(layer, measure.name)
    top = layer.iloc[np.argsort(-np.nan_to_num(values), kind="stable")[: min(_LISTED, (values > 0).sum())]]
    blocks = [
        _lead(today, layer, measure, top),
        _most_exposed(today, top) if len(top) else None,
        _by_hazard(today, layer),
        *building_maps(today, atlas, measure, top.index, "The buildings."),
    ]
    return Section("Buildings most at risk" if measure is _RISK else "Buildings", blocks)


def _measures(today: Findings) -> list[Labelled]:
    """The first of these that any building has ranks the buildings."""
    hazards = [hazard for hazard, _ in today.each_hazard()]
    designs = [Labelled(each.field(own.name), own.label) for each in hazards if (own := each.design_field)]
    reaches = [Labelled(each.field("preach"), f"Probability that {each.events} reach it") for each in hazards]
    return [_RISK, *designs, *reaches]


def _incomplete(today: Findings, layer: pd.DataFrame, measure: Labelled) -> np.ndarray:
    """Flags the buildings for which the measure lacks one of the study's hazards."""
    term = {_RISK: "risk", LIFE_RISK: "life"}.get(measure, "preach")
    by_hazard = [values_of(layer, hazard.field(term)) for hazard, _ in today.each_hazard()]
    return np.isnan(by_hazard).sum(axis=0) > 0


def _classes(today: Findings, measure: Labelled) -> Classes:
    scales = {_RISK.name: "building_risk", LIFE_RISK.name: "life_risk"}
    for hazard, _ in today.each_hazard():
        if hazard.design_field:
            scales[hazard.field(hazard.design_field.name)] = scale_in(hazard.intensity.unit)
    return Classes.named(scales.get(measure.name, "probability"))


def _lead(today: Findings, layer: pd.DataFrame, measure: Labelled, top: pd.DataFrame) -> str:
    values, incomplete = values_of(layer, measure.name), int(_incomplete(today, layer, measure).sum())
    reached, buildings = int((values > 0).sum()), counted(len(layer), "building")
    if measure is _RISK and reached:
        share = doc.percent(top["risk"].sum() / np.nansum(values))
        text = f"Of {buildings}, {reached:,} bear some risk. Those listed here carry {share} of it."
    else:
        text = f"Of {buildings}, the simulated events reach {reached or 'none'}."
    if incomplete:
        lack = "for every hazard" if len(today.hazards) > 1 else "at all"
        text += f" Not assessed {lack}, and so not known to be safe: {incomplete:,}."
    return text


def _most_exposed(today: Findings, top: pd.DataFrame) -> Block:
    columns: dict[str, list[Cell]] = {
        "Rank": [str(rank + 1) for rank in range(len(top))],
        "Building": [*names_of(top, "Building")],
    }
    has_risk = np.isfinite(values_of(top, "risk")).any()
    for measure in [_RISK] if has_risk else _measures(today):
        columns[measure.label] = _cells(top, measure.name)
    columns["Loss a year"] = _cells(top, "loss")
    for hazard, _ in today.each_hazard():
        columns |= _hazard_columns(today, hazard, top)
    note = f"{MISSING} marks a value that was not assessed. results.gpkg holds every building."
    return doc.table("The most exposed buildings", columns, note, text=["Building"])


def _cells(layer: pd.DataFrame, field: str) -> list[Cell]:
    return [number(value) for value in values_of(layer, field)]


def _hazard_columns(today: Findings, hazard: Hazard, top: pd.DataFrame) -> dict[str, list[Cell]]:
    columns: dict[str, list[Cell]] = {}
    if zoning := today.zoning.get(hazard.name):
        keys = top[hazard.field("zone")].map(zone_symbols(zoning).get)
        columns[f"{hazard.name.capitalize()} zone"] = [
            Swatch(key._replace(label=key.label.split(":")[0])) if key else MISSING for key in keys
        ]
    frequencies = values_of(top, hazard.field("freq"))
    columns[f"Years between {hazard.events}"] = [
        number(1 / each, 2) if each else "no hit" for each in frequencies
    ]
    if intensity := hazard.intensity_field:
        columns[intensity.label] = _cells(top, hazard.field(intensity.name))
    return columns


def _by_hazard(today: Findings, layer: pd.DataFrame) -> Block:
    if len(today.hazards) < 2 or today.totals.risk_m2_per_year is None:
        return None
    rows = [*(found.totals for found in today.hazards.values()), today.totals]
    factors = [
        number(found.frequency_factor, 2) if found.observations else MISSING
        for found in today.hazards.values()
    ]
    assessed = np.isfinite([values_of(layer, hazard.field("risk")) for hazard, _ in today.each_hazard()])
    columns = {
        "Hazard": [*map(str.capitalize, today.hazards), "Total"],
        "Buildings assessed": [doc.count(flags.sum()) for flags in (*assessed, assessed.all(axis=0))],
        "Risk, m² a year": [doc.within(row.risk_m2_per_year, row.risk_interval) for row in rows],
        "95 % interval": [doc.span(row.risk_interval) for row in rows],
        "Monte Carlo error": [doc.percent(doc.ratio(row.risk_se, row.risk_m2_per_year)) for row in rows],
        "Loss a year": [doc.within(row.loss_per_year, row.loss_interval) for row in rows],
        "Factor from observations": [*factors, MISSING],
    }
    note = (
        "The interval holds the uncertainty of the rates, borrowed or fitted, and of the sizes and "
        "calibrations. It does not cover the error of the models themselves. Each figure is rounded to "
        "what its interval allows, so they need not add up."
    )
    return doc.table("Risk by hazard", columns, note)


def building_maps(
    today: Findings, atlas: Atlas, measure: Labelled, ranked: pd.Index, caption: str
) -> list[Block]:
    caption += " The numbers are the ranks in the table." if len(ranked) else ""
    views = {caption: atlas.settlement, "The neighbourhood that is framed in the map above.": atlas.close_up}
    return [_map(today, atlas, canvas, measure, ranked, text) for text, canvas in views.items() if canvas]


def _map(
    today: Findings, atlas: Atlas, canvas: Canvas, measure: Labelled, ranked: pd.Index, caption: str
) -> Map | None:
    """Only a building that every hazard assessed can take the colour of no risk."""
    layer = atlas.buildings
    if layer is None:
        return None
    values, incomplete = values_of(layer, measure.name), _incomplete(today, layer, measure)
    classes, reached = _classes(today, measure), values > 0
    pieces = [
        canvas.built(),
        canvas.dots(centres(layer[incomplete & reached]), UNKNOWN, _HALO),
        _painted(canvas, layer[~reached & (incomplete | np.isnan(values))], UNKNOWN, 0.55),
        _painted(canvas, layer[(values == 0) & ~incomplete], UNHARMED, 0.55),
        *(
            _painted(canvas, layer[classes.of(values) == place], colour, 0.8 + 0.06 * place)
            for place, colour in enumerate(classes.colours)
        ),
        *_ranks(atlas, canvas, layer, ranked),
    ]
    keys = classes.keys("dot") if reached.any() else []
    keys += [Key("dot", UNHARMED, "0 in this simulation"), Key("dot", UNKNOWN, "not fully assessed")]
    if (incomplete & reached).any():
        caption += (
            " A grey ring marks a building that a hazard did not assess: its colour is the least it bears."
        )
    return Map(caption, {"": canvas.compose(pieces, caption)}, measure.label, keys)


def _painted(canvas: Canvas, buildings: pd.DataFrame, colour: str, size: float) -> Markup:
    if 10 * canvas.per_metre < 14:  # a house of 10 m is too small to show a colour
        return canvas.dots(centres(buildings), colour, _DOT * size)
    return canvas.areas(footprints(buildings), colour, INK)


def _ranks(atlas: Atlas, canvas: Canvas, layer: pd.DataFrame, ranked: pd.Index) -> list[Markup]:
    """The ranks of the table. Those that the close-up shows are left to it, and it is framed."""
    points, rows, frame = centres(layer), layer.index.get_indexer(ranked), []
    if atlas.close_up and canvas is not atlas.close_up:
        frame = [canvas.lines(np.array([shapely.box(*atlas.close_up.view.bounds)]), INK, 3, "12 10")]
        rows[atlas.close_up.shows(points[rows])] = -1
    places = np.flatnonzero(rows >= 0)
    return [*frame, canvas.labels(points[rows[places]], [str(place + 1) for place in places])]

"""The report's maps: where each one looks, and what it shows."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup
from matplotlib.colors import to_hex

from gisrisk.core.findings import Findings
from gisrisk.core.grid import Bounds
from gisrisk.core.raster import IN_MEMORY_CELLS
from gisrisk.drawing.document import Map, number
from gisrisk.drawing.outlines import smooth_outline
from gisrisk.drawing.style import GREY, INK
from gisrisk.drawing.svg_map import Canvas, Key
from gisrisk.drawing.view import View, centres, footprints, framed, placed
from gisrisk.zoning.legend import (
    RESIDUAL,
    RESIDUAL_COLOUR,
    RESIDUAL_OPACITY,
    WEAK_LINE,
    residual_hazard,
    zone_keys,
)

HEAT = ("#ffeda0", "#feb24c", "#f8682f", "#d0191f", "#6b0026")
ICE = ("#cdeedf", "#7fd0c8", "#3fa5cf", "#3a6fc4", "#5a3fa8")
_SOURCES_M = 2000  # how far from what is at stake a site map looks, on a much larger DEM
_CLOSE_UP_M = 600
_ZONE_OPACITY = 0.6
_UNKNOWN = "#ffffff"
_UNHARMED = "#3f8f6b"
_STRUCTURE = "#7b2cbf"


def decades(values: np.ndarray, classes: int = len(HEAT)) -> list[float]:
    """Powers of ten that cut the positive values into classes, the highest of which is not empty."""
    positive = values[values > 0]
    top = math.floor(math.log10(positive.max())) if positive.size else 0
    return [10.0**power for power in range(top - classes + 2, top + 1)]


def class_of(values: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    """The class of each positive value, and -1 for zero or no data."""
    return np.where(values > 0, np.digitize(values, limits), -1)


def class_keys(
    shape: str, limits: Sequence[float], colours: Sequence[str], labels: Sequence[str] = ()
) -> list[Key]:
    """Highest first. The labels give the limits, unless there are others."""
    texts = [number(limit, 1).replace("1.0 × ", "") for limit in limits]
    labels = labels or [
        f"below {texts[0]}",
        *(f"{a} to {b}" for a, b in itertools.pairwise(texts)),
        f"{texts[-1]} or more",
    ]
    return [Key(shape, colour, label) for colour, label in zip(colours, labels, strict=True)][::-1]


def return_periods(*years: int) -> tuple[list[float], list[str]]:
    """The limits, as annual frequencies, and the labels of classes of falling return period."""
    between = (f"{short:,} to {long:,}" for long, short in itertools.pairwise(years))
    return [1 / period for period in years], [f"over {years[0]:,}", *between, f"{years[-1]} or less"]


def values_of(layer: pd.DataFrame, field: str) -> np.ndarray:
    """A field as numbers; all NaN if it is absent."""
    return layer[field].to_numpy(float, na_value=np.nan) if field in layer else np.full(len(layer), np.nan)


def zone_symbols(summary: dict[str, Any]) -> dict[str, Key]:
    """By zone, highest first. `summary` is one hazard's entry under `zoning`."""
    return {
        key.zone: Key("hatch" if key.zone == "not_assessed" else "area", key.colour, key.title)
        for key in zone_keys(summary)
    }


class Atlas:
    """The maps of one report."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.buildings, self.roads = placed(findings, "buildings"), placed(findings, "roads")
        self._canvases: dict[Bounds, Canvas] = {}

    def definitions(self) -> Markup:
        """The ground of every view that was drawn on."""
        return Markup().join(canvas.definitions() for canvas in self._canvases.values())

    def _canvas(self, bounds: Bounds) -> Canvas:
        if bounds not in self._canvases:
            view = View(self.findings.dem, bounds)
            self._canvases[bounds] = Canvas(f"view{len(self._canvases)}", view, self.buildings, self.roads)
        return self._canvases[bounds]

    @cached_property
    def site(self) -> Canvas:
        """The whole DEM, or the surroundings of what is at stake if the DEM is much larger."""
        grid = self.findings.dem.grid
        whole = framed(grid.bounds, grid, 0, (0.8, 3.0))
        stakes = self._at_risk(0.95) if grid.window.size > IN_MEMORY_CELLS else None
        if stakes is None:
            stakes = self.buildings
        if stakes is None:
            return self._canvas(whole)
        near = framed(stakes.total_bounds, grid, _SOURCES_M)
        return self._canvas(near if _area(near) < 0.4 * _area(whole) else whole)

    def _at_risk(self, share: float) -> gpd.GeoDataFrame | None:
        """The fewest buildings that carry this share of the risk."""
        risk = np.empty(0) if self.buildings is None else np.nan_to_num(values_of(self.buildings, "risk"))
        if self.buildings is None or not risk.any():
            return None
        order = np.argsort(-risk, kind="stable")
        return self.buildings.iloc[order[: np.searchsorted(np.cumsum(risk[order]), share * risk.sum()) + 1]]

    def around(
        self, layer: gpd.GeoDataFrame | None, margin_m: float = 200, aspect: tuple[float, float] = (1.35, 2.2)
    ) -> Canvas:
        """A view of these features, or the site's if it would be little closer."""
        if layer is None or not len(layer):
            return self.site
        bounds = framed(layer.total_bounds, self.findings.dem.grid, margin_m, aspect)
        return self._canvas(bounds) if _area(bounds) < 0.7 * _area(self.site.view.bounds) else self.site

    @cached_property
    def settlement(self) -> Canvas:
        return self.around(self._at_risk(0.999))

    @cached_property
    def close_up(self) -> Canvas | None:
        """Where many buildings bear much risk, if the settlement's map is too small to show them."""
        chosen = self._at_risk(0.9999)
        if chosen is None or self.settlement.view.size[0] < 2.5 * _CLOSE_UP_M:
            return None
        points, risk = centres(chosen), values_of(chosen, "risk")
        near = np.abs(points[:200, None] - points).max(axis=2) < _CLOSE_UP_M / 3
        return self.around(chosen[near[np.argmax(near @ np.sqrt(risk))]], _CLOSE_UP_M / 6, (1.6, 2.2))

    def building_map(
        self, canvas: Canvas, field: str, unit: str, caption: str, ranked: pd.Index
    ) -> Map | None:
        """Buildings coloured by a field, with the ranks of the table beside the first few."""
        if self.buildings is None:
            return None
        values, points = values_of(self.buildings, field), centres(self.buildings)
        limits = decades(values)
        classes = class_of(values, limits)
        groups = [(np.isnan(values), _UNKNOWN, 0.55), (values == 0, _UNHARMED, 0.55)]
        groups += [(classes == place, colour, 0.85 + 0.1 * place) for place, colour in enumerate(HEAT)]
        as_dots = 10 * canvas.per_metre < 14  # a house of 10 m is too small to show a colour
        pieces = [canvas.built()]
        for chosen, colour, size in groups:
            if as_dots:
                pieces.append(canvas.dots(points[chosen], colour, 9 * size))
            else:
                pieces.append(canvas.areas(footprints(self.buildings[chosen]), colour, INK))
        rows = self.buildings.index.get_indexer(ranked)
        if self.close_up and canvas is not self.close_up:
            pieces.append(canvas.lines(np.array([shapely.box(*self.close_up.view.bounds)]), INK, 3, "12 10"))
            rows[self.close_up.shows(points[rows])] = -1
        pieces.append(canvas.labels(points[rows[rows >= 0]], [str(n + 1) for n in np.flatnonzero(rows >= 0)]))
        keys = class_keys("dot", limits, HEAT) if (values > 0).any() else []
        keys += [Key("dot", _UNHARMED, "0 in this simulation"), Key("dot", _UNKNOWN, "not assessed")]
        return Map(caption, {"": canvas.compose(pieces, caption)}, unit, keys)

    def raster_map(
        self,
        caption: str,
        unit: str,
        rasters: Mapping[str, str],
        limits: Sequence[float] | None = None,
        colours: Sequence[str] = HEAT,
        labels: Sequence[str] = (),
    ) -> Map | None:
        """`rasters` gives each panel's heading and raster; `limits` are powers of ten unless given."""
        canvas, found = self.site, self.findings.rasters
        shown = {heading: name for heading, name in rasters.items() if name in found}
        if not shown:
            return None
        values = {heading: canvas.view.highest(found[name]) for heading, name in shown.items()}
        limits = limits or decades(np.concatenate([array.ravel() for array in values.values()]))
        hazard = next(iter(shown.values())).split("/")[0]
        zoom = 1.7 if len(shown) > 1 else 1.0
        over = [self._unassessed(canvas, hazard), canvas.built()]
        panels = {
            heading: canvas.compose([canvas.classes(class_of(array, limits), colours), *over], caption, zoom)
            for heading, array in values.items()
        }
        keys = class_keys("area", limits, colours, labels) + [Key("hatch", GREY, "not assessed")] * bool(
            over[0]
        )
        return Map(caption, panels, unit, keys)

    def _unassessed(self, canvas: Canvas, hazard: str) -> Markup:
        zones, design = self.findings.layers.get("zones"), self.findings.rasters.get(f"{hazard}/pressure")
        if design:
            shapes = np.array([smooth_outline(np.isnan(canvas.view.highest(design)), canvas.view.grid, 0)])
        elif zones is not None:
            shapes = zones.geometry[(zones["hazard"] == hazard) & (zones["zone"] == "not_assessed")]
        else:
            return Markup()
        return canvas.hatching(shapes) if len(shapes) else Markup()

    def paths_map(self, names: Sequence[str], caption: str) -> Map | None:
        """The frequency of avalanches, under the lines of all paths and the names of those given."""
        paths, canvas = placed(self.findings, "paths"), self.site
        if paths is None:
            return None
        pieces, keys, unit = [], [], ""
        if raster := self.findings.rasters.get("avalanche/frequency"):
            (limits, labels), unit = return_periods(300, 100, 30, 10), "Return period, years"
            pieces.append(canvas.classes(class_of(canvas.view.highest(raster), limits), ICE))
            keys = class_keys("area", limits, ICE, labels)
        if hatched := self._unassessed(canvas, "avalanche"):
            keys.append(Key("hatch", GREY, "not assessed"))
        named = paths[paths["name"].isin(names)]
        middles = shapely.line_interpolate_point(named.geometry.to_numpy(), 0.5, normalized=True)
        pieces += [
            hatched,
            canvas.built(),
            canvas.lines(paths.geometry, "#fff", 1.2),
            canvas.lines(named.geometry, HEAT[2], 5),
            canvas.labels(shapely.get_coordinates(middles), [str(name)[:30] for name in named["name"]]),
        ]
        keys.append(Key("line", HEAT[2], "path in the table"))
        return Map(caption, {"": canvas.compose(pieces, caption)}, unit, keys)

    def zones_map(self, canvas: Canvas, hazard: str, variants: Mapping[str, Findings], caption: str) -> Map:
        """A panel for each variant, with its dams and barriers."""
        summary = self.findings.summary["zoning"][hazard]
        keys = list(zone_symbols(summary).values())
        panels = {}
        for heading, findings in variants.items():
            zones = findings.layers["zones"]
            pieces, residual = [], residual_hazard(findings, hazard, canvas.view)
            if residual.any():
                pieces.append(canvas.classes(residual - 1, [RESIDUAL_COLOUR], RESIDUAL_OPACITY))
                keys.append(
                    Key("area", to_hex((RESIDUAL_COLOUR, RESIDUAL_OPACITY), keep_alpha=True), RESIDUAL)
                )
            for key in reversed(zone_keys(summary)):
                shapes = zones.geometry[(zones["hazard"] == hazard) & (zones["zone"] == key.zone)]
                if key.zone == "not_assessed":
                    pieces.append(canvas.hatching(shapes))
                elif key.zone != "none":
                    pieces.append(canvas.areas(shapes, key.colour, key.colour, _ZONE_OPACITY))
            pieces.append(canvas.built())
            weak = findings.layers.get("weak_lines")
            if weak is not None and (weak["hazard"] == hazard).any():
                pieces.append(canvas.lines(weak.geometry[weak["hazard"] == hazard], "#000", 4, "0.1 8"))
                keys.append(Key("dots", "#000", WEAK_LINE))
            name, label = ("barriers", "Barrier") if hazard == "rockfall" else ("dams", "Dam")
            if (structures := placed(findings, name)) is not None:
                pieces += [
                    canvas.lines(structures.geometry, *pen) for pen in (("#fff", 18), (_STRUCTURE, 11))
                ]
                keys.append(Key("line", _STRUCTURE, label))
            panels[heading] = canvas.compose(pieces, caption, 1.7 if len(variants) > 1 else 1.0)
        return Map(caption, panels, summary["rules"], list(dict.fromkeys(keys)))

    def road_map(self, caption: str, stretches: np.ndarray) -> Map | None:
        """`stretches` are the points that get the ranks of the table."""
        roads = self.roads
        if roads is None:
            return None
        deaths, exposed = values_of(roads, "deaths_km"), roads["exposed"].to_numpy(bool)
        canvas, limits = self.around(roads[deaths > 0]), decades(deaths)
        classes = class_of(deaths, limits)
        pieces = [
            canvas.built(),
            canvas.lines(roads.geometry[exposed & (deaths == 0)], _UNHARMED, 4),
            canvas.lines(roads.geometry[~exposed], "#fff", 7),
            canvas.lines(roads.geometry[~exposed], ICE[2], 6, "10 12"),
            canvas.lines(roads.geometry[deaths > 0], INK, 12),
            *(canvas.lines(roads.geometry[classes == place], colour, 9) for place, colour in enumerate(HEAT)),
            canvas.labels(stretches, [str(rank + 1) for rank in range(len(stretches))]),
        ]
        keys = class_keys("line", limits, HEAT) if (deaths > 0).any() else []
        keys += [
            Key("line", _UNHARMED, "0 in this simulation"),
            Key("dashes", ICE[2], "tunnel or gallery"),
            Key("line", "#4d4d4d", "not assessed"),
        ]
        return Map(caption, {"": canvas.compose(pieces, caption)}, "Deaths a year for each km", keys)


def _area(bounds: Bounds) -> float:
    return (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])

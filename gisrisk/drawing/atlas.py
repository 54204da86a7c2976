"""The report's maps: where each one looks, and how a raster is shown on it."""

from collections.abc import Mapping
from functools import cached_property

import geopandas as gpd
import numpy as np
from markupsafe import Markup

from gisrisk.core.exhibits import Exhibits
from gisrisk.core.grid import Bounds
from gisrisk.core.raster import IN_MEMORY_CELLS, Raster
from gisrisk.drawing.classes import Classes
from gisrisk.drawing.document import Map, values_of
from gisrisk.drawing.outlines import Smoothing, smooth_outline
from gisrisk.drawing.style import GREY
from gisrisk.drawing.svg_map import Canvas, Key
from gisrisk.drawing.view import View, centres, framed, placed

NOT_ASSESSED = Key("hatch", GREY, "not assessed")
_SOURCES_M = 2000  # how far from what is at stake a site map looks, on a much larger DEM
_CLOSE_UP_M = 600


class Atlas:
    """The maps of one report. `exhibits` are today's."""

    def __init__(self, dem: Raster, exhibits: Exhibits) -> None:
        self.dem, self.exhibits = dem, exhibits
        self.buildings = self.placed(exhibits.layers.get("buildings"))
        self.roads = self.placed(exhibits.layers.get("roads"))
        self.perimeter = self.placed(exhibits.layers.get("perimeter"))
        self._canvases: dict[Bounds, Canvas] = {}

    def placed(self, layer: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
        return placed(layer, self.dem.grid.crs)

    def definitions(self) -> Markup:
        """The ground of every view that was drawn on."""
        return Markup().join(canvas.definitions() for canvas in self._canvases.values())

    def _canvas(self, bounds: Bounds) -> Canvas:
        if bounds not in self._canvases:
            view = View(self.dem, bounds)
            self._canvases[bounds] = Canvas(
                f"view{len(self._canvases)}", view, self.buildings, self.roads, self.perimeter
            )
        return self._canvases[bounds]

    @cached_property
    def site(self) -> Canvas:
        """The whole DEM, or the surroundings of what is at stake if the DEM is much larger."""
        grid = self.dem.grid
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
        bounds = framed(layer.total_bounds, self.dem.grid, margin_m, aspect)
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

    def raster_map(
        self,
        caption: str,
        unit: str,
        rasters: Mapping[str, Raster | None],
        classes: Classes,
        *,
        hatching: Markup,
        canvas: Canvas | None = None,
    ) -> Map | None:
        """A panel for each heading whose raster exists."""
        canvas = canvas or self.site
        values = {heading: canvas.view.highest(raster) for heading, raster in rasters.items() if raster}
        if not values:
            return None
        zoom = 1.7 if len(values) > 1 else 1.0
        panels = {
            heading: canvas.compose(
                [canvas.classes(classes.of(array), classes.colours), hatching, canvas.built()], caption, zoom
            )
            for heading, array in values.items()
        }
        return Map(caption, panels, unit, classes.keys("area") + [NOT_ASSESSED] * bool(hatching))

    def frequency_map(self, hazard: str, events: str, frequency: Raster | None) -> Map | None:
        return self.raster_map(
            f"How often {events} pass.",
            "Return period, years",
            {"": frequency},
            Classes.return_periods(),
            hatching=self.unzoned(hazard),
        )

    def unzoned(self, hazard: str) -> Markup:
        """Hatches the ground of the site's map that a hazard's zones leave unassessed."""
        zones = self.exhibits.layers.get("zones")
        if zones is None:
            return Markup()
        shapes = zones.geometry[(zones["hazard"] == hazard) & (zones["zone"] == "not_assessed")]
        return self.site.hatching(shapes) if len(shapes) else Markup()

    def blank(self, raster: Raster, canvas: Canvas | None = None) -> Markup:
        """Hatches the ground where a raster has no data, by default on the site's map."""
        canvas = canvas or self.site
        view = canvas.view
        unassessed = smooth_outline(np.isnan(view.highest(raster)), view.grid, Smoothing(radius_m=0))
        return canvas.hatching(np.array([unassessed]))


def _area(bounds: Bounds) -> float:
    return (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])

"""The map on a sheet. Its ground is worked out once, for all the maps that are printed on it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from matplotlib.colors import to_rgba
from matplotlib.path import Path

from gisrisk.core.grid import Bounds, Grid
from gisrisk.drawing.contours import contours_of
from gisrisk.drawing.palette import tint
from gisrisk.drawing.paper import Font, Page, Symbol, path_of, rectangle
from gisrisk.drawing.style import INK
from gisrisk.drawing.view import View, footprints, strokes
from gisrisk.io.images import read_grey
from gisrisk.zoning.legend import CORRECTED, REACHED, REACHED_COLOUR, REACHED_OPACITY, reached_in_no_zone
from gisrisk.zoning.sheets import marks
from gisrisk.zoning.sheets.layout import Sheet, grid_step_m
from gisrisk.zoning.sheets.themes import NOT_ASSESSED, Entry, Theme
from gisrisk.zoning.sheets.words import Words
from gisrisk.zoning.sheets.zoned_site import ZonedSite

_RELIEF_PER_MM, _BACKDROP_PER_MM, _MOST_PIXELS = 3, 6, 3000
_RELIEF_DARKNESS, _BACKDROP_DARKNESS = 0.6, 0.55  # pale, so that a zone's colour stays that of the legend
_SHADE_STEP = 4  # of 255: fewer shades halve the file


class SheetMap:
    def __init__(self, site: ZonedSite, sheet: Sheet, words: Words, backdrop: str | None = None) -> None:
        self.site, self.sheet, self.words, self.backdrop = site, sheet, words, backdrop
        self._longest_mm = float(sheet.paper.ground_m(1000).max())
        self.view = View(site.dem, sheet.bounds, min(int(_RELIEF_PER_MM * self._longest_mm), _MOST_PIXELS))

    def draw(self, page: Page, theme: Theme) -> list[Entry]:
        """Gives the legend of what shows besides the theme's fills."""
        with page.within(self.sheet.paper.frame):
            legend = self._draw_reached(page, theme)
            beyond = shapely.box(*self.sheet.bounds) - shapely.box(*self.site.dem.grid.bounds)
            surroundings = shapely.box(*self.sheet.bounds).buffer(self.sheet.scale / 200).bounds
            fills = [(self.site.shapes_of(rows), symbol) for rows, symbol in theme.fills]
            for shapes, symbol in [(np.array([beyond]), NOT_ASSESSED), *fills]:
                if symbol != Symbol():
                    page.shape(self._path(shapely.clip_by_rect(shapes, *surroundings)), symbol)
            ground, ground_legend = self._ground
        page.add(ground)
        with page.within(self.sheet.paper.frame):
            legend += self._draw_marks(page, theme)
        return legend + ground_legend

    def draw_index(self, page: Page, sheets: Sequence[Sheet]) -> None:
        boxes = [self._box(sheet.bounds) for sheet in sheets]
        for symbol in (Symbol(None, "white", 1.6), Symbol(None, "black", 0.7)):
            for box in boxes:
                page.shape(rectangle(box), symbol)
        for sheet, (left, bottom, right, top) in zip(sheets, boxes, strict=True):
            page.tag((left + right) / 2, (bottom + top) / 2, str(sheet.number), Font(14, bold=True))

    def _path(self, shapes: np.ndarray) -> Path | None:
        return path_of(map(self.sheet.on_paper, strokes(self.view.clip(shapes)))) if len(shapes) else None

    def _box(self, bounds: Bounds) -> Bounds:
        return tuple(self.sheet.on_paper(np.reshape(bounds, (2, 2))).ravel())

    def _draw_mark(self, page: Page, mark: marks.Mark) -> list[Entry]:
        is_buildings = mark.rows.layer == "buildings" and "buildings" in self.site.layers
        shapes = (
            footprints(self.site.layers["buildings"]) if is_buildings else self.site.shapes_of([mark.rows])
        )
        return self._draw_lines(page, shapes, mark.entry)

    def _draw_lines(self, page: Page, shapes: np.ndarray, entry: Entry) -> list[Entry]:
        path = self._path(shapes)
        page.shape(path, entry.symbol or Symbol())
        return [] if path is None else [entry]

    def _draw_reached(self, page: Page, theme: Theme) -> list[Entry]:
        """The frequency method has no residual zone, so ground that events reach would look untouched."""
        names = [each.hazard.name for each in theme.hazards if each.zoning.method == "frequency"]
        reached = np.any([reached_in_no_zone(self.site.exhibits, name, self.view) for name in names], axis=0)
        if not reached.any():
            return []
        colour = tint(REACHED_COLOUR, REACHED_OPACITY)
        palette = (255 * np.array([to_rgba("white"), to_rgba(colour)])).astype(np.uint8)
        page.image(palette[reached[::-1].astype(int)], self._box(self.view.grid.bounds))
        return [Entry(self.words.quote(REACHED), Symbol(colour))]

    def _draw_marks(self, page: Page, theme: Theme) -> list[Entry]:
        legend = []
        for mark in marks.hazard_marks(theme, self.words):
            legend += self._draw_mark(page, mark)
        corrected = Entry(self.words.quote(CORRECTED), marks.CORRECTION, is_line=True)
        for feature, _, part in marks.corrections_on(self.site, self.sheet, theme):
            whole = self.site.shapes("corrections", input_fid=feature)[:1]
            legend += self._draw_lines(page, whole, corrected)
            x, y = self.sheet.on_paper(shapely.get_coordinates(part.representative_point())[0])
            page.tag(x, y, str(feature), Font(7, bold=True))
        return list(dict.fromkeys(legend))

    @cached_property
    def _ground(self) -> tuple[Page, list[Entry]]:
        """It lies over the zones, as ink does over a wash."""
        page = Page()
        with page.within(self.sheet.paper.frame):
            self._draw_shade(page)
            legend = self._draw_contours(page)
            for mark in marks.ground_marks(self.words):
                legend = self._draw_mark(page, mark) + legend
        self._draw_coordinates(page)
        return page, legend

    def _draw_shade(self, page: Page) -> None:
        """The backdrop, or else the relief, as black ink of varying opacity."""
        grid, darkness = self.view.grid, np.empty(0)
        if self.backdrop:
            grid = self._backdrop_grid()
            darkness = _BACKDROP_DARKNESS * np.nan_to_num(1 - read_grey(self.backdrop, grid))
        if not darkness.any() and min(self.view.grid.shape) > 1:
            grid, darkness = self.view.grid, _RELIEF_DARKNESS * (1 - self.view.relief / 255)
        if darkness.any():
            ink = np.zeros((*grid.shape, 4), np.uint8)
            ink[..., 3] = np.round(255 * darkness[::-1] / _SHADE_STEP) * _SHADE_STEP
            page.image(ink, self._box(grid.bounds))

    def _backdrop_grid(self) -> Grid:
        west, _, _, north = self.sheet.bounds
        cell = max(self.view.size) / min(_BACKDROP_PER_MM * self._longest_mm, _MOST_PIXELS)
        cols, rows = (math.ceil(length / cell) for length in self.view.size)
        return Grid(west, north, cell, rows, cols, self.site.dem.grid.crs)

    def _draw_contours(self, page: Page) -> list[Entry]:
        contours = contours_of(self.view, self.sheet.scale)
        if contours is None:
            return []
        for lines, symbol in ((contours.plain, marks.CONTOUR_LINE), (contours.index, marks.INDEX_LINE)):
            page.shape(path_of(map(self.sheet.on_paper, strokes(lines))), symbol)
        for label in contours.labels:
            upward = np.array([-math.sin(math.radians(label.angle)), math.cos(math.radians(label.angle))])
            x, y = self.sheet.on_paper(np.array([label.x, label.y])) - 0.8 * upward
            page.text(x, y, f"{label.height_m:g}", Font(6.5, colour="#5c4024"), 0.5, label.angle)
        return [marks.contour_entry(contours.interval_m, self.words)]

    def _draw_coordinates(self, page: Page) -> None:
        """Ticks and crosses, since whole lines would pass for roads."""
        left, bottom, right, top = frame = self.sheet.paper.frame
        west, south, east, north = self.sheet.bounds
        step, font = grid_step_m(self.sheet.scale), Font(6.5)
        columns, rows = [], []
        for easting in step * np.arange(math.ceil(west / step), east / step):
            columns.append(self.sheet.on_paper(np.array([easting, south]))[0])
            page.text(columns[-1], top + 2, self.words.number(easting), font, 0.5)
        for northing in step * np.arange(math.ceil(south / step), north / step):
            rows.append(self.sheet.on_paper(np.array([west, northing]))[1])
            page.text(left - 2, rows[-1], self.words.number(northing), font, 0.5, 90)
        upright = [[(x, y - 1.5), (x, y + 1.5)] for x in columns for y in (bottom, *rows, top)]
        level = [[(x - 1.5, y), (x + 1.5, y)] for y in rows for x in (left, *columns, right)]
        page.shape(path_of(np.array(upright + level)), Symbol(None, INK, 0.12))
        page.shape(rectangle(frame), Symbol(None, INK, 0.3))

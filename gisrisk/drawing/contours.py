"""Contour lines for a printed map, with gaps for their labels."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator

from gisrisk.drawing.view import View, round_down

_INDEX_EVERY = 5
_MOST_LEVELS = 50
# On paper:
_SAMPLE_MM, _TOLERANCE_MM, _SHORTEST_MM = 0.7, 0.1, 4
_LABEL_MM, _LABEL_EVERY_MM, _LABELS_APART_MM = 8, 110, 14


class Label(NamedTuple):
    x: float
    y: float
    angle: float  # along the line, and never upside down
    height_m: float


@dataclass(frozen=True)
class Contours:
    interval_m: float
    plain: np.ndarray
    index: np.ndarray  # the heavier lines, which bear the labels
    labels: list[Label]


class Level(NamedTuple):
    height_m: float
    is_index: bool
    lines: np.ndarray


def contour_levels(view: View, scale: int) -> tuple[float, list[Level]] | None:
    """The interval in m, and the unbroken lines. None on flat or unknown ground."""
    metres_per_mm = scale / 1000
    step = max(1, round(_SAMPLE_MM * metres_per_mm / view.grid.cell_size))
    heights = view.heights[::step, ::step]
    if min(heights.shape) < 2 or np.isnan(heights).all():
        return None
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    interval = round_down(max(scale / 500, (high - low) / _MOST_LEVELS, 1))
    levels = range(math.floor(low / interval) + 1, math.ceil(high / interval))
    if not levels:
        return None
    x, y = view.grid.centres(np.arange(0, view.grid.rows, step), np.arange(0, view.grid.cols, step))
    tracer = contour_generator(x, y, np.ma.masked_invalid(heights), line_type="Separate")
    every = _INDEX_EVERY if len(levels) >= _INDEX_EVERY else 1
    traced = []
    for level in levels:
        lines = np.array([shapely.LineString(line) for line in tracer.lines(level * interval)], object)
        lines = lines[shapely.length(lines) > _SHORTEST_MM * metres_per_mm]
        lines = shapely.simplify(lines, _TOLERANCE_MM * metres_per_mm, preserve_topology=False)
        traced.append(Level(level * interval, level % every == 0, lines))
    return interval, traced


def contours_of(view: View, scale: int) -> Contours | None:
    """None on flat or unknown ground."""
    if (traced := contour_levels(view, scale)) is None:
        return None
    (interval, levels), metres_per_mm = traced, scale / 1000
    inner = shapely.box(*view.bounds).buffer(-_LABEL_MM * metres_per_mm)
    plain, index = [], []
    labels: list[Label] = []
    for height_m, is_index, lines in levels:
        if is_index:
            index += [_labelled(line, height_m, labels, inner, metres_per_mm) for line in lines]
        else:
            plain += list(lines)
    return Contours(interval, np.array(plain, object), np.array(index, object), labels)


def _labelled(
    line: shapely.LineString,
    height_m: float,
    labels: list[Label],
    inner: shapely.Geometry,
    metres_per_mm: float,
) -> shapely.Geometry:
    """Adds labels where the line is straight and there is room, and gives the line with gaps for them."""
    half, apart = _LABEL_MM * metres_per_mm / 2, _LABELS_APART_MM * metres_per_mm
    gaps, free_from = [], min(line.length / 3, _LABEL_EVERY_MM * metres_per_mm / 2)
    for distance in np.arange(3 * half, line.length - 3 * half, half):
        if distance < free_from:
            continue
        start, end = shapely.get_coordinates(line.interpolate([distance - half, distance + half]))
        (x, y), (east, north) = (start + end) / 2, end - start
        is_straight = math.hypot(east, north) > 1.9 * half
        is_clear = all(math.hypot(x - other.x, y - other.y) > apart for other in labels)
        if is_straight and is_clear and shapely.contains_xy(inner, x, y):
            labels.append(Label(x, y, (math.degrees(math.atan2(north, east)) + 90) % 180 - 90, height_m))
            gaps.append(shapely.Point(x, y).buffer(half))
            free_from = distance + _LABEL_EVERY_MM * metres_per_mm
    return line.difference(shapely.union_all(gaps)) if gaps else line

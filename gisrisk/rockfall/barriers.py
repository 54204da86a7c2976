"""Rockfall barriers: how they are read, and what they are as an option."""

from dataclasses import dataclass, replace
from typing import cast

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Outcome
from gisrisk.errors import InputError, listing
from gisrisk.hazard import Measure
from gisrisk.io.columns.numbers import Empty
from gisrisk.io.fields import fields_like, optional_column, optional_numbers, warn_of_unused
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.campaign.obstacles import Barriers
from gisrisk.rockfall.settings import BarrierSettings
from gisrisk.rockfall.summary import BuiltBarriers, RockfallSummary

_SIZES = ("height_m", "capacity_kj")
_SAME_COURSE_M, _LEAST_SHARED_M = 0.1, 1.0


@dataclass(frozen=True)
class NamedBarriers(Barriers):
    names: np.ndarray

    def weakened(self, share: float) -> "NamedBarriers":
        return replace(self, height_m=share * self.height_m, capacity_kj=share * self.capacity_kj)

    def plus(self, other: "NamedBarriers") -> "NamedBarriers":
        return NamedBarriers(
            *(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True))
        )


NO_BARRIERS = NamedBarriers(np.empty(0, object), np.empty(0), np.empty(0), np.empty(0, object))


@dataclass(frozen=True, eq=False)
class NewBarriers(Measure):
    """Those of an option, which stand beside today's."""

    barriers: NamedBarriers
    simulations = 2  # as new, and in the poor state

    @property
    def ages(self) -> bool:
        return True

    def worn(self, share: float) -> "NewBarriers | None":
        return NewBarriers(self.barriers.weakened(share)) if share > 0 else None

    def summary(self, outcome: Outcome) -> BuiltBarriers:
        loads = cast(RockfallSummary, outcome.summary).barriers
        return BuiltBarriers(loads[-len(self.barriers) :])


def on_grid(lines: np.ndarray, grid: Grid) -> np.ndarray:
    return shapely.intersects(lines, shapely.box(*grid.bounds))


def load_barriers(settings: BarrierSettings | None, grid: Grid, assumed_crs: CRS | None) -> NamedBarriers:
    if settings is None:
        return NO_BARRIERS
    layer = read_layer(settings.lines, assumed_crs)
    lines = place_on(layer, grid, "line")
    drawn = ~shapely.is_missing(lines)
    names = np.array([f"Barrier {number}" for number in layer.index], object)
    if (given := optional_column(layer, "name")) is not None:
        names = np.where(given.isna(), names, given.astype(str).to_numpy(object))
    if (off := drawn & ~on_grid(lines, grid)).any():
        warn(
            "barriers-off-dem",
            Rank.CHECK,
            f"{settings.lines}: these barriers are not on the DEM, and stop nothing: {listing(names[off])}.",
            layer=settings.lines,
        )
    height, capacity = (_sizes(layer[drawn], name, settings) for name in _SIZES)
    warn_of_unused(layer, _SIZES, rank=Rank.DECISIVE)
    return _each_once(NamedBarriers(lines[drawn], height, capacity, names[drawn]), settings.lines)


def _each_once(barriers: NamedBarriers, source: str) -> NamedBarriers:
    """Two lines along one course would take their capacity from a block twice."""
    lines, strongest_first = barriers.lines.copy(), np.lexsort((-barriers.height_m, -barriers.capacity_kj))
    rank, beside = np.argsort(strongest_first), shapely.buffer(lines, _SAME_COURSE_M, cap_style="flat")
    weaker, stronger = shapely.STRtree(beside).query(lines, "intersects")
    shared_m = shapely.length(shapely.intersection(lines[weaker], beside[stronger]))
    is_repeat = (rank[weaker] > rank[stronger]) & (shared_m > _LEAST_SHARED_M)
    for row, other in zip(weaker[is_repeat], stronger[is_repeat], strict=True):
        lines[row] -= beside[other]
    if is_repeat.any():
        repeated = barriers.names[np.unique(weaker[is_repeat])]
        text = f"{source}: these barriers were left out where they repeat another: {listing(repeated)}."
        warn("barriers-repeated", Rank.CHECK, text, layer=source, feature=repeated[0])
    return replace(barriers, lines=lines)


def _sizes(layer: gpd.GeoDataFrame, name: str, settings: BarrierSettings) -> np.ndarray:
    """The study's value may be far above a net's own, so it stands in for nothing but a blank."""
    own, usual = optional_numbers(layer, name, empty=Empty.BLANK), getattr(settings, name)
    blank = layer.index[np.isnan(own)]
    if not len(blank):
        return own
    if usual is None:
        alike = "".join(f" Rename the field '{field}' if it is that." for field in fields_like(layer, [name]))
        raise InputError(
            f"{settings.lines}: barrier {blank[0]} has no {name}. Give it in a field of that name, or "
            f"beside the layer in the study.{alike}"
        )
    if len(blank) < len(layer):
        warn(
            "barrier-size-assumed",
            Rank.NOTE,
            f"{settings.lines}: the study's {name} of {usual:g} was given to the barriers that have none "
            f"(id {listing(blank, 5)}).",
            layer=settings.lines,
            feature=blank[0],
        )
    return np.where(np.isnan(own), usual, own)

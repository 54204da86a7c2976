"""Rockfall barriers: how they are read, and what they are as an option."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.core.outcome import Outcome
from gisrisk.errors import InputError, listing
from gisrisk.hazard import Measure
from gisrisk.io.fields import numbers, optional_column
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.campaign.obstacles import Barriers
from gisrisk.rockfall.settings import BarrierSettings
from gisrisk.rockfall.summary import BuiltBarriers, RockfallSummary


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

    def size(name: str) -> np.ndarray:
        values = np.full(len(layer), np.nan) if optional_column(layer, name) is None else numbers(layer, name)
        values = np.where(np.isnan(values), np.array(getattr(settings, name), float), values)
        for row in np.flatnonzero(np.isnan(values) & drawn)[:1]:
            raise InputError(
                f"{settings.lines}: barrier {layer.index[row]} has no {name}. Give it in a field of that "
                "name, or beside the layer in the study."
            )
        return values[drawn]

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
    return NamedBarriers(lines[drawn], size("height_m"), size("capacity_kj"), names[drawn])

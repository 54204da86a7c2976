"""One state of a valley: today's, or that of a scenario or an option."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import CAMPAIGN, Rules
from gisrisk.avalanche.flow.walls import Wall
from gisrisk.core.shapes import burn
from gisrisk.core.work.digest import digest

_WOODED_SHARE = 0.5  # of a cell
_FRINGE_M = 30.0  # around a footprint, where snow that was too thin or slow to count may have gone


@dataclass(frozen=True, eq=False)
class Conditions:
    """`bridges` are polygons in which snow bridges hold the snow."""

    ground: Ground
    bridges: tuple = ()
    rules: Rules = CAMPAIGN

    def with_walls(self, walls: tuple[Wall, ...]) -> "Conditions":
        return replace(self, ground=replace(self.ground, walls=walls))

    @cached_property
    def wooded(self) -> np.ndarray:
        if self.ground.resistance is None:
            return np.zeros(self.ground.grid.shape, bool)
        return self.ground.resistance.forest.values > _WOODED_SHARE

    @cached_property
    def held(self) -> np.ndarray:
        """The cells from which no slab breaks, however steep they are."""
        if not self.bridges:
            return self.wooded
        return self.wooded | np.isfinite(burn(np.array(self.bridges, object), self.ground.grid).values)

    @cached_property
    def fingerprint(self) -> str:
        """The same for conditions under which a slab flows alike."""
        return digest(self.rules, self.ground.fingerprint)

    def felt_differently_from(self, other: "Conditions") -> np.ndarray:
        """The cells that a flow must reach to differ between the two."""
        fringe = math.ceil(_FRINGE_M / self.ground.grid.cell_size)
        return ndimage.maximum_filter(self.ground.changed_from(other.ground).values > 0, 2 * fringe + 1)

"""Ground and forest parameters for each cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gisrisk.core.grid import Window
from gisrisk.core.raster import Raster

ROCKFALL_PARAMETERS = ("rg70", "rg20", "rg10", "rn", "stems_per_ha", "dbh_cm", "dbh_sd_cm", "conifer_share")
# `forest` is 1 for a stand that holds the snowpack; `xi_max` caps, and `mu_add` raises, Voellmy's friction.
AVALANCHE_PARAMETERS = ("forest", "xi_max", "mu_add")
PARAMETERS = ROCKFALL_PARAMETERS + AVALANCHE_PARAMETERS


@dataclass(frozen=True)
class Cover:
    """A map of row numbers in `classes`, a table with a `name` and a column for each parameter.

    Where a raster in `overrides` has data, it replaces the table's value of that parameter.
    """

    index: Raster
    classes: pd.DataFrame
    overrides: Mapping[str, Raster] = field(default_factory=dict)
    gaps: Raster | None = None  # 1 where the map that it was read from is blank
    guessed: Raster | None = None  # 1 where the terrain gave the class
    scattered: Raster | None = None  # 1 where a canopy map puts a few trees on ground that is no forest

    def parameter(self, name: str) -> Raster:
        by_class = self.classes[name].to_numpy(float)

        def read(window: Window) -> np.ndarray:
            values = by_class[self.index.read(window).astype(np.intp)]
            if name not in self.overrides:
                return values
            own = self.overrides[name].read(window)
            return np.where(np.isnan(own), values, own)

        return Raster(self.index.grid, read)

    def share(self, *names: str) -> Raster:
        """1 in the cells of the named classes, 0 elsewhere."""
        wanted = self.classes["name"].isin(names).to_numpy(np.float32)
        return replace(self.index, source=lambda window: wanted[self.index.read(window).astype(np.intp)])

    def mapped_share(self, *names: str) -> Raster:
        """The same, without the cells whose class the terrain gave."""
        share, guessed = self.share(*names), self.guessed
        if guessed is None:
            return share
        return replace(share, source=lambda window: share.read(window) * (1 - guessed.read(window)))

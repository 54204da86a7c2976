"""The classes of land cover, and what a map's codes mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gisrisk.core.constants import constant_table
from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.errors import InputError, suggestion
from gisrisk.site.cover.model import Cover

_RANGES = {
    "rg70": (0, 100, "m"),  # Rockyfor3D's users write 100 for ground that stops every block
    "rg20": (0, 100, "m"),
    "rg10": (0, 100, "m"),
    "rn": (0.1, 1, "(or 0 for water)"),  # the rebound law's soil density turns negative below 0.07
    "stems_per_ha": (0, 50_000, "stems a hectare"),
    "dbh_cm": (1, 500, "cm (or 0 with no trees)"),
    "dbh_sd_cm": (0, 250, "cm"),
    "conifer_share": (0, 1, "(not per cent)"),
    "forest": (0, 1, "(1 for a stand that holds the snowpack)"),
    "xi_max": (10, 100_000, "m/s²"),
    "mu_add": (0, 1, "(added to the dry friction)"),
}


def range_fault(parameter: str, values: np.ndarray) -> tuple[int, str] | None:
    """The position of the first impossible value, and what to tell the user. NaN passes."""
    lowest, highest, unit = _RANGES[parameter]
    wrong = (values < lowest) | (values > highest)
    if parameter in ("rn", "dbh_cm"):
        wrong &= values != 0
    for position in np.flatnonzero(wrong)[:1]:
        return int(position), f"{parameter} is {values.flat[position]:g}. Give {lowest} to {highest} {unit}."
    return None


def check_parameter(parameter: str, raster: Raster, source: str) -> None:
    for tile in raster.grid.tiles():
        if fault := range_fault(parameter, raster.read(tile)):
            raise InputError(f"{source}: {fault[1]} If that value marks missing cells, declare it as nodata.")


def builtin_classes() -> pd.DataFrame:
    return (
        constant_table("gisrisk.site.cover", "classes.csv")
        .astype(float)
        .fillna({"xi_max": np.inf})
        .reset_index()
    )


def code_key(code: object) -> str:
    """One spelling for 311, 311.0 and "311", or for "Old forest" and "old_forest"; "" for no value."""
    if pd.isna(code):
        return ""
    if isinstance(code, float | np.floating):
        return f"{code:.0f}" if float(code).is_integer() else f"{code:.7g}"
    text = unicodedata.normalize("NFC", str(code)).strip().casefold()
    whole = re.fullmatch(r"0*(\d+)(?:[.,]0*)?", text)
    return whole[1] if whole else re.sub(r"\s+", "_", text)


def class_row(classes: pd.DataFrame, name: str, context: str) -> int:
    """The first row of that name. Later ones are variants that a legend made of it."""
    for row in np.flatnonzero(classes["name"] == code_key(name))[:1]:
        return int(row)
    raise InputError(f"{context}: '{name}' is not a land-cover class. {suggestion(name, classes['name'])}")


@dataclass(frozen=True)
class Legend:
    classes: pd.DataFrame
    rows: Mapping[str, int]  # in `classes`, by `code_key`

    @classmethod
    def of_class_names(cls) -> "Legend":
        classes = builtin_classes()
        return cls(classes, {name: row for row, name in enumerate(classes["name"])})

    def with_codes(self, class_by_code: Mapping[str, str], context: str) -> "Legend":
        own = {code_key(code): class_row(self.classes, name, context) for code, name in class_by_code.items()}
        return replace(self, rows={**self.rows, **own})

    def find(self, codes: Iterable[object]) -> np.ndarray:
        """The row of each code; -1 for one that the legend lacks."""
        positions, distinct = pd.factorize(pd.Series(codes))
        return np.array([*(self.rows.get(code_key(code), -1) for code in distinct), -1])[positions]


def uniform_cover(grid: Grid, name: str = "grassland", classes: pd.DataFrame | None = None) -> Cover:
    """One class everywhere."""
    classes = builtin_classes() if classes is None else classes
    row = class_row(classes, name, "The land cover")
    return Cover(Raster(grid, lambda window: np.full(window.shape, row, np.float32)), classes)

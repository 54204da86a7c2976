"""Reads an inventory of fallen blocks."""

from pathlib import Path

import numpy as np

from gisrisk.io.tables import read_table

_LARGEST_M3 = 1e6


def read_inventory(path: str | Path) -> np.ndarray:
    """The volumes in m³, from a table with a row for each block and the column `volume_m3`."""
    table = read_table(path, ["volume_m3"], ["count"])
    table.warn_of_unused("count")
    volumes = table.numbers("volume_m3")
    for row in np.flatnonzero((volumes <= 0) | (volumes > _LARGEST_M3))[:1]:
        raise table.error(row, f"volume_m3 is {volumes[row]:g}. Give the block's volume in m³, above 0.")
    if "count" not in table:
        return volumes
    counts = table.numbers("count")
    for row in np.flatnonzero((counts < 0) | (counts % 1 != 0) | (np.cumsum(counts) > 1e6))[:1]:
        raise table.error(row, f"count is {counts[row]:g}. Give whole numbers of blocks, a million at most.")
    return np.repeat(volumes, counts.astype(int))

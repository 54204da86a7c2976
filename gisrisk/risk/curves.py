"""A user's damage curves."""

from pathlib import Path

import numpy as np

from gisrisk.io.tables import read_table
from gisrisk.risk.vulnerability import TabulatedCurve


def read_curves(path: str | Path, intensity: str, effect: str = "damage") -> dict[str, TabulatedCurve]:
    """Curves by name, from the columns `curve`, `intensity` and `effect`.

    A table with no `curve` column holds one curve, named after the file.
    """
    table = read_table(path, [intensity, effect], ["curve"])
    table.warn_of_unused("curve")
    levels, damage = table.numbers(intensity), table.numbers(effect)
    names = np.array(table.text("curve") if "curve" in table else [Path(path).stem] * len(table))
    for row in np.flatnonzero((levels < 0) | (damage < 0) | (damage > 1))[:1]:
        raise table.error(row, f"give {intensity} of 0 or more, and {effect} from 0 to 1 (not per cent).")
    curves = {}
    for name in dict.fromkeys(names):
        rows = np.flatnonzero(names == name)
        rows = rows[np.argsort(levels[rows], kind="stable")]
        for row in rows[1:][np.diff(damage[rows]) < 0][:1]:
            raise table.error(row, f"the {effect} falls as {intensity} rises. Correct the curve '{name}'.")
        curves[str(name)] = TabulatedCurve(levels[rows], damage[rows])
    return curves

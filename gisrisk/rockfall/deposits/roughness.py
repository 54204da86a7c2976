"""The roughness factor, the classes that it acts on, and the legend that holds it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.deposits.trial import Trial
from gisrisk.rockfall.kernel.state import END, STEP
from gisrisk.site.cover.legend import Legend, builtin_classes
from gisrisk.site.cover.legend_files import WHOLE_CLASS
from gisrisk.site.cover.model import PARAMETERS, Cover

OBSTACLES = ["rg70", "rg20", "rg10"]
_STEP_M = 0.05  # of the class table's heights
_HIGHEST_M = 100
_TRACED_BLOCKS = 500
_NOTABLE_SHARE = 0.05  # of the blocks' way


def scaled(classes: pd.DataFrame, names: Sequence[str], factor: float) -> pd.DataFrame:
    """The factor acts on each height plus 5 cm, so that ground with no obstacles can gain some."""
    changed, chosen = classes.copy(), classes["name"].isin(names)
    heights = factor * (classes.loc[chosen, OBSTACLES] + _STEP_M) - _STEP_M
    changed.loc[chosen, OBSTACLES] = heights.clip(0, _HIGHEST_M).round(3)
    return changed


def scaled_cover(cover: Cover, names: Sequence[str], factor: float) -> Cover:
    return replace(cover, classes=scaled(cover.classes, names, factor))


def crossed_classes(trial: Trial) -> list[str]:
    """Those of which the survey can tell something: blocks cross them on their way to the surveyed area.

    The way is traced on the smoothest ground, where blocks get at least as far as the real ones.
    """
    cover = trial.landscape.cover
    way_m = np.zeros(len(cover.classes))
    for ground in (cover, scaled_cover(cover, list(cover.classes["name"]), 0.0)):
        for log, strata in trial.logs(_TRACED_BLOCKS, ground, every_step=True):
            way_m += _way_by_row(trial, log, strata)
    is_ground = (cover.classes["name"] != "cliff") & (cover.classes["rn"] > 0)
    by_name = pd.Series(way_m)[is_ground].groupby(cover.classes["name"]).sum()
    return [str(name) for name in by_name.index[by_name > _NOTABLE_SHARE * by_name.sum()]]


def _way_by_row(trial: Trial, log: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """How far the blocks that stop in the area travel over each row of the class table."""
    cover, log = trial.landscape.cover, log[(log["kind"] == STEP) | (log["kind"] == END)]
    block = log["stratum"].astype(np.int64) << 32 | log["draw"]
    ends = log["kind"] == END
    arrives = np.flatnonzero(np.isin(block, block[ends][trial.would_map(log[ends])]))
    steps = arrives[np.argsort(block[arrives], kind="stable")]
    lengths = np.diff(log["run"][steps], prepend=0) * (np.diff(block[steps], prepend=-1) == 0)
    rows = cover.index.at(*to_map(cover.index.grid, log[steps]))
    known, weights = ~np.isnan(rows), np.abs(lengths) * strata["weight"][log["stratum"][steps]]
    return np.bincount(rows[known].astype(np.intp), weights[known], len(cover.classes))


def legend_table(legend: Legend, names: Sequence[str], factor: float) -> pd.DataFrame:
    """A whole legend. It redefines a fitted class, which then holds in the map's gaps and in scenarios."""
    entries = scaled(legend.classes, names, factor).to_dict("records")
    builtin = builtin_classes().to_dict("records")

    def row(code: str, place: int, spelt_out: bool) -> dict[str, object]:
        entry = entries[place]
        own = {key: entry[key] for key in PARAMETERS if spelt_out and np.isfinite(entry[key])}
        note = f"roughness factor {factor:.2f}" if spelt_out and entry["name"] in names else ""
        return {"code": code, "class": entry["name"], **own, "note": note}

    rows = [row(WHOLE_CLASS, place, True) for place, entry in enumerate(builtin) if entries[place] != entry]
    rows += [row(code, place, place >= len(builtin)) for code, place in legend.rows.items()]
    return pd.DataFrame(rows, columns=["code", "class", *PARAMETERS, "note"])

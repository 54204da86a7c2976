"""The inputs of the dam and life-cycle calculators."""

import json
from pathlib import Path

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.tables import read_table, read_text
from gisrisk.protection.lifecycle import ByState


def read_runouts(path: str | Path) -> np.ndarray:
    """The column `runout_m`, without its blanks."""
    table = read_table(path, ["runout_m"])
    runouts = table.numbers("runout_m", blank_ok=True)
    for row in np.flatnonzero(runouts < 0)[:1]:
        raise table.error(row, f"runout_m is {runouts[row]:g}. Give the distance from the top of the path.")
    if blanks := np.isnan(runouts).sum():
        warn(
            "runouts-missing",
            Rank.CHECK,
            f"{table.path.name}: {blanks} avalanches have no runout, and count as not having passed the dam.",
            layer=table.path,
        )
    return runouts[~np.isnan(runouts)]


def read_debris_flows(path: str | Path) -> tuple[np.ndarray, np.ndarray]:
    """The columns `volume_m3` and `return_period_years`."""
    table = read_table(path, ["volume_m3", "return_period_years"])
    volumes, periods = table.numbers("volume_m3"), table.numbers("return_period_years")
    for row in np.flatnonzero((volumes <= 0) | (periods < 1))[:1]:
        raise table.error(row, "give a volume above 0, and a return period of 1 year or more.")
    return volumes, periods


def read_option(results: str | Path, name: str | None = None) -> tuple[ByState, float]:
    """The annual losses and the cost of an option, from a study's output folder or its summary.json."""
    path = Path(results) / "summary.json" if Path(results).is_dir() else Path(results)
    text = read_text(path)
    try:
        options = {str(option["name"]): option for option in json.loads(text).get("options") or []}
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{path} is not the summary of a study. Give the output folder of a run.") from None
    if not options:
        raise InputError(
            f"{path}: the study has no options. Add one with a dam or a barrier, and run it again."
        )
    if name is None and len(options) > 1:
        raise InputError(
            f"{path}: the study has several options ({listing(options)}). Name one with --option."
        )
    name = next(iter(options)) if name is None else name
    if name not in options:
        raise InputError(f"{path}: the study has no option '{name}'. {suggestion(name, options)}")
    try:
        losses = options[name]["loss_by_state"]
        return ByState(*(float(losses[state]) for state in ByState._fields)), float(options[name]["cost"])
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path}: the option '{name}' has no cost, or no losses for the new, poor and failed states. "
            "It needs a dam or a barrier, and buildings with a value."
        ) from None

"""The inputs of the dam and life-cycle calculators."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.tables import read_table, read_text
from gisrisk.io.toml import read_toml
from gisrisk.protection.discounting import DISCOUNT_RATE
from gisrisk.protection.lifecycle import HORIZON_YEARS, ByState


@dataclass(frozen=True)
class Terms:
    """What a structure is valued on, besides its losses and its ageing. The names are `life_cycle`'s."""

    cost: float | None = None
    annual_cost: float = 0.0
    delay_years: float = 0.0
    horizon_years: int = HORIZON_YEARS
    discount_rate: float = DISCOUNT_RATE
    loss_without: float | None = None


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


def read_option(results: str | Path, name: str | None = None) -> tuple[ByState, Terms]:
    """The annual losses and the terms of an option, from a study's output folder or its summary.json."""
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
        losses = ByState(*(float(options[name]["loss_by_state"][state]) for state in ByState._fields))
        today = losses.new + float(options[name]["avoided_loss_per_year"])
        terms = Terms(cost=float(options[name]["cost"]), loss_without=today)
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path}: the option '{name}' has no cost, or no losses for the new, poor and failed states. "
            "It needs a dam or a barrier, and buildings with a value."
        ) from None
    return losses, _with_economics(terms, path.with_name("study.toml"), name)


def _with_economics(terms: Terms, path: Path, name: str) -> Terms:
    """From the study that a run saves beside its summary, with every key."""
    if not path.exists():
        warn(
            "study-terms-unknown",
            Rank.DECISIVE,
            f"{path} is missing, so the study's upkeep, delay, discount rate and horizon are not known. "
            "Put it back, or give --annual-cost, --delay-years, --discount-rate and --horizon.",
            layer=path,
        )
        return terms
    study = read_toml(path)
    try:
        option = {option["name"]: option for option in study["option"]}[name]
        return replace(
            terms,
            annual_cost=float(option["annual_cost"]),
            delay_years=float(option["delay_years"]),
            horizon_years=int(study["economics"]["horizon_years"]),
            discount_rate=float(study["economics"]["discount_rate"]),
        )
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{path} is not the study that was saved with the option '{name}'. Run the study again."
        ) from None

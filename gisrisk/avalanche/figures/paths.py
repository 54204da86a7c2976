"""Figures of avalanche paths."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from gisrisk.avalanche.paths.alpha_beta import AlphaBeta
from gisrisk.avalanche.thalweg.solver import Bed
from gisrisk.avalanche.thalweg.tally import Runout
from gisrisk.drawing.style import BLUE, GREEN, GREY, GROUND, INK, ORANGE, PURPLE, RED, SKY, new_figure, plain

_PERIOD_COLOURS = {30: RED, 100: ORANGE, 300: BLUE}
_QUANTITIES = (
    ("velocity", "ms", "Speed (m/s)"),
    ("depth", "m", "Depth (m)"),
    ("pressure", "kpa", "Pressure (kPa)"),
)
_DISTANCE = "Horizontal distance from the top (m)"
PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}")


class Section(NamedTuple):
    """What is drawn of a path itself."""

    name: str
    bed: Bed
    zones: Sequence[tuple[float, float]]
    alpha_beta: AlphaBeta | None
    dams: Sequence[float]


def path_figure(
    section: Section, table: pd.DataFrame, runouts: Mapping[int, Runout | None], curve: Mapping[float, Runout]
) -> Figure:
    """The profile, the return period along it, and the flow of 30, 100 and 300 years, with 95 % intervals."""
    figure, axes = new_figure(5, 1, (8.0, 9.0), sharex=True, height_ratios=[2.1, 1.3, 1, 1, 1])
    marks = {
        f"{t} years": (runout.distance, colour)
        for t, colour in _PERIOD_COLOURS.items()
        if (runout := runouts[t])
    }
    _draw_profile(axes[0], section, marks)
    periods = list(curve)
    distance, low, high = np.array([runout[:3] for runout in curve.values()]).reshape(-1, 3).T
    axes[1].fill_betweenx(periods, low, high, color=INK, alpha=0.2, linewidth=0)
    axes[1].plot(distance, periods, color=INK, label="Runout")
    if section.alpha_beta and section.alpha_beta.alpha_m:
        short, long = section.alpha_beta[2:]
        axes[1].axvspan(short, long or section.bed.length, color=PURPLE, alpha=0.15, linewidth=0)
        axes[1].axvline(section.alpha_beta.alpha_m, color=PURPLE, linewidth=1, label="α point ± 1 SD")
    axes[1].set(yscale="log", ylim=(1, 1000), ylabel="Return period\n(years)")
    axes[1].yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes[1].legend(loc="upper left", frameon=False, fontsize=9)
    for panel, (name, unit, label) in zip(axes[2:], _QUANTITIES, strict=True):
        for period, colour in _PERIOD_COLOURS.items():
            value, low, high = (table[f"{name}_{period}{end}_{unit}"] for end in ("", "_low", "_high"))
            panel.fill_between(table["distance_m"], low, high, color=colour, alpha=0.25, linewidth=0)
            panel.plot(table["distance_m"], value, color=colour, linewidth=1.2)
        panel.set(ylabel=label, ylim=(0, None))
    axes[-1].set_xlabel(_DISTANCE)
    figure.align_ylabels()
    return figure


def design_figure(section: Section, table: pd.DataFrame, runout: float) -> Figure:
    figure, axes = new_figure(4, 1, (8.0, 7.5), sharex=True, height_ratios=[2.1, 1, 1, 1])
    _draw_profile(axes[0], section, {"Runout": (runout, RED)})
    for panel, (name, unit, label) in zip(axes[1:], _QUANTITIES, strict=True):
        panel.fill_between(table["distance_m"], table[f"{name}_{unit}"], color=BLUE, alpha=0.15, linewidth=0)
        panel.plot(table["distance_m"], table[f"{name}_{unit}"], color=BLUE, linewidth=1.2)
        panel.set(ylabel=label, ylim=(0, None))
    axes[-1].set_xlabel(_DISTANCE)
    figure.align_ylabels()
    return figure


def dam_height_figure(table: pd.DataFrame, annuity: float) -> Figure:
    figure, panel = new_figure()
    best = table.iloc[int(np.argmax(table["benefit"]))]
    shown = table[table["height_m"] <= max(2 * best["height_m"], 8)]
    losses = annuity * shown["loss_per_year"]
    panel.plot(shown["height_m"], losses, color=RED, label="Losses below it, at present value")
    panel.plot(shown["height_m"], shown["cost"], color=BLUE, label="Cost of the dam")
    panel.plot(shown["height_m"], losses + shown["cost"], color=INK, linewidth=2, label="Both")
    least = annuity * best["loss_per_year"] + best["cost"]
    panel.plot(
        best["height_m"], least, "o", color=INK, clip_on=False, label=f"Best height: {best['height_m']:g} m"
    )
    panel.set(xlabel="Height above the snow cover (m)", ylabel="Money", xlim=(0, None), ylim=(0, None))
    panel.yaxis.set_major_formatter(PLAIN_NUMBERS)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _draw_profile(panel: Any, section: Section, runouts: Mapping[str, tuple[float, str]]) -> None:
    bed = section.bed
    x, z = bed.edges, bed.edge_altitude
    floor = z.min() - 0.08 * max(np.ptp(z), 10)
    panel.fill_between(x, floor, z, color=GROUND, linewidth=0)
    panel.plot(x, z, color=GREY, linewidth=1)
    released = np.any([(x >= start - 3) & (x <= end + 3) for start, end in section.zones], axis=0)
    wooded = np.r_[False, np.isfinite(bed.xi_max) | (bed.mu_add > 0)]
    for stretch, colour, label in ((released, SKY, "Release"), (wooded, GREEN, "Forest")):
        if stretch.any():
            panel.plot(x, np.where(stretch, z, np.nan), color=colour, linewidth=3.5, label=label)

    def mark(distance: float, marker: str, colour: str, label: str) -> None:
        beyond = "over " if distance >= bed.length else ""
        options = {"color": colour, "markeredgecolor": "white", "markersize": 8, "clip_on": False}
        panel.plot(
            distance,
            np.interp(distance, x, z),
            marker,
            label=f"{label}: {beyond}{distance:,.0f} m",
            **options,
        )

    for distance in section.dams:
        mark(distance, "s", INK, "Dam")
    if section.alpha_beta:
        mark(section.alpha_beta.beta_m, "D", GREY, "β point")
        mark(section.alpha_beta.alpha_m or bed.length, "D", PURPLE, "α point")
    for label, (distance, colour) in runouts.items():
        mark(distance, "o", colour, label)
    panel.set(ylabel="Altitude (m)", xlim=(0, bed.length), ylim=(floor, None))
    panel.set_title(plain(section.name), loc="left", fontweight="bold")
    panel.legend(loc="upper right", frameon=False, fontsize=9, ncols=2)

"""Figures that compare scenarios and options."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from gisrisk.drawing.style import BLUE, GREEN, INK, ORANGE, RED, SKY, new_figure, plain

MOST_PANELS = 6


def _label(name: str, width: int = 28) -> str:
    return plain(textwrap.fill(name, width, max_lines=2, placeholder="…"))


def totals_figure(variants: Mapping[str, Mapping[str, Any]]) -> Figure | None:
    """The risk under each land cover, by hazard. `variants` holds whole summaries, by name."""
    shown = {
        name: summary for name, summary in variants.items() if summary.get("risk_m2_per_year") is not None
    }
    if len(shown) < 2:
        return None
    figure, axes = new_figure(size=(8.0, 1.1 + 0.36 * len(shown)))
    places, start = np.arange(len(shown)), np.zeros(len(shown))
    for hazard, colour in (("rockfall", ORANGE), ("avalanche", SKY)):
        risk = np.array(
            [summary.get(hazard, {}).get("risk_m2_per_year") for summary in shown.values()], float
        )
        if not np.isnan(risk).all():
            axes.barh(places, risk, 0.62, start, color=colour, label=hazard.capitalize())
            start += np.nan_to_num(risk)
    errors = [2 * (summary.get("risk_se") or 0) for summary in shown.values()]
    axes.errorbar(start, places, xerr=errors, fmt="none", ecolor=INK, capsize=2, label="± 2 standard errors")
    axes.set_yticks(places, [_label(name) for name in shown])
    axes.set(xlabel="Risk, m² a year", xlim=(0, None), ylim=(len(shown) - 0.5, -0.5))
    axes.grid(False, axis="y")
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=9)
    return figure


def volume_class_figure(variants: Mapping[str, Mapping[str, Any]]) -> Figure | None:
    """Figure 7 of Farvacque et al. (2019). `variants` holds rockfall summaries, by name."""
    shown = {
        name: classes
        for name, summary in list(variants.items())[:MOST_PANELS]
        if len(classes := summary.get("classes") or []) > 1 and classes[0].get("risk_m2_per_year") is not None
    }
    if not any(size["risk_m2_per_year"] for classes in shown.values() for size in classes):
        return None
    cols = len(shown) if len(shown) < 4 else math.ceil(len(shown) / 2)
    rows = math.ceil(len(shown) / cols)
    size = (7.0, 3.2) if cols == 1 else (9.0, 0.9 + 2.0 * rows)
    figure, axes = new_figure(rows, cols, size, sharey=True, squeeze=False)
    for panel, (name, classes) in zip(axes.flat, shown.items(), strict=False):
        low, high, risk, total = (
            np.array([size[key] for size in classes], float)
            for key in ("from_m3", "to_m3", "risk_m2_per_year", "risk_total_loss_m2_per_year")
        )
        edges = np.append(low, high[-1])
        panel.stairs(risk, edges, fill=True, color=BLUE, alpha=0.8, label="With the damage curve")
        panel.stairs(total, edges, baseline=None, color=RED, linewidth=1.2, label="If every impact destroys")
        panel.set_title(_label(name, 30) if len(shown) > 1 else "", fontsize=10)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    figure.supxlabel("Block volume, m³", fontsize=10)
    figure.supylabel("Risk of each class, m² a year", fontsize=10)
    handles = axes.flat[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure


def walls_figure(by_wall: Mapping[float, pd.DataFrame]) -> Figure | None:
    """Figure 8 of Zgheib et al. (2022). `by_wall` holds tables of risk by wall type, by forest fraction."""
    if len(by_wall) < 2:
        return None
    rows = pd.concat(by_wall, names=["forest"]).reset_index(level=0).sort_values("forest", kind="stable")
    if not rows["risk_m2_per_year"].any():
        return None
    first = next(iter(by_wall.values()))
    states, walls = first["limit_state"].unique(), first["wall_type"].unique()
    figure, axes = new_figure(1, len(states), (9.0, 3.4), sharey=True, squeeze=False)
    for panel, state in zip(axes.flat, states, strict=True):
        for wall, colour in zip(walls, colormaps["tab10"](np.arange(len(walls))), strict=True):
            line = rows[(rows["limit_state"] == state) & (rows["wall_type"] == wall)]
            points = 100 * line["forest"], line["risk_m2_per_year"]
            panel.plot(*points, "o-", color=colour, label=wall, linewidth=1, markersize=3)
            if "risk_low_m2_per_year" in line:
                band = line["risk_low_m2_per_year"], line["risk_high_m2_per_year"]
                panel.fill_between(points[0], *band, color=colour, alpha=0.1, linewidth=0)
        panel.set_title(state[0].upper() + state[1:], fontsize=10)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.flat[0].set(ylabel="Floor area past the state, m² a year", ylim=(0, None))
    figure.supxlabel("Forest fraction of the paths, %", fontsize=10)
    handles = axes.flat[0].get_legend_handles_labels()
    figure.legend(*handles, title="Wall type", loc="outside right center", frameon=False, fontsize=9)
    return figure


def options_figure(options: Sequence[Mapping[str, Any]], risk_today: float | None) -> Figure | None:
    """Each option's net present value, beside the risk that it leaves."""
    worth, left = (
        np.array([option.get(key) for option in options], float)
        for key in ("net_present_value", "risk_m2_per_year")
    )
    if np.isnan(worth).all() or risk_today is None:
        return None
    figure, (money, risk) = new_figure(1, 2, (9.0, 1.0 + 0.4 * len(options)), sharey=True)
    places = np.arange(len(options))
    money.barh(places, worth, 0.62, color=np.where(worth > 0, GREEN, RED))
    money.axvline(0, color=INK, linewidth=0.8)
    money.xaxis.set_major_locator(MaxNLocator(5))
    money.xaxis.set_major_formatter(EngFormatter())
    money.set_yticks(places, [_label(option["name"]) for option in options])
    money.set(xlabel="Net present value", ylim=(len(options) - 0.5, -0.5))
    risk.barh(places, left, 0.62, color=BLUE)
    risk.axvline(risk_today, color=INK, linewidth=0.8, linestyle="--")
    risk.annotate(
        "Today", (risk_today, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom", size=9
    )
    risk.set(xlabel="Risk that is left, m² a year", xlim=(0, None))
    for panel in (money, risk):
        panel.grid(False, axis="y")
    return figure

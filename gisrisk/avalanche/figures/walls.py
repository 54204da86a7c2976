"""The figure of risk by wall type and forest fraction."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisrisk.drawing.style import new_figure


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

"""The figure of rockfall on a profile."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from gisrisk.drawing.style import BLUE, GREY, GROUND, INK, ORANGE, RED, new_figure

_PERCENTILES = {50: BLUE, 95: ORANGE, 99: RED}


def profile_figure(
    envelopes: pd.DataFrame, trajectories: Sequence[np.ndarray], fences: Sequence[tuple[float, float, float]]
) -> Figure:
    """Each fence is a distance, a height and a capacity; one of no height marks a place."""
    figure, panels = new_figure(4, 1, (9.0, 9.5), sharex=True, height_ratios=[2.6, 1, 1, 1])
    section, energy, height, runout = panels
    distance, altitude = envelopes["distance_m"], envelopes["altitude_m"]
    floor = altitude.min() - 0.04 * np.ptp(altitude) - 1
    section.fill_between(distance, floor, altitude, color=GROUND, linewidth=0)
    section.plot(distance, altitude, color=INK, linewidth=0.8)
    section.add_collection(LineCollection(list(trajectories), colors=RED, linewidths=0.4, alpha=0.5))
    stops = np.array([line[-1] for line in trajectories]).reshape(-1, 2)
    section.plot(*stops.T, "o", color=INK, markersize=2)
    section.set(ylabel="Altitude, m", ylim=(floor, None), xlim=(distance.iloc[0], distance.iloc[-1]))
    for percent, colour in _PERCENTILES.items():
        energy.plot(
            distance, envelopes[f"energy_{percent}_kj"], color=colour, linewidth=1, label=f"{percent} %"
        )
        height.plot(distance, envelopes[f"height_{percent}_m"], color=colour, linewidth=1)
    energy.set(ylabel="Energy, kJ", ylim=(0, None))
    energy.legend(title="Of the passing blocks", frameon=False, fontsize=8, title_fontsize=8, ncols=3)
    height.set(ylabel="Height of centre, m", ylim=(0, None))
    runout.semilogy(distance, 100 * envelopes["share_reaching"].where(lambda share: share > 0), color=INK)
    runout.yaxis.set_major_formatter("{x:g}")
    runout.set(xlabel="Horizontal distance, m", ylabel="Blocks that reach, %")
    for place, fence_height, _ in fences:
        for panel in panels:
            panel.axvline(place, color=GREY, linewidth=0.8, linestyle="--")
        foot = np.interp(place, distance, altitude)
        section.plot(
            [place, place], [foot, foot + fence_height], color=BLUE, linewidth=2.5, solid_capstyle="butt"
        )
        height.plot([place, place], [0, fence_height], color=INK, linewidth=2.5, solid_capstyle="butt")
    figure.align_ylabels()
    return figure

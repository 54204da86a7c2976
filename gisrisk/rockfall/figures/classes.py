"""The figure of risk by block volume."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gisrisk.drawing.style import BLUE, RED, new_figure, wrapped
from gisrisk.rockfall.summary import VolumeClass

MOST_PANELS = 6


def volume_class_figure(cases: Mapping[str, Sequence[VolumeClass]]) -> Figure | None:
    """Figure 7 of Farvacque et al. (2019), with a panel for each case."""
    shown = {name: classes for name, classes in list(cases.items())[:MOST_PANELS] if len(classes) > 1}
    if not any(size.risk_m2_per_year > 0 for classes in shown.values() for size in classes):
        return None
    cols = len(shown) if len(shown) < 4 else math.ceil(len(shown) / 2)
    rows = math.ceil(len(shown) / cols)
    size = (7.0, 3.2) if cols == 1 else (9.0, 0.9 + 2.0 * rows)
    figure, axes = new_figure(rows, cols, size, sharey=True, squeeze=False)
    for panel, (name, classes) in zip(axes.flat, shown.items(), strict=False):
        edges = np.array([*(size.from_m3 for size in classes), classes[-1].to_m3])
        risk = [size.risk_m2_per_year for size in classes]
        total = [size.risk_total_loss_m2_per_year for size in classes]
        panel.stairs(risk, edges, fill=True, color=BLUE, alpha=0.8, label="With the damage curve")
        panel.stairs(total, edges, baseline=None, color=RED, linewidth=1.2, label="If every impact destroys")
        panel.set_title(wrapped(name, 30) if len(shown) > 1 else "", fontsize=10)
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    figure.supxlabel("Block volume, m³", fontsize=10)
    figure.supylabel("Risk of each class, m² a year", fontsize=10)
    handles = axes.flat[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure

"""The histogram of slopes, with its Gaussians and the cliff threshold."""

import math
from textwrap import fill

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisrisk.drawing.style import BLUE, GREEN, GROUND, INK, RED, new_figure, plain
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.safd import ANGLES_DEG, SlopeFit


def release_figure(sources: Sources) -> Figure:
    """A panel for each geological unit. For a map of sources, the slopes of those sources."""
    count = max(len(sources.fits), 1)
    cols = 1 if count == 1 else 2 if count <= 8 else 3
    rows = math.ceil(count / cols)
    size = (8.0, 4.0) if count == 1 else (4.5 * cols, 2.8 * rows + 0.4)
    figure, axes = new_figure(rows, cols, size, squeeze=False)
    entries: dict[str, Artist] = {}
    for panel, fit in zip(axes.flat, sources.fits, strict=False):
        _draw(panel, fit)
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    for panel in axes.flat[count:]:
        panel.set_visible(False)
    if entries:
        handles, labels = list(entries.values()), list(entries)
        figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


def _draw(panel: Axes, fit: SlopeFit) -> None:
    percent = 100 * fit.surface_m2 / (fit.surface_m2.sum() or 1)
    label = "Sources" if fit.threshold_deg is None else "Terrain"
    panel.stairs(percent, np.arange(len(percent) + 1), fill=True, color=GROUND, label=label)
    if fit.mixture is not None:
        angles = np.linspace(0, 90, 361)
        *gentle, steep, cliff = densities = 100 * fit.mixture.densities(angles)
        for number, density in enumerate(gentle):
            panel.plot(angles, density, color=GREEN, lw=1, label=None if number else "Plains, foot slopes")
        panel.plot(angles, steep, color=BLUE, lw=1.6, label="Steep slopes")
        panel.plot(angles, cliff, color=RED, lw=1.6, label="Cliffs")
        panel.plot(angles, densities.sum(0), color=INK, lw=1, ls=":", label="Sum")
    title = "Slopes of the sources"
    if fit.threshold_deg is not None:
        panel.axvline(fit.threshold_deg, color=INK, lw=1.2, ls="--")
        panel.axvspan(fit.threshold_deg, 90, color=RED, alpha=0.06, lw=0)
        title = f"Sources above {fit.threshold_deg:g}°"
        if fit.fallback:
            title += f", from the cell size:\n{fill(fit.fallback, 48)}"
        elif fit.spread_deg is not None:
            title += f" (three fits agree within {fit.spread_deg:g}°)"
    panel.set_title(f"{plain(fit.name[:50])}\n{title}" if fit.name else title, fontsize=10, loc="left")
    # A lake or a valley floor must not squash the slopes that matter.
    top = 1.2 * max(percent[ANGLES_DEG > 10].max(), percent.max() / 4, 0.1)
    panel.set(xlim=(0, 90), ylim=(0, top), xlabel="Slope (°)", ylabel="True surface (% a degree)")

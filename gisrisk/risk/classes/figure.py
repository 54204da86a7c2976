"""A map of the risk classes, over the hazard zones."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gisrisk.drawing.style import BLUE, GREY, INK, ORANGE, RED, SKY, new_figure
from gisrisk.risk.classes.rules import CLASS_NAMES

_CLASS_COLOURS = (BLUE, SKY, ORANGE, RED, "#6d0f2b")
_ZONE_COLOURS = ("#f3efe6", "#eae3d4", "#e0d6c1", "#d5c8ad", "#c9b998")


def class_map(zones: gpd.GeoDataFrame, layers: Mapping[str, gpd.GeoDataFrame]) -> Figure:
    """`zones` has `h_class`, and each layer `risk_class`. The view is that of the elements with a class."""
    figure, axes = new_figure(size=(8.0, 7.0))
    for number, colour in enumerate(_ZONE_COLOURS, 1):
        if len(chosen := zones[(zones["h_class"] == number) & zones.geometry.notna()]):
            chosen.plot(ax=axes, color=colour, linewidth=0)
    extents = []
    for name, layer in layers.items():
        drawn = layer[~(layer.geometry.is_empty | layer.geometry.isna())]
        shapes = (
            drawn.geometry if drawn.crs is None or zones.crs is None else drawn.geometry.to_crs(zones.crs)
        )
        classes = drawn["risk_class"].fillna(0).to_numpy(int)
        for number in np.unique(classes):
            chosen, colour = shapes[classes == number], (GREY, *_CLASS_COLOURS)[number]
            if name == "roads":
                chosen.plot(ax=axes, color=colour, linewidth=2.2 if number else 0.6)
            else:  # a footprint is too small to see at the scale of a valley
                spots = chosen.envelope.centroid
                rim = {"edgecolors": INK, "linewidths": 0.3 if number else 0}
                axes.scatter(spots.x, spots.y, 22 if number else 4, colour, zorder=3 + number, **rim)
            if number:
                extents.append(chosen.total_bounds)
    if extents:
        low, high = np.min(extents, axis=0)[:2], np.max(extents, axis=0)[2:]
        middle, reach = (low + high) / 2, 0.55 * (high - low).max() + 100
        axes.set(xlim=(middle[0] - reach, middle[0] + reach), ylim=(middle[1] - reach, middle[1] + reach))
    axes.set(aspect="equal", title="Risk class", xlabel="Easting, m", ylabel="Northing, m")
    axes.ticklabel_format(style="plain", useOffset=False)
    keys = [Patch(color=_CLASS_COLOURS[n], label=f"{n + 1}, {CLASS_NAMES[n]}") for n in range(4, -1, -1)]
    keys += [
        Patch(color=GREY, label="No class"),
        Patch(color=_ZONE_COLOURS[3], label="Hazard zones (darker is higher)"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure

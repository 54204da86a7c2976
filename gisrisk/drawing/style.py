"""The look that all figures share."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)
INK, GREY, GROUND = "#222b33", "#7b858e", "#ddd6c8"


def new_figure(
    rows: int = 1, cols: int = 1, size: tuple[float, float] = (8.0, 4.0), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as `pyplot.subplots` gives them, but with no global state."""
    figure = Figure(figsize=size, dpi=130, layout="constrained")
    axes = figure.subplots(rows, cols, **options)
    for panel in np.ravel(axes):
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e6e9ec", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9)
    return figure, axes


def fix_layout(figure: Figure) -> Figure:
    """Left to `savefig`, the layout costs a second drawing each time."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def plain(text: object) -> str:
    """A user's text, which matplotlib would otherwise read as mathematics or hide from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def wrapped(name: str, width: int = 28) -> str:
    """A user's name for something, on two lines at most."""
    return plain(textwrap.fill(name, width, max_lines=2, placeholder="…"))

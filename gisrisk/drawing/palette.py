"""The colours and patterns of `scales.json`, which the QGIS plugin reads too."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

PALETTE = json.loads(Path(__file__).with_name("scales.json").read_text("utf-8"))
UNHARMED: str = PALETTE["unharmed"]
UNKNOWN: str = PALETTE["unknown"]
PERIMETER: str = PALETTE["perimeter"]
ZONE_OPACITY: float = PALETTE["zone_opacity"]


class Stripes(NamedTuple):
    """Parallel lines. The angle is in degrees from east, anticlockwise."""

    colour: str
    angle: float
    spacing_mm: float
    width_mm: float
    between: str | None = None

    def across(self, width: float, height: float, per_mm: float = 1.0) -> np.ndarray:
        """The ends of lines that cover a rectangle at the origin, with y upward: (lines, 2, 2)."""
        along = np.array([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))])
        normal, corners = along[::-1] * [-1, 1], np.array([[0, 0], [width, 0], [0, height], [width, height]])
        spacing = self.spacing_mm * per_mm
        offsets = np.arange(
            (corners @ normal).min() + spacing / 2, (corners @ normal).max() + spacing, spacing
        )
        ends = np.array([(corners @ along).min(), (corners @ along).max()])
        return offsets[:, None, None] * normal + ends[:, None] * along


RESIDUAL_STRIPES = Stripes(**PALETTE["residual"])


def hazard_mark(hazard: str) -> Stripes:
    """What tells one hazard's zones from another's: their outline's colour, and their hatching."""
    marks = PALETTE["hazard_marks"]
    return Stripes(**marks.get(hazard, marks["other"]))


def tint(colour: str, opacity: float) -> str:
    """As it looks on white paper."""
    return to_hex(tuple(1 - opacity * (1 - np.array(to_rgb(colour)))))

"""The blocks that a report is made of, and how numbers are written in it."""

import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib import rc_context
from matplotlib.figure import Figure

from gisrisk.drawing.style import fix_layout
from gisrisk.drawing.svg_map import Key, data_uri

MISSING = "–"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LARGEST_SVG = 500_000  # bytes; a chart of many points is smaller as an image


def known(value: Any) -> bool:
    return value is not None and not (pd.api.types.is_scalar(value) and pd.isna(value))


def number(value: Any, digits: int = 3) -> str:
    """Rounded to significant digits. Only a true zero is written 0."""
    if not known(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return "0" if value == 0 else "∞"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if int(power) < -4:
        mantissa, power = f"{value:.{min(digits, 2) - 1}e}".split("e")
        return f"{mantissa} × 10{str(int(power)).translate(_RAISED)}".replace("-", "−")
    return f"{float(f'{mantissa}e{power}'):,.{max(digits - 1 - int(power), 0)}f}".replace("-", "−")


def count(value: Any) -> str:
    return f"{value:,.0f}".replace("-", "−") if known(value) else MISSING


def exact(value: Any) -> str:
    """A value that the user chose, with no zeros added."""
    return f"{value:,.6g}" if known(value) else MISSING


def percent(share: Any, signed: bool = False) -> str:
    if not known(share):
        return MISSING
    text = count(100 * share) if abs(share) >= 0.1 else number(100 * share, 2)
    return ("+" if signed and share > 0 else "") + text + " %"


def with_error(value: Any, error: Any, signed: bool = False) -> str:
    sign = "+" if signed and known(value) and value > 0 else ""
    return (
        sign + number(value) + (f" ± {number(error, 2)}" if known(value) and known(error) and error else "")
    )


def digits_within(interval: Sequence[float] | None) -> int:
    """The significant digits that an estimate with this 95 % interval can bear."""
    if not interval or interval[0] == interval[1]:
        return 3
    width = (interval[1] - interval[0]) / max(abs(interval[0]), abs(interval[1]))
    return 1 if width > 0.75 else 2 if width > 0.1 else 3


def within(value: Any, interval: Sequence[float] | None) -> str:
    return number(value, digits_within(interval))


def span(interval: Sequence[float] | None) -> str:
    return " to ".join(within(end, interval) for end in interval) if interval else MISSING


def ratio(part: Any, whole: Any) -> float | None:
    return part / whole if known(part) and known(whole) and whole else None


def values_of(layer: pd.DataFrame, field: str) -> np.ndarray:
    """A field as numbers; all NaN if it is absent."""
    return layer[field].to_numpy(float, na_value=np.nan) if field in layer else np.full(len(layer), np.nan)


def names_of(layer: pd.DataFrame, noun: str) -> list[str]:
    """Each row's name, if it has one, and its feature id."""
    field = next((name for name in layer.columns if str(name).lower() == "name"), None)
    names = [None] * len(layer) if field is None else layer[field]
    return [
        f"{str(name)[:80]} (id {fid})" if known(name) and str(name).strip() else f"{noun} {fid}"
        for name, fid in zip(names, layer.index, strict=True)
    ]


class Swatch(NamedTuple):
    """A table's cell that shows a zone."""

    key: Key


Cell = str | Swatch


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]
    rows: list[tuple[Cell, ...]]
    text_columns: list[bool]
    note: str = ""


def table(
    caption: str, columns: Mapping[str, Sequence[Cell]], note: str = "", text: Sequence[str] = ()
) -> Table | None:
    """The first column, and those named in `text`, are words. A column with no value at all is left out."""
    kept = {heading: cells for heading, cells in columns.items() if any(cell != MISSING for cell in cells)}
    if len(kept) < 2:
        return None
    words = [
        place == 0 or heading in text or any(isinstance(cell, Swatch) for cell in cells)
        for place, (heading, cells) in enumerate(kept.items())
    ]
    return Table(caption, list(kept), list(zip(*kept.values(), strict=True)), words, note)


@dataclass(frozen=True)
class Chart:
    caption: str
    source: str  # a data URI
    width_percent: int


def chart(caption: str, draw: Callable[[], Figure | None] | None) -> Chart | None:
    # Text stays text, so the browser finds a font for any script. The salt keeps the file the same each time.
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none", "svg.hashsalt": "gisrisk"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw() if draw else None
        if figure is None:
            return None
        fix_layout(figure)
        file, kind = io.BytesIO(), "svg+xml"
        figure.savefig(file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
        if file.tell() > _LARGEST_SVG:
            file, kind = io.BytesIO(), "png"
            figure.savefig(file, format="png", dpi=150)
    return Chart(caption, data_uri(file.getvalue(), kind), min(100, round(10.5 * figure.get_figwidth())))


@dataclass(frozen=True)
class Map:
    """One map, or several side by side that share a legend."""

    caption: str
    panels: dict[str, Markup]  # by heading, which is empty for a single map
    legend_title: str
    keys: list[Key]


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""
    caveat: str = ""


Block = str | Table | Chart | Map | None


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]

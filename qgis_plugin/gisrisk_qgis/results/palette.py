"""The classes and colours of the engine's report. They are fixed, so two runs can be compared by eye."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import NamedTuple

from .. import bundle
from ..common import tr

_SHARED = json.loads((bundle.folder("gisrisk/drawing") / "scales.json").read_text("utf-8"))
HEAT, COLD = _SHARED["ramps"]["heat"], _SHARED["ramps"]["cold"]
UNHARMED, UNKNOWN, PERIMETER = _SHARED["unharmed"], _SHARED["unknown"], _SHARED["perimeter"]
ZONE_OPACITY = _SHARED["zone_opacity"]
INK = "#222b33"
_PLAIN_DIGITS_FROM = 0.01
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale(NamedTuple):
    """A value on a limit is in the class above it, and 0 is in none."""

    limits: Sequence[float]
    colours: Sequence[str]  # from low to high, one more than the limits
    labels: Sequence[str]


class Stripes(NamedTuple):
    colour: str
    angle: float
    spacing_mm: float
    width_mm: float
    between: str = ""


RESIDUAL = Stripes(**_SHARED["residual"])


def hazard_mark(hazard: str) -> Stripes:
    marks = _SHARED["hazard_marks"]
    return Stripes(**marks.get(hazard, marks["other"]))


def shared(name: str, unit: str = "") -> Scale:
    """The report's scale of that name. `unit` is for the labels."""
    given = _SHARED["scales"][name]
    return scale(given["limits"], _SHARED["ramps"][given["ramp"]], unit)


def scale(limits: Sequence[float], ramp: Sequence[str], unit: str) -> Scale:
    texts = [_text(limit) for limit in limits]
    between = [f"{low} – {high}" for low, high in zip(texts, texts[1:])]
    labels = [f"{text} {unit}".strip() for text in [f"< {texts[0]}", *between, f"≥ {texts[-1]}"]]
    return Scale(limits, ramp[: len(labels)], labels)


def frequencies() -> Scale:
    """Labelled by return period."""
    rates = shared("frequency")
    years = [round(1 / limit) for limit in rates.limits]
    between = [tr("once in {0} – {1} years").format(short, long) for long, short in zip(years, years[1:])]
    rarest = tr("rarer than once in {0} years").format(years[0])
    return rates._replace(labels=[rarest, *between, tr("{0} a year or more").format(_text(rates.limits[-1]))])


def intensities(unit: str) -> Scale:
    """Low, medium and high, in kJ or kPa."""
    classes = shared(f"intensity_{unit}", unit)
    names = [tr("low"), tr("medium"), tr("high")]
    return classes._replace(labels=[f"{name}, {label}" for name, label in zip(names, classes.labels)])


def _text(limit: float) -> str:
    if limit >= _PLAIN_DIGITS_FROM:
        return f"{limit:.10g}"
    digit, power = f"{limit:.0e}".split("e")
    return f"{digit} × 10{str(int(power)).translate(_RAISED)}".removeprefix("1 × ")

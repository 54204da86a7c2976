"""Refuses a number that cannot be right."""

import math

from gisrisk.errors import InputError

_LARGEST = 1e15  # past any real length, count or sum of money, and far from overflow


def require(
    what: str, value: float, low: float = 0.0, high: float = _LARGEST, *, above: bool = False
) -> None:
    """`value` must lie from `low` (excluded, with `above`) to `high`. `what` opens a sentence."""
    if math.isfinite(value) and low <= value <= high and not (above and value == low):
        return
    wanted = f"above {low:g}" if above else f"of {low:g} or more"
    if high < _LARGEST or value > high:
        wanted = f"above {low:g}, up to {high:g}" if above else f"from {low:g} to {high:g}"
    raise InputError(f"{what} is {value:g}. Give a number {wanted}.")

"""What future money is worth today."""

import math

from gisrisk.core.bounds import require
from gisrisk.errors import InputError

DISCOUNT_RATE = 0.04


def annuity(rate: float, years: float = math.inf) -> float:
    """The present value of 1 at the end of each year: Σ (1 + rate)^-t. For ever at 4 %, it is 25."""
    require("The discount rate (0.04 for 4 % a year)", rate, 0, 0.5)
    if years != math.inf:
        require("The horizon in years", years)
    elif rate == 0:
        raise InputError("With no discounting, losses add up for ever. Give a horizon, or a rate above 0.")
    return float(years) if rate == 0 else -math.expm1(-years * math.log1p(rate)) / rate

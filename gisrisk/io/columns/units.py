"""The units that may follow a number, or end the name of a column."""

import re
import unicodedata
from functools import lru_cache

MONEY = "money"
_FOOT_M, _MILE_KM = 0.3048, 1.609344

# For each quantity, the size of each spelling in one of its units.
_QUANTITIES: tuple[dict[str, float], ...] = (
    {
        **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "metri", "masl", "mum"), 1.0),
        **dict.fromkeys(("ft", "feet"), _FOOT_M),
        **{"mm": 0.001, "cm": 0.01, "km": 1000.0},
    },
    {"m2": 1.0, "qm": 1.0, "sqm": 1.0, "ha": 1e4, "sqft": _FOOT_M**2},
    {"m3": 1.0, "cbm": 1.0, "dm3": 0.001, "l": 0.001},
    {"kmh": 1.0, "kph": 1.0, "mph": _MILE_KM, "ms": 3.6},
    {"kj": 1.0, "j": 0.001, "mj": 1000.0},
    {"kpa": 1.0, "knm2": 1.0, "pa": 0.001, "mpa": 1000.0},
    {"kg": 1.0, "t": 1000.0},
    {"kgm3": 1.0, "tm3": 1000.0, "gcm3": 1000.0},
    dict.fromkeys(("years", "year", "yr", "yrs", "y", "a", "jahre", "ans", "anni", "anos"), 1.0),
    {"share": 1.0, "percent": 0.01},
)
_QUANTITY_OF = {unit: quantity for quantity in _QUANTITIES for unit in quantity}
_SPELLED = {"m2": "m²", "m3": "m³", "kmh": "km/h", "kj": "kJ", "mj": "MJ", "kpa": "kPa", "kgm3": "kg/m³"}
_CURRENCY = re.compile(r"[€$£]|\b(?:chf|s?fr\b\.?|euros?|eur|usd|gbp|cad|nok)(?![a-z])", re.IGNORECASE)
_NUMBER_AND_UNIT = re.compile(r"(.*?[\d.,])\s*((?![eE][+-]?\d)(?:[^\W\d]|%).{0,11})")


def plain(text: str) -> str:
    """In lower case and without accents: "Höhe m³" is "hohe m3"."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("%", " percent")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def unit_named(text: str) -> str | None:
    """The unit that `text` is, as "kmh" for "[km/h]"."""
    unit = re.sub(r"[\s_()\[\]./^]", "", plain(text))
    return unit if unit in _QUANTITY_OF else None


def spelled(unit: str) -> str:
    return _SPELLED.get(unit, unit)


def factor(given: str | None, wanted: str | None) -> float | None:
    """What turns one unit into the other. None if they measure different things."""
    quantity = _QUANTITY_OF.get(wanted or "", {})
    return quantity[given] / quantity[wanted] if given and wanted and given in quantity else None


@lru_cache(4096)
def split_name(name: str) -> tuple[str, str | None]:
    """A column's name without the unit that ends it, and that unit."""
    words = re.findall(r"[^\W_]+", plain(name))
    for start in range(max(len(words) - 3, 1), len(words)):
        if unit := unit_named("".join(words[start:])):
            return " ".join(words[:start]), unit
    return " ".join(words), None


def split_cell(text: str, unit: str | None) -> tuple[str, float]:
    """A cell without its own unit, and what turns that into `unit`; NaN if it states none that fits."""
    if unit == MONEY:
        return re.sub(r"\.[-–—]+$", "", _CURRENCY.sub("", text).strip()), float("nan")
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    scale = factor(unit_named(parts[2]), unit) if parts else None
    return (parts[1], scale) if parts and scale else (text, float("nan"))


def currency_of(text: str) -> str | None:
    sign = _CURRENCY.search(text)
    written = sign[0].lower().rstrip(".s") if sign else None
    codes = {"€": "eur", "euro": "eur", "fr": "chf", "sfr": "chf", "£": "gbp", "$": "usd"}
    return codes.get(written or "", written)

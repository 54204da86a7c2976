"""What the text of a cell may mean, as a number or as a date. Choosing among meanings is the table's job."""

import math
import re
import unicodedata
from datetime import date

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "<null>", "none", "-", "–", "—"}
_UNKNOWN = {
    *("?", "--", "unknown", "nodata", "no data", "missing", "nd", "n.d.", "n/d", "nc", "k.a.", "k. a."),
    *("unbekannt", "inconnu", "inconnue", "sconosciuto", "desconocido"),
}


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<group>[{group} '’])\d{{3}}(?:(?P=group)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

# English, French, German, Italian and Spanish, without accents. Three letters or more stand for a name.
_MONTHS = (
    "january janvier januar janner gennaio enero",
    "february fevrier februar febbraio febrero",
    "march mars marz maerz mrz marzo",
    "april avril aprile abril",
    "may mai maggio mayo",
    "june juin juni giugno junio",
    "july juillet juli luglio julio",
    "august aout agosto",
    "september septembre settembre septiembre",
    "october octobre oktober ottobre octubre",
    "november novembre noviembre",
    "december decembre dezember dicembre diciembre",
)
_TIME = re.compile(r"[t ,] ?\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_WINTER = re.compile(r"(?:(?:winter|hiver|inverno|invierno) )?(\d{4})(?: ?[/–-] ?(\d\d|\d{4}))?")
_FILLER = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b"
)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_unknown(text: str) -> bool:
    """Whether it says that the value is not known, or names a rule, as OpenStreetMap's CH:rural."""
    return text.lower() in _UNKNOWN or bool(re.fullmatch(r"[A-Z]{2}:[a-z_]+", text))


def number_readings(text: str) -> dict[str, float]:
    """The value of `text` for each decimal mark under which it is a number: "1,250" has two."""
    text = re.sub("[\u00a0\u2009\u202f]", " ", text).replace("−", "-")
    readings = {}
    for mark, pattern in _NUMBER.items():
        if match := pattern.fullmatch(text):
            value = float((text.replace(match["group"], "") if match["group"] else text).replace(mark, "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


def date_readings(text: str) -> dict[str, date]:
    """The date under "day" first and under "month" first, where it exists. The year has four digits."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    plain = _FILLER.sub(" ", _TIME.sub("", plain)).strip(" ,.")
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", plain):
        parts = list(compact.groups())
    else:
        parts = re.findall(r"\d+|[^\d\s,./-]+", plain)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if _is_year(first):
        orders = {"day": (first, second, third), "month": (first, second, third)}
    elif not _is_year(third):
        return {}
    elif not first.isdecimal():
        orders = {"day": (third, first, second), "month": (third, first, second)}
    elif not second.isdecimal() or "." in plain:  # nobody who writes dots puts the month first
        orders = {"day": (third, second, first), "month": (third, second, first)}
    else:
        orders = {"day": (third, second, first), "month": (third, first, second)}
    readings = {}
    for order, (year, month, day) in orders.items():
        try:
            readings[order] = date(int(year), _month(month), int(day))
        except (ValueError, OverflowError):
            continue
    return readings


def year_reading(text: str) -> int | None:
    """The year of a date, a year alone or with its month, or the year in which a winter ends."""
    if readings := date_readings(text):
        return next(iter(readings.values())).year
    if alone := re.fullmatch(r"(\d{4})(?:[.,]0+|-(?:0[1-9]|1[0-2]))?|(?:0?[1-9]|1[0-2])[./](\d{4})", text):
        return int(alone[1] or alone[2])
    if winter := _WINTER.fullmatch(text.lower()):
        first, second = int(winter[1]), winter[2]
        if second is None or str(first + 1).endswith(second):
            return first + (second is not None)
    if with_month := date_readings(f"1 {text}") or date_readings(f"{text}/1"):
        return next(iter(with_month.values())).year
    return None


def _is_year(part: str) -> bool:
    return len(part) == 4 and part.isdecimal()


def _month(part: str) -> int:
    if part.isdecimal():
        return int(part)
    months = [n for n, names in enumerate(_MONTHS, 1) if len(part) >= 3 and f" {part}" in f" {names}"]
    return months[0] if len(months) == 1 else 0

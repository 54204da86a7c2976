"""The choices that the dock and the algorithms both offer: the text of each value, with the default first."""

from __future__ import annotations

from .common import tr
from .study import cover


def legends() -> dict[str, str]:
    titles = {
        cover.OWN_LEGEND: tr("The names of gisrisk's classes"),
        "osm": "OpenStreetMap",
        "corine": "CORINE Land Cover",
        "worldcover": "ESA WorldCover",
    }
    return {name: titles.get(name, name) for name in cover.legends()}


def classes(first: str = "grassland") -> dict[str, str]:
    return {name: name.replace("_", " ") for name in [first, *cover.class_names()]}


def avalanche_rules() -> dict[str, str]:
    return {
        "swiss": tr("Swiss"),
        "aosta": tr("Aosta Valley"),
        "french": tr("French"),
        "austrian": tr("Austrian"),
    }


def height_units() -> dict[str | None, str]:
    return {
        None: tr("As the file says"),
        "m": tr("Metres"),
        "ft": tr("Feet"),
        "us-ft": tr("US survey feet"),
        "dm": tr("Decimetres"),
        "cm": tr("Centimetres"),
    }


def wall_types() -> dict[str, str]:
    numerals = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
    return {**{name: tr("Concrete, type {0}").format(name) for name in numerals}, "masonry": tr("Masonry")}

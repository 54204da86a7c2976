"""The choices that the dock and the algorithms both offer: the text of each value."""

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


def canopies() -> dict[str | None, str]:
    return {
        None: tr("As its values show"),
        "mask": tr("Forest wherever it is above 0"),
        "cover": tr("Canopy cover, in per cent or 0 to 1"),
        "height": tr("Canopy height in m"),
    }


def unmapped_ground() -> dict[str, str]:
    """Processing stores a choice by its place, so later ones go last."""
    return {**classes(), "terrain": tr("by the terrain")}


def laws() -> dict[str, str]:
    return {"field": tr("Fitted to field experiments"), "classic": tr("Classic")}


def avalanche_models() -> dict[str, str]:
    return {"2d": tr("2-D"), "thalweg": tr("Along thalwegs")}


def zoning_methods() -> dict[str, str]:
    return {"scenarios": tr("By scenarios"), "frequency": tr("By the frequency of hits")}


def languages() -> dict[str, str]:
    return {"en": "English", "de": "Deutsch", "fr": "Français", "it": "Italiano"}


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

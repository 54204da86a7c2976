"""The rule table of the risk classes, and the classes of a hazard-zone layer."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import numpy as np

from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.fields import column, optional_column, source_of
from gisrisk.io.overlays import words
from gisrisk.io.tables import read_builtin, read_table
from gisrisk.risk.classes.rules import CLASS_NAMES, Rules

_NO_HAZARD = {"none": 0.0, "white": 0.0, "0": 0.0}
_NOT_ASSESSED = {"": np.nan, "not_assessed": np.nan}
CLASSES = {
    spelled: float(number) for number, name in enumerate(CLASS_NAMES, 1) for spelled in (name, str(number))
}


def read_rules(path: str | Path | None = None) -> Rules:
    """Our table, with the rows of the user's added to it or replacing ours."""
    rules: dict[str, dict[str, float]] = defaultdict(dict)
    _add_rules(rules, read_builtin("gisrisk.risk.classes", "rules.csv"))
    if path is not None:
        _add_rules(rules, path)
    weights = rules["weight"]
    if abs(sum(weights.values()) - 1) > 1e-6:
        raise InputError(f"{path}: the weights add up to {sum(weights.values()):g}. Make them add up to 1.")
    return Rules(
        (weights["hazard"], weights["vulnerability"], weights["exposure"]),
        rules["shift"],
        rules["vulnerability"],
        rules["exposure"],
        {rule.removeprefix("zone "): zones for rule, zones in rules.items() if rule.startswith("zone ")},
    )


def _add_rules(rules: dict[str, dict[str, float]], path: str | Path) -> None:
    table = read_table(path, ["rule", "name", "value"])
    closed = {rule: list(rules[rule]) for rule in ("weight", "shift")}  # empty while ours is read
    seen = set()
    rows = zip(table.text("rule"), table.text("name"), table.numbers("value").tolist(), strict=True)
    for row, (rule, name, value) in enumerate(rows):
        rule, name = " ".join(rule.lower().split()), name.lower()
        limits = {"weight": (0, 1), "shift": (-4, 4), "vulnerability": (1, 5), "exposure": (1, 5)}
        if rule not in limits and not rule.startswith("zone "):
            raise table.error(row, f"there is no rule '{rule}'. {suggestion(rule, [*limits, 'zone NAME'])}")
        if closed.get(rule) and name not in closed[rule]:
            raise table.error(row, f"there is no {rule} '{name}'. {suggestion(name, closed[rule])}")
        low, high = limits.get(rule, (0, 5))
        if not low <= value <= high or (rule != "weight" and value != int(value)):
            number = "number" if rule == "weight" else "whole number"
            raise table.error(row, f"the value is {value:g}. Give a {number} from {low} to {high}.")
        if not name or (rule, name) in seen:
            raise table.error(row, f"the name '{name}' is empty, or was given before. Give each name once.")
        seen.add((rule, name))
        rules[rule][name] = value


def looked_up(layer: gpd.GeoDataFrame, field: str, meanings: Mapping[str, float]) -> np.ndarray:
    """The class that each value of a field stands for."""
    text = words(column(layer, field)).str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    for row in np.flatnonzero(~text.isin(meanings))[:1]:
        known = [word for word in meanings if word]
        raise InputError(
            f"{source_of(layer)}: feature {layer.index[row]} has '{text.iloc[row]}' in the field '{field}', "
            f"which has no class. Use one of {listing(known, 20)}; or add it to a table given as --rules."
        )
    return np.array([meanings[word] for word in text], float)


def is_our_zoning(layer: gpd.GeoDataFrame) -> bool:
    return all(optional_column(layer, name) is not None for name in ("hazard", "zone", "rules", "h_class"))


def hazard_classes(
    layer: gpd.GeoDataFrame, rules: Rules, zone_field: str | None, zoning: str | None, class_field: str | None
) -> np.ndarray:
    """H of each zone: 0 where there is no hazard, and NaN where it was not assessed."""
    if class_field is not None:
        if zone_field is not None or zoning is not None:
            raise InputError("Give either --class-field, or --zone-field with --zoning.")
        classes = looked_up(layer, class_field, CLASSES | _NO_HAZARD | _NOT_ASSESSED)
    elif zoning is not None:
        if zoning.lower() not in rules.zones:
            raise InputError(f"There is no zoning '{zoning}'. {suggestion(zoning, rules.zones)}")
        meanings = {**_NO_HAZARD, "residual": 0.0, **_NOT_ASSESSED, **rules.zones[zoning.lower()]}
        classes = looked_up(layer, zone_field or "zone", meanings)
    elif zone_field is None and is_our_zoning(layer):
        classes = looked_up(layer, "h_class", CLASSES | _NOT_ASSESSED)
    else:
        raise InputError(
            f"{source_of(layer)}: say what its zones mean. Give --zone-field with --zoning "
            f"({listing(rules.zones)}), or a --class-field that holds 1 to 5."
        )
    if is_our_zoning(layer):
        classes[words(column(layer, "zone")).isin(["none", "residual"]).to_numpy(bool)] = 0.0
    return classes

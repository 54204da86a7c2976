"""Which models a study runs: those of a new one, of one that an earlier release stored, and their keys."""

from __future__ import annotations

from pathlib import Path

from .. import bundle
from ..common import tr
from . import tables
from .tables import Table

LAW, MODEL = "rockfall.physics.law", "avalanche.model"
RELEASED_ROAD_LETHALITY = 0.2
_OWN_KEYS = {
    "thalweg": (
        "outlines",
        "events",
        "calibration",
        "preset",
        "parameters",
        "priors",
        "path",
        "slab_length_m",
    ),
    "2d": ("entrainment_m", "snow_bridges", "snow", "slabs", "design.return_period"),
}
_FOREST_CASES = ("I", "II", "III")
_PROFILE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def new_study() -> Table:
    """What a new study says where the default of a study file is an older one."""
    return {
        "landcover": {"default": "terrain"},
        "roads": {"traffic_by_class": usual_traffic()},
        "zoning": {"method": "scenarios"},
    }


def usual_traffic() -> dict[str, int]:
    rows = bundle.csv_rows(bundle.folder("gisrisk/site") / "traffic_by_class.csv")
    return {row["class"]: int(row["vehicles"]) for row in rows}


def keep_released_models(study: Table, hazards: list[str]) -> None:
    """Name what a study ran when there was no choice. A hazard that it never used gets today's models."""
    used = {*hazards, *tables.without_empty_tables(study)}
    if "rockfall" in used:
        _put_if_unset(study, LAW, "classic")
        if tables.get(study, "layers.roads") is not None:
            _put_if_unset(study, "roads.rockfall_lethality", RELEASED_ROAD_LETHALITY)
    if "avalanche" in used:
        _put_if_unset(study, MODEL, "thalweg")


def default_model(study: Table) -> str:
    """The avalanche model that the engine gives a study that names none."""
    dem, dams = tables.get(study, "layers.dem"), [each.get("dam") for each in study.get("option", [])]
    is_profile = isinstance(dem, str) and Path(dem).suffix.lower() in _PROFILE_SUFFIXES
    seeks_height = any(dam.get("height_m", "best") == "best" for dam in dams if dam)
    has_paths = tables.get(study, "avalanche.paths") not in (None, "auto")
    return "thalweg" if is_profile or seeks_height or has_paths or _keys_of(study, "thalweg") else "2d"


def model_of(study: Table) -> str:
    return tables.get(study, MODEL) or default_model(study)


def name_models(study: Table) -> list[str]:
    """Write the law and the model, and remove the other model's keys. Returns what the user should know."""
    if "rockfall" in study:
        _put_if_unset(study, LAW, "field")
    if "avalanche" not in study:
        return []
    model = study["avalanche"]["model"] = model_of(study)
    idle = _keys_of(study, "thalweg" if model == "2d" else "2d")
    for key in idle:
        tables.put(study["avalanche"], key, None)
    note = tr("These settings were left out, since the avalanche model '{0}' has no use for them: {1}.")
    return [note.format(model, ", ".join(idle))] if idle else []


def _keys_of(study: Table, model: str) -> list[str]:
    """The keys under [avalanche] that are set, and that only this model reads."""
    avalanche = study.get("avalanche", {})
    keys = [key for key in _OWN_KEYS[model] if tables.get(avalanche, key) not in (None, {})]
    return [*keys, "forest"] if model == "thalweg" and avalanche.get("forest") in _FOREST_CASES else keys


def _put_if_unset(study: Table, key: str, value: object) -> None:
    if tables.get(study, key) is None:
        tables.put(study, key, value)

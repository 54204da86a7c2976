"""From what the dock's pages say to a study that the engine takes."""

from __future__ import annotations

from ..common import PluginError, tr
from . import models, tables

_HAZARDS = {"rockfall", "avalanche"}
_NEEDS = {"dam": "avalanche", "wall_type": "avalanche", "snow_bridges": "avalanche", "barriers": "rockfall"}


def make_runnable(study: tables.Table) -> list[str]:
    """Check the study, and remove what the engine would refuse. Returns what the user should know."""
    if tables.get(study, "layers.dem") is None:
        raise PluginError(tr("Pick a terrain model (DEM) first."))
    if not study.keys() & _HAZARDS:
        raise PluginError(tr("Tick Rockfall, Avalanches or both."))
    return [*_leave_out_hazards_that_are_off(study), *models.name_models(study)]


def _leave_out_hazards_that_are_off(study: tables.Table) -> list[str]:
    notes = []
    for option in list(study.get("option", [])):
        if any(key in option and hazard not in study for key, hazard in _NEEDS.items()):
            study["option"].remove(option)
            notes.append(tr("The option '{0}' was left out, since its hazard is off.").format(option["name"]))
    if any(each["hazard"] not in study for each in study.get("observation", [])):
        study["observation"] = [each for each in study["observation"] if each["hazard"] in study]
        notes.append(tr("The observations of a hazard that is off were left out."))
    for key in ("rate_spread", "life.lethality"):
        by_hazard = tables.get(study, key) or {}
        tables.put(study, key, {name: value for name, value in by_hazard.items() if name in study} or None)
    return notes

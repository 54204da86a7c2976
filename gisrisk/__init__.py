"""Rockfall and snow-avalanche risk for each building and road.

The names in `__all__` are the public interface; the subpackages are not. `__init__.pyi` gives editors and
type checkers the same names.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each name's module is imported on first use, so that the command line starts at once.
_HOMES = {
    "Study": "study.schema",
    "run": "study.pipeline",
    "Result": "study.result",
    "InputError": "errors",
    "AssumptionWarning": "errors",
    "Grid": "core.grid",
    "Raster": "core.raster",
    "read_dem": "site.terrain.dem",
    "rockfall_sources": "rockfall.sources.on_arrays",
    "fit_volume_law": "rockfall.volumes",
    "rockfall_profile": "rockfall.profile.run",
    "avalanche_profile": "avalanche.on_arrays",
    "rockfall_damage": "rockfall.damage",
    "road_risk": "risk.roads.traffic",
    "Crossing": "risk.roads.traffic",
    "risk_classes": "risk.classes.layers",
    "design_dam": "protection.dam",
    "RunoutRecord": "protection.dam",
    "life_cycle": "protection.lifecycle",
    "debris_flow_risk": "protection.debris_flow",
    "Torrent": "protection.debris_flow",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gisrisk' has no attribute '{name}'")
    return getattr(import_module(f"gisrisk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""A commented study file, written from the schema's own descriptions."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from gisrisk.io.toml import inline, sections_in
from gisrisk.study.hazards import HAZARDS
from gisrisk.study.schema import FORMAT_VERSION, Study

# The keys that most studies need, with a value to show where they have no default. The manual has the rest.
_SHOWN: dict[str, dict[str, Any]] = {
    "": {"version": FORMAT_VERSION, "title": "My valley", "seed": None},
    "layers": {
        "dem": "dem.tif",
        "buildings": "site.gpkg|layername=buildings",
        "landcover": "site.gpkg|layername=landcover",
        "forest": "forest.shp",
        "roads": "site.gpkg|layername=roads",
        "parcels": "parcels.shp",
        "crs": "EPSG:2154",
    },
    "buildings": {"storeys_field": "storeys", "value_field": "value", "value_per_m2": 2000, "occupants": 2},
    "landcover": {"field": "class", "legend": None, "default": None, "canopy": "cover"},
    "roads": {"traffic_by_class": {"track": 5, "primary": 3000}, "daily_traffic": 1000, "speed_kmh": None},
    "rockfall": {
        "sources": None,
        "blocks_per_cell": 100,
        "precision": 0.1,
        "volume_m3": None,
        "inventory": {"table": "blocks.csv", "years": 100, "surface_hm2": 10},
        "percentiles": [50, 95, 99],
        "physics": {"law": "field"},
    },
    "avalanche": {
        "model": None,
        "snow": {"snowfall_30_m": 1.04, "snowfall_300_m": 1.41, "altitude_m": 2000},
        "snow_bridges": "bridges.gpkg",
        "paths": None,
        "release": None,
        "simulations": 10_000,
        "wall_type": None,
    },
    "zoning": {
        "method": None,
        "perimeter": "perimeter.gpkg",
        "corrections": "corrections.gpkg",
        "rockfall": None,
        "avalanche": None,
    },
    "observation": {"hazard": "avalanche", "where": "buildings", "events": 0, "years": 100},
    "scenario": {"name": "Clear-cut", "replace": {"forest": "grassland"}},
    "option": {
        "name": "Net",
        "cost": 300_000,
        "barriers": {"lines": "net.gpkg", "height_m": 5, "capacity_kj": 3000},
    },
}


def study_template(values: Mapping[str, Mapping[str, Any]]) -> str:
    """`values`, by table and key, are set. All other keys are shown in comments."""
    lines = ["# A gisrisk study. Paths start at this file's folder. Remove a # to set a key."]
    for name, examples in _SHOWN.items():
        model = sections_in(Study.model_fields[name].annotation)[0] if name else Study
        if name in ("observation", "scenario", "option"):
            lines += ["", f"# {_first_line(model.__doc__)}", f"# [[{name}]]"]
        elif name:
            lines += [
                "",
                f"[{name}]"
                + (
                    "  # remove this table to skip the hazard"
                    * (any(hazard.name == name for hazard in HAZARDS))
                ),
            ]
        lines += _keys(model, examples, {"version": FORMAT_VERSION} if not name else values.get(name, {}))
    return "\n".join(lines) + "\n"


def _keys(model: type[BaseModel], examples: Mapping[str, Any], values: Mapping[str, Any]) -> Iterator[str]:
    for key, example in examples.items():
        field = model.model_fields[key]
        yield from textwrap.wrap(field.description or "", 100, initial_indent="## ", subsequent_indent="## ")
        value = values.get(key, field.default if example is None else example)
        yield ("" if key in values else "# ") + f"{key} = {inline(value)}"


def _first_line(text: str | None) -> str:
    return (text or "").splitlines()[0]

"""The parameters from which the algorithms that run a study are put together."""

from __future__ import annotations

from typing import Any

from .. import choices
from ..common import PluginError, tr
from ..study import cover
from ..study.inputs import surroundings
from .parameters import (
    LINES,
    POINTS,
    POLYGONS,
    RASTERS,
    Setting,
    any_layer,
    choice,
    features,
    field,
    file,
    number,
    raster,
    switch,
)


def dem(key: str = "layers.dem") -> Setting:
    return raster("DEM", key, tr("Terrain model (DEM)")).explained(
        tr("Bare ground, in a projected coordinate system. Cells of 1 to 10 m suit the models.")
    )


def height_unit(key: str) -> Setting:
    return choice("HEIGHT_UNIT", key, tr("Unit of the DEM's heights"), choices.height_units()).advanced()


def landcover(layer_key: str, field_key: str, legend_key: str) -> list[Setting]:
    legends: dict[Any, str] = {None: tr("Best guess"), **choices.legends()}
    return [
        any_layer("LANDCOVER", layer_key, tr("Land cover"), POLYGONS, RASTERS).explained(
            tr("Polygons or a raster. Without it there is no forest, and all ground is of one class.")
        ),
        field("LANDCOVER_FIELD", field_key, tr("Land-cover field (if blank, the best guess)"), "LANDCOVER"),
        choice("LEGEND", legend_key, tr("Meaning of the land cover's values"), legends).advanced(),
        file("LEGEND_FILE", "legend_file", tr("Or a legend of your own (columns code and class)")).advanced(),
    ]


def settle_cover(dem: Any, layer: Any, field: str | None, legend: str | None) -> tuple[Any, Any, list[str]]:
    """The field and the legend, guessed where they are not given, and a note if anything was guessed."""
    if layer is None:
        return None, None, []
    if legend:
        return field, legend, []
    guess = cover.guess(layer, field, surroundings(dem, layer))
    note = tr("The land cover '{0}' was read with the legend '{1}'{2}, as a best guess.").format(
        layer.name(), guess.legend, tr(" from the field '{0}'").format(guess.field) if guess.field else ""
    )
    return guess.field, guess.legend, [] if guess.legend == cover.OWN_LEGEND else [note]


def site() -> list[Setting]:
    return [
        dem(),
        features("BUILDINGS", "layers.buildings", tr("Buildings"), POLYGONS, POINTS),
        switch("WRITE_BACK", "write_back", tr("Write the results into the buildings layer"), True).explained(
            tr("Adds fields to your layer, or updates those of an earlier run. If off, only a copy has them.")
        ),
        *landcover("layers.landcover", "landcover.field", "landcover.legend"),
        features("ROADS", "layers.roads", tr("Roads"), LINES),
    ]


def rare() -> list[Setting]:
    settings = [
        height_unit("layers.height_unit"),
        choice("DEFAULT_CLASS", "landcover.default", tr("Class of unmapped ground"), choices.classes()),
        field("STOREYS_FIELD", "buildings.storeys_field", tr("Buildings: number of storeys"), "BUILDINGS"),
        field(
            "FLOOR_AREA_FIELD", "buildings.floor_area_field", tr("Buildings: floor area (m²)"), "BUILDINGS"
        ),
        field("HEIGHT_FIELD", "buildings.height_field", tr("Buildings: height (m)"), "BUILDINGS"),
        field("VALUE_FIELD", "buildings.value_field", tr("Buildings: value"), "BUILDINGS"),
        number("VALUE_PER_M2", "buildings.value_per_m2", tr("Buildings: or a value for each m² of floor")),
        field("TRAFFIC_FIELD", "roads.daily_traffic_field", tr("Roads: vehicles a day"), "ROADS"),
        number("TRAFFIC", "roads.daily_traffic", tr("Roads: or vehicles a day on all"), None, (0, 1e6), 0),
        field("SPEED_FIELD", "roads.speed_field", tr("Roads: speed (km/h)"), "ROADS"),
        field("TUNNEL_FIELD", "roads.tunnel_field", tr("Roads: field that marks tunnels"), "ROADS"),
        number("SEED", "seed", tr("Seed of the random numbers"), 0, (0, 2**31 - 1), 0),
        number("WORKERS", "workers", tr("Cores to use (if not set, all)"), None, (1, 1024), 0),
    ]
    return [setting.advanced() for setting in settings]


def rockfall() -> list[Setting]:
    common = [
        any_layer(
            "SOURCES",
            "rockfall.sources",
            tr("Rockfall sources (if blank, found from the slopes)"),
            POLYGONS,
            LINES,
            POINTS,
            RASTERS,
        ),
        number("VOLUME_MIN", "volume_min", tr("Smallest block (m³)"), 1, (0.001, 1000), 3),
        number("VOLUME_MAX", "volume_max", tr("Largest block (m³)"), 20, (0.001, 1000), 3).explained(
            tr("Give the same volume twice for one design block.")
        ),
        number(
            "BLOCKS_PER_CELL",
            "rockfall.blocks_per_cell",
            tr("Blocks from each source cell"),
            100,
            (1, 1e6),
            0,
        ).explained(
            tr("Try 10 for a first look. Four times as many halve the error, and take four times as long.")
        ),
        number(
            "PRECISION", "rockfall.precision", tr("Or a precision (0.1 is 10 %)"), None, (0.005, 0.5), 3
        ).explained(
            tr("Simulates until the buildings that carry 95 % of the risk each have this relative error.")
        ),
        features("BARRIERS", "rockfall.barriers.lines", tr("Barriers"), LINES).explained(
            tr("Lines with the fields height_m and capacity_kj, or with the values under Advanced.")
        ),
    ]
    others = [
        number("SOURCE_ANGLE", "source_angle", tr("Sources: all slopes above (°)"), None, (20, 89), 1),
        number("BARRIER_HEIGHT", "rockfall.barriers.height_m", tr("Barriers: height (m)"), None, (0, 1000)),
        number("BARRIER_CAPACITY", "rockfall.barriers.capacity_kj", tr("Barriers: capacity (kJ)")),
        file("INVENTORY", "rockfall.inventory.table", tr("Inventory of fallen blocks (column volume_m3)")),
        number("INVENTORY_YEARS", "rockfall.inventory.years", tr("Inventory: years that it covers")),
        number(
            "INVENTORY_SURFACE", "rockfall.inventory.surface_hm2", tr("Inventory: surface of its cliff (hm²)")
        ),
        number(
            "EVENTS_PER_YEAR",
            "rockfall.events_per_year",
            tr("Blocks a year from all sources, if known"),
            decimals=6,
        ),
    ]
    return common + [setting.advanced() for setting in others]


def settle_rockfall(values: dict[str, Any]) -> None:
    """Turn the parameters that are no keys of a study into keys."""
    smallest, largest, angle = (values.pop(key) for key in ("volume_min", "volume_max", "source_angle"))
    values["rockfall.volume_m3"] = smallest if smallest == largest else [smallest, largest]
    if angle is not None:
        if values["rockfall.sources"] is not None:
            raise PluginError(tr("Give a layer of rockfall sources or a slope angle, not both."))
        values["rockfall.sources"] = angle
    if values["rockfall.precision"]:
        values["rockfall.blocks_per_cell"] = None


def avalanche() -> list[Setting]:
    common = [
        features(
            "PATHS", "avalanche.paths", tr("Avalanche paths (if blank, traced on the DEM)"), LINES
        ).explained(tr("Lines down each thalweg, from the release to well past the longest runout.")),
        features(
            "RELEASE",
            "avalanche.release",
            tr("Avalanche release areas (if blank, found on the DEM)"),
            POLYGONS,
        ),
        number("SIMULATIONS", "avalanche.simulations", tr("Avalanches on each path"), 10_000, (100, 1e6), 0),
        file("EVENTS", "avalanche.events", tr("Past avalanches to calibrate on")),
    ]
    others = [
        number("RECORD_YEARS", "avalanche.years", tr("Years in which the paths were observed")),
        file("CALIBRATION", "avalanche.calibration", tr("Or an earlier calibration"), "*.json"),
        features("OUTLINES", "avalanche.outlines", tr("Outlines that bound the paths"), POLYGONS),
        choice("WALL_TYPE", "avalanche.wall_type", tr("Walls of the buildings"), choices.wall_types()),
        field("WALL_FIELD", "avalanche.wall_field", tr("Buildings: field with the wall type"), "BUILDINGS"),
    ]
    return common + [setting.advanced() for setting in others]


def hazards() -> Setting:
    options = {
        ("rockfall", "avalanche"): tr("Rockfall and avalanches"),
        ("rockfall",): tr("Rockfall"),
        ("avalanche",): tr("Avalanches"),
    }
    return choice("HAZARDS", "hazards", tr("Hazards"), options)

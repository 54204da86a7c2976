"""The parameters from which the algorithms that run a study are put together."""

from __future__ import annotations

from typing import Any

from .. import choices
from ..common import PluginError, tr
from ..study import cover, models, tables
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
    revised,
    switch,
    text,
)

_RELEASED_RUNS_PER_PATH = 10_000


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
            tr("Polygons or a raster. Without it, all ground outside the forest layer is unmapped.")
        ),
        field("LANDCOVER_FIELD", field_key, tr("Land-cover field (if blank, the best guess)"), "LANDCOVER"),
        choice("LEGEND", legend_key, tr("Meaning of the land cover's values"), legends).advanced(),
        file("LEGEND_FILE", "legend_file", tr("Or a legend of your own (columns code and class)")).advanced(),
    ]


def forest(layer_key: str, canopy_key: str) -> list[Setting]:
    return [
        any_layer("FOREST", layer_key, tr("Forest"), POLYGONS, RASTERS).explained(
            tr("It lies over the land cover: polygons that are all forest, or a raster of canopy.")
        ),
        choice("CANOPY", canopy_key, tr("What a raster of forest holds"), choices.canopies()).advanced(),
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
        *forest("layers.forest", "landcover.canopy"),
        features("ROADS", "layers.roads", tr("Roads"), LINES),
    ]


def rare() -> list[Setting]:
    settings = [
        height_unit("layers.height_unit"),
        revised(
            "DEFAULT_CLASS",
            "landcover.default",
            tr("Class of unmapped ground"),
            choices.unmapped_ground(),
            "terrain",
            "grassland",
        ),
        field("STOREYS_FIELD", "buildings.storeys_field", tr("Buildings: number of storeys"), "BUILDINGS"),
        field(
            "FLOOR_AREA_FIELD", "buildings.floor_area_field", tr("Buildings: floor area (m²)"), "BUILDINGS"
        ),
        field("HEIGHT_FIELD", "buildings.height_field", tr("Buildings: height (m)"), "BUILDINGS"),
        field("VALUE_FIELD", "buildings.value_field", tr("Buildings: value"), "BUILDINGS"),
        number("VALUE_PER_M2", "buildings.value_per_m2", tr("Buildings: or a value for each m² of floor")),
        field("OCCUPANTS_FIELD", "buildings.occupants_field", tr("Buildings: residents"), "BUILDINGS"),
        number("OCCUPANTS", "buildings.occupants", tr("Buildings: or residents in each"), None, (0, 1e4), 1),
        field("TRAFFIC_FIELD", "roads.daily_traffic_field", tr("Roads: vehicles a day"), "ROADS"),
        revised(
            "TRAFFIC_BY_CLASS",
            "roads.traffic_by_class",
            tr("Roads: else, the usual traffic of their class"),
            {True: tr("Yes"), False: tr("No")},
            True,
            False,
        ),
        number("TRAFFIC", "roads.daily_traffic", tr("Roads: else, vehicles a day"), None, (0, 1e6), 0),
        field("SPEED_FIELD", "roads.speed_field", tr("Roads: speed (km/h)"), "ROADS"),
        field("TUNNEL_FIELD", "roads.tunnel_field", tr("Roads: field that marks tunnels"), "ROADS"),
        number("SEED", "seed", tr("Seed of the random numbers"), 0, (0, 2**31 - 1), 0),
        number("WORKERS", "workers", tr("Cores to use (if not set, all)"), None, (1, 1024), 0),
    ]
    return [setting.advanced() for setting in settings]


def zoning() -> list[Setting]:
    return [
        revised("METHOD", "zoning.method", tr("Zoning"), choices.zoning_methods(), "scenarios", "frequency"),
        features("PERIMETER", "zoning.perimeter", tr("Perimeter of the zoning"), POLYGONS).explained(
            tr("The ground to zone. Sources above it still count.")
        ),
        features("CORRECTIONS", "zoning.corrections", tr("An expert's corrections"), POLYGONS).explained(
            tr("Polygons with the fields zone, reason and hazard, which override the model. It may be empty.")
        ),
        choice("LANGUAGE", "zoning.language", tr("Language of the PDF maps"), choices.languages()).advanced(),
        text("AUTHOR", "zoning.author", tr("Author of the PDF maps")).advanced(),
    ]


def rare_zoning() -> list[Setting]:
    return [setting.advanced() for setting in zoning()]


def law(key: str, spelling: str = "{0}") -> Setting:
    options = {spelling.format(name): title for name, title in choices.laws().items()}
    new, released = map(spelling.format, ("field", "classic"))
    return revised("LAW", key, tr("Law of a block on the ground"), options, new, released).advanced()


def rockfall() -> list[Setting]:
    flat = models.RELEASED_ROAD_LETHALITY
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
        law(models.LAW),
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
        features("TREES", "rockfall.trees.points", tr("Mapped single trees"), POINTS),
        field(
            "DBH_FIELD", "rockfall.trees.dbh_field", tr("Trees: diameter in cm (if blank, dbh_cm)"), "TREES"
        ),
        features("TREE_AREA", "rockfall.trees.area", tr("Trees: where all were mapped"), POLYGONS),
        features("DEPOSITS", "rockfall.deposits", tr("Mapped fallen blocks, to compare"), POINTS, POLYGONS),
        features("SURVEYED_AREA", "rockfall.surveyed_area", tr("Blocks: where all were mapped"), POLYGONS),
        number("PERCENTILE", "percentile", tr("Another percentile of energy and height"), None, (1, 99.9), 1),
        revised(
            "ROAD_LETHALITY",
            "roads.rockfall_lethality",
            tr("Roads: probability of death if a block hits"),
            {None: tr("Rises with its energy"), flat: str(flat)},
            None,
            flat,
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
    if percentile := values.pop("percentile"):
        values["rockfall.percentiles"] = [percentile]
    if values["rockfall.precision"]:
        values["rockfall.blocks_per_cell"] = None


def avalanche() -> list[Setting]:
    offered: dict[Any, str] = {None: tr("Automatic"), **choices.avalanche_models()}
    common = [
        revised("MODEL", models.MODEL, tr("Avalanche model"), offered, None, "thalweg").explained(
            tr("Automatic is 2-D, unless you give paths, past avalanches, a calibration or outlines.")
        ),
        features(
            "PATHS", "avalanche.paths", tr("Avalanche paths (if blank, traced on the DEM)"), LINES
        ).explained(tr("Lines down each thalweg, from the release to well past the longest runout.")),
        features(
            "RELEASE",
            "avalanche.release",
            tr("Avalanche release areas (if blank, found on the DEM)"),
            POLYGONS,
        ),
        number(
            "SIMULATIONS",
            "avalanche.simulations",
            tr("Slabs in all (2-D), or avalanches on each path"),
            None,
            (100, 1e6),
            0,
        ).explained(tr("If not set, by the terrain in 2-D, and 10,000 on each thalweg.")),
        features("SNOW_BRIDGES", "avalanche.snow_bridges", tr("Snow bridges (2-D)"), POLYGONS),
        file("EVENTS", "avalanche.events", tr("Past avalanches to calibrate on (thalwegs)")),
    ]
    others = [
        number("RECORD_YEARS", "avalanche.years", tr("Years in which the paths were observed")),
        file("CALIBRATION", "avalanche.calibration", tr("Or an earlier calibration"), "*.json"),
        features("OUTLINES", "avalanche.outlines", tr("Outlines that bound the paths"), POLYGONS),
        choice("WALL_TYPE", "avalanche.wall_type", tr("Walls of the buildings"), choices.wall_types()),
        field("WALL_FIELD", "avalanche.wall_field", tr("Buildings: field with the wall type"), "BUILDINGS"),
    ]
    return common + [setting.advanced() for setting in [*others, *_snow()]]


def _snow() -> list[Setting]:
    rises = [
        number(
            f"SNOWFALL_{years}",
            f"avalanche.snow.snowfall_{years}_m",
            tr("2-D: snowfall in three days, once in {0} years (m)").format(years),
            limits=(0.1, 7),
        )
        for years in (30, 300)
    ]
    return [
        *rises,
        file("STATION", "avalanche.snow.station", tr("2-D: or a station's daily snow depths")),
        number(
            "SNOW_ALTITUDE", "avalanche.snow.altitude_m", tr("2-D: their altitude (m)"), None, (0, 6000), 0
        ),
        number("ENTRAINMENT", "avalanche.entrainment_m", tr("2-D: erodible snow (m)"), None, (0, 3)),
    ]


def design_avalanche() -> list[Setting]:
    """Any of them runs one design avalanche in place of the risk."""
    key = "avalanche.design.{0}".format
    settings = [
        number("DESIGN_DEPTH", key("depth_m"), tr("Design avalanche: slab thickness (m)"), None, (0.1, 10)),
        number("DESIGN_MU", key("mu"), tr("Design avalanche: μ"), None, (0.01, 1.5), 3),
        number("DESIGN_XI", key("xi"), tr("Design avalanche: ξ (m/s²)"), None, (50, 1e5), 0),
        number(
            "DESIGN_PERIOD",
            key("return_period"),
            tr("Design avalanche in 2-D: or the Swiss friction of a return period"),
            None,
            (1, 1e5),
            0,
        ),
        any_layer(
            "DESIGN_RELEASE", "release_raster", tr("Design avalanche in 2-D: raster of thickness"), RASTERS
        ),
    ]
    return [setting.advanced() for setting in settings]


def settle_design(values: dict[str, Any]) -> None:
    if (thickness := values.pop("release_raster")) is not None:
        if values["avalanche.release"] is not None:
            raise PluginError(tr("Give release areas or a raster of thickness, not both."))
        values["avalanche.release"], values["avalanche.design.depth_field"] = thickness, "thickness"


def settle_models(study: tables.Table) -> list[str]:
    """Returns what the user should know."""
    notes = models.name_models(study)
    if tables.get(study, models.MODEL) == "thalweg":
        study["avalanche"].setdefault("simulations", _RELEASED_RUNS_PER_PATH)
    return notes


def hazards() -> Setting:
    options = {
        ("rockfall", "avalanche"): tr("Rockfall and avalanches"),
        ("rockfall",): tr("Rockfall"),
        ("avalanche",): tr("Avalanches"),
    }
    return choice("HAZARDS", "hazards", tr("Hazards"), options)

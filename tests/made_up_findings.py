"""The findings of a small study that was never run: a slope with a rockfall fan and an avalanche track."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gisrisk.avalanche.summary import AvalancheSummary, SimulatedPath
from gisrisk.core.exhibits import Exhibits
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import ExceedanceMap
from gisrisk.core.notices import Notice, Rank, Subject, collect_warnings
from gisrisk.core.outcome import DesignEvent, DesignEvents, Totals
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.hazard import HazardFindings
from gisrisk.report.findings import (
    BuildingCount,
    Findings,
    Header,
    OptionFindings,
    ScenarioFindings,
    StudyFindings,
)
from gisrisk.risk.compare import Change
from gisrisk.risk.roads.segments import RoadSummary, RoadTotals
from gisrisk.risk.totals import LifeSummary
from gisrisk.rockfall.sources.summary import ReleaseSummary
from gisrisk.rockfall.summary import RockfallSummary, VolumeClass
from gisrisk.site.site import Site
from gisrisk.zoning.amendments import Correction
from gisrisk.zoning.rules import ZONES
from gisrisk.zoning.scenarios import scenario_rules
from gisrisk.zoning.settings import ZoningSettings
from gisrisk.zoning.zoner import Zoner, scenario_exhibits
from gisrisk.zoning.zones import Zoning
from tests.zoning_maps import HAZARD, read_rules, summary_of, zoned

GRID = Grid(900_000.0, 6_450_000.0, 10.0, 80, 120, CRS.from_epsg(2154))


def at(east, south, grid=GRID):
    return grid.west + east, grid.north - south


def _exceedance(grid, frequency, scale, unit):
    return ExceedanceMap(
        lambda level: Raster.from_array(frequency * np.exp(-level / scale), grid),
        Raster.from_array(3000 * frequency, grid),
        unit,
    )


def findings(name="Mill", factor=1.0, grid=GRID):
    """`name` is given to everything that a user can name. `factor` scales every frequency."""
    south, east = (np.indices(grid.shape) + 0.5) * grid.cell_size
    dem = Raster.from_array(1500 - 0.5 * south + 20 * np.sin(east / 70), grid)
    blocks = factor * np.exp(-(np.hypot(east - 300, south / 2) ** 2) / 1e4)
    snow = np.where(np.abs(east - 900) < 100, factor * np.exp(-south / 80) * (south < 650), np.nan)
    maps = {"rockfall": _exceedance(grid, blocks, 150, "kJ"), "avalanche": _exceedance(grid, snow, 20, "kPa")}
    with collect_warnings():
        zoning = zoned(maps)
    points = [at(300, 300, grid), at(900, 400, grid), at(900, 750, grid), at(5000, 0, grid)]
    shapes = [*shapely.buffer(shapely.points(points), 8, cap_style="square"), None]
    risk = factor * np.array([0.75, 0.25, 0, np.nan, np.nan])
    fields = {"name": [name, None, "Safe", "Far", "Lost"], "risk": risk, "d_risk": risk - risk / factor}
    fields |= {"rf_risk": 0.75 * risk, "av_risk": 0.25 * risk, "rf_preach": risk, "av_preach": risk}
    buildings = gpd.GeoDataFrame(zoning.fields(shapes).assign(**fields), geometry=shapes, crs=grid.crs)
    lines = [shapely.LineString([at(x, 350, grid), at(x + 300, 360, grid)]) for x in (0, 300, 600, 900)]
    deaths = np.array([1e-4, 0, np.nan, 0])
    fields = {"name": name, "road_fid": 1, "length_m": 300.0, "deaths": deaths, "deaths_km": deaths / 0.3}
    fields |= {"rf_deaths": deaths, "av_deaths": 0 * deaths, "ind_risk": deaths / 800}
    roads = gpd.GeoDataFrame(fields | {"exposed": [True, False, True, True]}, geometry=lines, crs=grid.crs)
    layers = {"buildings": buildings, "roads": roads, **zoning.layers}
    hazards = {
        "rockfall": _rockfall(maps["rockfall"], factor),
        "avalanche": _avalanche(maps["avalanche"], name, factor),
    }
    exhibits = Exhibits(layers, zoning.rasters)
    for hazard, found in hazards.items():
        exhibits |= found.exhibits.under(hazard)
    on_roads = RoadTotals(1e-4, 0, 600, 300)
    today = Findings(
        exhibits=exhibits,
        totals=Totals(factor, 0.012, (0.5, 2.0)),
        hazards=hazards,
        buildings=BuildingCount(5, 3),
        roads=RoadSummary(
            totals=on_roads, caveat=None, length_m=1200, tunnel_m=300, by_hazard={"rockfall": on_roads}
        ),
        zoning=summary_of(zoning),
    )
    notice = Notice("uncalibrated", Rank.DECISIVE, Subject(), f"{name} is uncalibrated.")
    header = Header(title=name, seed=7, inputs={f"{name}.tif": "ab" * 32}, notices=[notice])
    return StudyFindings(dem=dem, header=header, today=today)


def _rockfall(exceedance, factor):
    classes = [
        VolumeClass(low, low + 1, 1.4, 0.1, share * factor, 0.6) for low, share in ((1, 0.5), (2, 0.25))
    ]
    release = ReleaseSummary("angle", 55, 10, 0.1)
    summary = RockfallSummary(release=release, trajectories=1000, events_per_year=0.2, classes=classes)
    exhibits = Exhibits(rasters={"frequency": exceedance.frequency(0)})
    return HazardFindings(HAZARD["rockfall"], exhibits, summary, Totals(0.75 * factor))


def _avalanche(exceedance, name, factor):
    grid = exceedance.support.grid
    line = shapely.LineString([at(900, 0, grid), at(900, 790, grid)])
    path = SimulatedPath(
        name=name,
        length_m=790,
        forest_fraction=0,
        beta_point_m=None,
        alpha_point_m=None,
        calibrated=False,
        events_per_year=0.5,
        simulations=100,
        runout_by_return_period_m={30: 270.0, 100: None},
        censored_return_periods=[],
        runs_off_per_year=0,
    )
    layers = {"paths": gpd.GeoDataFrame({"name": [name]}, geometry=[line], crs=grid.crs)}
    exhibits = Exhibits(layers, {"frequency": exceedance.frequency(0)})
    return HazardFindings(
        HAZARD["avalanche"], exhibits, AvalancheSummary(paths=[path]), Totals(0.25 * factor)
    )


def with_today(study, **changes):
    return replace(study, today=replace(study.today, **changes))


def with_layers(study, **layers):
    """A layer that is None is taken out."""
    kept = {
        name: layer for name, layer in {**study.today.exhibits.layers, **layers}.items() if layer is not None
    }
    return with_today(study, exhibits=replace(study.today.exhibits, layers=kept))


def with_hazard(study, name, **changes):
    return with_today(
        study, hazards={**study.today.hazards, name: replace(study.today.hazards[name], **changes)}
    )


def with_changes(name="Mill"):
    """With a scenario that doubles the risk, and two options."""
    change = Change(1.0, 0.034)
    doubled, halved = replace(findings(name, 2.0).today, change=change), findings(name, 0.5).today
    left = {
        "risk_m2_per_year": 0.5,
        "avoided_m2_per_year": 0.5,
        "avoided_se": 0,
        "avoided_loss_per_year": 2e4,
    }
    options = [
        OptionFindings(name=name, rank=1, cost=1e5, net_present_value=4e5, findings=halved, **left),
        OptionFindings(name="Dear", rank=2, cost=9e5, net_present_value=-4e5, findings=halved, **left),
    ]
    scenario = ScenarioFindings(name=name, totals=doubled.totals, change=change, findings=doubled)
    return replace(findings(name), scenarios=[scenario], options=options)


def _design_events(years, middle_m, peak, unit, of):
    """A fan from the northern edge, which grows with the period."""
    south, east = (np.indices(GRID.shape) + 0.5) * GRID.cell_size
    distance = np.hypot(1.8 * (east - middle_m), south)
    reach = {period: 210 * np.log10(period) for period in years}
    values = {period: peak * np.maximum(1 - distance / reach[period], 0) ** 2 for period in years}
    return DesignEvents(
        {period: Raster.from_array(each.astype(np.float32), GRID) for period, each in values.items()},
        {period: DesignEvent(period / 200, unit, of) for period in years},
    )


def by_scenarios(name="Mill", avalanche="swiss"):
    """Two fans that overlap, in a perimeter, with a correction of id 17 and a risk to life."""
    study = findings(name)
    choices = {"rockfall": "swiss", "avalanche": avalanche}
    rules = {HAZARD[each]: scenario_rules(read_rules(choice, each)) for each, choice in choices.items()}
    plot = shapely.box(*at(380, 330), *at(460, 260))
    zoner = Zoner(
        ZoningSettings(method="scenarios"),
        rules,
        shapely.box(*at(60, 740), *at(1140, 80)),
        [Correction(17, "rockfall", ZONES.index("yellow"), f"Behind the wall of {name}", plot)],
    )
    fans = {
        "rockfall": (400, 1500, "m³", "the largest block"),
        "avalanche": (750, 150, "m", "new snow in 3 days at 2,000 m"),
    }

    def zones_of(hazard):
        events = _design_events(zoner.request(hazard).years, *fans[hazard.name])
        return zoner.zones(hazard, None, lambda request: events, Runner(1), classed=True)

    zones = {hazard: zones_of(hazard) for hazard in rules}
    zoning = Zoning({hazard: each.map for hazard, each in zones.items()}, GRID.crs)
    buildings = study.today.exhibits.layers["buildings"]
    life = buildings["risk"] / 1e4
    layers = zoning.layers | zoner.layers(Site(study.dem, None))
    layers["buildings"] = buildings.assign(life_risk=life, rf_life=life, av_life=0 * life)
    study = with_layers(study, weak_lines=None)
    return with_today(
        study,
        exhibits=study.today.exhibits | Exhibits(layers, zoning.rasters) | scenario_exhibits(zones),
        zoning={hazard.name: each.summary for hazard, each in zones.items()},
        life=LifeSummary(1e-5, 2, None, 7.5e-5, None, None),
    )

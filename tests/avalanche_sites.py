"""Paths and studies for the avalanche tests and benchmarks."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import shapely

from gisrisk.avalanche.calibration.fit import Priors, Record
from gisrisk.avalanche.hazard import AVALANCHE
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.model import Model, Parameters, Zone, draw, preset
from gisrisk.avalanche.thalweg.solver import Bed, simulate
from gisrisk.avalanche.thalweg.study.plan import plan_avalanches
from gisrisk.avalanche.thalweg.study.simulation import run_avalanche
from gisrisk.core.grid import Grid
from gisrisk.core.notices import collect_warnings
from gisrisk.core.raster import Raster
from gisrisk.core.records import plain
from gisrisk.core.work.runner import Runner
from gisrisk.risk.assessment import Assessment
from gisrisk.risk.totals import totals_of
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.site import Site
from gisrisk.study.load import load_site
from gisrisk.study.schema import Study
from tests.maps import UTM, save_layer

SAMPLE = Path(__file__).parents[1] / "sample_data"
VALLEY = f"{SAMPLE / 'valley.gpkg'}|layername="


def hillside(distance):
    """A parabola that starts at 39° and flattens after 1000 m."""
    return 1000 + 400 * np.maximum(1 - np.asarray(distance) / 1000, 0) ** 2


def hillside_bed(cell_size=5.0, length=1600):
    distance = np.arange(0.0, length + 1, 5)
    return Bed.from_profile(distance, hillside(distance), cell_size)


def incline(slope_deg, length=1000.0, cell_size=1.0):
    """`length` is along the slope."""
    angle = np.radians(slope_deg)
    return Bed.from_profile([0, length * np.cos(angle)], [0, -length * np.sin(angle)], cell_size)


def default_model(start, end):
    usual = preset("default")
    return Model((Zone(start, end, usual.events_per_year),), np.array([usual.parameters]))


def site_on(altitude, size=(1600, 600), cell_size=5.0, **parts):
    """Grassland whose altitude is a function of x and y. The DEM's south-west corner is at 0, 0."""
    grid = Grid(0.0, size[1], cell_size, round(size[1] / cell_size), round(size[0] / cell_size), UTM)
    x, y = grid.centres(*np.indices(grid.shape))
    with collect_warnings():
        cover = load_cover(None, CoverSettings(), grid)
    return Site(Raster.from_array(altitude(x, y), grid), cover, **parts)


def hillside_layers(folder, lines=None, areas=None, **line_fields):
    """By default, one path down the middle of the hillside, with a release 100 m wide."""
    lines = lines or [shapely.LineString([(10, 300), (1590, 300)])]
    areas = areas or [shapely.box(20, 250, 170, 350)]
    paths = save_layer(folder / "paths.gpkg", lines, **line_fields)
    return {"paths": paths, "release": save_layer(folder / "release.gpkg", areas)}


def viewed(outcome, site):
    """An outcome and the risk that follows from it, side by side."""
    assessment = Assessment(AVALANCHE, outcome, site.buildings)
    return SimpleNamespace(
        impacts=outcome.buildings.impacts,
        buildings_assessed=assessment.assessed,
        road_impacts=outcome.roads.impacts,
        exceedance=outcome.exceedance,
        building_fields=assessment.fields(),
        risk_by_batch=assessment.by_batch,
        risk_draws=outcome.risk_draws,
        summary=plain(outcome.summary) | plain(totals_of([assessment])),
        **vars(outcome.exhibits),
    )


def simulated(plan, site, runner, **measures):
    return viewed(run_avalanche(plan, site, runner, **measures), site)


def assess(site, runner=None, **settings):
    """The plan, the outcome and the warnings."""
    runner, settings = (
        runner or Runner(1),
        AvalancheSettings(**{"model": "thalweg", "simulations": 320, **settings}),
    )
    with collect_warnings() as said:
        plan = plan_avalanches(settings, site, 0, runner)
        return plan, simulated(plan, site, runner), " ".join(said)


def loaded(layers, **tables):
    with collect_warnings():
        return load_site(Study.from_dict({"layers": layers, "avalanche": {}, **tables}))


def sample_site(landcover="landcover"):
    layers = {"buildings": VALLEY + "buildings", "roads": VALLEY + "roads", "landcover": VALLEY + landcover}
    return loaded({"dem": str(SAMPLE / "dem.tif"), **layers}, buildings={"value_field": "value"})


def real_site(reference_data, name, *osm_layers):
    """A site, and the settings that name its paths."""
    folder = reference_data / "sites" / name
    layers = {each: f"{folder / 'osm.gpkg'}|layername={each}" for each in osm_layers}
    cover = {"legend": "osm", "field": "subclass"} if "landcover" in layers else {}
    site = loaded({"dem": str(folder / "dem.tif"), **layers}, landcover=cover)
    return site, {each: f"{folder / 'avalanche.gpkg'}|layername={each}" for each in ("paths", "release")}


def real_path(reference_data, name):
    site, layers = real_site(reference_data, name)
    return assess(site, **layers, design={})[0].map.paths[0]


def truth_from_priors(random):
    mean, sd = Priors().moments()
    while True:
        law = Parameters(*random.normal(mean, sd))
        if min(law.depth_m, law.depth_m + law.depth_trend_m) >= 0.1:
            return law._replace(depth_sd_m=abs(law.depth_sd_m), mu_sd=abs(law.mu_sd), xi=np.exp(law.xi))


def simulated_record(bed, span, truth, events, random, years=50.0):
    slabs = draw(Model((Zone(*span, 1.0, (1.0, 1.0)),), np.array([truth])), events, random, "plain").slabs
    return Record(slabs.top, simulate(bed, slabs).runout + random.normal(0, 15, events), slabs.depth, years)

"""Makes a synthetic record of the Grande Combe's avalanches: python sample_data/make_events.py [FOLDER]

No event was observed. Each is drawn from the model with the parameters below, and simulated on the valley.
"""

import argparse
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from gisrisk.avalanche.paths.find import find_paths
from gisrisk.avalanche.settings import AvalancheSettings
from gisrisk.avalanche.thalweg.model import Model, Parameters, Zone, draw
from gisrisk.avalanche.thalweg.solver import simulate
from gisrisk.avalanche.thalweg.study.plan import covers_of
from gisrisk.site.cover.load import load_cover
from gisrisk.site.cover.settings import CoverSettings
from gisrisk.site.site import Site
from gisrisk.site.terrain.dem import read_dem

SEED = 7
PATH = "Grande Combe"
FIRST_YEAR, YEARS, EVENTS = 1961, 60, 24
UNMEASURED = 3  # the oldest events have a date alone
TRUTH = Parameters(1.4, -0.3, 0.4, 0.4, 0.02, -0.02, 0.07, 2000.0)
POSITION = (1.2, 2.5)
RUNOUT_ERROR_M = 15.0


def make_events() -> str:
    here = Path(__file__).parent
    dem, layer = read_dem(here / "dem.tif"), f"{here / 'valley.gpkg'}|layername="
    site = Site(dem, load_cover(layer + "landcover", CoverSettings(), dem.grid))
    settings = AvalancheSettings(paths=layer + "paths", release=layer + "release")
    found = find_paths(settings, site)
    number = [path.name for path in found.paths].index(PATH)
    path, bed = found.paths[number], covers_of(found, dem, site.cover, settings)[number].bed
    random = np.random.default_rng(SEED)
    zones = tuple(Zone(release.start, release.end, EVENTS / YEARS, POSITION) for release in path.releases)
    slabs = draw(Model(zones, np.array([TRUTH])), EVENTS, random, "plain").slabs
    runouts = simulate(bed, slabs).runout + random.normal(0, RUNOUT_ERROR_M, EVENTS)
    years, days = FIRST_YEAR + random.integers(YEARS, size=EVENTS), random.integers(100, size=EVENTS)
    dates = sorted(date(year, 1, 1) + timedelta(int(day)) for year, day in zip(years, days, strict=True))
    lines = [
        f"# Synthetic: made by make_events.py for the {YEARS} years from {FIRST_YEAR}. No event is real.",
        "path,date,release_altitude_m,runout_distance_m,depth_m",
    ]
    for event, day in enumerate(dates):
        measured = f"{path.altitude_at(slabs.top[event]):.0f},{runouts[event]:.0f},{slabs.depth[event]:.1f}"
        lines.append(f"{PATH},{day},{measured if event >= UNMEASURED else ',,'}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent)
    (parser.parse_args().folder / "events.csv").write_text(make_events(), "utf-8")

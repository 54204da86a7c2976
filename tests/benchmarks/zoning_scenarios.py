"""Rockfall zones by scenarios on real sites: their areas, and the blocks that stop beyond them."""

import tempfile
import time
from pathlib import Path

import numpy as np

import gisrisk
from gisrisk.core.notices import collect_warnings
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.hazard import ROCKFALL
from gisrisk.zoning.zoner import Zoner
from tests.benchmarks.measure import ginzling
from tests.benchmarks.tables import benchmark_options, print_table
from tests.benchmarks.zoning_resolution import resampled
from tests.design_blocks import model_of, shares_beyond

COLOURS = ("red", "blue", "yellow")
CHECKED_YEARS, CHECK_BLOCKS_PER_100_M2, FEWEST_BLOCKS_OF_A_STRETCH = (30, 300), 25, 500


def measure(content):
    study = gisrisk.Study.from_dict({**content, "zoning": {"method": "scenarios"}})
    model, runner, started = model_of(study), Runner(), time.perf_counter()
    site = model.today
    zoner = Zoner.prepare(study.zoning, [ROCKFALL], site)
    with collect_warnings():
        zones = zoner.zones(
            ROCKFALL,
            None,
            lambda request: model.design_events(site, runner, None, request),
            runner,
            classed=True,
        )
    seconds = time.perf_counter() - started
    areas = [zones.summary.area_m2[zone] / 1e4 for zone in COLOURS]
    codes = zones.map.raster.values.flat[model.plan.population.sources.cells]
    blocks = max(round(CHECK_BLOCKS_PER_100_M2 * site.dem.grid.cell_size**2 / 100), 2)
    beyond = [
        shares_beyond(model, years, zones.exhibits.rasters[f"intensity_{years}"], blocks, runner)
        for years in CHECKED_YEARS
    ]
    stretches = np.concatenate([shares[count >= FEWEST_BLOCKS_OF_A_STRETCH] for _, shares, count in beyond])
    return [
        *(f"{area:.1f}" for area in (*areas, sum(areas), zones.summary.area_m2["residual"] / 1e4)),
        f"{100 * np.isin(codes, [2, 3, 4]).mean():.0f} %",
        ", ".join(f"{100 * share:.2f} %" for share, _, _ in beyond),
        f"{np.sum(stretches > 0.02)} of {len(stretches)}",
        f"{seconds:.0f}",
    ]


def main():
    quick, data = benchmark_options(__doc__)
    source, side_m = data / "sites/steyrtal/dem.tif", 400 if quick else 1000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dems = {size: resampled(source, folder / f"{size}.tif", size, side_m=side_m) for size in (1, 2, 5)}
        gisrisk.rockfall_sources(gisrisk.read_dem(dems[1])).areas.to_file(folder / "sources.gpkg")
        cases = {
            f"Steyrtal, {size} m, {blocks} blocks": {
                "layers": {"dem": dems[size]},
                "landcover": {"default": "forest"},
                "rockfall": {"sources": str(folder / "sources.gpkg"), "blocks_per_cell": blocks},
            }
            for size, blocks in ((5, 100), (5, 400), (2, 100))
        }
        valley = ginzling(data, blocks_per_cell=4 if quick else 100)
        valley["landcover"]["default"] = "terrain"
        cases["Ginzling, 10 m, 100 blocks"] = valley
        header = ["Site", "Red, hm²", "Blue", "Yellow", "All three", "Residual", "Sources in a colour"]
        header += ["Stops beyond at 30, 300 years", "Stretches over 2 %", "Seconds"]
        print_table(header, ([label, *measure(content)] for label, content in cases.items()))


if __name__ == "__main__":
    main()

"""Times 3-D rockfall beside SAGA's Gravitational Process Path model, on the same DEMs and sources."""

import tempfile
import time
from pathlib import Path

import rasterio

import gisrisk
from tests.benchmarks.measure import ginzling, measured
from tests.benchmarks.tables import benchmark_options, print_table

SAGA_MODEL = "-PROCESS_PATH_MODEL 1 -RW_SLOPE_THRES 60 -RW_EXPONENT 1.75 -RW_PERSISTENCE 1.3"
SAGA_MODEL += " -FRICTION_MODEL 4 -FRICTION_MU 0.65"


def ours(content, workers):
    """The campaign alone is timed: the kernel, the hits, and summing the tallies of every raster."""
    clock = {}

    def progress(stage, done, total):
        if stage == "Rockfall":
            clock["end" if done else "start"] = time.perf_counter(), time.process_time()

    result = gisrisk.run(gisrisk.Study.from_dict(content), workers=workers, progress=progress)
    wall, cpu = (end - start for start, end in zip(clock["start"], clock["end"], strict=True))
    count = result.summary["rockfall"]["trajectories"]
    return result, count / wall, count / cpu


def saga(result, walks_per_cell):
    """Walks a CPU-second. A run with one walk a cell is taken off, as the time to read and write."""
    with tempfile.TemporaryDirectory() as name:
        folder, release = Path(name), result.rasters["rockfall/release"]
        maps = {
            "dem": gisrisk.read_dem(result.study.layers.dem).values,
            "release": release.values.astype("float32"),
        }
        rows, cols = release.grid.shape
        for key, values in maps.items():
            place = {"height": rows, "width": cols, "transform": release.grid.transform, "nodata": 0}
            with rasterio.open(
                folder / f"{key}.sdat", "w", "SAGA", count=1, dtype="float32", **place
            ) as file:
                file.write(values, 1)
        command = ["saga_cmd", "--cores=1", "sim_geomorphology", "0", *SAGA_MODEL.split()]
        command += ["-DEM", folder / "dem.sgrd", "-RELEASE_AREAS", folder / "release.sgrd"]
        command += ["-PROCESS_AREA", folder / "area.sgrd", "-STOP_POSITIONS", folder / "stops.sgrd"]
        few, many = (measured(*command, "-GPP_ITERATIONS", count).cpu_s for count in (1, 1 + walks_per_cell))
        with rasterio.open(folder / "area.sdat") as file:
            cells_per_walk = file.read(1, masked=True).sum() / (1 + walks_per_cell) / maps["release"].sum()
    return walks_per_cell * maps["release"].sum() / (many - few), cells_per_walk


def main():
    quick, data = benchmark_options(__doc__)
    steyrtal = {
        "layers": {"dem": str(data / "sites/steyrtal/dem.tif")},
        "landcover": {"default": "young_forest"},
    }
    open_steyrtal = {**steyrtal, "landcover": {"default": "vineyard"}}
    cases = {
        "Ginzling, 10 m, its own forest, buildings and roads": ginzling(
            data, blocks_per_cell=1 if quick else 38
        ),
        "Steyrtal, 1 m, all forest": {**steyrtal, "rockfall": {"blocks_per_cell": 1 if quick else 10}},
        "Steyrtal, 1 m, no forest": {**open_steyrtal, "rockfall": {"blocks_per_cell": 1 if quick else 10}},
    }
    ours(ginzling(data, blocks_per_cell=1), 1)  # loads the kernels
    rows = []
    for name, content in cases.items():
        result, one_core, per_cpu = ours(content, 1)
        two_cores = ours(content, 2)[1]
        walks, cells_per_walk = saga(result, max(content["rockfall"]["blocks_per_cell"] // 3, 1))
        cells = result.rasters["rockfall/passages"].values.sum() / result.summary["rockfall"]["trajectories"]
        rates = f"{per_cpu:,.0f}", f"{walks:,.0f}", f"{per_cpu / walks:.1f}"
        rows.append([name, *rates, f"{cells:.0f} and {cells_per_walk:.0f}", f"{two_cores / one_core:.2f}"])
    print_table(
        [
            "Site",
            "Trajectories a CPU-second",
            "SAGA's walks",
            "Ratio",
            "Cells passed by each",
            "Two cores over one",
        ],
        rows,
    )


if __name__ == "__main__":
    main()

"""Times Ginzling from nothing, and then each kind of change in the same folder. No run draws the report.

Other zoning rules and a new net are run from nothing too, and every file is compared.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gisrisk
from tests.benchmarks.measure import ginzling_as_init_writes_it
from tests.benchmarks.tables import benchmark_options
from tests.outputs_alike import differing_files

NET_M, ABOVE_M = 200, 30
COMPARED = ("Zoning rules", "A new net")


def timed(study, out, settings):
    """The seconds of the whole command, and of each stage."""
    command = [sys.executable, "-m", "gisrisk", "run", study, "--out", out, "--quick", "--restart"]
    command += ["--progress", "json", *(word for setting in settings for word in ("--set", setting))]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    stages, stage, said = Counter(), "Starting", []
    started = since = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=environment
    ) as process:
        for line in process.stderr:
            if line.startswith("{"):
                now = time.perf_counter()
                stages[stage] += now - since
                stage, since = json.loads(line)["stage"], now
            else:
                said.append(line)
    if process.returncode:
        sys.exit("".join(said[-20:]))
    return time.perf_counter() - started, stages


def write_net(result, path):
    """Along the contour, above the building that rockfall harms most."""
    dem = gisrisk.read_dem(result.study.layers.dem)
    buildings = result.buildings.to_crs(dem.grid.crs)
    house = shapely.get_coordinates(buildings.geometry[buildings["rf_risk"].idxmax()].centroid)[0]
    angles = np.radians(np.arange(0, 360, 10))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    up = directions[np.nanargmax(dem.at(*(house + 3 * ABOVE_M * directions).T))]
    middle, along = house + ABOVE_M * up, NET_M / 2 * np.array([-up[1], up[0]])
    gpd.GeoSeries([shapely.LineString([middle - along, middle + along])], crs=dem.grid.crs).to_file(path)


def changes(net):
    def barriers(height_m):
        return f"{{ lines = '{net}', height_m = {height_m}, capacity_kj = 3000 }}"

    def option(measure):
        return [f"option=[{{ name = 'New', cost = 300000, {measure} }}]"]

    return {
        "Nothing": [],
        "Values": ["buildings.value_per_m2=2500"],
        "Traffic": ["roads.traffic_by_class.primary=4000", "roads.daily_traffic=500"],
        "Zoning rules": ["zoning.avalanche=french"],
        "A new net": option(f"barriers = {barriers(5)}"),
        "That net, higher": option(f"barriers = {barriers(7)}"),
        "Another net of today": [f"rockfall.barriers={barriers(4)}"],
        "A new dam": option(f"dam = {{ lines = '{net}', height_m = 8 }}"),
    }


def main():
    quick, data = benchmark_options(__doc__)
    counts = ["rockfall.blocks_per_cell=2", "avalanche.simulations=256"] if quick else []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        study, out, fresh = ginzling_as_init_writes_it(data, folder), folder / "results", folder / "fresh"

        def row(name, settings):
            seconds, stages = timed(study, out, counts + settings)
            megabytes = sum(path.stat().st_size for path in out.glob(".simulations/*")) / 1e6
            longest = ", ".join(f"{stage} {spent:.1f}" for stage, spent in stages.most_common(8))
            print(f"| {name} | {seconds:.1f} | {megabytes:.0f} | {longest} |", flush=True)

        print("| Changed | Seconds | Store, MB | The longest stages, s |\n| --- | --- | --- | --- |")
        row("The first run", [])
        write_net(gisrisk.Result.load(out), folder / "net.gpkg")
        for name, settings in changes(folder / "net.gpkg").items():
            row(name, settings)
            if name in COMPARED:
                shutil.rmtree(fresh, ignore_errors=True)
                timed(study, fresh, counts + settings)
                if differing := differing_files(out, fresh):
                    sys.exit(f"These differ from a run from nothing: {differing}")
                print("| | | | Every file equals that of a run from nothing |", flush=True)


if __name__ == "__main__":
    main()

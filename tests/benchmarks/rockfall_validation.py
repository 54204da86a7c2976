"""Measures the rockfall model against a reference slope, two field experiments and a real valley."""

import warnings

import numpy as np
import pandas as pd

import gisrisk
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.kernel.state import END, STOPPED
from gisrisk.rockfall.sources.find import find_sources
from gisrisk.study.load import load_site
from tests.benchmarks.measure import ginzling
from tests.benchmarks.tables import benchmark_options, print_table
from tests.slopes import (
    CLIFF_FOOT_M,
    START_M,
    Slope,
    campaign,
    ends,
    ground,
    plane_profile,
    reference_profile,
    uniform_cover,
    whole_log,
)


def reference_stop(name, cell=5.0, heading=0.0, blocks=5000):
    """The median stop, and its reach angle."""
    profile = reference_profile()
    slope = Slope(profile, cell, heading)
    stop = np.median(slope.runouts(slope.campaign(ground(name), CLIFF_FOOT_M), blocks))
    top, bottom = np.interp([START_M, stop], profile.distance, profile.altitude)
    return stop, np.degrees(np.arctan2(top - bottom, stop - START_M))


def tschamut(data, blocks=100):
    """Observed and simulated runouts. Each real block starts in its cell, with its mass and size."""
    folder = data / "sites" / "tschamut"
    with warnings.catch_warnings(action="ignore"):
        dem = gisrisk.read_dem(folder / "terrain.asc")
    runs, cover, simulated = (
        pd.read_csv(folder / "observed_deposition.csv"),
        uniform_cover(dem.grid, ground()),
        [],
    )
    for seed, run in enumerate(runs.itertuples()):
        row, col = dem.grid.cells_at(run.release_x_m, run.release_y_m)
        volume = 4 / 3 * np.pi * run.radius_m**3
        dropped = campaign(
            dem, cover, [row * dem.grid.cols + col], volume, seed=seed, density_kg_m3=run.mass_kg / volume
        )
        x, y = to_map(dem.grid, ends(dropped, blocks))
        simulated.append(np.hypot(x - run.release_x_m, y - run.release_y_m))
    return runs["observed_runout_m"].to_numpy(), np.concatenate(simulated)


def vaujany(stems_per_ha, rn=0.33, blocks=4000, volume=0.49):
    """The share of blocks that pass 223 m of a 38° plane, and their mean speed there."""
    slope = Slope(plane_profile(38, 220), 2.0, start_m=10, half_width=200)
    stand = {"stems_per_ha": stems_per_ha, "dbh_cm": 31, "dbh_sd_cm": 15}
    dropped = slope.campaign(ground("forest", rg70=0.03, rg20=0.08, rg10=0.15, rn=rn, **stand), volume=volume)
    log = whole_log(dropped, blocks, every_step=True)
    past = log[slope.distance_at(*to_map(slope.grid, log)) - 10 >= 223 * np.cos(np.radians(38))]
    first = past[np.unique(past["stratum"], return_index=True)[1]]
    return len(first) / blocks, first["speed"].mean()


def ginzling_reach_angles(data, every=1):
    """Of blocks of 2 m³ that stop on the DEM and at least 20 m away, in a straight line from their source."""
    with warnings.catch_warnings(action="ignore"):
        site = load_site(gisrisk.Study.from_dict(ginzling(data)))
        cells, grid = find_sources("safd", site.dem, site.cover).cells[::every], site.dem.grid
    dropped = campaign(site.dem, site.cover, cells, 2.0)
    angles, allocation = [], Allocation.even(dropped.population, 1)
    for log, strata in dropped.trace(allocation, every_step=False):
        stops = log[(log["kind"] == END) & (log["element"] == STOPPED)]
        source = strata[stops["stratum"]]
        reach = np.hypot(*np.subtract(to_map(grid, stops), grid.centres(source["row"], source["col"])))
        angles.append(np.degrees(np.arctan2(stops["drop"], reach))[reach > 2 * grid.cell_size])
    return np.concatenate(angles)


def sample_findings(blocks_per_cell=190):
    """Risk by volume class today, with no forest, and with grassland for vineyard."""
    scenarios = [{"name": key, "replace": {key: "grassland"}} for key in ("forest", "vineyard")]
    changes = {"avalanche": None, "option": [], "scenario": scenarios, "forest_value": False}
    study = gisrisk.Study.from_file(
        "sample_data/study.toml", {**changes, "rockfall.blocks_per_cell": blocks_per_cell}
    )
    result = gisrisk.run(study)
    variants = [result, result.scenarios["forest"], result.scenarios["vineyard"]]
    return [variant.tables["rockfall/risk_by_volume"]["risk_m2_per_year"].to_numpy() for variant in variants]


def main():
    _, data = benchmark_options(__doc__)
    rows, names = [], ("grassland", "vineyard", "scree")
    stops = np.array([reference_stop(name) for name in names])
    rows.append(
        [
            "Reference slope: median stop",
            ", ".join(f"{name} {s:.0f} m ({a:.0f}°)" for name, (s, a) in zip(names, stops, strict=True)),
        ]
    )
    for label, cell, heading in (("2 m cells", 2, 0), ("10 m cells", 10, 0), ("turned by 30°", 5, 30)):
        shift = max(
            abs(reference_stop(name, cell, heading)[0] / stop - 1)
            for name, (stop, _) in zip(names, stops, strict=True)
        )
        rows.append([f"The same, {label}", f"moves by at most {100 * shift:.1f} %"])
    for label, runouts in zip(("observed", "simulated"), tschamut(data), strict=True):
        rows.append(
            [
                f"Tschamut, {label}",
                "median {1:.0f} m, 5–95 % {0:.0f}–{2:.0f} m".format(*np.percentile(runouts, [5, 50, 95])),
            ]
        )
    for rn in (0.33, 0.38):
        for stems in (0, 290):
            passing, speed = vaujany(stems, rn)
            rows.append(
                [f"Vaujany, Rn {rn}, {stems} stems/ha", f"{100 * passing:.1f} % pass, at {speed:.1f} m/s"]
            )
    first, median = np.percentile(ginzling_reach_angles(data), [1, 50])
    rows.append(["Ginzling, 2 m³: reach angle", f"1st percentile {first:.1f}°, median {median:.1f}°"])
    today, treeless, grass = sample_findings()
    cuts = [
        100 * (1 - today[part].sum() / treeless[part].sum())
        for part in (slice(0, 1), slice(4, 9), slice(14, 19))
    ]
    rows.append(
        [
            "Sample: risk that the forest removes",
            "{:.0f} % at 1–2 m³, {:.0f} % at 5–10 m³, {:.0f} % at 15–20 m³".format(*cuts),
        ]
    )
    rows.append(["Sample: grassland for vineyard", f"risk {100 * (grass.sum() / today.sum() - 1):+.0f} %"])
    print_table(["Check", "Measured"], rows)


if __name__ == "__main__":
    main()

"""Is the 2-D model too harsh, or too mild? Six checks against real places, with and without entrainment."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np

from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.paths.alpha_beta import alpha_beta
from gisrisk.avalanche.paths.path import trace
from gisrisk.avalanche.valley.lines import read_along
from gisrisk.avalanche.valley.scenarios import Scenarios
from gisrisk.core.notices import collect_warnings
from gisrisk.core.work.runner import Runner
from gisrisk.study.load import load_site
from gisrisk.study.schema import Study
from tests.benchmarks.measure import ginzling
from tests.benchmarks.tables import benchmark_options, print_table
from tests.valleys import campaign_on

COLLAPSE_SPEED_MS = np.sqrt(50 / 0.3)  # 50 kPa
OUTLINES_HA, DAVOS_PER_KM2_YEAR = (1, 3, 10, 30), (0.65, 0.27, 0.072, 0.012)
LONG_DROP_M = 800


class Row(NamedTuple):
    check: str
    expected: str
    found: str


def percentiles(values, weights, wanted):
    order = np.argsort(values)
    return np.interp(np.array(wanted) / 100, np.cumsum(weights[order]) / weights.sum(), values[order])


def drop_and_angle(cells, slopes):
    """From the highest cell reached to the one farthest from it."""
    heights = slopes.altitude.flat[cells]
    places = np.stack(np.divmod(cells, slopes.grid.cols)) * slopes.grid.cell_size
    top = np.nanargmax(heights)
    distance = np.hypot(*(places - places[:, [top]]))
    drop = heights[top] - heights[distance.argmax()]
    return drop, np.degrees(np.arctan2(drop, distance.max()))


def village_rows(campaign, sample, is_main_road):
    frequency, prints, slopes = sample.frequency, sample.footprints, campaign.prospect.slopes
    hits = campaign.buildings.hits(prints)
    ruin = np.bincount(hits.element, frequency[hits.event] * (hits.speed >= COLLAPSE_SPEED_MS), 1)
    on_roads = campaign.roads.hits(prints)
    blocking = np.unique(on_roads.event[is_main_road[on_roads.element]])
    hectares = prints.cells_within(np.ones(slopes.grid.shape, bool)) * slopes.cell_m2 / 1e4
    land_km2 = np.isfinite(slopes.altitude).sum() * slopes.cell_m2 / 1e6
    outlines = [frequency[hectares >= least].sum() / land_km2 for least in OUTLINES_HA]
    moved = np.flatnonzero(hectares)
    drop, angle = np.array([drop_and_angle(prints[event].cells, slopes) for event in moved]).T
    long = drop > LONG_DROP_M
    angles = percentiles(angle[long], frequency[moved][long], (5, 50))
    return [
        Row("Ginzling's buildings that meet 50 kPa within 30 years", "None", f"{np.sum(ruin >= 1 / 30)}"),
        Row("The same within 100 years", "", f"{np.sum(ruin >= 1 / 100)}"),
        Row("Buildings that meet 50 kPa in an average 30 years", "", f"{30 * ruin.sum():.1f}"),
        Row("Avalanches a year on its main road", "3 in 2018–19", f"{frequency[blocking].sum():.2f}"),
        Row(
            "Outlines of 1, 3, 10 and 30 ha, per km² and year",
            "Within a factor of 3 of " + ", ".join(map(str, DAVOS_PER_KM2_YEAR)),
            ", ".join(f"{each:.2g}" for each in outlines),
        ),
        Row(
            "Reach angle of drops over 800 m: 5th percentile, median",
            "22°, 30°",
            "{:.0f}°, {:.0f}°".format(*angles),
        ),
    ]


def village(data, entrainment_m, slabs):
    content = {**ginzling(data), "avalanche": {}}
    site = load_site(Study.from_dict(content))
    classes = gpd.read_file(data / "sites/ginzling/osm.gpkg", layer="roads")["class"].to_numpy()
    ground, roads = Ground(site.dem, 10.0, site.cover, entrainment_m), site.roads
    campaign = campaign_on(
        ground, site.buildings.footprints, np.where(roads.exposed, roads.lines, None), slabs=slabs
    )
    return village_rows(
        campaign, campaign.sample(campaign.today, Runner()), classes[roads.road] == "secondary"
    )


def runout_row(data, name, label, entrainment_m, slabs):
    """On open ground, as the α–β model takes it."""
    folder = data / "sites" / name
    site = load_site(Study.from_dict({"layers": {"dem": str(folder / "dem.tif")}, "avalanche": {}}))
    (line,), release = (
        gpd.read_file(folder / "avalanche.gpkg", layer=n).geometry for n in ("paths", "release")
    )
    path = trace(site.dem, name, line, 5.0, name)
    campaign = campaign_on(Ground(site.dem, 10.0, None, entrainment_m), release=list(release), slabs=slabs)
    design = Scenarios(campaign.prospect, campaign.law, campaign.today).runs(300, campaign.today, Runner())
    scenario = read_along(path, design.footprints, np.arange(len(design.footprints))).flows.runout.max()
    sample = campaign.sample(campaign.today, Runner())
    events, flows, _ = read_along(path, sample.footprints, np.arange(len(sample.footprints)))
    order = np.argsort(-flows.runout)
    sampled = flows.runout[order][np.searchsorted(np.cumsum(sample.frequency[events][order]), 1 / 300)]
    alpha = alpha_beta(path.profile, float(path.locate(release[0]).min())).alpha_m
    found = f"{scenario:.0f}, {sampled:.0f}"
    return Row(f"{label}'s 300-year runout: scenario, slabs", f"Within 130 m of α at {alpha:.0f} m", found)


def main():
    quick, data = benchmark_options(__doc__)
    columns = []
    with collect_warnings():
        for entrainment_m in (0.3, 0.0):
            rows = village(data, entrainment_m, 128 if quick else None)
            for name, label in (("wolfsgrube", "Wolfsgrube"), ("arzler_alm", "Arzler Alm")):
                rows.append(runout_row(data, name, label, entrainment_m, 64 if quick else 512))
            columns.append(rows)
    table = [[*with_it, without.found] for with_it, without in zip(*columns, strict=True)]
    print_table(["Check", "Expected", "`entrainment_m = 0.3`", "`entrainment_m = 0`"], table)


if __name__ == "__main__":
    main()

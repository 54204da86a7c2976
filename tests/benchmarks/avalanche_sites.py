"""Runouts on real paths: beside other codes, a second solver, finer cells and the α–β model."""

import numpy as np

from gisrisk.avalanche.thalweg.solver import Bed, Slabs, simulate
from tests import avalanche_sites as sites
from tests.avalanche_peers import godunov, runout_of, slab_on
from tests.benchmarks.tables import benchmark_options, print_table

DESIGNS = {"wolfsgrube": (1.5, "1993–2085 m, 41–53 m/s"), "arzler_alm": (1.0, "2772 m, 42.8 m/s")}


def main():
    quick, data = benchmark_options(__doc__)
    designs, shifts = [], []
    for name, (depth, others) in DESIGNS.items():
        path = sites.real_path(data, name)
        span = path.releases[0][:2]
        beds = [
            Bed.from_profile(path.profile.distance, path.profile.altitude, size) for size in (5, 2.5, 1.25)
        ]
        flows = [simulate(bed, Slabs.of(*span, depth, 0.2, 2000)) for bed in beds]
        speed, peak_depth = godunov(beds[1], slab_on(beds[1], *span, depth), 0.2, 2000)
        ours = (f"{each.runout[0]:.0f} m, {each.speed.max():.1f} m/s" for each in flows)
        designs.append(
            [name, others, *ours, f"{runout_of(beds[1], peak_depth):.0f} m, {speed.max():.1f} m/s"]
        )
        slabs = Slabs.of(*span, depth, np.arange(0.15, 0.505, 0.05 if quick else 0.01), 2000)
        coarse, fine = (simulate(bed, slabs).runout for bed in beds[:2])
        shift = np.abs(coarse / fine - 1)
        worst = f"{shift.max():.1%} at μ = {slabs.mu[np.argmax(shift)]:.2f}"
        shifts.append([name, f"{np.median(shift):.2%}", f"{np.mean(shift < 0.01):.0%}", worst])
    print_table(["Path", "Other codes", "5 m cells", "2.5 m", "1.25 m", "HLL solver, 2.5 m"], designs)
    print_table(["Path", "Median shift", "Shifts under 1 %", "Worst"], shifts)
    rows = []
    for name in (*DESIGNS, "gallreide"):
        site, layers = sites.real_site(data, name)
        for path in sites.assess(site, **layers, simulations=320 if quick else 10_000)[1].summary["paths"]:
            points = [
                path["beta_point_m"],
                path["alpha_point_m"],
                *path["runout_by_return_period_m"].values(),
            ]
            rows.append([f"{name}, {path['name']}", f"{path['events_per_year']:.2f}", *map(round, points)])
    print_table(["Path", "λ", "β point, m", "α point", "30 years", "100 years", "300 years"], rows)


if __name__ == "__main__":
    main()

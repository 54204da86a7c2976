"""Times the avalanche solver beside the same scheme in NumPy, and a calibration, on Wolfsgrube at 5 m."""

import time

import numpy as np

from gisrisk.avalanche.calibration.fit import calibrate
from gisrisk.avalanche.thalweg.model import draw, preset
from gisrisk.avalanche.thalweg.solver import simulate
from gisrisk.core.work.runner import Runner
from tests import avalanche_sites as sites
from tests.avalanche_peers import same_scheme, slab_on
from tests.benchmarks.tables import benchmark_options, print_table


def timed(work):
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome


def main():
    quick, data = benchmark_options(__doc__)
    count, peer_count = (320, 3) if quick else (10_000, 100)
    site, layers = sites.real_site(data, "wolfsgrube")
    path = sites.assess(site, **layers)[0].map.paths[0]  # which also loads the kernels
    bed, span, random = path.bed, path.releases[0][:2], np.random.default_rng(0)
    slabs = draw(sites.default_model(*span), count, random).slabs
    few = random.permutation(np.transpose(slabs))[:peer_count]
    runs = {
        "Solver": (count, lambda: simulate(bed, slabs)),
        "Whole study: draws, solver, tables": (
            count,
            lambda: sites.assess(site, **layers, simulations=count),
        ),
        "The same scheme in NumPy": (
            len(few),
            lambda: [same_scheme(bed, slab_on(bed, *s[:3]), *s[3:]) for s in few],
        ),
    }
    rates = {name: draws / timed(work)[0] for name, (draws, work) in runs.items()}
    peer = rates["The same scheme in NumPy"]
    print_table(
        ["Run", "Avalanches a CPU-second", "CPU-seconds for 10,000", "Times NumPy"],
        [
            [name, f"{rate:,.0f}", f"{10_000 / rate:.1f}", f"{rate / peer:.0f}"]
            for name, rate in rates.items()
        ],
    )
    record = sites.simulated_record(bed, span, preset("default").parameters, 3 if quick else 17, random)
    records = {"with depths": record, "with no depth": record._replace(depth=record.depth * np.nan)}
    rows = []
    for name, each in list(records.items())[: 1 if quick else 2]:
        seconds, fit = timed(lambda each=each: calibrate(bed, [span], each, runner=Runner(1)))
        figures = f"{seconds:.1f}", f"{fit.r_hat.max():.3f}", f"{fit.effective_size.min():.0f}"
        rows.append([f"{len(each.depth)} events {name}", *figures, f"{fit.table_error_m:.1f}"])
    print_table(["Calibration", "CPU-seconds", "Worst R-hat", "Least effective size", "Table error, m"], rows)


if __name__ == "__main__":
    main()

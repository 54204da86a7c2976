"""How often the calibration's intervals hold the truth, over records simulated on Wolfsgrube."""

import numpy as np

from gisrisk.avalanche.calibration.fit import calibrate
from gisrisk.avalanche.thalweg.model import Parameters
from gisrisk.core.work.runner import Runner
from tests import avalanche_sites as sites
from tests.benchmarks.tables import benchmark_options, print_table

EVENTS = 17


def main():
    quick, data = benchmark_options(__doc__)
    records = 2 if quick else 50
    path = sites.real_path(data, "wolfsgrube")
    span, ranks, fits = path.releases[0][:2], [], []
    for seed in range(records):
        random = np.random.default_rng(seed)
        truth = sites.truth_from_priors(random)
        record = sites.simulated_record(path.bed, span, truth, EVENTS, random)
        fits.append(calibrate(path.bed, [span], record, seed=seed, runner=Runner(1)))
        ranks.append((fits[-1].draws < truth).mean(axis=0))
    off_centre = np.abs(np.array(ranks) - 0.5)
    prior = np.std([sites.truth_from_priors(random) for _ in range(2000)], axis=0)
    narrowing = np.median([fit.draws.std(axis=0) for fit in fits], axis=0) / prior
    rows = [
        [name, f"{np.mean(off <= 0.475):.0%}", f"{np.mean(off <= 0.25):.0%}", f"{share:.2f}"]
        for name, off, share in zip(Parameters._fields, off_centre.T, narrowing, strict=True)
    ]
    rows.append(["All", f"{np.mean(off_centre <= 0.475):.1%}", f"{np.mean(off_centre <= 0.25):.1%}", ""])
    print_table(
        ["Parameter", "In the 95 % interval", "In the 50 % interval", "Posterior SD / prior SD"], rows
    )
    errors = [fit.table_error_m for fit in fits]
    print(f"Converged: {sum(fit.converged for fit in fits)} of {records}.", end=" ")
    print(f"Error of the runout table: median {np.median(errors):.1f} m, worst {max(errors):.1f} m.")


if __name__ == "__main__":
    main()

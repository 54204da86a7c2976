"""The error of the 300-year pressure on Wolfsgrube, under importance sampling and under plain sampling."""

import numpy as np

from gisrisk.avalanche.thalweg.campaign import equal_batches
from gisrisk.avalanche.thalweg.model import draw
from gisrisk.avalanche.thalweg.solver import impact_pressure, simulate
from gisrisk.avalanche.thalweg.tally import runout_at, tally
from tests import avalanche_sites as sites
from tests.benchmarks.tables import benchmark_options, print_table

DRAWS, PERIOD, TOLERANCE = 1000, 300, 0.05


def campaign(bed, model, count, sampling, seed):
    def batches():
        sizes = equal_batches(count)
        for batch, size in enumerate(sizes):
            draws = draw(model, size, np.random.default_rng([*seed, batch]), sampling)
            yield simulate(bed, draws.slabs), draws.weight * model.events_per_year / len(sizes)

    return tally(batches(), [PERIOD], np.empty(0, int))[0]


def main():
    quick, data = benchmark_options(__doc__)
    repeats = 2 if quick else 60
    path = sites.real_path(data, "wolfsgrube")
    bed, model = path.bed, sites.default_model(*path.releases[0][:2])
    long_run = campaign(bed, model, 2000 if quick else 200_000, "plain", [0, 0])
    places = {"Mid-track": bed.length * 0.4}
    places |= {f"{period}-year runout": runout_at(long_run, period).distance for period in (10, 30, 100)}
    cells = np.searchsorted(bed.distance, list(places.values()))
    truth = impact_pressure(long_run.speed[0][:, cells])
    found = {
        sampling: impact_pressure(
            [campaign(bed, model, DRAWS, sampling, [kind, n]).speed[0][:, cells] for n in range(repeats)]
        )
        for kind, sampling in enumerate(("plain", "importance"), 1)
    }
    rows = []
    for k, name in enumerate(places):
        # The error falls as 1/√draws, or faster with strata, and 95 % of runs lie within 1.96 of it.
        errors = [np.std(runs[:, 0, k], ddof=1) / truth[0, k] for runs in found.values()]
        plain, importance = (DRAWS * (1.96 * error / TOLERANCE) ** 2 for error in errors)
        runs = found["importance"][..., k]
        held = np.mean((runs[:, 1] <= runs[:, 0].mean()) & (runs[:, 0].mean() <= runs[:, 2]))
        rows.append(
            [
                name,
                f"{truth[0, k]:.1f} ± {(truth[2, k] - truth[1, k]) / 2:.1f}",
                f"{runs[:, 0].mean():.1f} ± {1.96 * runs[:, 0].std() / repeats**0.5:.1f}",
                *(f"{error:.1%}" for error in errors),
                f"{plain:,.0f}",
                f"{importance:,.0f}",
                f"{plain / importance:.0f}",
                f"{held:.0%}",
            ]
        )
    header = ["Place", "Long plain run, kPa", "Importance, kPa", "Error, plain", "Error, importance"]
    print_table([*header, "Draws for 5 %, plain", "Importance", "Gain", "Intervals that hold"], rows)


if __name__ == "__main__":
    main()

"""What sampling to a precision gains over an even count, on two terrains.

An even run's CPU time, scaled to the same worst error, is the cost of doing without.
"""

import time
import warnings

import numpy as np

import gisrisk
from gisrisk.rockfall.campaign.precision import carrying
from tests.benchmarks.measure import ginzling
from tests.benchmarks.tables import benchmark_options, print_table

PRECISION = 0.1


def on_ginzling(data, seed, **rockfall):
    return gisrisk.Study.from_dict({**ginzling(data, **rockfall), "seed": seed})


def on_the_sample(_, seed, **rockfall):
    changes = {"avalanche": None, "option": [], "scenario": [], "seed": seed, "rockfall": rockfall}
    return gisrisk.Study.from_file("sample_data/study.toml", {**changes, "zoning.method": "frequency"})


def timed(study):
    """The CPU-seconds of all pilots and rounds, the worst error, and each building's risk and error."""
    clock = []

    def progress(stage, done, total):
        if stage == "Rockfall" or stage.startswith("Rockfall, "):
            clock.append(time.process_time())

    with warnings.catch_warnings(action="ignore"):
        result = gisrisk.run(study, progress=progress)
    risk, error = result.buildings[["rf_risk", "rf_risk_se"]].fillna(0).to_numpy().T
    return clock[-1] - clock[0], result.summary["rockfall"]["worst_error"], risk, error


def row(name, study_of, data, blocks_per_cell, seeds, precision):
    even_s, worst, even_risk, even_error = timed(study_of(data, 0, blocks_per_cell=blocks_per_cell))
    runs = [timed(study_of(data, seed, precision=precision)) for seed in range(1, seeds + 1)]
    seconds, _, risk, error = map(np.array, zip(*runs, strict=True))
    rows, even_s = carrying(even_risk), even_s * (worst / precision) ** 2
    scores = (risk - even_risk)[:, rows] / np.hypot(error, even_error)[:, rows]
    figures = f"{even_s:.0f}", f"{seconds.mean():.0f}", f"{even_s / seconds.mean():.1f}"
    return [name, *figures, f"{risk.sum(axis=1).mean() / even_risk.sum():.3f}", f"{scores.std():.2f}"]


def main():
    quick, data = benchmark_options(__doc__)
    effort, seeds, precision = (0.05, 1, 0.4) if quick else (1, 1, PRECISION)
    timed(on_the_sample(data, 0, blocks_per_cell=2))  # loads the kernels
    rows = [
        row("Ginzling", on_ginzling, data, round(100 * effort), seeds, precision),
        row("Sample valley", on_the_sample, data, round(400 * effort), seeds, precision),
    ]
    header = ["Terrain", "Even count, CPU-s", "`precision`, CPU-s", "Gain", "Total risk over the even run's"]
    print_table([*header, "SD of difference/error"], rows)


if __name__ == "__main__":
    main()

"""Runs Ginzling as a user would: by default, and with as many trajectories as the Crolles study.

The long run is then the truth for `precision`: its cost beside uniform sampling, its bias, and its errors.
"""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np

import gisrisk
from gisrisk.rockfall.campaign.precision import carrying
from tests.benchmarks.measure import ginzling, run_study
from tests.benchmarks.tables import benchmark_options, print_table

CROLLES_TRAJECTORIES = 203_310_000
PRECISION = 0.1


def risks(buildings):
    return buildings["rf_risk"].fillna(0).to_numpy(), buildings["rf_risk_se"].fillna(0).to_numpy()


def whole_runs(data, folder, trajectories):
    rows, blocks = [], 100
    for name in ("default", "long"):
        cost, summary = run_study(ginzling(data, blocks_per_cell=blocks), folder / name)
        rockfall, blocks = summary["rockfall"], -(-trajectories // summary["release"]["cells"])
        risk = f"{rockfall['risk_m2_per_year']:.3f} ± {rockfall['risk_se']:.3f}"
        times = f"{cost.wall_s:.0f}", f"{rockfall['propagation_seconds']:.0f}"
        rows.append(
            [
                f"{rockfall['trajectories']:,}",
                *times,
                f"{cost.peak_mb:.0f}",
                risk,
                f"{rockfall['worst_error']:.3f}",
            ]
        )
    print_table(
        ["Trajectories", "Whole run, s", "Campaign, s", "Peak MB", "Risk, m² a year", "Worst error"], rows
    )
    return (
        gpd.read_file(folder / "long" / "results.gpkg", layer="buildings"),
        cost.cpu_s,
        rockfall["worst_error"],
    )


def precision_runs(data, truth, uniform_cpu_s, seeds):
    (true_risk, true_error), runs = risks(truth), []
    rows = carrying(true_risk)
    for seed in range(1, seeds + 1):
        started = time.process_time()
        result = gisrisk.run(gisrisk.Study.from_dict({**ginzling(data, precision=PRECISION), "seed": seed}))
        runs.append(
            (
                time.process_time() - started,
                result.summary["rockfall"]["trajectories"],
                *risks(result.buildings),
            )
        )
    cpu_s, trajectories, risk, error = map(np.array, zip(*runs, strict=True))
    scores = (risk - true_risk)[:, rows] / np.hypot(error, true_error)[:, rows]
    ratios = risk.sum(axis=1) / true_risk.sum()
    real_error = np.sqrt(np.mean((risk[:, rows] / true_risk[rows] - 1) ** 2, axis=0)).max()
    cpu_range = f"{cpu_s.min():.0f} to {cpu_s.max():.0f}"
    figures = {
        "Runs, and buildings that carry 95 % of the risk": f"{seeds}, {len(rows)}",
        "Uniform sampling to this precision, CPU-seconds": f"{uniform_cpu_s:.0f}",
        "`precision`, whole run with pilots, CPU-seconds": f"{cpu_s.mean():.0f} ({cpu_range})",
        "Its trajectories": f"{trajectories.mean():,.0f}",
        "Gain": f"{uniform_cpu_s / cpu_s.mean():.0f} times",
        "Total risk over the long run's": f"{ratios.mean():.4f} ± {ratios.std(ddof=1) / seeds**0.5:.4f}",
        "Mean and SD of (risk − truth)/error": f"{scores.mean():+.2f}, {scores.std():.2f}",
        "Within two stated errors of the truth": f"{100 * np.mean(np.abs(scores) < 2):.1f} %",
        "Real relative error of the worst building": f"{real_error:.3f}",
    }
    print_table([f"Precision {PRECISION}", "Measured"], figures.items())


def main():
    quick, data = benchmark_options(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        truth, cpu_s, worst = whole_runs(data, Path(folder), 200_000 if quick else CROLLES_TRAJECTORIES)
    precision_runs(data, truth, cpu_s * (worst / PRECISION) ** 2, 2 if quick else 12)


if __name__ == "__main__":
    main()

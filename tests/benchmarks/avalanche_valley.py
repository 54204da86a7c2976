"""Time, memory and Monte Carlo error of a whole valley's avalanches: Ginzling, and ten times Ginzling.

The second run takes about ten times as long as the first, so it is left out unless --ten is given.
"""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.large_terrain import ginzling_times
from tests.benchmarks.measure import run_study
from tests.benchmarks.tables import benchmark_options, print_table


def row(label, content, out):
    cost, summary = run_study(content, out)
    found = summary["avalanche"]
    error = found["risk_se"] / found["risk_m2_per_year"] if found["risk_m2_per_year"] else float("nan")
    sizes = f"{found['release_km2']:.0f}", f"{found['simulations']:,}"
    risk = f"{found['risk_m2_per_year']:.3g} ± {100 * error:.0f} %"
    return [label, *sizes, risk, f"{cost.wall_s:.0f}", f"{cost.cpu_s:.0f}", f"{cost.peak_mb:,.0f}"]


def main():
    terrains = {"Ginzling": (1, 1)}
    if "--ten" in sys.argv:
        sys.argv.remove("--ten")
        terrains["Ten times Ginzling"] = (2, 5)
    quick, data = benchmark_options(__doc__)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for number, (label, copies) in enumerate(terrains.items()):
            content = ginzling_times(data, *copies, 0, Path(name))
            del content["rockfall"]
            content["avalanche"] = {"simulations": 100, "search": {"slope_deg": [50, 51]}} if quick else {}
            rows.append(row(label, content, Path(name) / f"out{number}"))
    print_table(
        [
            "Terrain",
            "Release terrain, km²",
            "Slabs",
            "Risk, m² a year",
            "Whole run, s",
            "CPU-seconds",
            "Peak MB",
        ],
        rows,
    )


if __name__ == "__main__":
    main()

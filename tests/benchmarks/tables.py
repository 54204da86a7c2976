"""The options and the printing that all benchmarks share."""

import argparse
import os
from pathlib import Path


def benchmark_options(description):
    """Whether the run is to be quick, and the folder of real sites."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    quick = parser.parse_args().quick
    if not os.environ.get("GISRISK_REFERENCE_DATA"):
        parser.error("set GISRISK_REFERENCE_DATA to the folder of real sites")
    return quick, Path(os.environ["GISRISK_REFERENCE_DATA"]).resolve()


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()

"""Writes the findings of a run into a folder."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gisrisk.core.findings import Findings
from gisrisk.io.output import safe_name, write_json
from gisrisk.io.rasters import write_raster
from gisrisk.io.tables import write_table
from gisrisk.io.vectors import write_layers

SUMMARY_VERSION = 1
MAIN_FILES = ("summary.json", "results.gpkg", "report.html", "study.toml", "zoning.pdf")


def plain(content: Any) -> Any:
    """Only what JSON can hold: a number that is not known becomes None."""
    if isinstance(content, dict):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, np.ndarray | np.generic):
        return plain(content.tolist())
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


def variants_in(findings: Findings, folder: Path) -> Iterator[tuple[Findings, Path]]:
    """Today's findings, and each scenario's and option's, with its folder."""
    yield findings, folder
    for kind, variants in (("scenarios", findings.scenarios), ("options", findings.options)):
        for name, variant in variants.items():
            yield variant, folder / kind / safe_name(name)


def data_writers(findings: Findings, folder: Path) -> Iterator[Callable[[], None]]:
    """A call for each file of data. They may run at the same time."""

    def path_of(key: str, suffix: str) -> Path:
        path = folder / f"{key}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    yield partial(write_json, findings.summary, path_of("summary", ".json"))
    for key, raster in findings.rasters.items():
        yield partial(write_raster, raster, path_of(key, ".tif"))
    for key, table in findings.tables.items():
        yield partial(write_table, table, path_of(key, ".csv"))


def write_features(findings: Findings, folder: Path) -> None:
    if findings.layers:
        write_layers(findings.layers, folder / "results.gpkg")

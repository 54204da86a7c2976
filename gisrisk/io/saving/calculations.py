"""Writes a calculator's output folder."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gisrisk.errors import InputError
from gisrisk.io.saving.output import output_folder, write_json
from gisrisk.io.tables import write_table
from gisrisk.io.vectors import write_layers


def write_calculation(
    folder: Path, summary: Mapping[str, Any], files: Mapping[str, Any], inputs: Iterable[str | Path]
) -> None:
    """`files` holds tables (.csv), layers by name (.gpkg) and figures (.png), by file name."""
    # Writing there would replace all that gisrisk wrote before, and a study may have taken hours.
    if (folder / "study.toml").exists() and (folder / "summary.json").exists():
        raise InputError(f"{folder}: it holds the results of a study. Choose another output folder.")
    with output_folder(folder, inputs) as work:
        write_json(summary, work / "summary.json")
        for name, content in files.items():
            if name.endswith(".csv"):
                write_table(content, work / name)
            elif name.endswith(".gpkg"):
                write_layers(content, work / name)
            else:
                content.savefig(work / name)

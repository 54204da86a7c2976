"""The files that come with the plugin: inside its zip, or around it in a checkout."""

from __future__ import annotations

import configparser
import csv
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent
ICON = str(PLUGIN / "icon.svg")
_BUNDLED = PLUGIN / "bundled"


def version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(PLUGIN / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def wheel() -> Path | None:
    return next(_BUNDLED.glob("gisrisk-*.whl"), None)


def folder(name: str) -> Path:
    """A folder of data, by its place in the checkout."""
    return (_BUNDLED if _BUNDLED.is_dir() else PLUGIN.parent.parent) / name


def csv_rows(path: Path) -> list[dict[str, str]]:
    lines = path.read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))

"""Which Python holds the engine."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsSettings

from .platforms import python_of

VARIABLE = "GISRISK_PYTHON"
COMPLETE = "gisrisk-installed"  # the file that marks an environment whose installation came to its end
_SETTING = "gisrisk/python"


def home() -> Path:
    """The plugin's folder in the user's profile, which outlasts an upgrade of the plugin."""
    return Path(QgsApplication.qgisSettingsDirPath()).absolute() / "gisrisk"


def chosen_python() -> str:
    return str(QgsSettings().value(_SETTING, "", type=str))


def choose_python(path: str) -> None:
    QgsSettings().setValue(_SETTING, path.strip().strip('"'))


def private_python() -> str | None:
    marks = sorted(home().glob(f"engine-*/{COMPLETE}"), key=lambda mark: mark.stat().st_mtime)
    return python_of(str(marks[-1].parent), sys.platform) if marks else None


def engine_python() -> str | None:
    return chosen_python() or os.environ.get(VARIABLE) or private_python()

"""What differs between Linux, Windows and macOS. `platform` is a value of `sys.platform`."""

from __future__ import annotations

import ntpath
import posixpath
from collections.abc import Mapping
from typing import Any

# A release of Python that is a year old has wheels of every dependency; the newest may not.
_MINOR_VERSIONS = (13, 12, 11, 14)
# With QGIS's PROJ_LIB the engine runs to the end, and its DEM has lost its EPSG code.
_LEAKS = ("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__")
_CREATE_NO_WINDOW = 0x08000000


def clean_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """Without the variables that would lead another Python to QGIS's libraries and data."""
    return {
        name: value
        for name, value in environment.items()
        if not name.upper().startswith("PYTHON") and name.upper() not in _LEAKS
    }


def process_options(platform: str) -> dict[str, Any]:
    """No console flashes up on Windows; elsewhere a process group lets Cancel reach every child."""
    return {"creationflags": _CREATE_NO_WINDOW} if platform == "win32" else {"start_new_session": True}


def python_of(environment_folder: str, platform: str) -> str:
    if platform == "win32":
        return ntpath.join(environment_folder, "Scripts", "python.exe")
    return posixpath.join(environment_folder, "bin", "python")


def python_candidates(platform: str, environment: Mapping[str, str], qgis_prefix: str) -> list[str]:
    """Where a Python that can found an environment may be. `qgis_prefix` is QGIS's `sys.base_prefix`."""
    if platform == "win32":
        return list(dict.fromkeys(_windows_candidates(environment, qgis_prefix)))
    folders = [folder for folder in environment.get("PATH", "").split(":") if folder.startswith("/")]
    folders += [posixpath.join(qgis_prefix, "bin"), "/usr/local/bin", "/usr/bin"]
    if platform == "darwin":
        # An app started from the Dock has a bare PATH, and /usr/bin/python3 opens a dialog to install Xcode.
        folders += [f"/Library/Frameworks/Python.framework/Versions/3.{n}/bin" for n in _MINOR_VERSIONS]
        folders = [name for name in [*folders, "/opt/homebrew/bin", "/opt/local/bin"] if name != "/usr/bin"]
    names = [*(f"python3.{minor}" for minor in _MINOR_VERSIONS), "python3"]
    return list(dict.fromkeys(posixpath.join(folder, name) for name in names for folder in folders))


def _windows_candidates(environment: Mapping[str, str], qgis_prefix: str) -> list[str]:
    variables = {name.upper(): value for name, value in environment.items()}
    roots = [
        ntpath.join(variables[name], *parts)
        for name, *parts in (("LOCALAPPDATA", "Programs", "Python"), ("PROGRAMFILES",))
        if name in variables
    ]
    folders = [ntpath.join(root, f"Python3{minor}") for minor in _MINOR_VERSIONS for root in roots]
    # QGIS's own comes after those, since an environment founded on it ends with that release of QGIS.
    folders += [qgis_prefix, *variables.get("PATH", "").split(";")]
    # The python.exe in WindowsApps opens the Store.
    usable = [folder for folder in folders if ntpath.isabs(folder) and "windowsapps" not in folder.lower()]
    return [ntpath.join(folder, "python.exe") for folder in usable]

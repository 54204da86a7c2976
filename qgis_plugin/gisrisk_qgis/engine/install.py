"""Builds a private environment from the wheel in the plugin's zip. QGIS's own Python is never changed."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ..common import EngineError, Watcher, tr
from .client import Engine
from .locate import COMPLETE
from .pip_faults import explained
from .platforms import python_candidates, python_of
from .process import run_program

_PROBE = """
import sys
assert sys.version_info >= (3, 11), "it is version %d.%d" % sys.version_info[:2]
assert sys.maxsize > 2**32, "it is a 32-bit Python"
import ssl, venv, ensurepip
"""
_PACKAGES = 45  # about as many as pip collects, for the progress bar


def install(wheel: Path | None, home: Path, watcher: Watcher, preferred: str = "") -> str:
    """Give the report of the new engine. An earlier one stays until the new one has passed its check."""
    if wheel is None:
        raise EngineError(
            tr("This copy of the plugin carries no engine. Install the zip that 'make plugin' builds.")
        )
    watcher.progress(tr("Looking for Python 3.11 or newer"), 0)
    base = find_base_python(
        [preferred, *python_candidates(sys.platform, os.environ, sys.base_prefix)], watcher
    )
    home.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="engine-", dir=home))  # an environment cannot be renamed later
    try:
        report = _build(base, wheel, folder, watcher)
        (folder / COMPLETE).touch()
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for earlier in home.glob("engine-*"):
        if earlier != folder:
            shutil.rmtree(earlier, ignore_errors=True)
    return report


def find_base_python(candidates: Iterable[str], watcher: Watcher) -> str:
    faults: dict[Path, str] = {}
    for candidate in candidates:
        if not Path(candidate).is_file() or Path(candidate).resolve() in faults:
            continue
        try:
            finished = run_program([candidate, "-I", "-c", _PROBE], watcher, timeout=30)
        except EngineError as error:
            fault = str(error)
        else:
            if finished.status == 0:
                return candidate
            fault = f"{candidate}: {finished.last_words(1).removeprefix('AssertionError: ')}"
        faults[Path(candidate).resolve()] = fault
    advice = tr(
        "The engine needs a 64-bit Python 3.11 or newer, and none was found. Install one (on Debian and "
        "Ubuntu, the package python3-venv too), or choose its program file, and press Install engine again."
    )
    raise EngineError("\n".join([advice, *faults.values()]))


def _build(base: str, wheel: Path, folder: Path, watcher: Watcher) -> str:
    watcher.progress(tr("Making a private environment from {0}").format(base), 0.02)
    finished = run_program([base, "-I", "-X", "utf8", "-m", "venv", str(folder)], watcher)
    if finished.status:
        raise EngineError(tr("The environment could not be made:") + "\n" + finished.last_words())
    python = python_of(str(folder), sys.platform)
    collected = 0

    def follow(line: str) -> bool:
        nonlocal collected
        if line.startswith("Collecting "):
            collected += 1
            watcher.progress(line.split(" (")[0], 0.05 + 0.35 * min(collected / _PACKAGES, 1))
        elif line.startswith("Installing collected"):
            watcher.progress(tr("Unpacking the libraries, which takes a few minutes"), 0.45)
        return False

    # By its file, never by its name: a package of that name in an index would not be ours.
    pip = [python, "-I", "-u", "-X", "utf8", "-m", "pip", "install", "--no-input", "--prefer-binary"]
    finished = run_program([*pip, str(wheel)], watcher, follow)
    if finished.status:
        raise EngineError(explained(finished) + "\n" + tr("The Python was {0}.").format(base))
    watcher.progress(tr("Checking the engine"), 0.65)
    engine = Engine(python)
    report = engine.check(watcher)
    engine.compile(watcher.within(0.7, 1))
    return report

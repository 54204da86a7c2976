"""Speaks to the engine's command line."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import bundle
from ..common import EngineError, PluginError, Watcher, tr
from .locate import engine_python
from .process import Finished, run_program

_BAD_INPUT = 2
_PATIENCE_SECONDS = 120  # a virus scanner can hold up the first start for long
_SELF_TEST = """
import platform, numba, numpy, pyogrio, pyproj, rasterio
assert rasterio.crs.CRS.from_epsg(2154).to_epsg() == pyproj.CRS(2154).to_epsg() == 2154
print("Python", platform.python_version(), "on", platform.platform())
print("numpy", numpy.__version__, "with numba", numba.__version__)
print("GDAL", rasterio.__gdal_version__, "with PROJ", pyproj.proj_version_str)
"""


class Answer(NamedTuple):
    output: str
    warnings: list[str]

    def json(self) -> Any:
        try:
            return json.loads(self.output)
        except ValueError:
            raise EngineError(tr("The engine's answer is not JSON: {0}").format(self.output[:300])) from None


@dataclass(frozen=True)
class Engine:
    python: str

    @classmethod
    def find(cls) -> Engine:
        python = engine_python()
        if not python:
            raise EngineError(tr("The gisrisk engine is not installed.") + " " + _cure())
        return cls(python)

    def run(self, arguments: Sequence[object], watcher: Watcher) -> Answer:
        """Run `gisrisk ARGUMENTS`. Bad input raises the engine's own message."""
        self.require_version(watcher)
        warnings = []

        def handle(line: str) -> bool:
            if line.startswith("Warning: "):
                warnings.append(line.removeprefix("Warning: "))
                return True
            return _report_progress(line, watcher)

        finished = run_program(self._command("-m", "gisrisk", *map(str, arguments)), watcher, handle)
        if finished.status == _BAD_INPUT:
            raise PluginError(finished.errors.split("Error: ", 1)[-1].strip())
        if finished.status:
            raise EngineError(_crash(finished))
        return Answer(finished.output, warnings)

    def require_version(self, watcher: Watcher) -> str:
        try:
            command = self._command("-m", "gisrisk", "--version")
            finished = run_program(command, watcher, timeout=_PATIENCE_SECONDS)
        except EngineError as error:
            raise EngineError(f"{error} {_cure()}") from None
        found = re.search(r"^gisrisk (\d+\.\d+\S*)", finished.output, re.MULTILINE)
        if finished.status or not found:
            cause = tr("{0} holds no working gisrisk engine ({1}).")
            raise EngineError(f"{cause.format(self.python, finished.last_words(1))} {_cure()}")
        if found[1].split(".")[:2] != bundle.version().split(".")[:2]:
            cause = tr("The engine is version {0}, and this plugin needs {1}.")
            raise EngineError(f"{cause.format(found[1], bundle.version())} {_cure()}")
        return found[1]

    def check(self, watcher: Watcher) -> str:
        """Load the engine's compiled libraries, and say what they are."""
        version = self.require_version(watcher)
        finished = run_program(self._command("-c", _SELF_TEST), watcher, timeout=3 * _PATIENCE_SECONDS)
        if finished.status:
            cause = tr("The engine's libraries do not load:")
            raise EngineError(f"{cause}\n{finished.last_words()}\n{_cure()}")
        return "\n".join([tr("gisrisk {0} is ready.").format(version), self.python, finished.output.strip()])

    def compile(self, watcher: Watcher) -> None:
        """Run each model once on a small slope. Its machine code is then kept on disk."""
        command = self._command("-m", "gisrisk.cli.shared.warm_up")
        finished = run_program(command, watcher, lambda line: _report_progress(line, watcher))
        if finished.status:
            raise EngineError(tr("The engine's models could not be compiled.") + "\n" + finished.last_words())

    def _command(self, *arguments: str) -> list[str]:
        # Without -X utf8, Windows would write paths and names to the pipes in a code page.
        return [self.python, "-I", "-u", "-X", "utf8", *arguments]


def _report_progress(line: str, watcher: Watcher) -> bool:
    try:
        event = json.loads(line)
        stage, share = str(event["stage"]), event.get("overall", event["done"] / max(event["total"], 1))
    except (ValueError, KeyError, TypeError, AttributeError):
        return False
    watcher.progress(stage, share)
    if event.get("seconds_left") is not None:
        watcher.time_left(event["seconds_left"])
    return True


def _crash(finished: Finished) -> str:
    if finished.status == -9:
        return tr("The system ended the engine, perhaps for want of memory. Run again to go on from there.")
    return tr("The engine stopped with status {0}.").format(finished.status) + "\n" + finished.last_words()


def _cure() -> str:
    return tr("Open Plugins > gisrisk > Engine, and press Install engine or choose another Python.")

"""Keeps the finished parts of a run in its output folder, until the results are written."""

import hashlib
import json
import os
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from gisrisk import __version__
from gisrisk.core.runner import Arrays
from gisrisk.errors import InputError, listing
from gisrisk.io.output import write_json

FORMAT_VERSION = 1


class FolderCheckpoints:
    """`identity` names all that the results depend on, each with a checksum."""

    def __init__(self, output: Path, identity: dict[str, str], restart: bool = False) -> None:
        self._folder = output / ".checkpoint"
        self._label = self._folder / "run.json"
        self._identity = {"the version of gisrisk": __version__, **identity}
        if changed := self._changes():
            if not restart:
                raise InputError(
                    f"{output}: it holds an unfinished run, and since then these have changed: "
                    f"{listing(changed)}. Put them back to go on with it, or add --restart to discard it."
                )
            self.discard()

    def load(self, key: str) -> Arrays | None:
        try:
            with np.load(self._file(key), allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):  # a damaged part is computed again
            return None

    def save(self, key: str, arrays: Arrays) -> None:
        unfinished = self._folder / "unfinished"
        try:
            if not self._label.exists():
                self._folder.mkdir(parents=True, exist_ok=True)
                write_json({"format_version": FORMAT_VERSION, "identity": self._identity}, unfinished)
                unfinished.replace(self._label)
            with unfinished.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            unfinished.replace(self._file(key))
        except OSError as error:
            raise InputError(
                f"{self._folder}: the run's progress cannot be saved ({os.strerror(error.errno or 0)}). "
                "Free some space, and run the same command again to go on."
            ) from None

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"

    def _changes(self) -> list[str]:
        if not any(self._folder.glob("*.npz")):
            self.discard()
            return []
        with suppress(OSError, ValueError, KeyError, TypeError):
            label = json.loads(self._label.read_text("utf-8"))
            if label["format_version"] == FORMAT_VERSION:
                before = label["identity"]
                return [
                    name
                    for name in {**before, **self._identity}
                    if before.get(name) != self._identity.get(name)
                ]
        return ["the checkpoint's own label"]

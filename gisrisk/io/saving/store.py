"""Keeps simulations in a results folder, each under a digest of its inputs.

A run adds them to `.checkpoint`, from which it goes on if it is stopped. When it has finished they move to
`.simulations`, where later runs find them. Either folder can be deleted, at the cost of time alone.
"""

import io
import json
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from gisrisk import __version__
from gisrisk.core.work.runner import Arrays
from gisrisk.errors import InputError, listing
from gisrisk.io.saving.output import write_json

FORMAT_VERSION = 2
EARLIER_RUNS = 8  # whose simulations are kept too, while they take no more room than those of the last
LEAST_SPARE_BYTES = 50_000_000
_MOST_WAITING_BYTES = 100_000_000
_PLAIN_BELOW_BYTES = 4096
_LIKE = " like"  # ends the name of an empty array that gives the type of a shuffled one
_DAMAGE = (OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


class FolderStore:
    """Without `begin`, entries go straight to `.simulations`, and nothing is pruned."""

    def __init__(self, output: Path) -> None:
        self._output, self._kept, self._unfinished = output, output / ".simulations", output / ".checkpoint"
        self._label = self._unfinished / "run.json"
        self._identity: dict[str, str] | None = None
        self.used: list[str] = []
        self._waiting: dict[str, Arrays] = {}
        self._by_family: dict[str, dict[str, None]] = {}
        for path in sorted(self._entries(self._unfinished) + self._entries(self._kept), key=_newest_first):
            self._note(path.stem)

    def begin(self, identity: dict[str, str], restart: bool = False) -> None:
        """`identity` tells this run from another, which would prune the work of one that was stopped."""
        self._identity = {"the version of gisrisk": __version__, **identity}
        changed = self._changes(self._identity)
        if changed and not restart:
            raise InputError(
                f"{self._output}: it holds an unfinished run, and since then these have changed: "
                f"{listing(changed)}. Put them back to go on with it, or add --restart to discard it."
            )
        if changed != []:
            self._close_checkpoint()

    def finish(self) -> None:
        """The results are written. A failure from here on costs only time, and so is passed over."""
        with suppress(InputError):
            self._save_waiting()
        self._close_checkpoint()
        with suppress(OSError):
            self._prune()

    def peek(self, key: str) -> Arrays | None:
        if key in self._waiting:
            return self._waiting[key]
        for folder in (self._unfinished, self._kept):
            with suppress(*_DAMAGE):  # a damaged entry is computed again
                return _read(folder / f"{key}.npz", key)
        return None

    def load(self, key: str) -> Arrays | None:
        arrays = self.peek(key)
        self.keep([] if arrays is None else [key])
        return arrays

    def keep(self, keys: Iterable[str]) -> None:
        self.used.extend(keys)

    def family(self, name: str) -> list[str]:
        members = self._by_family.get(name, {})
        in_use = [key for key in self.used if key in members] if len(members) > 1 else []
        return list(dict.fromkeys([*in_use, *members]))

    def save(self, key: str, arrays: Arrays) -> None:
        folder = self._kept if self._identity is None else self._unfinished
        partial = folder / f"{secrets.token_hex(6)}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if self._identity is not None and not self._label.exists():
                write_json({"format_version": FORMAT_VERSION, "identity": self._identity}, partial)
                partial.replace(self._label)
            _write(partial, key, arrays)
            partial.replace(folder / f"{key}.npz")
        except OSError as error:
            raise InputError(
                f"{folder}: the run's progress cannot be saved ({os.strerror(error.errno or 0)}). "
                "Free some space, and run the same command again to go on."
            ) from None
        finally:
            with suppress(OSError):
                partial.unlink()
        self._note(key)
        self.keep([key])

    def save_later(self, key: str, arrays: Arrays) -> None:
        self._waiting[key] = arrays
        self.keep([key])
        if (
            sum(array.nbytes for each in self._waiting.values() for array in each.values())
            > _MOST_WAITING_BYTES
        ):
            self._save_waiting()

    def _save_waiting(self) -> None:
        while self._waiting:
            self.save(*self._waiting.popitem())

    def _note(self, key: str) -> None:
        self._by_family.setdefault(key.partition("-")[0], {})[key] = None

    @staticmethod
    def _entries(folder: Path) -> list[Path]:
        return list(folder.glob("*.npz"))

    def _changes(self, identity: dict[str, str]) -> list[str] | None:
        """None if no run is known to be unfinished."""
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            label = json.loads(self._label.read_text("utf-8"))
            if label["format_version"] == FORMAT_VERSION and self._entries(self._unfinished):
                before = label["identity"]
                return [name for name in {**before, **identity} if before.get(name) != identity.get(name)]
        return None

    def _close_checkpoint(self) -> None:
        for path in self._entries(self._unfinished):
            with suppress(OSError):
                self._kept.mkdir(exist_ok=True)
                path.replace(self._kept / path.name)
        shutil.rmtree(self._unfinished, ignore_errors=True)

    def _prune(self) -> None:
        sizes = {path.stem: path.stat().st_size for path in self._entries(self._kept)}
        latest = sorted(sizes.keys() & self.used)
        runs, kept = [latest], set(latest)
        spare = max(sum(sizes[key] for key in kept), LEAST_SPARE_BYTES)
        for earlier in self._earlier_runs():
            added = (sizes.keys() & earlier) - kept
            size = sum(sizes[key] for key in added)
            if added and size <= spare and len(runs) <= EARLIER_RUNS:
                runs, kept, spare = [*runs, earlier], kept | added, spare - size
        for path in [
            *self._kept.glob("*.partial"),
            *(self._kept / f"{key}.npz" for key in sizes.keys() - kept),
        ]:
            path.unlink()
        write_json({"format_version": FORMAT_VERSION, "runs": runs}, self._kept / "runs.json")

    def _earlier_runs(self) -> list[list[str]]:
        """The entries that each used, the latest first."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            index = json.loads((self._kept / "runs.json").read_text("utf-8"))
            if index["format_version"] == FORMAT_VERSION:
                return [list(map(str, keys)) for keys in index["runs"]]
        return []


def _newest_first(path: Path) -> int:
    with suppress(OSError):
        return -path.stat().st_mtime_ns
    return 0


def _seal(key: str, members: int) -> bytes:
    """The archive's checksums cover its arrays. This covers its format, its name and their number."""
    return f"gisrisk {FORMAT_VERSION} {key} {members}".encode()


def _write(path: Path, key: str, arrays: Arrays) -> None:
    """The like bytes of all numbers are put together, which packs them better and faster."""
    members = {}
    for name, array in arrays.items():
        if array.nbytes < _PLAIN_BELOW_BYTES or array.ndim == 0 or array.dtype.hasobject:
            members[name] = array
        else:
            by_item = np.ascontiguousarray(array).reshape(-1).view(np.uint8).reshape(-1, array.itemsize)
            members[name], members[name + _LIKE] = np.ascontiguousarray(by_item.T), array[:0]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = _seal(key, len(members))
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def _read(path: Path, key: str) -> Arrays:
    members = {}
    with zipfile.ZipFile(path) as archive:
        if archive.comment != _seal(key, len(archive.namelist())):
            raise ValueError("It is not the entry that its name promises.")
        for name in archive.namelist():
            content = io.BytesIO(
                archive.read(name)
            )  # whole, so that its checksum is checked before it is parsed
            members[name.removesuffix(".npy")] = np.lib.format.read_array(content, allow_pickle=False)
    for name in [name.removesuffix(_LIKE) for name in members if name.endswith(_LIKE)]:
        like, by_item = members.pop(name + _LIKE), np.ascontiguousarray(members[name].T)
        members[name] = by_item.reshape(-1).view(like.dtype).reshape(-1, *like.shape[1:])
    return members

"""An output folder that appears whole or not at all, and never replaces a file that is not ours."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.errors import RasterioError

from gisrisk.core.folders import new_folder, try_writing
from gisrisk.errors import InputError
from gisrisk.io.sources import Source

_MANIFEST = ".gisrisk-files.json"
# Left beside a replaced file, these would be read as parts of the new one.
_SIDECARS = ("-wal", "-shm", ".aux.xml", ".ovr")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A file name, made from a user's text, that stays in its folder on every system."""
    name = re.sub(r"[^\w-]+", "_", text).strip("_").encode()[:80].decode(errors="ignore") or "unnamed"
    return name + "_" if _WINDOWS_DEVICES.fullmatch(name) else name


def write_json(content: Any, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", "utf-8")


def write_new_file(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: it exists already, and was left as it is. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another place.") from None


@contextmanager
def new_geopackage(path: Path) -> Iterator[Path]:
    """Yield a draft to write. If all goes well it becomes `path`, which never replaces a file."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path}: the layers are written as a GeoPackage. End its name in .gpkg.")
    if path.exists():
        raise InputError(f"{path}: it exists already, and was left as it is. Give another name.")
    work = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        work = new_folder(path.parent, ".partial-")
        yield work / path.name
        (work / path.name).rename(path)
    except (OSError, DataSourceError, DataLayerError) as error:
        raise InputError(f"{path}: it cannot be written ({error}). Choose another place.") from None
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[str | Path] = ()) -> None:
    """Refuse now what would be refused after the work: `names` are the files to be written."""
    ours, protected = written_before(folder), _input_files(inputs)
    for name in names:
        target = folder / name
        if target.resolve() in protected:
            raise InputError(
                f"{target}: it is an input, and would be overwritten. Choose another output folder."
            )
        if target.exists() and name not in ours:
            raise InputError(
                f"{target}: gisrisk did not write this file, and will not replace it. "
                "Move it, or choose another output folder."
            )
    try:
        try_writing(folder)
    except OSError as error:
        raise InputError(f"{folder}: it cannot be written to ({error.strerror}). Choose another.") from None


@contextmanager
def output_folder(
    folder: str | Path, inputs: Iterable[str | Path] = (), adding: bool = False
) -> Iterator[Path]:
    """Yield an empty folder to write in. If all goes well, its files replace the earlier results.

    With `adding`, they join them, and replace only their namesakes.
    """
    folder, inputs = Path(folder), list(inputs)
    check_writable(folder, [], inputs)
    created = not folder.exists()
    work = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = new_folder(folder, ".partial-")
        (work / "new").mkdir()
        yield work / "new"
        _publish(work, folder, inputs, adding)
    except (OSError, RasterioError, DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{folder}: the results could not be written ({error}). Earlier results are untouched. "
            "Free some space, close any program that holds these files, or choose another folder."
        ) from None
    finally:
        if work:
            shutil.rmtree(work, ignore_errors=True)
        if created:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty


def _publish(work: Path, folder: Path, inputs: list[str | Path], adding: bool) -> None:
    new = work / "new"
    names = sorted(path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file())
    check_writable(folder, names, inputs)
    protected = _input_files(inputs)
    earlier = written_before(folder)
    kept = [name for name in earlier if adding and name not in names]
    fed_back = [name for name in earlier if (folder / name).resolve() in protected]
    outdated = [name + end for name in earlier if name not in fed_back + kept for end in ("", *_SIDECARS)]
    write_json({"format_version": 1, "files": sorted(names + kept)}, new / _MANIFEST)
    moves = [
        (folder / name, work / "old" / name) for name in [*outdated, _MANIFEST] if (folder / name).is_file()
    ]
    moves += [(new / name, folder / name) for name in [_MANIFEST, *names]]
    done = []
    try:
        for origin, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((origin, target))
            origin.rename(target)
    except BaseException:
        for origin, target in reversed(done):
            if not origin.exists():
                target.rename(origin)
        raise
    for emptied in sorted({parent for name in earlier for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / emptied).rmdir()


def written_before(folder: Path) -> list[str]:
    """The files that gisrisk last wrote into a folder, from its list of them."""
    try:
        names = json.loads((folder / _MANIFEST).read_text("utf-8"))["files"]
        return [name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _input_files(inputs: Iterable[str | Path]) -> set[Path]:
    return {file.resolve() for spec in inputs for file in Source.parse(spec).files()}

"""A results folder: how a run's contents are written into it, and read back."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import geopandas as gpd
import pyogrio
import tomli_w

from gisrisk.core.exhibits import Exhibits
from gisrisk.errors import InputError
from gisrisk.io.rasters import read_written_raster, write_raster
from gisrisk.io.saving.output import output_folder, safe_name, write_json, written_before
from gisrisk.io.saving.places import relative_specs
from gisrisk.io.saving.why import WHY_FILE, Answers, write_answers
from gisrisk.io.tables import read_written_table, write_table
from gisrisk.io.toml import read_toml, rename
from gisrisk.io.vectors import write_layers

SUMMARY_VERSION = 1
MAIN_FILES = ("summary.json", "results.gpkg", "report.html", "study.toml", "zoning.pdf", WHY_FILE)
_NO_FIGURES = ("seconds", "inputs", "warnings", "notices")
_VARIANTS = ("scenarios", "options")


@dataclass(frozen=True)
class Contents:
    """What a results folder holds, but for its drawings."""

    summary: dict[str, Any]  # plain JSON values
    exhibits: Exhibits
    scenarios: Mapping[str, "Contents"] = field(default_factory=dict)
    options: Mapping[str, "Contents"] = field(default_factory=dict)
    why: Answers | None = None  # of a fresh run; a folder's are read when they are asked for


def variants_in(contents: Contents, folder: Path) -> Iterator[tuple[Contents, Path]]:
    """Today's contents, and each scenario's and option's, with its folder."""
    yield contents, folder
    for kind in _VARIANTS:
        for name, variant in getattr(contents, kind).items():
            yield variant, folder / kind / safe_name(name)


def data_writers(contents: Contents, folder: Path) -> Iterator[Callable[[], None]]:
    """A call for each file of data. They may run at the same time."""

    def path_of(key: str, suffix: str) -> Path:
        path = folder / f"{key}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    yield partial(write_json, contents.summary, path_of("summary", ".json"))
    if contents.why:
        yield partial(write_answers, contents.why, folder / WHY_FILE)
    for key, raster in contents.exhibits.rasters.items():
        yield partial(write_raster, raster, path_of(key, ".tif"))
    for key, table in contents.exhibits.tables.items():
        yield partial(write_table, table, path_of(key, ".csv"))


def write_features(contents: Contents, folder: Path) -> None:
    if contents.exhibits.layers:
        write_layers(contents.exhibits.layers, folder / "results.gpkg")


def read_summary(folder: Path) -> dict[str, Any]:
    _require_results(folder)
    return _read_summary(folder / "summary.json")


def _require_results(folder: Path) -> None:
    if not ((folder / "summary.json").is_file() and (folder / "study.toml").is_file()):
        raise InputError(
            f"{folder}: it holds no study's results. Name the folder that has summary.json and study.toml; "
            "its scenarios and options come with it."
        )


def read_results(folder: Path) -> Contents:
    _require_results(folder)
    files = [folder / name for name in _files_in(folder)]
    for lost in (path for path in files if not path.is_file() and path.suffix in (".tif", ".csv", ".gpkg")):
        raise InputError(f"{lost}: this part of the results is missing. Put it back, or run the study again.")
    return _read_contents(folder, files)


def copy_results(origin: Path, folder: Path, inputs: list[str]) -> None:
    if folder.resolve() == origin.resolve():
        return
    with output_folder(folder, inputs) as work:
        for name in (name for name in _files_in(origin) if (origin / name).is_file()):
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(origin / name, work / name)
        _keep_finding_inputs(work, inputs, origin, folder)


def _keep_finding_inputs(work: Path, inputs: list[str], origin: Path, folder: Path) -> None:
    """The copy of study.toml must still name the inputs that were not copied along."""
    before, after = relative_specs(inputs, origin), relative_specs(inputs, folder)
    left = (
        spec
        for spec, name in before.items()
        if name.startswith("../") or not (work / name.partition("|")[0]).exists()
    )
    content = read_toml(work / "study.toml")
    if (moved := rename(content, {before[spec]: after.get(spec, spec) for spec in left})) != content:
        (work / "study.toml").write_text(tomli_w.dumps(moved), "utf-8")


def same_figures(saved: Any, found: Any) -> bool:
    """Whether two summaries agree in every number but the timings. Words may differ."""
    if isinstance(saved, dict) and isinstance(found, dict):
        keys = (key for key in saved.keys() | found.keys() if not key.endswith(_NO_FIGURES))
        return all(same_figures(saved.get(key), found.get(key)) for key in keys)
    if isinstance(saved, list) and isinstance(found, list):
        return len(saved) == len(found) and all(map(same_figures, saved, found))
    return isinstance(saved, str) or isinstance(found, str) or bool(saved == found)


def _files_in(folder: Path) -> list[str]:
    """Those that gisrisk wrote. The list of them is a hidden file, which a copy may have left behind."""
    found = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return written_before(folder) or sorted(name for name in found if not name.startswith("."))


def _read_contents(folder: Path, files: list[Path]) -> Contents:
    summary = _read_summary(folder / "summary.json")
    variants = {
        kind: {
            entry["name"]: _read_contents(folder / kind / safe_name(entry["name"]), files)
            for entry in summary.get(kind, [])
        }
        for kind in _VARIANTS
    }
    own = [path for path in files if path.parent.parent == folder and path.parent.name in summary]
    exhibits = Exhibits(
        layers=_read_layers(folder / "results.gpkg"),
        rasters={_key(path): read_written_raster(path) for path in own if path.suffix == ".tif"},
        tables={_key(path): read_written_table(path) for path in own if path.suffix == ".csv"},
    )
    return Contents(summary, exhibits, variants["scenarios"], variants["options"])


def _key(path: Path) -> str:
    return str(PurePosixPath(path.parent.name, path.stem))


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text("utf-8-sig"))
        is_newer = summary["format_version"] > SUMMARY_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: it is missing or damaged ({error}). Run the study again.") from None
    if is_newer:
        raise InputError(
            f"{path}: its format is version {summary['format_version']}, and this gisrisk reads up to "
            f"version {SUMMARY_VERSION}. Upgrade gisrisk."
        )
    return summary


def _read_layers(path: Path) -> dict[str, gpd.GeoDataFrame]:
    if not path.is_file():
        return {}
    try:
        names = [name for name, kind in pyogrio.list_layers(path) if kind]  # QGIS may have added its styles
        layers = {name: pyogrio.read_dataframe(path, layer=name) for name in names}
    except pyogrio.errors.DataSourceError as error:
        raise InputError(f"{path}: it is damaged ({error}). Run the study again.") from None
    # As in a run, a user's features are indexed by their own ids. The first release did not store those.
    return {
        name: layer.set_axis(layer["input_fid"].to_numpy()) if "input_fid" in layer else layer
        for name, layer in layers.items()
    }

"""Builds the zip that QGIS's "Install from ZIP" takes: python qgis_plugin/build_zip.py [ZIP]

Beside the plugin it holds the engine's wheel, the licence, the manual, the sample, and the engine's
tables that the plugin reads: the land-cover legends, the usual traffic, the maps' scales and
the study file's keys.
"""

from __future__ import annotations

import argparse
import configparser
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PLUGIN = ROOT / "qgis_plugin" / "gisrisk_qgis"
MAX_BYTES = 25_000_000  # the limit of the QGIS plugin repository
_PLUGIN_FILES = (".py", ".txt", ".svg", ".csv", ".qm")
_SAMPLE_FILES = (".toml", ".tif", ".gpkg", ".csv", ".md", ".json")
_ENGINE_DATA = (
    "site/cover/**/*.csv",
    "site/traffic_by_class.csv",
    "drawing/scales.json",
    "*/zoning_rules/*.toml",
)


def build_wheel(folder: Path) -> Path:
    command = [sys.executable, "-m", "build", "--wheel", "--outdir", str(folder), str(ROOT)]
    built = subprocess.run(command, capture_output=True, text=True)
    if built.returncode:
        sys.exit(f"The engine's wheel could not be built:\n{built.stdout}{built.stderr}")
    return next(folder.glob("gisrisk-*.whl"))


def build_manual(folder: Path, python: str = sys.executable) -> Path:
    subprocess.run([python, str(Path(__file__).with_name("build_manual.py")), str(folder)], check=True)
    return folder


def contents(wheel: Path, manual: Path) -> Iterator[tuple[Path, str]]:
    """Each file, and its place in the plugin's folder."""
    for path in PLUGIN.rglob("*"):
        if path.suffix in _PLUGIN_FILES:
            yield path, path.relative_to(PLUGIN).as_posix()
    yield ROOT / "LICENSE", "LICENSE"
    yield wheel, f"bundled/{wheel.name}"
    for path in filter(Path.is_file, manual.rglob("*")):
        yield path, f"bundled/manual/{path.relative_to(manual).as_posix()}"
    sample = [path for path in (ROOT / "sample_data").iterdir() if path.suffix in _SAMPLE_FILES]
    data = [path for pattern in _ENGINE_DATA for path in (ROOT / "gisrisk").glob(pattern)]
    for path in [*data, *sample, *ROOT.glob("docs/**/study-file.md")]:
        yield path, f"bundled/{path.relative_to(ROOT).as_posix()}"


def write_zip(wheel: Path, manual: Path, target: Path) -> None:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(PLUGIN / "metadata.txt", encoding="utf-8")
    version = metadata["general"]["version"]
    if wheel.name.split("-")[1] != version:
        sys.exit(f"The engine is {wheel.name}, but metadata.txt says version {version}. Make them agree.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, name in sorted(contents(wheel, manual), key=lambda entry: entry[1]):
            archive.write(path, f"{PLUGIN.name}/{name}")
    if target.stat().st_size > MAX_BYTES:
        sys.exit(f"{target} is over the plugin repository's limit of {MAX_BYTES:,} bytes.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the QGIS plugin's zip.")
    parser.add_argument("zip", nargs="?", type=Path, default=ROOT / "dist" / "gisrisk_qgis.zip")
    target = parser.parse_args().zip
    with tempfile.TemporaryDirectory() as folder:
        write_zip(build_wheel(Path(folder)), build_manual(Path(folder) / "manual"), target)
    print(f"{target}: {target.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()

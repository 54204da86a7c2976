"""Names of input files, as QGIS spells them, and their coordinate systems."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError

_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".wld", ".hdr")
_ARCHIVE = re.compile(r"^(/vsi(zip|gzip|tar|7z|rar)/)+")


@dataclass(frozen=True)
class Source:
    """`file.gpkg|layername=roads|subset=…`, taken apart."""

    path: str
    options: dict[str, str]

    @classmethod
    def parse(cls, spec: str | Path) -> "Source":
        text, _, subset = str(spec).partition("|subset=")
        path, *rest = text.split("|")
        options = {key.lower(): value for key, _, value in (part.partition("=") for part in rest)}
        if subset:
            options["subset"] = subset
        for key in options.keys() - {"layername", "layerid", "subset", "geometrytype"}:
            raise InputError(f"{spec}: '{key}' is not understood. Name a layer as FILE|layername=NAME.")
        return cls(path, options)

    def require(self) -> None:
        if not self.path.startswith("/vsi") and not Path(self.path).exists():
            cure = "Check the name; in a study file, paths start from the file's own folder."
            raise InputError(f"{self.path}: there is no such file. {cure}")

    def files(self) -> list[Path]:
        """Every file on disk that holds a part of the data."""
        return list(dict.fromkeys(_files_of(self.path, set())))


def _files_of(name: str, seen: set[Path]) -> list[Path]:
    path = Path(_ARCHIVE.sub("", name))
    if _ARCHIVE.match(name):
        return [part for part in (path, *path.parents) if part.is_file()]
    if path.is_dir():
        return sorted(file for file in path.iterdir() if file.is_file())
    candidates = [path, path.with_name(path.name + "-wal")]
    for suffix in _SIDECARS:  # GDAL takes either case, and on Windows both name one file
        spellings = path.with_suffix(suffix), path.with_suffix(suffix.upper())
        candidates += [file for file in spellings if file.is_file()][:1]
    if path.suffix.lower() == ".vrt" and path.resolve() not in seen:
        seen.add(path.resolve())
        candidates += [file for part in _parts_of_mosaic(path) for file in _files_of(part, seen)]
    # Merely opening a GeoPackage in QGIS leaves an empty log.
    return [file for file in dict.fromkeys(candidates) if file.is_file() and file.stat().st_size]


def _parts_of_mosaic(path: Path) -> Iterator[str]:
    with suppress(OSError, ElementTree.ParseError):  # its reader says what is wrong
        for element in ElementTree.parse(path).iter():
            if element.tag in ("SourceFilename", "SourceDataset", "SrcDataSource") and element.text:
                yield str(path.parent / element.text) if element.get("relativeToVRT") == "1" else element.text


def checksum(spec: str) -> str:
    """SHA-256 of a file, followed by its sidecars or the parts of a mosaic."""
    digest = hashlib.sha256()
    for file in Source.parse(spec).files():
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def parse_crs(text: str | CRS | None) -> CRS | None:
    try:
        return None if text is None else CRS.from_user_input(text)
    except CRSError:
        raise InputError(f"'{text}' is not a known coordinate system. Write it like EPSG:2154.") from None


def usable_crs(declared: object) -> CRS | None:
    """None for a missing or placeholder CRS, which cannot be placed on the Earth."""
    if not declared:
        return None
    crs = CRS.from_user_input(declared)
    if crs.name == "Undefined geographic SRS":  # what QGIS writes to a GeoPackage for a layer that has none
        return None
    return crs if crs.is_projected or crs.is_geographic else None


def same_crs(first: CRS, second: CRS) -> bool:
    return first.to_2d().equals(second.to_2d(), ignore_axis_order=True)


def check_datum_shift(name: str, own: CRS, target: CRS, place: tuple[float, float]) -> None:
    """Warn if PROJ knows no shift between the two datums at `place`, which is in the file's `own` system."""
    transformer = Transformer.from_crs(own.to_2d(), target.to_2d(), always_xy=True)
    transformer.transform(*place)
    with suppress(ProjError):  # with one operation to choose from, it is described already
        transformer = transformer.get_last_used_operation()
    if "ballpark" not in transformer.description.lower():
        return
    first, second = (crs.ellipsoid.semi_major_metre if crs.ellipsoid else 0.0 for crs in (own, target))
    if abs(first - second) < 1:  # on one ellipsoid, they are most often one datum under two names
        rank, outcome = Rank.NOTE, "They share an ellipsoid, and were taken to be the same."
    else:
        rank, outcome = Rank.ALARM, "None was applied, so it may lie 100 m or more from its true place."
    datums = " and ".join(f"'{(crs.to_2d().datum or crs).name}'" for crs in (own, target))
    warn(
        "datum-shift-guessed",
        rank,
        f"{name} was brought into another coordinate system, but no shift is known here between the datums "
        f"{datums}. {outcome} Assign each file its full system by its EPSG code, or give all layers in one.",
        layer=name,
    )

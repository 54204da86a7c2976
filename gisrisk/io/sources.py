"""Names of input files, as QGIS spells them, and their coordinate systems."""

import hashlib
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError, ProjError

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError
from gisrisk.io.downloads import members

_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".tfw", ".wld", ".hdr")
_TWINS = {  # the other files of one data set
    ".sgrd": (".sdat",),
    ".sdat": (".sgrd",),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".rst": (".rdc",),
    ".dbf": (".shp",),
}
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
        return sorted(file for file in path.iterdir() if file.is_file()) + _maps_deeper_in(path, seen)
    candidates = [path, path.with_name(path.name + "-wal")]
    for suffix in (*_SIDECARS, *_TWINS.get(path.suffix.lower(), ())):
        # GDAL takes either case, and on Windows both name one file.
        spellings = path.with_suffix(suffix), path.with_suffix(suffix.upper())
        candidates += [file for file in spellings if file.is_file()][:1]
    if path.suffix.lower() == ".vrt" and path.resolve() not in seen:
        seen.add(path.resolve())
        candidates += [file for part in _parts_of_mosaic(path) for file in _files_of(part, seen)]
    # Merely opening a GeoPackage in QGIS leaves an empty log.
    return [file for file in dict.fromkeys(candidates) if file.is_file() and file.stat().st_size]


def _maps_deeper_in(folder: Path, seen: set[Path]) -> list[Path]:
    maps = (
        file
        for file in members.files_under(folder)
        if file.is_dir()
        or members.is_archive(file.name)
        or members.file_name(file.name).suffix.lower() in members.RASTERS | members.LAYERS
    )
    return [part for file in maps for part in _files_of(str(file), seen)]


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


def settled_crs(declared: object, assumed: CRS | None) -> CRS | None:
    """A file's system. `assumed` serves if it has none, or only the same projection with no datum."""
    own = usable_crs(declared)
    return assumed if own is None or (assumed and _completes(assumed, own)) else own


def _completes(full: CRS, bare: CRS) -> bool:
    datum = bare.to_2d().datum
    if bare.is_bound or not (datum and re.match("(d_)?(unknown|not.specified)", datum.name.lower())):
        return False
    if not (full.is_projected and bare.is_projected and full.area_of_use):
        return False
    west, south, east, north = full.area_of_use.bounds
    places = [Proj(crs.to_2d())([west, east], [south, north]) for crs in (full, bare)]
    return all(math.dist(first, second) < 0.1 for first, second in zip(*places, strict=True))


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
        f"{datums}. {outcome} Assign each file its full system by its EPSG code, or give that "
        "code as `crs` under [layers] (or --crs).",
        layer=name,
        setting="layers.crs",
    )

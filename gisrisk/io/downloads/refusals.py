"""Why a file cannot be read, and what to do about it."""

from pathlib import Path
from typing import Literal

from gisrisk.errors import InputError, listing
from gisrisk.io.downloads.members import LAYERS, RASTERS, is_container, members_of

Wanted = Literal["raster", "layer"]

_BY_SUFFIX = {
    ".las .laz .e57": (
        "it is a cloud of lidar points, which must be gridded first. Keep the ground points (class 2), and "
        "export them as a raster: in QGIS 3.32 or later, with 'Export to raster (using triangulation)'."
    ),
    ".7z .rar .bz2 .xz .001": "it is a kind of archive that gisrisk does not open. Unpack it.",
    ".dwg .dgn": "it is a drawing in a closed format. Save it as DXF in the CAD program.",
    ".ecw .sid": "it is a picture in a closed format. Export it from QGIS as a GeoTIFF.",
    ".qgz .qgs .qlr .qml .mxd .aprx .lyr .lyrx": (
        "it is a project or a style, and holds no data. Name the file that its layer comes from."
    ),
    ".obj .stl .ply .ifc .dae .glb": "it is a 3-D model, and no map. Export it as a GeoTIFF or a GeoPackage.",
    ".part .crdownload": "it is a download that did not finish. Download it again.",
}
_CAUSES = {suffix: cause for suffixes, cause in _BY_SUFFIX.items() for suffix in suffixes.split()}
_SIDECAR = "it only describes the file of the same name beside it. Name that one."
_WEB_PAGE = "it is a web page, which a portal sent in place of the data. Download the file again."
_UNGRIDDED = (
    "it is no grid of x, y and z, row after row. If its points are scattered, interpolate them first (in "
    "QGIS, 'TIN interpolation'); if they are only out of order, sort them by y and then by x."
)
_NO_INDEX = "a shapefile needs the .shx and .dbf files of its name beside it. Copy those too."
_A_LAYER = "it is a vector layer, and a raster is needed here."
_FROM_CONTOURS = "From contours or points, interpolate one (in QGIS, 'TIN interpolation')."


def unreadable(spec: str | Path, path: str, wanted: Wanted, error: object = None) -> InputError:
    """`path` is the file, folder or archive of `spec`; `error` is GDAL's."""
    cause = None if error and is_container(path) else _cause(path, wanted)
    return InputError(f"{spec}: {cause or _gdals(wanted, error)}")


def _cause(path: str, wanted: Wanted) -> str | None:
    if is_container(path):
        return _of_container(path, wanted)
    file, suffix = Path(path), Path(path.removesuffix(".gz")).suffix.lower()
    if suffix in _CAUSES:
        return _CAUSES[suffix]
    if _head(file).lstrip().lower().startswith((b"<!doctype html", b"<html")):
        return _WEB_PAGE
    if suffix in (".prj", ".cpg", ".tfw", ".ovr", ".hdr") or path.lower().endswith(".aux.xml"):
        return _SIDECAR
    if suffix == ".sgrd" and not file.with_suffix(".sdat").exists():
        return "it is the header of a SAGA grid, and needs the .sdat file of its name. Copy that too."
    if wanted == "raster" and suffix in (".xyz", ".csv"):
        return _UNGRIDDED
    if wanted == "raster" and suffix in LAYERS - {".gpkg"}:
        return f"{_A_LAYER} {_FROM_CONTOURS}"
    return None


def _head(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(100)
    except OSError:
        return b""


def _of_container(path: str, wanted: Wanted) -> str:
    members = members_of(path)
    for member in members:
        if member.suffix in _CAUSES:
            return f"it holds {member.name}, and {_CAUSES[member.suffix]}"
    held = f"only {listing((member.name for member in members), 4)}" if members else "nothing"
    has_the_other = any(each.suffix in (LAYERS if wanted == "raster" else RASTERS) for each in members)
    cure = "Choose another file." if has_the_other or not members else "If one is a map, unpack and name it."
    return f"it holds no {'raster' if wanted == 'raster' else 'map layer'}, but {held}. {cure}"


def _gdals(wanted: Wanted, error: object) -> str:
    if "SHAPE_RESTORE_SHX" in str(error):
        return _NO_INDEX
    reason = str(error).partition("; It might help")[0].rstrip(".")
    usual = "GeoTIFF" if wanted == "raster" else "GeoPackage"
    return (
        f"GDAL cannot read it as a {wanted} ({reason}). If QGIS opens it, export it from there as a {usual}. "
        "If not, it is damaged: copy or download it again."
    )

"""The files in a folder or an archive, under the names by which GDAL reads them without unpacking."""

import os
import tarfile
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, counted, listing

RASTERS = {".tif", ".tiff", ".asc", ".xyz", ".sdat", ".img", ".bil", ".flt", ".hgt", ".dem", ".grd", ".agr"}
RASTERS |= {".rst", ".jp2", ".nc", ".adf", ".vrt"}
LAYERS = {".shp", ".gpkg", ".geojson", ".json", ".gml", ".kml", ".kmz", ".dxf", ".fgb", ".gdb", ".tab"}
LAYERS |= {".mif", ".sqlite", ".osm", ".pbf"}
_TARS = (".tar", ".tar.gz", ".tgz")
_DEEPEST = 4  # levels of folders


class Member(NamedTuple):
    name: PurePosixPath  # inside what the user named, without a last .gz
    path: str  # for GDAL

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()


def file_name(path: str) -> PurePosixPath:
    return PurePosixPath(Path(path).name.removesuffix(".gz"))


def is_archive(name: str) -> bool:
    return name.lower().endswith((".zip", *_TARS))


def is_container(path: str) -> bool:
    """Whether it is an archive or a folder of files. Some formats are a folder themselves."""
    if path.startswith("/vsi"):
        return False
    return not _is_dataset(Path(path)) if Path(path).is_dir() else is_archive(path)


def _is_dataset(folder: Path) -> bool:
    return folder.suffix.lower() == ".gdb" or (folder / "hdr.adf").exists()


def readable(path: str) -> str:
    """What GDAL opens for one file."""
    if path.lower().endswith(".gz") and not path.startswith("/vsigzip/"):
        # GDAL would leave an index beside the user's file.
        os.environ.setdefault("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")
        return f"/vsigzip/{path}"
    if path.lower().endswith(".sgrd"):  # SAGA opens the header, and GDAL the data
        return path[:-4] + ("SDAT" if path.endswith("SGRD") else "sdat")
    return path


def files_under(folder: Path) -> Iterator[Path]:
    """In order, without hidden files and without folders of results. A dataset's folder counts as a file."""
    for root, folders, files in os.walk(folder):
        here = Path(root)
        if here != folder and any(name.startswith(".gisrisk") for name in (*folders, *files)):
            folders.clear()
            continue
        datasets = [name for name in folders if _is_dataset(here / name)]
        is_deepest = len(here.relative_to(folder).parts) == _DEEPEST
        folders[:] = [] if is_deepest else sorted(set(filter(_is_shown, folders)) - set(datasets))
        yield from (here / name for name in sorted(filter(_is_shown, [*files, *datasets])))


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "__MACOSX", "~$"))


def members_of(path: str) -> list[Member]:
    """Every file in a container, and in the archives that it holds."""
    if not Path(path).is_dir():
        return list(_in_archive(Path(path), PurePosixPath()))
    found: list[Member] = []
    for file in files_under(Path(path)):
        name = PurePosixPath(file.relative_to(path).as_posix())
        if is_archive(file.name):
            found += _in_archive(file, name)
        else:
            is_grid = (file / "hdr.adf").exists()
            found.append(_member(name.with_name(f"{name.name}.adf") if is_grid else name, str(file)))
    # An archive that was unpacked where it lies holds the same files again.
    unpacked = {member.name.name for member in found if not member.path.startswith("/vsi")}
    return [each for each in found if not each.path.startswith("/vsi") or each.name.name not in unpacked]


def _member(name: PurePosixPath, path: str) -> Member:
    return (
        Member(name.with_suffix(""), readable(path)) if name.suffix.lower() == ".gz" else Member(name, path)
    )


def _in_archive(file: Path, name: PurePosixPath) -> list[Member]:
    try:
        if file.name.lower().endswith(_TARS):
            with tarfile.open(file) as archive:
                entries = [entry.name.removeprefix("./") for entry in archive if entry.isfile()]
            os.environ.setdefault("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")
            return _listed(entries, f"/vsitar/{file.absolute()}", name)
        return _in_zip(file, f"/vsizip/{file.absolute()}", name, file)
    except (
        zipfile.BadZipFile,
        tarfile.TarError,
        zlib.error,
        EOFError,
        NotImplementedError,
        OSError,
    ) as error:
        raise InputError(
            f"{file}: the archive is damaged or incomplete ({error}). Download it again, or unpack it."
        ) from None


def _in_zip(content: Path | IO[bytes], root: str, name: PurePosixPath, outermost: Path) -> list[Member]:
    with zipfile.ZipFile(content) as archive:
        if any(entry.flag_bits & 1 for entry in archive.infolist()):
            raise InputError(f"{outermost}: the archive has a password. Unpack it, and name what it holds.")
        entries = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        found = _listed(entries, root, name)
        # Portals wrap their zipped tiles in one more zip, and no further.
        for inner in [each for each in found if each.suffix == ".zip" and content == outermost]:
            with archive.open(inner.path.removeprefix(f"{root}/")) as stream:
                found += _in_zip(stream, f"/vsizip/{{{inner.path}}}", inner.name, outermost)
    return found


def _listed(entries: Sequence[str], root: str, name: PurePosixPath) -> list[Member]:
    found = {}
    for entry in sorted(entries):
        parts = PurePosixPath(entry).parts
        if all(map(_is_shown, parts)):
            ends = (depth for depth, part in enumerate(parts, 1) if part.lower().endswith(".gdb"))
            inside = "/".join(parts[: next(ends, None)])
            if parts[-1].lower() == "hdr.adf" or not inside.lower().endswith(".adf"):
                found[inside] = _member(name / inside, f"{root}/{inside}")
    return list(found.values())


def with_suffix(members: Sequence[Member], suffixes: Collection[str]) -> list[Member]:
    return [member for member in members if member.suffix in suffixes]


def uppermost(members: Sequence[Member]) -> list[Member]:
    """Deeper folders hold older versions and extras."""
    depth = min((len(member.name.parts) for member in members), default=0)
    return [member for member in members if len(member.name.parts) == depth]


def tell_what_was_read(container: str, read: Sequence[Member], candidates: Sequence[Member]) -> None:
    left = [member.name for member in candidates if member not in read]
    if len(read) > 1 or left:
        rest = f" Files in deeper folders were left out: {listing(left, 3)}." if left else ""
        text = f"{container}: its {counted(len(read), 'file')} {listing((m.name for m in read), 3)}"
        verb = "were joined" if len(read) > 1 else "was read"
        warn("tiles-joined", Rank.CHECK if left else Rank.NOTE, f"{text} {verb}.{rest}", layer=container)

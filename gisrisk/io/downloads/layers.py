"""Chooses among the vector layers of a file, a folder or an archive."""

import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

import pyogrio
from pyogrio.errors import DataSourceError, GeometryError

from gisrisk.errors import InputError, listing, suggestion
from gisrisk.io.downloads import members
from gisrisk.io.downloads.members import Member
from gisrisk.io.downloads.solids import without_declared_types
from gisrisk.io.sources import Source


class StoredLayer(NamedTuple):
    member: Member
    opened: str | bytes  # for pyogrio
    name: str
    has_shapes: bool

    def is_called(self, pattern: str) -> bool:
        names = [name.lower() for name in (self.name, str(self.member.name), self.member.name.name)]
        return pattern.lower() in names or any(fnmatchcase(name, pattern.lower()) for name in names)


def chosen_layers(source: Source) -> list[StoredLayer]:
    """One layer, or the tiles of one. It is empty if nothing there has geometries."""
    layers = _layers_in(source.path)
    mapped = [layer for layer in layers if layer.has_shapes]
    wanted, number = source.options.get("layername"), source.options.get("layerid", "")
    if wanted is None and number:  # GDAL's numbers count plain tables too
        wanted = layers[int(number)].name if number.isdecimal() and int(number) < len(layers) else number
    named = mapped if wanted is None else [layer for layer in mapped if layer.is_called(wanted)]
    if mapped and not named:
        names = dict.fromkeys(layer.name for layer in mapped)
        raise InputError(f"{source.path}: it has no layer '{wanted}'. {suggestion(str(wanted), names)}")
    candidates = [layer.member for layer in named]
    upper = members.uppermost(candidates)
    chosen = [layer for layer in named if layer.member in upper]
    if not _are_tiles(chosen, by_pattern="*" in (wanted or "")):
        names = dict.fromkeys(layer.name for layer in named)
        labels = list(names) if len(names) > 1 else [str(layer.member.name) for layer in named]
        raise InputError(
            f"{source.path}: it holds several layers ({listing(labels)}). "
            f"Name one, as in {Path(source.path).name}|layername={labels[0]}"
        )
    members.tell_what_was_read(source.path, upper, candidates)
    return chosen


def _layers_in(path: str) -> list[StoredLayer]:
    if not members.is_container(path):
        return _layers_of(Member(members.file_name(path), members.readable(path)))
    layers = []
    for member in members.with_suffix(members.members_of(path), members.LAYERS):
        try:
            layers += _layers_of(member)
        except DataSourceError:
            if member.suffix not in (".json", ".gpkg"):  # these may be metadata, or rasters
                raise
    return layers


def _layers_of(member: Member) -> list[StoredLayer]:
    opened: str | bytes = member.path
    try:
        found = pyogrio.list_layers(opened)
    except GeometryError:
        if member.suffix != ".gpkg":
            raise InputError(
                f"{member.path}: it holds 3-D solids in a form that cannot be read. Save it as a GeoPackage."
            ) from None
        opened = without_declared_types(member.path)
        found = pyogrio.list_layers(opened)
    return [StoredLayer(member, opened, str(name), kind is not None) for name, kind in found]


def _are_tiles(layers: list[StoredLayer], by_pattern: bool) -> bool:
    """Tiles are files of one format, whose layers' names differ only in their numbers."""
    kinds = {(re.sub(r"\d+", "", layer.name.lower()), layer.member.suffix) for layer in layers}
    return by_pattern or (len(kinds) <= 1 and len({layer.member for layer in layers}) == len(layers))

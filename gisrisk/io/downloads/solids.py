"""3-D solids (multipatch, TIN, polyhedral surface), as the ground that they cover."""

import struct
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

_FACES = (3, 17)  # the WKB types Polygon and Triangle
_COLLECTIONS = (6, 7, 15, 16)  # MultiPolygon, GeometryCollection, PolyhedralSurface and TIN
_HAS_Z, _HAS_M = 0x80000000, 0x40000000
_LEAST_FACE_M2 = 1e-14  # small enough for degrees


def with_solids_flattened(layer: gpd.GeoDataFrame, file: str | bytes, name: str) -> gpd.GeoDataFrame:
    """`layer` was read from `file`. Its solids have no geometry yet, or are a heap of faces in 3-D."""
    shapes = layer.geometry.to_numpy().copy()
    is_heap = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON) & shapely.has_z(shapes)
    for row in np.flatnonzero(is_heap)[~shapely.is_valid(shapes[is_heap])]:
        shapes[row] = _outline_of_faces(shapely.get_parts(shapes[row]))
    if (missing := shapely.is_missing(shapes)).any():
        _, ids, stored, _ = pyogrio.raw.read(file, layer=name, columns=[], return_fids=True)
        by_id = dict(zip(ids.tolist(), stored, strict=True))
        shapes[missing] = [_outline_of_solid(by_id.get(number)) for number in layer.index[missing]]
    return layer.set_geometry(shapes, crs=layer.crs) if is_heap.any() or missing.any() else layer


def _outline_of_solid(wkb: bytes | None) -> shapely.Geometry | None:
    """None if it is no solid. shapely reads none of these types."""
    try:
        faces = list(_Reader(wkb).faces()) if wkb else []
    except (struct.error, ValueError, shapely.errors.GEOSException):
        return None
    return _outline_of_faces(np.array(faces, object))


def _outline_of_faces(faces: np.ndarray) -> shapely.Geometry | None:
    """Seen from above, walls have no area."""
    flat = shapely.make_valid(shapely.force_2d(faces), method="structure", keep_collapsed=False)
    flat = flat[shapely.area(flat) > _LEAST_FACE_M2]
    return shapely.union_all(flat) if len(flat) else None


class _Reader:
    def __init__(self, wkb: bytes) -> None:
        self._wkb, self._place, self._order = wkb, 0, "<"

    def faces(self) -> Iterator[shapely.Polygon]:
        self._order = "<" if self._number("B") else ">"
        code = self._number("I")
        iso_axes, kind = divmod(code & ~(_HAS_Z | _HAS_M), 1000)
        axes = 2 + (iso_axes + 1) // 2 + bool(code & _HAS_Z) + bool(code & _HAS_M)
        if kind in _COLLECTIONS:
            for _ in range(self._number("I")):
                yield from self.faces()
        elif kind not in _FACES:
            raise ValueError("no solid")
        elif rings := [self._ring(axes) for _ in range(self._number("I"))]:
            yield shapely.Polygon(rings[0], rings[1:])

    def _number(self, kind: str) -> int:
        (number,) = struct.unpack_from(self._order + kind, self._wkb, self._place)
        self._place += struct.calcsize(kind)
        return int(number)

    def _ring(self, axes: int) -> np.ndarray:
        count = self._number("I") * axes
        values = np.frombuffer(self._wkb, f"{self._order}f8", count, self._place)
        self._place += values.nbytes
        return values.reshape(-1, axes)[:, :2].astype(float)


def without_declared_types(geopackage: str) -> bytes:
    """A virtual file of the same layers. pyogrio opens none that declares itself to hold solids."""
    query = "SELECT table_name FROM gpkg_contents WHERE data_type = 'features'"
    path = geopackage if geopackage.startswith("/vsi") else str(Path(geopackage).absolute())
    root = ElementTree.Element("OGRVRTDataSource")
    for name in pyogrio.read_dataframe(geopackage, sql=query, read_geometry=False)["table_name"]:
        layer = ElementTree.SubElement(root, "OGRVRTLayer", name=name)
        ElementTree.SubElement(layer, "SrcDataSource").text = path
        ElementTree.SubElement(layer, "GeometryType").text = "wkbUnknown"
    return ElementTree.tostring(root, "utf-8")

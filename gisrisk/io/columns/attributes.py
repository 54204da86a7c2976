"""The attribute table of a map layer, as rows of cells."""

import warnings
from collections.abc import Iterator
from typing import Any

from gisrisk.errors import InputError

SUFFIXES = (".gpkg", ".shp", ".dbf", ".geojson", ".json", ".fgb", ".sqlite", ".gml", ".kml", ".gdb", ".tab")
MAX_ROWS = 1_000_000


def layer_names(path: str) -> list[str]:
    """Those with geometries, and those without."""
    import pyogrio
    from pyogrio.errors import DataSourceError

    try:
        return [str(name) for name, _ in pyogrio.list_layers(path)]
    except DataSourceError as error:
        raise InputError(f"{path}: GDAL cannot read it as a table ({error}). Save it as CSV.") from None


def attribute_rows(
    path: str, layer: str, subset: str | None, **options: str
) -> Iterator[tuple[int, list[Any]]]:
    """The fields' names, and then each feature's id and values, with None for NULL."""
    yield -1, list(_read(path, layer=layer, max_features=1, **options).columns)
    fields = _read(path, layer=layer, where=subset, max_features=MAX_ROWS + 1, **options)
    if len(fields) > MAX_ROWS:
        raise InputError(f"{path} has more than {MAX_ROWS:,} rows. Keep only those that are needed.")
    for name in fields.columns[fields.dtypes == "float32"]:  # 0.1 would read as 0.10000000149
        fields[name] = fields[name].to_numpy().astype(str).astype(float)
    for feature, *values in fields.astype(object).where(fields.notna(), None).itertuples():
        yield feature, values


def _read(path: str, **options: Any) -> Any:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    options |= {"read_geometry": False, "fid_as_index": True}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")
            if path.lower().endswith((".shp", ".dbf")):
                try:  # text in another encoding is almost never valid UTF-8
                    return pyogrio.read_dataframe(path, encoding="UTF-8", **options)
                except UnicodeDecodeError:
                    pass
            return pyogrio.read_dataframe(path, **options)
    except (DataSourceError, DataLayerError, ValueError) as error:
        raise InputError(f"{path}: GDAL cannot read its table ({error}). Save it as CSV.") from None

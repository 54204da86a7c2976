"""Reads any vector layer, places it on the DEM, and writes GeoPackages."""

import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer

from gisrisk.core.grid import Grid
from gisrisk.core.notices import Rank, warn
from gisrisk.errors import InputError, listing
from gisrisk.io.downloads.coordinates import is_table, read_places
from gisrisk.io.downloads.layers import StoredLayer, chosen_layers
from gisrisk.io.downloads.members import is_container
from gisrisk.io.downloads.refusals import unreadable
from gisrisk.io.downloads.solids import with_solids_flattened
from gisrisk.io.fields import optional_column, source_of
from gisrisk.io.rasters import is_raster, read_mask
from gisrisk.io.sources import Source, check_datum_shift, same_crs, settled_crs, usable_crs

MAX_FEATURES = 5_000_000
_SWAP_AXES = "Its x and y seem to be exchanged: swap its axes (in QGIS, 'Swap X and Y coordinates')."
Kind = Literal["point", "line", "polygon"]
_DIMENSION = {"point": 0, "line": 1, "polygon": 2}


def read_layer(
    spec: str | Path, assumed_crs: CRS | None = None, may_be_empty: bool = False
) -> gpd.GeoDataFrame:
    """A layer as it is, indexed by feature id. `attrs["source"]` keeps its name for messages."""
    source = Source.parse(spec)
    source.require()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # on measures and flawed rings, mended later
        layer = _read_any(str(spec), source, assumed_crs)
    if layer.empty and not may_be_empty:
        raise InputError(f"{spec}: the layer has no features. Choose another layer, or remove its filter.")
    layer = layer.set_crs(settled_crs(layer.crs, assumed_crs), allow_override=True)
    layer.index.name = None
    layer.attrs = {"source": str(spec)}
    return layer


def _read_any(spec: str, source: Source, assumed_crs: CRS | None) -> gpd.GeoDataFrame:
    """A map layer, the tiles of one, a table of coordinates, or the marked cells of a raster."""
    failure = None
    try:
        if stored := chosen_layers(source):
            return _joined([_read(each, source) for each in stored], spec)
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ValueError) as error:
        failure = error
    if is_table(source.path):
        return read_places(spec, assumed_crs)
    if is_raster(spec):
        outlines, crs = read_mask(spec, assumed_crs)
        return gpd.GeoDataFrame(geometry=outlines, index=np.arange(len(outlines)) + 1, crs=crs)
    if failure is None and not is_container(source.path):
        raise InputError(f"{source.path}: it holds no layer with geometries. Choose a map layer.")
    raise unreadable(spec, source.path, "layer", failure)


def _joined(tiles: list[gpd.GeoDataFrame], spec: str) -> gpd.GeoDataFrame:
    """Numbered from 1. A feature on the edge of two tiles comes in both."""
    if len(tiles) == 1:
        return tiles[0]
    _check_size(spec, sum(map(len, tiles)))
    crs = next((tile.crs for tile in tiles if usable_crs(tile.crs)), None)
    placed = [
        tile.to_crs(crs) if usable_crs(tile.crs) else tile.set_crs(crs, allow_override=True) for tile in tiles
    ]
    layer = pd.concat(placed, keys=range(len(tiles)))
    tile = pd.Series(layer.index.get_level_values(0))
    first_tile = tile.groupby(layer.geometry.to_wkb().to_numpy(), dropna=False).transform("min")
    layer = layer[(tile == first_tile).to_numpy() | layer.geometry.isna().to_numpy()]
    return layer.set_axis(np.arange(len(layer)) + 1)


def _check_size(name: str, features: int) -> None:
    if features > MAX_FEATURES:
        raise InputError(
            f"{name}: it has {features:,} features, and the limit is {MAX_FEATURES:,}. "
            "Clip it to the study area."
        )


def _read(stored: StoredLayer, source: Source) -> gpd.GeoDataFrame:
    file, name, subset = stored.opened, stored.name, source.options.get("subset")
    info = pyogrio.read_info(file, layer=name, force_feature_count=True)
    _check_size(source.path, info["features"])
    options: dict[str, Any] = {"layer": name}
    if info["driver"] == "ESRI Shapefile" and not Path(stored.member.path).with_suffix(".cpg").exists():
        options["encoding"] = _undeclared_encoding(stored.member.path, name, info["encoding"])
        info = pyogrio.read_info(file, **options)  # the fields' names are text too
    read = partial(pyogrio.read_dataframe, file, fid_as_index=True, **options)
    shapes = with_solids_flattened(read(where=subset, on_invalid="fix"), file, name)
    if info["driver"].startswith("GeoJSON") and _is_beyond_degrees(shapes):
        shapes = shapes.set_crs(None, allow_override=True)
    fields = pd.DataFrame(shapes.drop(columns="geometry"))
    if "geometry" in info["fields"]:  # the shapes have taken its place
        field = read(columns=["geometry"], read_geometry=False)["geometry"].reindex(fields.index)
        fields.insert(list(info["fields"]).index("geometry"), "geometry", field)
    for field, dtype in zip(info["fields"], info["dtypes"], strict=True):
        fields[field] = _as_stored(fields[field], dtype, read)
    layer = gpd.GeoDataFrame(_making_way_for_shapes(fields, source.path), geometry=shapes.geometry)
    if wanted := re.sub("^multi|(25d|zm|z|m)$", "", source.options.get("geometrytype", "").lower()):
        layer = layer[layer.geom_type.str.lower().str.endswith(wanted, na=False)]
    return layer


def _is_beyond_degrees(layer: gpd.GeoDataFrame) -> bool:
    """GDAL gives WGS 84 to any GeoJSON that names no system."""
    reach = np.abs(layer.bounds.dropna().to_numpy()).max(axis=1)
    return layer.crs is not None and layer.crs.is_geographic and len(reach) > 0 and bool(np.all(reach > 360))


def _undeclared_encoding(path: str, layer: str, assumed: str) -> str | None:
    """UTF-8 if it fits, since text in another encoding almost never does. None leaves it to GDAL."""
    try:
        pyogrio.read_dataframe(path, layer=layer, encoding="UTF-8", read_geometry=False)
    except UnicodeDecodeError:
        return None if assumed == "UTF-8" else assumed  # GDAL recodes from a code page in the header
    return "UTF-8"


def _making_way_for_shapes(fields: pd.DataFrame, path: str) -> pd.DataFrame:
    taken = {str(name).lower() for name in fields}
    renamed = {name: _unused(f"{name}_in", taken) for name in fields if str(name).lower() == "geometry"}
    for name, kept_as in renamed.items():
        warn("fields-renamed", Rank.NOTE, f"{path}: its field '{name}' was kept as {kept_as}.", layer=path)
    return fields.rename(columns=renamed)


def _as_stored(field: pd.Series, dtype: str, read: Callable[..., pd.DataFrame]) -> pd.Series:
    """A NULL turns whole numbers into floats, and they would be written back so."""
    if dtype == "int64" and field.dtype.kind == "f" and field.abs().max() >= 2**53:
        return _long_integers(read, str(field.name)).reindex(field.index)
    if dtype.startswith(("int", "bool")) and field.dtype.kind == "f":
        return field.astype("boolean" if dtype == "bool" else dtype.capitalize())
    return field.map(_flat) if field.dtype == object else field


def _long_integers(read: Callable[..., pd.DataFrame], field: str) -> pd.Series:
    """Read without the NULLs, since a float would round their last digits."""
    known = '"{}" IS NOT NULL'.format(field.replace('"', '""'))
    return read(columns=[field], where=known, read_geometry=False)[field].astype("Int64")


def _flat(value: object) -> object:
    """Lists and JSON objects as text, which can be compared and written to any format."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def to_crs(layer: gpd.GeoDataFrame, crs: CRS | None, kind: Kind | None = None) -> np.ndarray:
    """Each row's geometry in `crs`, flat and valid. None where it is empty or has no part of `kind`."""
    geometries = shapely.force_2d(layer.geometry.to_numpy())
    name = source_of(layer)
    if layer.crs is not None and layer.crs.is_geographic:
        reach = np.abs(shapely.bounds(geometries))
        for row in np.flatnonzero(np.any(reach > [360, 90, 360, 90], axis=1))[:1]:
            label = optional_column(layer, "name")
            feature = f"{layer.index[row]}" + ("" if label is None else f" ('{label.iloc[row]}')")
            swapped = np.all(reach[row] <= [90, 360, 90, 360])
            cure = _SWAP_AXES if swapped else "Assign the right coordinate system, or redraw it."
            raise InputError(
                f"{name}: the layer declares {layer.crs.name}, in degrees, but feature {feature} has "
                f"coordinates up to {reach[row].max():,.0f}. {cure}"
            )
        if crs is None:
            raise InputError(
                f"{name}: it is in degrees, and the DEM has no coordinate system to bring it to. "
                "Give the DEM's as `crs` under [layers], or with --crs."
            )
    if layer.crs is not None and crs is not None:
        if not same_crs(layer.crs, crs):
            if len(corners := shapely.get_coordinates(shapely.envelope(geometries))):
                check_datum_shift(name, layer.crs, crs, tuple(np.median(corners, axis=0)))
            reproject = Transformer.from_crs(layer.crs, crs, always_xy=True).transform
            geometries = shapely.transform(geometries, reproject, interleaved=False)
    elif crs is not None or layer.crs is not None:
        warn(
            "crs-assumed",
            Rank.NOTE,
            f"{name} and the DEM were taken to share coordinates, since one of them declares no system.",
            layer=name,
        )
    geometries[~np.isfinite(shapely.bounds(geometries)).all(axis=1)] = None
    broken = ~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)
    geometries[broken] = shapely.make_valid(geometries[broken], method="structure")
    return geometries if kind is None else only(geometries, kind, name)


def only(geometries: np.ndarray, kind: Kind, name: str) -> np.ndarray:
    """Keep the parts of one kind."""
    kept = geometries.copy()
    for row in np.flatnonzero(shapely.get_type_id(kept) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(kept[row])
        kept[row] = shapely.union_all(parts[shapely.get_dimensions(parts) == _DIMENSION[kind]])
    present = ~shapely.is_missing(kept) & ~shapely.is_empty(kept)
    wanted = present & (shapely.get_dimensions(kept) == _DIMENSION[kind])
    if not wanted.any():
        raise InputError(f"{name}: it holds no {kind}s. Choose a {kind} layer.")
    if (present & ~wanted).any():
        warn(
            "features-left-out",
            Rank.CHECK,
            f"{name}: {(present & ~wanted).sum():,} features are not {kind}s, and were left out.",
            layer=name,
        )
    kept[~wanted] = None
    return kept


def place_on(layer: gpd.GeoDataFrame, grid: Grid, kind: Kind | None = None) -> np.ndarray:
    """`to_crs`, for a layer that must overlap the DEM."""
    geometries = to_crs(layer, grid.crs, kind)
    extent = shapely.box(*grid.bounds)
    if shapely.intersects(geometries, extent).any():
        return geometries
    if shapely.is_missing(geometries).all():
        raise InputError(
            f"{source_of(layer)}: no feature has a usable geometry. Check the layer and its CRS."
        )
    swapped = layer.geometry.transform(lambda xy: xy[:, ::-1])
    if layer.crs is not None and grid.crs is not None:
        swapped = swapped.to_crs(grid.crs)
    if swapped.envelope.intersects(extent).any():
        cure = _SWAP_AXES
    else:
        cure = "Check that both cover the same place, and that each declares the right coordinate system."
    here, there = (
        ", ".join(f"{v:.0f}" for v in box) for box in (shapely.total_bounds(geometries), grid.bounds)
    )
    raise InputError(f"{source_of(layer)}: it ({here}) does not overlap the DEM ({there}). {cure}")


def with_fields(layer: gpd.GeoDataFrame, fields: pd.DataFrame) -> gpd.GeoDataFrame:
    """A copy with `fields` added by position. A column of the same name is kept, as NAME_in."""
    taken = {str(name).lower() for name in [*layer.columns, *fields.columns]}
    renamed = {}
    for name in layer.columns:
        if str(name).lower() in fields.columns:
            renamed[name] = _unused(f"{name}_in", taken)
    if renamed:
        warn(
            "fields-renamed",
            Rank.NOTE,
            f"{source_of(layer)}: fields named like results were kept as {listing(renamed.values())}.",
            layer=source_of(layer),
        )
    return layer.rename(columns=renamed).assign(**{name: fields[name].array for name in fields})


def with_results(layer: gpd.GeoDataFrame, fields: pd.DataFrame) -> gpd.GeoDataFrame:
    """`with_fields`, led by each feature's id: a GeoPackage numbers its rows anew."""
    ids = pd.DataFrame({"input_fid": layer.index.to_numpy()})
    return with_fields(layer, pd.concat([ids, fields.reset_index(drop=True)], axis=1))


def _unused(name: str, taken: set[str]) -> str:
    while name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


@contextmanager
def _without_syncing() -> Iterator[None]:
    """SQLite waits for the disk many times in a layer, to guard a file that is not yet anyone's result."""
    option = "OGR_SQLITE_SYNCHRONOUS"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def write_layers(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """GeoPackage 1.2, which every supported QGIS reads without a warning. Rows keep their order."""
    for name, layer in layers.items():
        taken: set[str] = set()
        names = [_unused(str(field), taken) for field in layer.columns]  # SQLite ignores letter case
        table = layer.rename(columns=dict(zip(layer.columns, names, strict=True)))
        with warnings.catch_warnings(), _without_syncing():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(
                table,
                path,
                layer=name,
                driver="GPKG",
                promote_to_multi=False,
                dataset_options={"VERSION": "1.2"},
                layer_options={"FID": _unused("fid", taken), "GEOMETRY_NAME": _unused("geom", taken)},
            )
        # GDAL builds the spatial index on closing, and there a full disk raises nothing.
        written = pyogrio.read_info(path, layer=name)
        if written["features"] != len(table) or not written["capabilities"]["fast_spatial_filter"]:
            raise OSError(f"{path.name} was cut short")

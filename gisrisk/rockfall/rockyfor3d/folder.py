"""Reads a folder of Rockyfor3D's input rasters. Its soil types and block shapes are unconfirmed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import look_up
from gisrisk.errors import InputError, listing
from gisrisk.io.rasters import read_codes, read_onto
from gisrisk.rockfall.sources.cells import Sources, sources_in
from gisrisk.site.cover.legend import builtin_classes, check_parameter, class_row
from gisrisk.site.cover.model import Cover
from gisrisk.site.site import InputFolder
from gisrisk.site.terrain.dem import read_dem

_REQUIRED = ("dem", "rg70", "rg20", "rg10", "soiltype", "rockdensity")
_FOREST = {
    "nrtrees": "stems_per_ha",
    "dbhmean": "dbh_cm",
    "dbhstd": "dbh_sd_cm",
    "conif_percent": "conifer_share",
}
_AXES = ("d1", "d2", "d3")
_SOIL_RN = np.array([0, 0.23, 0.28, 0.33, 0.38, 0.43, 0.53, 0.35])
_SOIL_CLASSES = ("water", "grassland", "grassland", "grassland", "scree", "scree", "cliff", "road")
# The part of the box d1·d2·d3 that a block fills: rectangular, ellipsoidal, spherical, disc-shaped.
_FILLING = {1: 1.0, 2: math.pi / 6, 3: math.pi / 6, 4: math.pi / 4}


@dataclass(frozen=True)
class Rockyfor3dFolder(InputFolder):
    sources: Sources  # each with its own block


@dataclass(frozen=True)
class _Folder:
    files: dict[str, Path]
    grid: Grid

    def read(self, name: str) -> Raster:
        return read_onto(self.files[name], self.grid, self.grid.crs, may_be_blank=name in _FOREST)

    def at_sources(
        self, name: str, sources: Sources, valid: Callable[[np.ndarray], np.ndarray], cure: str
    ) -> np.ndarray:
        rows, cols = np.divmod(sources.cells, self.grid.cols)
        values = self.read(name).at_cells(rows, cols)
        for cell in np.flatnonzero(~valid(values))[:1]:
            x, y = self.grid.centres(rows[cell], cols[cell])
            raise InputError(
                f"{self.files[name]}: the source at ({x:.0f}, {y:.0f}) has {values[cell]:g}. {cure}"
            )
        return values


def is_rockyfor3d(path: str | Path) -> bool:
    """Whether this is a folder of Rockyfor3D's rasters. An ESRI grid is a folder too."""
    return Path(path).is_dir() and not _rasters_in(Path(path)).keys().isdisjoint(_REQUIRED)


def read_rockyfor3d(folder: str | Path, crs: str | CRS | None = None) -> tuple[Raster, Cover, Sources]:
    """The DEM, the ground and forest, and the sources with their own blocks."""
    files = _find_files(Path(folder))
    dem = read_dem(files["dem"], crs)
    rasters = _Folder(files, dem.grid)
    return dem, _cover(rasters, dem), _sources(rasters, dem)


def _rasters_in(folder: Path) -> dict[str, Path]:
    return {
        path.stem.lower(): path
        for suffix in (".tiff", ".tif", ".asc")  # the last wins
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == suffix
    }


def _find_files(folder: Path) -> dict[str, Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Name the one that holds Rockyfor3D's dem.asc.")
    files = _rasters_in(folder)
    needed = list(_REQUIRED)
    if "nrtrees" in files:
        needed += ["dbhmean", "dbhstd"]
    if files.keys() & set(_AXES):
        needed += _AXES
    if missing := [f"{name}.asc" for name in needed if name not in files]:
        raise InputError(
            f"{folder}: it lacks {listing(missing, 12)}. Copy Rockyfor3D's input rasters into it."
        )
    if unused := [
        path.name for path in sorted(folder.iterdir()) if path.name.lower().startswith(("net_", "treefile"))
    ]:
        warn(
            "rockyfor3d-files-unused",
            Rank.DECISIVE,
            f"{folder}: {listing(unused)} were not used. Give nets as barriers, and trees as nrtrees.asc.",
            layer=folder,
        )
    return files


def _cover(folder: _Folder, dem: Raster) -> Cover:
    grid, classes = folder.grid, builtin_classes()
    soils, types = read_codes(folder.files["soiltype"], grid, grid.crs)
    for unknown in types[~np.isin(types, range(len(_SOIL_RN)))][:1]:
        raise InputError(f"{folder.files['soiltype']}: it holds {unknown:g}. Soil types run from 0 to 7.")
    types = types.astype(int)
    overrides = {name: folder.read(name) for name in ("rg70", "rg20", "rg10")}
    overrides["rn"] = look_up(soils, _SOIL_RN[types])
    for name, raster in [("soiltype", soils), *list(overrides.items())[:3]]:
        gaps = sum(
            int(np.sum(np.isnan(raster.read(tile)) & ~np.isnan(dem.read(tile)))) for tile in grid.tiles()
        )
        if gaps:
            warn(
                "rockyfor3d-gaps",
                Rank.NOTE,
                f"{folder.files[name]}: {gaps:,} cells of the DEM have no value, and took their class's.",
                layer=folder.files[name],
            )
    overrides |= _forest(folder)
    for name, parameter in {"rg70": "rg70", "rg20": "rg20", "rg10": "rg10", **_FOREST}.items():
        if name in folder.files and parameter in overrides:
            check_parameter(parameter, overrides[parameter], str(folder.files[name]))
    rows = np.array([class_row(classes, _SOIL_CLASSES[soil], "soiltype") for soil in types])
    grassland, forest = (class_row(classes, name, "soiltype") for name in ("grassland", "forest"))
    ground = look_up(soils, rows, grassland)

    def read_index(window: Window) -> np.ndarray:
        index = ground.read(window)
        return np.where((index == grassland) & (overrides["stems_per_ha"].read(window) > 0), forest, index)

    return Cover(Raster(grid, read_index), classes, overrides)


def _forest(folder: _Folder) -> dict[str, Raster]:
    """Stems have a value everywhere, or a class would bring trees that the folder does not have."""
    grid = folder.grid
    if "nrtrees" not in folder.files:
        return {"stems_per_ha": Raster(grid, lambda window: np.zeros(window.shape, np.float32))}
    stems, diameter = folder.read("nrtrees"), folder.read("dbhmean")
    forest = {
        "stems_per_ha": Raster(
            grid, lambda window: np.where(diameter.read(window) > 0, np.nan_to_num(stems.read(window)), 0)
        ),
        "dbh_cm": diameter,
        "dbh_sd_cm": folder.read("dbhstd"),
    }
    if "conif_percent" in folder.files:
        percent = folder.read("conif_percent")
        forest["conifer_share"] = Raster(grid, lambda window: percent.read(window) / 100)
    else:
        warn(
            "conifers-assumed",
            Rank.NOTE,
            f"{folder.files['nrtrees'].parent} has no conif_percent.asc: half the stems became conifers.",
        )
    return forest


def _sources(folder: _Folder, dem: Raster) -> Sources:
    marks = folder.read("rockdensity")
    shares = Raster(folder.grid, lambda window: np.sign(marks.read(window)))
    sources = sources_in(dem, shares, str(folder.files["rockdensity"]))
    density = folder.at_sources(
        "rockdensity",
        sources,
        lambda values: (values >= 500) & (values <= 8000),
        "Give the density in kg/m³.",
    )
    if "d1" not in folder.files:
        return replace(sources, density_kg_m3=density)
    cure = "Give each source's block size in metres, above 0 and up to 100."
    sides = [
        folder.at_sources(name, sources, lambda values: (values > 0) & (values <= 100), cure)
        for name in _AXES
    ]
    volume = np.prod(sides, axis=0)
    if "blshape" in folder.files:
        cure = "Give each source a shape from 1 to 4."
        shapes = folder.at_sources("blshape", sources, lambda values: np.isin(values, list(_FILLING)), cure)
        volume *= np.select([shapes == shape for shape in _FILLING], list(_FILLING.values()))
    else:
        warn(
            "block-shape-assumed",
            Rank.NOTE,
            f"{folder.files['d1'].parent} has no blshape.asc: a block's volume was taken as d1 × d2 × d3.",
        )
    return replace(sources, density_kg_m3=density, volume_m3=volume)

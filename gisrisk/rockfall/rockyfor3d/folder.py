"""Reads Rockyfor3D's inputs. Its soil types, block shapes and nets' units are unconfirmed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import look_up
from gisrisk.errors import InputError, counted, listing
from gisrisk.io.rasters import read_codes, read_onto
from gisrisk.rockfall.barriers import NO_BARRIERS, NamedBarriers
from gisrisk.rockfall.campaign.obstacles import Trees
from gisrisk.rockfall.rockyfor3d.nets import barriers_through, net_cells
from gisrisk.rockfall.sources.cells import Sources, sources_in
from gisrisk.rockfall.trees import TreeSurvey, read_tree_file, with_species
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
_NETS = ("net_number", "net_energy", "net_height")
_HIGHEST_NET_M, _STRONGEST_NET_KJ = 50, 100_000  # dams too are drawn as nets
_TREE_FILES = ("treefile.txt", "treefile.csv")
_STAND_M = 10.0
_Check = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Rockyfor3dFolder(InputFolder):
    sources: Sources  # each with its own block
    nets: NamedBarriers
    trees: TreeSurvey | None


@dataclass(frozen=True)
class _Folder:
    files: dict[str, Path]
    grid: Grid

    def read(self, name: str) -> Raster:
        return read_onto(self.files[name], self.grid, self.grid.crs, may_be_blank=name in (*_FOREST, *_NETS))

    def at_sources(self, name: str, sources: Sources, valid: _Check, cure: str) -> np.ndarray:
        rows, cols = np.divmod(sources.cells, self.grid.cols)
        return self.at_cells(name, rows, cols, "source", valid, cure)

    def at_cells(
        self, name: str, rows: np.ndarray, cols: np.ndarray, what: str, valid: _Check, cure: str
    ) -> np.ndarray:
        values = self.read(name).at_cells(rows, cols)
        for cell in np.flatnonzero(~valid(values))[:1]:
            x, y = self.grid.centres(rows[cell], cols[cell])
            raise InputError(
                f"{self.files[name]}: the {what} at ({x:.0f}, {y:.0f}) has {values[cell]:g}. {cure}"
            )
        return values


def is_rockyfor3d(path: str | Path) -> bool:
    """Whether this is a folder of Rockyfor3D's rasters. An ESRI grid is a folder too, as is a download."""
    return Path(path).is_dir() and not _rasters_in(Path(path)).keys().isdisjoint(_REQUIRED[1:])


def read_rockyfor3d(folder: str | Path, crs: str | CRS | None = None) -> Rockyfor3dFolder:
    files = _find_files(Path(folder))
    dem = read_dem(files["dem"], crs)
    rasters, trees = _Folder(files, dem.grid), _trees(Path(folder), files, dem.grid)
    cover = _cover(rasters, dem, trees)
    everywhere = np.array([shapely.box(*dem.grid.bounds)])
    survey = None if trees is None else TreeSurvey(with_species(trees, cover), everywhere)
    return Rockyfor3dFolder("Rockyfor3D", dem, cover, _sources(rasters, dem), _nets(rasters, dem), survey)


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
    if files.keys() & set(_NETS):
        needed += _NETS
    if missing := [f"{name}.asc" for name in needed if name not in files]:
        raise InputError(
            f"{folder}: it lacks {listing(missing, 12)}. Copy Rockyfor3D's input rasters into it."
        )
    return files


def _cover(folder: _Folder, dem: Raster, trees: Trees | None) -> Cover:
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
    overrides |= _forest(folder, trees)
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


def _trees(folder: Path, files: dict[str, Path], grid: Grid) -> Trees | None:
    """Those of the tree file, which comes before the rasters of the forest."""
    names = {path.name.lower(): path for path in sorted(folder.iterdir())}
    path = next((names[name] for name in _TREE_FILES if name in names), None)
    others = [name for key, name in names.items() if key.startswith("treefile") and name != path]
    if path is None and others:
        text = f"{others[0]} was not used. Name it {_TREE_FILES[0]}, or give it under [rockfall.trees]."
        warn("rockyfor3d-files-unused", Rank.DECISIVE, text, layer=others[0])
    if path and "nrtrees" in files:
        text = f"{folder}: the forest is that of {path.name}, and {files['nrtrees'].name} was not used."
        warn("rockyfor3d-files-unused", Rank.CHECK, text, layer=folder)
    return None if path is None else read_tree_file(path, grid)


def _stand_of(trees: Trees, grid: Grid) -> dict[str, Raster]:
    """The trees as a stand, in squares, which is how scenarios and avalanches know a forest."""
    side = max(round(_STAND_M / grid.cell_size), 1)
    across = grid.cols // side + 1
    rows, cols = grid.cells_at(trees.x, trees.y)
    square, squares = rows // side * across + cols // side, (grid.rows // side + 1) * across
    count = np.bincount(square, minlength=squares)
    dbh_cm = np.bincount(square, trees.dbh_cm, squares) / np.where(count > 0, count, np.nan)

    def spread(values: np.ndarray) -> Raster:
        def read(window: Window) -> np.ndarray:
            down, along = np.ogrid[window.slices]
            return values[down // side * across + along // side].astype(np.float32)

        return Raster(grid, read)

    return {"stems_per_ha": spread(count * 1e4 / (side * grid.cell_size) ** 2), "dbh_cm": spread(dbh_cm)}


def _stand_in_rasters(folder: _Folder) -> dict[str, Raster]:
    stems, diameter = folder.read("nrtrees"), folder.read("dbhmean")

    def stems_with_a_diameter(window: Window) -> np.ndarray:
        return np.where(diameter.read(window) > 0, np.nan_to_num(stems.read(window)), 0)

    stems_per_ha = Raster(folder.grid, stems_with_a_diameter)
    return {"stems_per_ha": stems_per_ha, "dbh_cm": diameter, "dbh_sd_cm": folder.read("dbhstd")}


def _forest(folder: _Folder, trees: Trees | None) -> dict[str, Raster]:
    """Stems have a value everywhere, or a class would bring trees that the folder does not have."""
    grid = folder.grid
    if trees is None and "nrtrees" not in folder.files:
        return {"stems_per_ha": Raster(grid, lambda window: np.zeros(window.shape, np.float32))}
    forest = _stand_in_rasters(folder) if trees is None else _stand_of(trees, grid)
    if "conif_percent" in folder.files:
        percent = folder.read("conif_percent")
        forest["conifer_share"] = Raster(grid, lambda window: percent.read(window) / 100)
    else:
        warn(
            "conifers-assumed",
            Rank.NOTE,
            f"{folder.files['dem'].parent} has no conif_percent.asc: half the stems became conifers.",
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
    return replace(sources, density_kg_m3=density, volume_m3=_volumes(folder, sources, sides))


def _volumes(folder: _Folder, sources: Sources, sides: list[np.ndarray]) -> np.ndarray:
    """A block with no shape is the box of its axes, which is the largest that they allow."""
    box, as_a_box = np.prod(sides, axis=0), "a block's volume was taken as d1 × d2 × d3"
    if "blshape" not in folder.files:
        warn("block-shape-assumed", Rank.NOTE, f"{folder.files['d1'].parent} has no blshape.asc: {as_a_box}.")
        return box
    by_shape = [
        box,
        box,
        box * (math.pi / 6),
        np.mean(sides, axis=0) ** 3 * (math.pi / 6),
        box * (math.pi / 4),
    ]
    cure = "Give each source a shape: 0 (none), 1 (box), 2 (ellipsoid), 3 (sphere) or 4 (disc)."
    shapes = folder.at_sources("blshape", sources, lambda values: np.isin(values, range(5)), cure)
    if shapeless := int(np.sum(shapes == 0)):
        text = (
            f"{folder.files['blshape']}: where it is 0, in {counted(shapeless, 'source cell')}, {as_a_box}."
        )
        warn("block-shape-assumed", Rank.NOTE, text, layer=folder.files["blshape"])
    return np.choose(shapes.astype(int), by_shape)


def _nets(folder: _Folder, dem: Raster) -> NamedBarriers:
    if "net_number" not in folder.files:
        return NO_BARRIERS
    numbers = folder.read("net_number")
    rows, cols = net_cells(numbers)
    if not len(rows):
        return NO_BARRIERS

    def at_nets(name: str, greatest: float, cure: str) -> np.ndarray:
        return folder.at_cells(
            name, rows, cols, "net", lambda values: (values >= 0) & (values <= greatest), cure
        )

    cells = {
        "row": rows,
        "col": cols,
        "number": numbers.at_cells(rows, cols),
        "height_m": at_nets("net_height", _HIGHEST_NET_M, f"Give its height in m, up to {_HIGHEST_NET_M}."),
        "capacity_kj": at_nets(
            "net_energy", _STRONGEST_NET_KJ, "Give the energy that it stops in kJ, not in J."
        ),
    }
    return barriers_through(pd.DataFrame(cells), dem, str(folder.files["net_number"]))

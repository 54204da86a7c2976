"""A forest layer, which lies over the land cover: polygons, a mask, canopy cover or canopy height."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from scipy import ndimage

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn, look_up
from gisrisk.errors import InputError, listing
from gisrisk.io.columns.names import unit_of
from gisrisk.io.fields import numbers, optional_column, warn_of_idle
from gisrisk.io.rasters import RasterFile, is_raster, onto_dem, open_raster
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.site.cover.legend import class_row, range_fault
from gisrisk.site.cover.model import ROCKFALL_PARAMETERS, Cover
from gisrisk.site.cover.settings import CoverSettings, names_a_file

# Our assumptions.
CLOSED_COVER = 0.5  # from here on a stand is forest, and holds the snowpack
TREE_M = 5.0  # lower growth is no tree
STEM_CM_PER_M = 1.0  # diameter for each metre of height
_STAND_M = 20.0  # the side of the square over which crowns make a cover

_MOST_SAMPLES = 5  # along a cell's side
_TALLEST_STAND_M = 60.0
_TREELESS = ("water", "road", "built")  # a canopy model shows roofs, and the crowns beside a road
_STEMS = ("stems_per_ha", "dbh_cm", "dbh_sd_cm", "conifer_share")
_OPEN_TO_AVALANCHES = {"forest": 0.0, "xi_max": np.inf, "mu_add": 0.0}


@dataclass(frozen=True)
class Forest:
    cover: Raster  # the share of the ground under crowns; NaN where the layer says nothing
    is_measured: bool = False  # if not, it is 1 or NaN
    height: Raster | None = None  # of the trees, in m
    parameters: Mapping[str, Raster] = field(default_factory=dict)  # from the polygons' fields


def read_forest(spec: str | None, settings: CoverSettings, grid: Grid, crs: CRS | None) -> Forest | None:
    if spec is None:
        return None
    if not is_raster(spec):
        return _from_polygons(spec, settings, grid, crs)
    file = open_raster(spec, crs)
    values = onto_dem(file, grid)
    marked = np.concatenate([_sample(values.read(tile)) for tile in grid.tiles()])
    kind = settings.canopy or _evident_kind(file, marked)
    if not len(marked):
        text = f"{spec}: it shows no forest on the DEM. Check its values."
        warn("forest-empty", Rank.CHECK, text, layer=spec, setting="layers.forest")
    if kind == "mask":
        share = _cell_means(file, grid, lambda pixels: pixels > 0)
        return Forest(_mapped(share, lambda shares: np.where(shares >= 0.5, 1.0, np.nan)))
    forest = _from_cover(file, grid, marked) if kind == "cover" else _from_height(file, grid, marked)
    warn(
        "forest-from-canopy",
        Rank.CHECK,
        f"{spec} was read as canopy {kind}. The stems are those of the class forest, in proportion to the "
        f"cover, and only a cover of {100 * CLOSED_COVER:g} % or more holds snow. That is our assumption: "
        "where the forest decides the result, give stems_per_ha and dbh_cm under [landcover.parameters].",
        layer=spec,
        setting="landcover.parameters",
    )
    return forest


def _from_polygons(spec: str, settings: CoverSettings, grid: Grid, crs: CRS | None) -> Forest:
    layer = read_layer(spec, crs)
    polygons = place_on(layer, grid, "polygon")
    order = np.argsort(-shapely.area(polygons), kind="stable")  # of overlapping stands, the smallest wins
    positions, parameters = burn(polygons[order], grid).cached(), {}
    warn_of_unnamed_parameters(layer, settings)
    for parameter, name in settings.parameters.items():
        if not names_a_file(name) and optional_column(layer, name) is not None:
            values = numbers(layer, name, unit=unit_of(parameter))
            if fault := range_fault(parameter, values):
                raise InputError(f"{spec}, field '{name}', feature {layer.index[fault[0]]}: {fault[1]}")
            parameters[str(parameter)] = look_up(positions, values[order])
    return Forest(look_up(positions, np.ones(len(layer))), parameters=parameters)


def warn_of_unnamed_parameters(layer: gpd.GeoDataFrame, settings: CoverSettings) -> None:
    """Polygons of cover or of forest give a parameter only where the study names its field."""
    unset = [name for name in ROCKFALL_PARAMETERS if name not in settings.parameters]
    cure = "To use it, name it under [landcover.parameters]."
    warn_of_idle(layer, unset, cure, "landcover.parameters", besides=list(settings.parameters.values()))


def _sample(values: np.ndarray) -> np.ndarray:
    marked = values[values > 0]
    return marked[:: len(marked) // 20_000 + 1]


def _evident_kind(file: RasterFile, marked: np.ndarray) -> str:
    """30 may be per cent or metres, and a sparse stand must never pass for a tall, closed one."""
    distinct = np.unique(marked)
    plain = marked[marked <= 100]  # above, products mark clouds and gaps
    if set(distinct.tolist()) in (set(), {1}, {255}):
        return "mask"
    if file.unit.lower() in ("m", "metre", "meter", "metres", "meters"):
        return "height"
    if len(plain) and np.sum(distinct > 100) <= 2:
        in_steps = not np.any(plain % 5) and len(np.unique(plain)) > 1
        if in_steps or plain.max() <= 1 or np.quantile(plain, 0.9) > _TALLEST_STAND_M or file.unit == "%":
            return "cover"
    shown = listing((f"{value:.3g}" for value in distinct[:: len(distinct) // 6 + 1]), 6)
    raise InputError(
        f"{file.name}: its values ({shown}) do not tell what they are. Set canopy under [landcover] (or "
        '--canopy) to "cover" for per cent, "height" for metres, or "mask" if all above 0 is forest.'
    )


def _from_cover(file: RasterFile, grid: Grid, marked: np.ndarray) -> Forest:
    if len(np.unique(marked[marked > 100])) > 2:
        raise InputError(f"{file.name}: it holds values up to {marked.max():g}, and a cover ends at 100 %.")
    full = 1.0 if np.all(marked[marked <= 100] <= 1) else 100.0

    def share(pixels: np.ndarray) -> np.ndarray:
        return np.where((pixels >= 0) & (pixels <= 100), np.minimum(pixels / full, 1), np.nan)

    return Forest(_cell_means(file, grid, share), is_measured=True)


def _from_height(file: RasterFile, grid: Grid, marked: np.ndarray) -> Forest:
    if len(marked) and np.median(marked) > _TALLEST_STAND_M:
        raise InputError(
            f"{file.name}: its heights of about {np.median(marked):.0f} are no trees in metres. If it is a "
            "surface model, subtract the terrain; if it is in dm or cm, divide it."
        )

    def of_trees(pixels: np.ndarray) -> np.ndarray:
        return np.where((pixels < -50) | (pixels > 100), np.nan, np.where(pixels >= TREE_M, pixels, 0))

    # Pixels that are finer than a stand show single crowns, and the gaps between them.
    shows_crowns = _pixel_m(file, grid) < _STAND_M / 2
    cover, mean = (_cell_means(file, grid, each) for each in (lambda z: np.sign(of_trees(z)), of_trees))
    if shows_crowns:
        cover, mean = _over_stands(cover), _over_stands(mean)
    height = Raster(grid, lambda window: mean.read(window) / np.maximum(cover.read(window), 1e-6))
    return Forest(cover, is_measured=True, height=height)


def _pixel_m(file: RasterFile, grid: Grid) -> float:
    size = math.sqrt(abs(file.transform.determinant))
    return 90_000 * size if file.crs and file.crs.is_geographic else size  # near enough for a choice


def _cell_means(file: RasterFile, grid: Grid, reading: Callable[[np.ndarray], np.ndarray]) -> Raster:
    """The mean of `reading` over each cell. A finer map's pixel under the centre would be a lottery."""
    side = int(np.clip(round(grid.cell_size / _pixel_m(file, grid)), 1, _MOST_SAMPLES))
    fine = replace(grid, cell_size=grid.cell_size / side, rows=side * grid.rows, cols=side * grid.cols)
    pixels = file.onto(fine, smooth=False)

    def read(window: Window) -> np.ndarray:
        total, count = np.zeros((2, *window.shape), np.float32)
        for part in grid.part(window).tiles(1024 // side):
            corner = np.tile([window.top, window.left], 2)
            values = pixels.read(Window(*(side * (corner + part)).tolist()))
            values = np.where(np.isnan(values), np.nan, reading(values)).reshape(
                -1, side, part.shape[1], side
            )
            total[part.slices], count[part.slices] = (
                np.nansum(values, (1, 3)),
                np.isfinite(values).sum((1, 3)),
            )
        return total / np.where(count > 0, count, np.nan)

    return Raster(grid, read).cached()


def _over_stands(cells: Raster) -> Raster:
    half = _STAND_M / cells.grid.cell_size / 2
    reach = math.ceil(half - 0.5)
    weights = np.clip(half + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)

    def summed(values: np.ndarray) -> np.ndarray:
        return ndimage.correlate1d(ndimage.correlate1d(values, weights, 0), weights, 1)

    def read(window: Window) -> np.ndarray:
        outer = window.padded(reach)
        values = cells.read(outer)
        known = np.isfinite(values).astype(np.float32)
        means = summed(np.nan_to_num(values)) / np.where(known, summed(known), np.nan)
        return means[window.within(outer)]

    return Raster(cells.grid, read).cached()


def _mapped(raster: Raster, function: Callable[[np.ndarray], np.ndarray]) -> Raster:
    return Raster(raster.grid, lambda window: function(raster.read(window)).astype(np.float32))


def with_forest(ground: Cover, forest: Forest | None) -> Cover:
    """Closed stands become the class forest, unless they are a forest already. The user's parameters stay."""
    if forest is None:
        return ground
    grid, classes = ground.index.grid, ground.classes
    is_forest = (classes["forest"] > 0).to_numpy()
    stand_of = np.where(is_forest, np.arange(len(classes)), class_row(classes, "forest", "The forest layer"))
    is_spared = classes["name"].isin(_TREELESS).to_numpy() & forest.is_measured

    def rows(window: Window) -> np.ndarray:
        return ground.index.read(window).astype(np.intp)

    cover = Raster(grid, lambda window: np.where(is_spared[rows(window)], np.nan, forest.cover.read(window)))

    def index(window: Window) -> np.ndarray:
        below = rows(window)
        return np.where(cover.read(window) >= CLOSED_COVER, stand_of[below], below).astype(np.float32)

    def is_scattered(window: Window) -> np.ndarray:
        share = cover.read(window)
        return ((share > 0) & (share < CLOSED_COVER) & ~is_forest[rows(window)]).astype(np.float32)

    def from_canopy(name: str) -> Raster:
        by_stand, diameters = (classes[key].to_numpy(float)[stand_of] for key in (name, "dbh_cm"))

        def read(window: Window) -> np.ndarray:
            share, below = cover.read(window), rows(window)
            if name in _OPEN_TO_AVALANCHES:
                return np.where((share < CLOSED_COVER) & is_forest[below], _OPEN_TO_AVALANCHES[name], np.nan)
            values = by_stand[below] * (share if name == "stems_per_ha" else 1)
            if forest.height and name.startswith("dbh"):
                values *= np.minimum(STEM_CM_PER_M * forest.height.read(window) / diameters[below], 1)
            return np.where((share > 0) | ((share == 0) & is_forest[below]), values, np.nan)

        return Raster(grid, read)

    derived = {name: from_canopy(name) for name in (*_STEMS, *_OPEN_TO_AVALANCHES) if forest.is_measured}
    overrides: dict[str, Raster] = {}
    for layer in (derived, ground.overrides, forest.parameters):
        overrides |= {name: _over(own, overrides.get(name)) for name, own in layer.items()}

    def cleared(flags: Raster | None, where: Callable[[np.ndarray], np.ndarray]) -> Raster | None:
        return flags and Raster(grid, lambda window: flags.read(window) * ~where(cover.read(window)))

    gaps, guessed = (
        cleared(ground.gaps, np.isfinite),
        cleared(ground.guessed, lambda share: share >= CLOSED_COVER),
    )
    scattered = Raster(grid, is_scattered) if forest.is_measured else None
    return Cover(Raster(grid, index).cached(), classes, overrides, gaps, guessed, scattered)


def _over(upper: Raster, lower: Raster | None) -> Raster:
    if lower is None:
        return upper

    def read(window: Window) -> np.ndarray:
        values = upper.read(window)
        return np.where(np.isnan(values), lower.read(window), values)

    return Raster(upper.grid, read)

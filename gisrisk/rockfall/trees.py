"""Mapped single trees: how they are read, and which of them stand under a scenario's land cover."""

import io
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn
from gisrisk.errors import InputError, counted
from gisrisk.io.columns.numbers import Empty
from gisrisk.io.fields import numbers, optional_numbers, warn_of_unused
from gisrisk.io.sources import same_crs
from gisrisk.io.tables import read_table
from gisrisk.io.text import read_text
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.campaign.obstacles import Trees
from gisrisk.rockfall.settings import TreeSettings
from gisrisk.site.cover.model import Cover
from gisrisk.site.site import Site

_TABLES = (".txt", ".csv", ".tsv", ".xyz", ".xlsx", ".ods", ".dbf")
_TEXTS = _TABLES[:4]
_THICKEST_CM, _THIN_CM = 400, 2
_CROWN_M = 3.0  # the survey reaches at least this far beyond its outermost stems
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class TreeSurvey:
    """In `area`, the trees take the place of the stems that the land cover would put at random."""

    trees: Trees
    area: np.ndarray  # polygons

    def under(self, cover: Cover, today: Cover) -> tuple[Cover, Trees]:
        """The random stems and the mapped trees. A stand that a scenario changes is its class's again."""
        surveyed, stems = burn(self.area, today.index.grid), cover.parameter("stems_per_ha")
        same_stand = _same_stand(cover, today)

        def random_stems(window: Window) -> np.ndarray:
            is_mapped = ~np.isnan(surveyed.read(window)) & (same_stand.read(window) > 0)
            return np.where(is_mapped, 0.0, stems.read(window))

        overrides = {**cover.overrides, "stems_per_ha": Raster(stems.grid, random_stems)}
        standing = same_stand.at(self.trees.x, self.trees.y) > 0
        return replace(cover, overrides=overrides), self.trees.select(standing)


def _same_stand(cover: Cover, today: Cover) -> Raster:
    stems, diameters = (
        [each.parameter(name) for each in (cover, today)] for name in ("stems_per_ha", "dbh_cm")
    )

    def read(window: Window) -> np.ndarray:
        if cover is today:
            return np.ones(window.shape, np.float32)
        now, before = (raster.read(window) for raster in stems)
        as_thick = np.isclose(diameters[0].read(window), diameters[1].read(window))
        return (np.isclose(now, before) & (as_thick | (now == 0))).astype(np.float32)

    return Raster(today.index.grid, read)


def load_trees(settings: TreeSettings, site: Site) -> TreeSurvey:
    grid, name = site.dem.grid, settings.points
    is_table = Path(name.partition("|")[0].removesuffix(".gz")).suffix.lower() in _TABLES
    trees = (
        read_tree_file(name, grid, settings.dbh_field, site.assumed_crs)
        if is_table
        else _read_points(settings, site)
    )
    trees = with_species(trees, site.cover)
    if settings.area:
        area = place_on(read_layer(settings.area, site.assumed_crs), grid, "polygon")
        trees = _inside(trees, area, settings)
    else:
        hull = shapely.convex_hull(shapely.multipoints(np.column_stack([trees.x, trees.y])))
        area = np.array([hull.buffer(_CROWN_M)])
    _warn_of_treeless_cover(trees, site.cover, name)
    return TreeSurvey(trees, area)


def with_species(trees: Trees, cover: Cover) -> Trees:
    """A tree of unknown kind is a conifer as often as the stems of its cell are."""
    usual = cover.parameter("conifer_share").at(trees.x, trees.y)
    return replace(trees, conifer_share=np.where(np.isnan(trees.conifer_share), usual, trees.conifer_share))


def read_tree_file(path: str | Path, grid: Grid, dbh_column: str = "dbh_cm", crs: CRS | None = None) -> Trees:
    """x, y and the diameter in cm: three bare columns as Rockyfor3D has them, or a table with a header."""
    text = read_text(path).strip() if Path(path).suffix.lower() in _TEXTS else ""
    if re.match(r"[-+\"]?\d[^a-df-zA-DF-Z\n]*(\n|$)", text):  # a title may begin with a year
        x, y, dbh_cm = _bare_columns(text, path)
        trees = Trees(*_placed(x, y, crs, grid), dbh_cm, np.full(len(x), np.nan))
        return _checked(trees, np.arange(len(x)) + 1, str(path), grid)
    table = read_table(path, ["x", "y", dbh_column], ["conifer_share"])
    table.warn_of_unused("conifer_share")
    species = table.numbers("conifer_share", odd_ok=True) if "conifer_share" in table else np.nan
    x, y, dbh_cm = table.numbers("x"), table.numbers("y"), table.numbers(dbh_column, odd_ok=True, unit="cm")
    trees = Trees(*_placed(x, y, crs, grid), dbh_cm, np.broadcast_to(species, len(table)))
    return _checked(trees, np.arange(len(table)) + 1, str(path), grid)


def _placed(x: np.ndarray, y: np.ndarray, crs: CRS | None, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    if crs is None or grid.crs is None or same_crs(crs, grid.crs):
        return x, y
    return Transformer.from_crs(crs, grid.crs, always_xy=True).transform(x, y)


def _bare_columns(text: str, path: str | Path) -> np.ndarray:
    """Commas part the columns only if nothing else does. Otherwise they are decimal marks."""
    first = text.partition("\n")[0]
    commas_part = first.count(",") == 2 and len(re.split(r"[;\s]+", re.sub(r",\s+", ",", first.strip()))) == 1
    plain = text.replace(",", " " if commas_part else ".").replace(";", " ").replace('"', " ")
    cure = "Give each tree a line with x, y and its diameter in cm."
    try:
        cells = pd.read_csv(io.StringIO(plain), sep=r"\s+", header=None, low_memory=False)
    except pd.errors.ParserError:
        raise InputError(f"{path}: its lines have different numbers of values. {cure}") from None
    if cells.shape[1] != 3:
        raise InputError(f"{path}: it has {counted(cells.shape[1], 'column')} and no header. {cure}")
    values = cells.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
        raise InputError(f"{path}: tree {row + 1} does not have three numbers. {cure}")
    return values.T


def _read_points(settings: TreeSettings, site: Site) -> Trees:
    layer = read_layer(settings.points, site.assumed_crs)
    points, rows = shapely.get_coordinates(place_on(layer, site.dem.grid, "point"), return_index=True)
    warn_of_unused(layer, ["conifer_share"])
    species = optional_numbers(layer, "conifer_share", empty=Empty.ODD)
    # A tree of no known diameter stops nothing, which is on the safe side.
    dbh_cm = numbers(
        layer, settings.dbh_field, unit="cm", empty=Empty.ODD, setting="rockfall.trees.dbh_field"
    )
    trees = Trees(points[:, 0], points[:, 1], dbh_cm[rows], species[rows])
    return _checked(trees, layer.index.to_numpy()[rows], settings.points, site.dem.grid)


def _checked(trees: Trees, ids: np.ndarray, name: str, grid: Grid) -> Trees:
    """Those on the DEM that have a diameter."""
    for row in np.flatnonzero((trees.dbh_cm < 0) | (trees.dbh_cm > _THICKEST_CM))[:1]:
        raise InputError(
            f"{name}: tree {ids[row]} has a diameter of {trees.dbh_cm[row]:g}. Give the stem's diameter at "
            f"breast height in cm, up to {_THICKEST_CM}."
        )
    for row in np.flatnonzero((trees.conifer_share < 0) | (trees.conifer_share > 1))[:1]:
        raise InputError(
            f"{name}: tree {ids[row]} has a conifer_share of {trees.conifer_share[row]:g}. Give 1 for a "
            "conifer and 0 for a broadleaved tree, or leave it empty."
        )
    measured = trees.dbh_cm > 0
    if not measured.any() or np.median(trees.dbh_cm[measured]) < _THIN_CM:
        raise InputError(f"{name}: most diameters are empty or under {_THIN_CM}. Give them in cm, not in m.")
    if not measured.all():
        text = f"{name}: {counted(int(np.sum(~measured)), 'tree')} had no diameter, and stopped nothing."
        warn("trees-without-diameter", Rank.CHECK, text, layer=name)
    on_dem = shapely.intersects_xy(shapely.box(*grid.bounds), trees.x, trees.y)
    if not (on_dem & measured).any():
        raise InputError(
            f"{name}: no tree stands on the DEM; the first is at ({trees.x[0]:.0f}, {trees.y[0]:.0f}). "
            "Give x and y in the DEM's coordinate system."
        )
    return trees.select(on_dem & measured)


def _inside(trees: Trees, area: np.ndarray, settings: TreeSettings) -> Trees:
    """Outside the surveyed area the land cover's stems stand, and a mapped tree would count twice."""
    inside = shapely.intersects_xy(shapely.union_all(area), trees.x, trees.y)
    if not inside.all():
        text = f"{settings.points}: {counted(int(np.sum(~inside)), 'tree')} outside {settings.area} left out."
        warn("trees-outside-area", Rank.CHECK, text, layer=settings.points, setting="rockfall.trees.area")
    return trees.select(inside)


def _warn_of_treeless_cover(trees: Trees, cover: Cover, name: str) -> None:
    in_the_open = int(np.sum(cover.parameter("stems_per_ha").at(trees.x, trees.y) == 0))
    if in_the_open > _NOTABLE_SHARE * len(trees):
        warn(
            "trees-not-forest",
            Rank.CHECK,
            f"{name}: {in_the_open:,} of {len(trees):,} trees stand where the land cover has no stems. They "
            "stop blocks, but a scenario that fells the forest leaves them, and its value leaves them out. "
            "Map their ground as forest.",
            layer=name,
            setting="layers.landcover",
        )

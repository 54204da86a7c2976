"""Other land covers than today's, for scenarios."""

from collections.abc import Callable, Mapping

import numpy as np

from gisrisk.core.grid import Window
from gisrisk.core.notices import Rank, warn
from gisrisk.core.raster import Raster
from gisrisk.core.shapes import burn
from gisrisk.site.cover.legend import builtin_classes, class_row
from gisrisk.site.cover.model import Cover

_UNPLANTABLE = ("cliff", "water", "road", "built")
_KEEP = -1


def replace_classes(cover: Cover, mapping: Mapping[str, str], within: np.ndarray | None = None) -> Cover:
    """Turn classes into others, everywhere or in the polygons `within`. Replaced cells lose their overrides.

    "*" stands for every class but cliff, water, road and built. "forest" stands for every kind of forest
    that is not named itself, also one that only the user's own parameters make.
    """
    changed, changes = _replaced(cover, mapping, within)
    if not any(changes(tile).any() for tile in cover.index.grid.tiles()):
        pairs = ", ".join(f"{old} by {new}" for old, new in mapping.items())
        warn(
            "replacement-idle",
            Rank.CHECK,
            f"Replacing {pairs} changes nothing: no cell of the land cover is concerned.",
        )
    return changed


def inheriting(other: Cover, today: Cover) -> Cover:
    """Another map, with today's overrides where it has none of its own and a cell's class is the same."""
    same = other.classes["name"].to_numpy()[:, None] == today.classes["name"].to_numpy()

    def inherited(own: Raster) -> Raster:
        def read(window: Window) -> np.ndarray:
            rows = tuple(cover.index.read(window).astype(np.intp) for cover in (other, today))
            return np.where(same[rows], own.read(window), np.nan)

        return Raster(own.grid, read)

    overrides = {name: inherited(raster) for name, raster in today.overrides.items()}
    return Cover(other.index, other.classes, {**overrides, **other.overrides})


def without_forest(cover: Cover) -> Cover:
    """Forest becomes grassland. The shrubs that scree and wasteland have in the class table stay."""
    return _replaced(cover, {"forest": "grassland"}, None)[0]


def has_forest(cover: Cover) -> bool:
    wooded = _wooded(cover)
    return any(wooded(tile).any() for tile in cover.index.grid.tiles())


def _wooded(cover: Cover) -> Callable[[Window], np.ndarray]:
    """Cells of a forest class, and those where the user's legend, fields or rasters put trees."""
    classes = cover.classes
    usual_stems = classes["name"].map(builtin_classes().set_index("name")["stems_per_ha"]).fillna(0)
    by_class = ((classes["forest"] > 0) | (classes["stems_per_ha"] > usual_stems)).to_numpy()
    own = [cover.overrides[name] for name in ("stems_per_ha", "forest") if name in cover.overrides]

    def read(window: Window) -> np.ndarray:
        wooded = by_class[cover.index.read(window).astype(np.intp)]
        for raster in own:
            wooded |= raster.read(window) > 0
        return wooded

    return read


def _replaced(
    cover: Cover, mapping: Mapping[str, str], within: np.ndarray | None
) -> tuple[Cover, Callable[[Window], np.ndarray]]:
    """The new cover, and a function that tells which cells of a window were replaced."""
    grid, names = cover.index.grid, cover.classes["name"]
    targets = {
        old if old == "*" else names.iloc[class_row(cover.classes, old, "replace")]: class_row(
            cover.classes, new, "replace"
        )
        for old, new in mapping.items()
    }
    named = np.array([targets.get(name, _KEEP) for name in names])
    unplantable = names.isin(_UNPLANTABLE).to_numpy()
    if_open = np.where((named != _KEEP) | unplantable, named, targets.get("*", _KEEP))
    if_wooded = if_scattered = if_open
    if "forest" in targets:
        # A wooded cliff or road loses its trees, and stays what it is.
        felled = np.array([class_row(cover.classes, name, "replace") for name in names])
        if cover.classes["forest"].iloc[targets["forest"]] > 0:
            felled[:] = _KEEP
        if_wooded = np.where(named != _KEEP, named, np.where(unplantable, felled, targets["forest"]))
        if_scattered = np.where(if_open != _KEEP, if_open, felled)
    wooded = _wooded(cover)
    area = None if within is None else burn(within, grid)

    def read_target(window: Window) -> np.ndarray:
        rows = cover.index.read(window).astype(np.intp)
        new = np.where(wooded(window), if_wooded[rows], if_open[rows]).astype(np.float32)
        if cover.scattered is not None:
            new = np.where(cover.scattered.read(window) > 0, if_scattered[rows], new).astype(np.float32)
        return new if area is None else np.where(np.isnan(area.read(window)), np.float32(_KEEP), new)

    target = Raster(grid, read_target).cached()

    def read_index(window: Window) -> np.ndarray:
        new = target.read(window)
        return np.where(new == _KEEP, cover.index.read(window), new)

    def surviving(own: Raster) -> Raster:
        return Raster(grid, lambda window: np.where(target.read(window) == _KEEP, own.read(window), np.nan))

    overrides = {name: surviving(raster) for name, raster in cover.overrides.items()}
    changed = Cover(Raster(grid, read_index), cover.classes, overrides)
    return changed, lambda window: target.read(window) != _KEEP

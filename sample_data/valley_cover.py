"""The land cover of the synthetic valley, today and in 1850."""

import geopandas as gpd
import numpy as np
import shapely
from rasterio import features
from scipy import ndimage
from valley_terrain import (
    CELL,
    COMBES,
    FLOOR_M,
    FROM_RIM,
    INLAND,
    RIVER,
    X,
    Y,
    drainage,
    noise,
    ramp,
    slope_deg,
    smooth,
)
from valley_village import CLEARINGS, EXTENT, HILL_ROAD, VALLEY_ROAD, WINDTHROW, release, roads

CLASSES = ["grassland", "cliff", "scree", "vineyard", "crops", "thalweg", "vegetated_thalweg", "wasteland",
           "old_forest", "young_forest", "forest", "water", "road", "built"]  # fmt: skip
_REFINE = 4  # outlines are traced on a grid so many times finer
_SMALLEST_PATCH_CELLS = 24


def _inside(shape: shapely.Geometry) -> np.ndarray:
    return shapely.contains_xy(shape, X, Y)


def _fields(rng: np.random.Generator) -> np.ndarray:
    """One random number, 0 to 1, for each strip of farmland."""
    strip = np.searchsorted(np.cumsum(rng.uniform(45, 130, 60)), X + 0.12 * Y)
    tier = _inside(VALLEY_ROAD.buffer(900, single_sided=True)).astype(int)
    tier += (rng.uniform(-170, -90, 61)[strip] < INLAND).astype(int) + (INLAND > 0)
    return rng.random((61, 4))[strip, tier]


def _paint(z: np.ndarray, rng: np.random.Generator, today: bool) -> np.ndarray:
    """Class numbers by cell. Later rules paint over earlier ones."""
    cover = np.zeros(z.shape, np.uint8)

    def paint(name: str, where: np.ndarray) -> None:
        cover[where] = CLASSES.index(name)

    slope, height = slope_deg(z), z - FLOOR_M
    edge, patch, stand, field = noise(rng, 110, 1.1), noise(rng, 260, 1.2), noise(rng, 300, 1.3), _fields(rng)
    cliff = smooth(slope, 3) > 47
    under_cliff = (X + 30 * edge < 1130) & (INLAND < 440)
    track = np.min([np.where(combe.release[1] + 60 > Y, combe.across(), 9) for combe in COMBES], axis=0)
    river = ndimage.distance_transform_edt(~_inside(RIVER.buffer(6)), sampling=CELL)
    farmland_top = 125 + 50 * ramp(X, 1350, 950) + 14 * (field - 0.5) + (0 if today else 30)
    wild = farmland_top < INLAND

    paint("crops", (INLAND < 0) & (field < (0.4 if today else 0.65)) & (river > 60) & (smooth(slope, 15) < 4))
    vines = ~wild & ((45 if today else 0) < INLAND) & (track + 0.012 * (Y - 800) > 2.2)
    paint("vineyard", vines & ((field < 0.6) | ((X > 280) & (X < 950)) if today else True))
    pasture_from = (410 if today else 300) + 400 * ramp(X, 2010, 2090)  # nobody grazes the eastern spur
    wooded = wild & (height + 45 * patch + 18 * edge - 2 * smooth(slope, 15) < pasture_from)
    if today:
        wooded |= _inside(WINDTHROW.buffer(8))
    else:
        wooded &= stand + 0.3 * edge > 0.45
    paint("wasteland", wild & ~wooded & (patch - 0.5 * edge > 0.7) & (height < 560))
    paint("forest", wooded)
    paint("young_forest", wooded & (stand < -0.6))
    paint("old_forest", wooded & (stand > 1.0) & ~under_cliff)
    paint("young_forest", river + 11 * edge + 8 * patch < (28 if today else 8))

    # Avalanches keep their tracks open, but for a stand that has closed over the lower part.
    paint("grassland", wild & (track + 0.15 * edge < 1.0))
    for combe in COMBES:
        above_apex = Y - combe.apex + 14 * edge
        regrown = (above_apex > (-90 if today else -10)) & (above_apex < (70 if today else 25))
        paint("young_forest", regrown & (combe.across() < 1.4))

    channel = smooth(np.log10(drainage(smooth(z, 4))[0]), 4) > 3.5
    channel = ndimage.binary_dilation(channel) & (np.where(under_cliff, 470, 240) < INLAND) & (track > 1.3)
    channel &= FROM_RIM > 40  # water gathers along the rim, where there is no gully
    paint("thalweg", channel)
    paint("vegetated_thalweg", channel & wooded)
    below_rock = ndimage.distance_transform_edt(~cliff, sampling=CELL)
    convex = np.clip(smooth(z, 8) - smooth(z, 35), -1, 8)
    paint("scree", under_cliff & (below_rock + 4 * edge - 2 * convex < 8))
    paint(
        "scree", ~wooded & wild & (track > 1) & (height > 430) & (slope + 3 * edge > 33) & (below_rock < 35)
    )
    paint("grassland", _inside(shapely.union_all(CLEARINGS).buffer(4)))
    if today:
        paint("forest", _inside(WINDTHROW.buffer(8)))
    paint("grassland", _inside(release().union_all().buffer(12)))
    paint("cliff", cliff)
    return cover


def _outlines(cover: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Polygons without the cells' stair steps, that still share their edges."""
    greatest = np.zeros(np.multiply(cover.shape, _REFINE))
    fine = np.zeros(greatest.shape, np.uint8)
    for number in np.unique(cover):
        share = (cover == number).astype(float)
        for axis in (0, 1):
            share = ndimage.gaussian_filter1d(share.repeat(_REFINE, axis), 0.8 * _REFINE, axis)
        fine[share > greatest] = number
        np.maximum(greatest, share, out=greatest)
    fine = features.sieve(fine, _SMALLEST_PATCH_CELLS * _REFINE**2)
    shapes, numbers = zip(*features.shapes(fine), strict=True)
    polygons = shapely.set_precision(shapely.segmentize([shapely.geometry.shape(s) for s in shapes], 1), 1)
    polygons = shapely.coverage_simplify(polygons, _REFINE, simplify_boundary=True)
    return shapely.transform(polygons, lambda xy: xy * CELL / _REFINE), [CLASSES[int(n)] for n in numbers]


def land_cover(z: np.ndarray, houses: gpd.GeoDataFrame, seed: int, today: bool) -> gpd.GeoDataFrame:
    """Both dates take the same `seed`, so that one landscape grows out of the other."""
    polygons, names = _outlines(_paint(z, np.random.default_rng(seed), today))
    standing = houses if today else houses[houses["wall"] == "masonry"]
    network = roads().union_all() if today else VALLEY_ROAD | HILL_ROAD
    overlays = {
        "built": standing.buffer(17, join_style="mitre")
        .union_all()
        .buffer(-14, join_style="mitre")
        .simplify(1),
        "road": network.buffer(3 if today else 2, cap_style="square").simplify(0.3),
        "water": RIVER.buffer(8).simplify(0.5),
    }
    # Cut everything by every edge once, so that neighbours share their vertices exactly.
    edges = shapely.boundary([*polygons, *(shape & EXTENT for shape in overlays.values())])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(edges, grid_size=0.01))))
    points = shapely.point_on_surface(faces)
    classes = np.array(names, object)[shapely.STRtree(polygons).nearest(points)]
    for name, shape in overlays.items():
        classes[shapely.intersects(shape, points)] = name
    merged = gpd.GeoDataFrame({"class": classes}, geometry=faces).dissolve("class", as_index=False)
    return merged.explode(ignore_index=True)[["class", "geometry"]]

"""The ground of the synthetic valley. Coordinates are metres east and north of its south-west corner."""

from dataclasses import dataclass

import numba
import numpy as np
import shapely
from scipy import ndimage
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial import KDTree

CELL = 5.0
WIDTH, HEIGHT = 2200.0, 1800.0
FLOOR_M = 640.0
X, Y = np.meshgrid(np.arange(CELL / 2, WIDTH, CELL), np.arange(CELL / 2, HEIGHT, CELL))  # row 0 is south

# The northing at which the mountain leaves the valley floor, by easting.
foot = CubicSpline(
    [0, 250, 550, 850, 1100, 1400, 1700, 1950, 2200], [585, 545, 575, 550, 600, 720, 680, 675, 660]
)
INLAND = Y - foot(X)
FROM_RIM = np.minimum(np.minimum(X, WIDTH - X), HEIGHT - Y)  # of the map, on the mountain's three sides

# Cross-sections, as rows of (metres inland of the foot, slope in degrees).
_CLIFF_FOOT_M = 375.0
_CLIFF_SIDE = [(-60, 0), (0, 4), (70, 13), (130, 19), (200, 24), (290, 26), (340, 30), (372, 33),
               (376, 68), (400, 68), (403, 33), (410, 33), (413, 66), (427, 66), (432, 22), (560, 14),
               (700, 17), (950, 20), (1040, 10), (1110, -12)]  # fmt: skip
_WEST_SIDE = [(-60, 0), (0, 4), (70, 13), (130, 19), (200, 24), (300, 28), (480, 28), (600, 21), (950, 17),
              (1040, 8), (1110, -12)]  # fmt: skip
_OPEN_SIDE = [(-60, 0), (0, 5), (70, 18), (150, 26), (240, 33), (560, 34), (700, 32), (900, 26), (1000, 20),
              (1050, -8)]  # fmt: skip


@dataclass(frozen=True)
class Combe:
    """An avalanche path: a bowl, a track and a fan. Every table runs by northing."""

    name: str
    axis: list[tuple[float, float]]  # easting of the thalweg
    slopes: list[tuple[float, float]]  # degrees
    half_widths: list[tuple[float, float]]
    apex: float  # of the fan
    release: tuple[float, float]

    def easting(self, y: np.ndarray | float) -> np.ndarray:
        return PchipInterpolator(*np.transpose(self.axis))(y)

    def across(self) -> np.ndarray:
        """Each cell's distance from the thalweg, in half-widths."""
        return np.abs(X - self.easting(Y)) / smooth(np.interp(Y, *np.transpose(self.half_widths)), 30)


GRANDE_COMBE = Combe(
    "Grande Combe",
    axis=[(0, 1370), (700, 1420), (980, 1440), (1200, 1475), (1450, 1450), (1800, 1430)],
    slopes=[(230, 0), (330, 2), (520, 5), (700, 10), (830, 17), (980, 25), (1150, 30), (1350, 32),
            (1450, 35), (1650, 39), (1800, 42)],
    half_widths=[(900, 55), (1100, 45), (1280, 65), (1480, 145), (1620, 160), (1760, 110)],
    apex=980,
    release=(1450, 1660),
)  # fmt: skip
PETITE_COMBE = Combe(
    "Petite Combe",
    axis=[(0, 1990), (750, 1955), (930, 1945), (1100, 1920), (1400, 1945), (1800, 1945)],
    slopes=[(440, 0), (540, 3), (660, 7), (730, 10), (830, 19), (930, 28), (1100, 33), (1250, 36),
            (1400, 39), (1450, 28)],
    half_widths=[(850, 40), (1050, 35), (1150, 45), (1280, 85), (1400, 85), (1500, 50)],
    apex=930,
    release=(1250, 1390),
)  # fmt: skip
COMBES = (GRANDE_COMBE, PETITE_COMBE)


def curve(points: list[tuple[float, float]] | np.ndarray) -> shapely.LineString:
    """A smooth line through the points, with a vertex about every 10 m."""
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    stations = np.linspace(0, along[-1], int(along[-1] / 10) + 2)
    return shapely.LineString(CubicSpline(along, points, bc_type="natural")(stations))


RIVER = curve([(-40, 230), (90, 205), (170, 130), (260, 120), (310, 195), (400, 225), (520, 190),
               (690, 165), (790, 95), (880, 105), (950, 165), (1050, 150), (1150, 90), (1370, 55), (1560, 80),
               (1680, 105), (1750, 190), (1840, 185), (1890, 120), (2020, 110), (2240, 175)])  # fmt: skip


def noise(
    rng: np.random.Generator, longest_m: float, roughness: float = 1.0, stretch: float = 1.0
) -> np.ndarray:
    """Fractal noise of unit variance, whose features are `stretch` times longer from north to south."""
    shape = (512, 512)
    frequency = np.hypot(np.fft.fftfreq(shape[0], CELL)[:, None] * stretch, np.fft.rfftfreq(shape[1], CELL))
    amplitude = (frequency**2 + longest_m**-2) ** (-(1 + roughness) / 2)
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal(shape)) * amplitude)[: X.shape[0], : X.shape[1]]
    return (field - field.mean()) / field.std()


def ramp(value: np.ndarray, zero: float, one: float) -> np.ndarray:
    share = np.clip((value - zero) / (one - zero), 0, 1)
    return share * share * (3 - 2 * share)


def smooth(field: np.ndarray, metres: float) -> np.ndarray:
    pad = int(4 * metres / CELL) + 1  # an odd reflection keeps the slope at the edges
    padded = np.pad(field, pad, mode="reflect", reflect_type="odd")
    return ndimage.gaussian_filter(padded, metres / CELL)[pad:-pad, pad:-pad]


def slope_deg(z: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan(np.hypot(*np.gradient(z, CELL))))


def sample(field: np.ndarray, x: np.ndarray, y: np.ndarray, order: int = 1) -> np.ndarray:
    return ndimage.map_coordinates(field, [y / CELL - 0.5, x / CELL - 0.5], order=order, mode="nearest")


def _rise(slopes: list, distance: np.ndarray) -> np.ndarray:
    """The height reached at `distance` along a table of slopes."""
    stations = np.arange(-1000.0, 2500.0)
    heights = np.cumsum(np.tan(np.radians(np.interp(stations, *np.transpose(slopes)))))
    return np.interp(distance, stations, heights)


def _blend(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    return first + share * (second - first)


def _higher(first: np.ndarray, second: np.ndarray, rounding_m: float) -> np.ndarray:
    overlap = np.maximum(rounding_m - np.abs(first - second), 0)
    return np.maximum(first, second) + overlap**2 / (4 * rounding_m)


@numba.njit
def _route(z: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = z.shape
    area, steepest, falls = np.full(z.shape, CELL**2), np.zeros(z.shape), np.zeros((3, 3))
    for cell in order:
        row, column = divmod(cell, columns)
        falls[:] = 0
        for i in range(max(row - 1, 0), min(row + 2, rows)):
            for j in range(max(column - 1, 0), min(column + 2, columns)):
                if z[i, j] < z[row, column]:
                    fall = (z[row, column] - z[i, j]) / (CELL * (1.0 if i == row or j == column else 2**0.5))
                    steepest[row, column] = max(steepest[row, column], fall)
                    falls[i - row + 1, j - column + 1] = fall**4
        total = falls.sum()
        for i in range(3):
            for j in range(3):
                if falls[i, j] > 0:
                    area[row + i - 1, column + j - 1] += area[row, column] * falls[i, j] / total
    return area, steepest


def drainage(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The area that drains through each cell (m², multiple flow directions), and its steepest gradient."""
    return _route(z, np.argsort(-z, axis=None))


def _slump(z: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Cut back banks that are steeper than the gradient `limit`, by a cell or so."""
    padded = np.pad(z, 1, mode="edge")
    west_east = np.minimum(padded[1:-1, :-2], padded[1:-1, 2:])
    south_north = np.minimum(padded[:-2, 1:-1], padded[2:, 1:-1])
    fall = np.hypot(np.maximum(z - west_east, 0), np.maximum(z - south_north, 0))
    return z - 0.5 * np.maximum(fall - limit * CELL, 0)


def _erode(z: np.ndarray, softness: np.ndarray, limit: np.ndarray, steps: int) -> np.ndarray:
    """Stream-power incision, with banks that slump and soil that creeps."""
    for _ in range(steps):
        area, gradient = drainage(z)
        z = z - np.minimum(gradient, 1) * CELL * np.minimum(softness * area**0.45, 0.5)
        z = _slump(_slump(z, limit), limit)
        z = _blend(z, smooth(z, CELL), 6 * softness)
    return z


def _mountain(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Erode an even slope, then bend it to the cross-sections, so that its gullies notch each cliff band.

    Also gives each cell's share of hard rock, 0 to 1.
    """
    gradient, upland = 0.4, ramp(INLAND, 150, 420)
    relief = 4 * noise(rng, 260, 1.0) + 17 * noise(rng, 600, 1.5, 1.3) * ramp(INLAND, 430, 750)
    even = gradient * INLAND + relief * (0.15 + 0.85 * upland)
    softness = 0.0026 * (0.03 + 0.42 * upland + 0.55 * ramp(INLAND, 480, 650))
    eroded = _erode(even, softness * np.exp(0.25 * noise(rng, 120)), 0.62 + 0.07 * noise(rng, 80), steps=70)
    eroded += smooth(even - eroded, 70)  # uplift keeps the mean cross-section
    inland = eroded / gradient
    inland = _blend(smooth(inland, 9), inland, ramp(inland, 470, 540))
    in_cliff = ramp(inland, 340, 372) * ramp(inland, 465, 435)
    joints = 3.5 * (np.abs(noise(rng, 130, 1.1, 2.5)) - 0.8) + 0.9 * noise(rng, 25, 0.6)
    joints += 3 * noise(rng, 160, 1.5, 0.3)  # beds thicken and thin along the cliff
    easting = X + 20 * noise(rng, 300, 1.5)
    walled = ramp(easting, 190, 440) * ramp(easting, 1060, 800)
    wooded_side = _blend(_rise(_WEST_SIDE, inland), _rise(_OPEN_SIDE, inland), ramp(easting, 860, 1350))
    z = _blend(wooded_side, _rise(_CLIFF_SIDE, inland + in_cliff * joints), walled)
    return _talus(z, inland, rng), in_cliff * ramp(walled, 0.2, 0.5)


def _outcrops(z: np.ndarray, craggy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Thin hard beds that dip to the east and stand out of the upper slopes here and there."""
    level = z + 0.07 * X + 2 * noise(rng, 100)
    for height, thickness in [(405, 6), (465, 8), (520, 7), (570, 8)]:
        step = np.interp(level - height, [-30, -4, 4, 30], [0, -0.5, 0.5, 0]) * thickness
        z = z + step * ramp(noise(rng, 200, 1.0), 0.7, 1.8) * ramp(INLAND, 480, 560) * craggy
    return z


def _talus(z: np.ndarray, inland: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Heap a cone at the angle of repose in each notch of the cliff."""
    rows = np.argmax(inland > _CLIFF_FOOT_M, axis=0)
    recess = INLAND[rows, np.arange(len(rows))] - _CLIFF_FOOT_M
    notches = (recess == ndimage.maximum_filter1d(recess, 21)) & (X[0] > 330) & (X[0] < 930)
    for column in np.flatnonzero(notches):
        row = rows[column]
        apex = z[row - 2, column] + 0.62 * recess[column] + rng.uniform(4, 9)
        radius = np.hypot(1.05 * (X - X[row, column]), Y - Y[row, column])
        z = _higher(z, apex - _rise([(-1, 0), (0, 36), (110, 34)], radius), 3.5)
    return z


def _carve(z: np.ndarray, combe: Combe, rng: np.random.Generator) -> np.ndarray:
    """Hollow out the bowl and the track, and spread the fan."""
    across, top = combe.across(), combe.release[1]
    offset = np.abs(X - combe.easting(Y))
    trough = (
        _rise(combe.slopes, Y) + 0.15 * offset * np.minimum(across, 1.5) + 0.9 * noise(rng, 140, 1.1, 2.5)
    )
    share = ramp(across + 0.13 * noise(rng, 150, 1.2), 2.6, 0.7)
    z = _blend(
        z,
        trough,
        share
        * ramp(Y + 55 * across**2 + 14 * noise(rng, 150, 1.2), top + 150, top + 40)
        * ramp(Y, combe.apex - 230, combe.apex - 30),
    )
    east, south = X - combe.easting(combe.apex), combe.apex - Y
    radius = np.hypot(1.25 * east, south)
    fan = _rise(combe.slopes, combe.apex - radius * (1 + 0.01 * noise(rng, 250, 1.4, 2.0)))
    bearing = np.arctan2(east, south) + 0.02 * noise(rng, 150, 1.4)
    lobes = np.interp(bearing, np.linspace(-np.pi, np.pi, 70), rng.standard_normal(70))  # old debris flows
    fan += 0.55 * smooth(lobes, 4) * ramp(fan, 3, 35)
    return _blend(z, _higher(z, fan, 2.0), ramp(fan, 0, 2))


def _river(z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A bed that falls to the east, in a flood plain below a low terrace."""
    distance = np.full(X.shape, 1000.0)
    near = Y < 400
    distance[near] = shapely.distance(shapely.points(X[near], Y[near]), RIVER)
    terrace = 1.4 * ramp(distance + 24 * noise(rng, 400, 1.8), 80, 62)
    return _blend(z - terrace, np.full(X.shape, -4.0), ramp(distance, 15, 6)) - 0.004 * X


def _silt_up(z: np.ndarray) -> np.ndarray:
    """Fill the mountain's closed hollows, which would trap blocks and thalwegs."""
    filled = z.copy()
    filled[1:-1, 1:-1][INLAND[1:-1, 1:-1] > 200] = np.inf
    while True:
        lowered = np.clip(ndimage.minimum_filter(filled, 3) + 0.3, z, filled)
        if np.array_equal(lowered, filled):
            return filled
        filled = lowered


def make_ground(rng: np.random.Generator) -> np.ndarray:
    z, rock = _mountain(rng)
    for combe in COMBES:
        z = _carve(z, combe, rng)
    in_combe = np.max([ramp(c.across(), 1.3, 0.7) * ramp(Y - c.release[1], 70, 10) for c in COMBES], axis=0)
    on_talus = ramp(X, 1250, 1050) * ramp(INLAND, 440, 380)
    bare = ramp(INLAND, 60, 260) * (1 - 0.85 * in_combe) * (1 - 0.88 * on_talus)
    z += (0.04 + 0.5 * bare) * noise(rng, 50, 0.8) + 0.25 * noise(rng, 300, 1.4)
    # A second, shorter erosion lets the side gullies find the combes.
    z = _erode(z, 0.0022 * bare * (1 - rock), 0.74 + 0.06 * noise(rng, 90) + 3 * rock, steps=30)
    craggy = (1 - in_combe) * ramp(FROM_RIM, 120, 220)  # the rim of the map must cut no cliff
    z = _outcrops(z, craggy, rng)
    crags = smooth(ramp(slope_deg(z), 41, 50), 8) * (1 - rock) * craggy
    z += 3 * crags * (0.8 - np.abs(noise(rng, 70, 1.0)))
    z += (0.03 + 0.12 * ramp(INLAND, 130, 260) + 0.14 * bare) * noise(rng, 20, 0.5)
    return FLOOR_M + _river(_silt_up(z), rng)


def bench(z: np.ndarray, road: shapely.LineString) -> np.ndarray:
    """Cut and fill a level bed for a road."""
    x, y = shapely.get_coordinates(road.segmentize(2)).T
    bed = ndimage.gaussian_filter1d(sample(z, x, y), 10, mode="nearest") + 0.3
    distance, nearest = KDTree(np.c_[x, y]).query(np.dstack([X, Y]), distance_upper_bound=12)
    return _blend(z, np.r_[bed, 0][nearest], ramp(distance, 8, 2))

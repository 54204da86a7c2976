"""What people made or drew in the synthetic valley: roads, buildings, parcels, paths and defences."""

import geopandas as gpd
import numpy as np
import shapely
from shapely import affinity
from valley_terrain import (
    COMBES,
    GRANDE_COMBE,
    HEIGHT,
    WIDTH,
    curve,
    foot,
    sample,
    smooth,
)

EXTENT = shapely.box(0, 0, WIDTH, HEIGHT)


def _along_foot(stations: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Turn (easting, metres inland) into points."""
    return [(x, float(foot(x)) + inland) for x, inland in stations]


def _link(first: shapely.LineString, bends: list, last: shapely.LineString) -> shapely.LineString:
    """A street from one road to another, through `bends`."""
    start = first.interpolate(first.project(shapely.Point(bends[0])))
    end = last.interpolate(last.project(shapely.Point(bends[-1])))
    return curve([start.coords[0], *bends, end.coords[0]])


VALLEY_ROAD = curve([(0, 335), (350, 345), (700, 320), (1050, 305), (1400, 255), (1750, 320), (2200, 385)])
HILL_ROAD = curve([*_along_foot([(0, 90), (150, 86), (300, 70), (450, 60), (600, 58), (750, 54),
                                 (900, 52)]),
                   (1060, 632), (1230, 670), (1410, 655), (1590, 690), (1760, 700), (1950, 690),
                   (2200, 660)])  # fmt: skip
CHURCH_STREET = _link(VALLEY_ROAD, [(655, 390), (625, 480), (648, 565)], HILL_ROAD)
FAN_STREET = _link(VALLEY_ROAD, [(1385, 340), (1425, 470), (1400, 590)], HILL_ROAD)
SCHOOL_STREET = _link(CHURCH_STREET, [(720, 470), (900, 455), (1100, 500), (1290, 535)], FAN_STREET)
FARM_LANE = _link(HILL_ROAD, [(1965, 630), (1950, 530), (1985, 420)], VALLEY_ROAD)
_GALLERY_EASTINGS = (300, 390)

# Rows of houses: street, side (1 is its left), first and last metre along it, and mean spacing.
_ROWS = [
    (HILL_ROAD, 1, 330, 900, 29),
    (HILL_ROAD, -1, 440, 820, 40),
    (CHURCH_STREET, 1, 30, 270, 30),
    (CHURCH_STREET, -1, 30, 270, 32),
    (SCHOOL_STREET, 1, 50, 290, 33),
    (SCHOOL_STREET, -1, 50, 260, 36),
    (HILL_ROAD, -1, 1345, 1520, 52),
    (FAN_STREET, 1, 175, 375, 33),
    (FAN_STREET, -1, 160, 375, 33),
    (FARM_LANE, 1, 60, 170, 36),
    (FARM_LANE, -1, 85, 190, 38),
    (VALLEY_ROAD, 1, 500, 830, 52),
]
# The building nearest each point is no house: name, use, storeys, wall, and euros a square metre.
_LANDMARKS = [
    ((770, 445), "School", "school", 2, "II", 2600),
    ((605, 470), "Church", "church", 1, "masonry", 4500),
    ((680, 410), "Town hall", "office", 3, "masonry", 2400),
    ((1450, 540), "Hotel", "hotel", 3, "IV", 2800),
    ((494, 650), "Winery", "farm", 1, "masonry", 1200),
    ((1985, 630), "Barn", "farm", 1, "masonry", 600),
    ((520, 360), "Sawmill", "industry", 1, "I", 900),
]


def roads() -> gpd.GeoDataFrame:
    west, east = _GALLERY_EASTINGS
    under_cliff, gallery, onward = (
        HILL_ROAD & shapely.box(start, 0, end, HEIGHT)
        for start, end in [(0, west), (west, east), (east, WIDTH)]
    )
    rows = [
        ("Valley road", 4200, 5200, 80, 0, VALLEY_ROAD),
        ("Hill road, west", 900, 1300, 50, 0, under_cliff),
        ("Hill road, gallery", 900, 1300, 50, 1, gallery),
        ("Hill road", 900, 1300, 50, 0, onward),
        ("Church street", 500, 450, 30, 0, CHURCH_STREET),
        ("School street", 250, 250, 30, 0, SCHOOL_STREET),
        ("Fan street", 200, 350, 30, 0, FAN_STREET),
        ("Farm lane", 40, 30, 30, 0, FARM_LANE),
    ]
    return gpd.GeoDataFrame(
        rows, columns=["name", "traffic", "winter_traffic", "speed_kmh", "tunnel", "geometry"]
    )


def _footprint(rng: np.random.Generator) -> shapely.Polygon:
    """A rectangle about the origin, often with a wing that makes an L."""
    length, depth = rng.uniform(10, 16), rng.uniform(7.5, 10)
    body = shapely.box(-length / 2, -depth / 2, length / 2, depth / 2)
    if rng.random() < 0.35:
        wing = shapely.box(length / 2 - rng.uniform(4.5, 6.5), 0, length / 2, depth / 2 + rng.uniform(3, 6))
        body = affinity.scale((body | wing).simplify(0.01), rng.choice([-1, 1]), origin=(0, 0))
    return body


def buildings(rng: np.random.Generator) -> gpd.GeoDataFrame:
    taken = roads().union_all().buffer(5)
    footprints = []
    for street, side, first, last, spacing in _ROWS:
        for even in np.arange(first, last, spacing):
            station = float(even) + rng.uniform(-5, 5)
            here, ahead = street.interpolate(station), street.interpolate(station + 5)
            heading = np.degrees(np.arctan2(ahead.y - here.y, ahead.x - here.x))
            shape = affinity.rotate(_footprint(rng), rng.normal(0, 4) + rng.choice([0, 0, 0, 90]), (0, 0))
            shape = affinity.translate(shape, 0, rng.uniform(7, 14) - shape.bounds[1])
            shape = affinity.rotate(shape, heading + (0 if side == 1 else 180), (0, 0))
            shape = affinity.translate(shape, here.x, here.y)
            if not shape.intersects(taken):
                footprints.append(shape)
                taken |= shape.buffer(5)
    count = len(footprints)
    table = gpd.GeoDataFrame(
        {
            "name": "",
            "use": "dwelling",
            "storeys": rng.choice([1, 2, 3], count, p=[0.25, 0.6, 0.15]),
            "value": rng.uniform(1700, 2500, count),
            "wall": rng.choice(
                ["masonry", "I", "II", "III", "V", "VII"], count, p=[0.4, 0.3, 0.1, 0.1, 0.05, 0.05]
            ),
        },
        geometry=footprints,
    )
    for place, *fields in _LANDMARKS:
        row = table.distance(shapely.Point(place)).idxmin()
        table.loc[row, ["name", "use", "storeys", "wall", "value"]] = fields
        table.loc[row, "geometry"] = affinity.scale(table.geometry[row], 1.3, 1.3)
    houses = table["name"] == ""
    table.loc[houses, "name"] = [f"House {number + 1}" for number in range(houses.sum())]
    table["value"] = (table["value"] * table["storeys"] * table.area).round(-3).astype(int)
    table["residents"] = np.where(houses, rng.integers(1, 5, count), 0)
    table.loc[table["use"] == "hotel", "residents"] = 12
    return table


def parcels(houses: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A plot round each building, and vacant plots along School street and Hill road."""
    vacant = [
        street.offset_curve(side * 19).interpolate(station)
        for street, first, last in [
            (SCHOOL_STREET, 340, 720),
            (HILL_ROAD, 950, 1310),
            (HILL_ROAD, 1570, 1700),
        ]
        for station in range(first, last, 42)
        for side in (1, -1)
    ]
    centres = [*houses.centroid, *vacant]
    cells = shapely.voronoi_polygons(shapely.MultiPoint(centres), extend_to=EXTENT, ordered=True).geoms
    network = roads().union_all()
    frontage = network.buffer(40, quad_segs=2) - network.buffer(3.5, quad_segs=2)
    plots = []
    for centre, cell in zip(centres, cells, strict=True):
        street = min(roads().geometry, key=centre.distance)
        station = street.project(centre)
        ends = max(station - 23, 0), station + 23  # a negative station would count from the far end
        stretch = shapely.LineString([street.interpolate(end) for end in ends])
        pieces = shapely.get_parts(cell & frontage & stretch.buffer(45, cap_style="flat"))
        plots.append(min(pieces, key=centre.distance))
    return gpd.GeoDataFrame({"name": [f"Parcel {n + 1}" for n in range(len(plots))]}, geometry=plots)


def paths() -> gpd.GeoDataFrame:
    lines = []
    for combe, end in zip(COMBES, (130, 230), strict=True):
        northings = np.linspace(combe.release[1], end, 40)
        lines.append(shapely.LineString(np.c_[combe.easting(northings), northings]))
    return gpd.GeoDataFrame({"name": [combe.name for combe in COMBES]}, geometry=lines)


def release() -> gpd.GeoDataFrame:
    outlines = []
    turn = np.linspace(0, 2 * np.pi, 36, endpoint=False)
    for combe in COMBES:
        low, high = combe.release
        y = (low + high) / 2 + (high - low) / 2 * np.sign(np.sin(turn)) * np.abs(np.sin(turn)) ** 0.8
        half_width = 0.75 * np.interp(y, *np.transpose(combe.half_widths)) * (0.9 + 0.1 * np.sin(turn))
        x = combe.easting(y) + half_width * np.sign(np.cos(turn)) * np.abs(np.cos(turn)) ** 0.7
        outlines.append(shapely.Polygon(np.c_[x, y]))
    return gpd.GeoDataFrame({"name": [combe.name for combe in COMBES]}, geometry=outlines)


def _named(**shapes: shapely.Geometry) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(
        {"name": [name.replace("_", " ") for name in shapes]}, geometry=list(shapes.values())
    )


def dam() -> gpd.GeoDataFrame:
    x = float(GRANDE_COMBE.easting(725))
    return _named(Grande_Combe_dam=curve([(x - 115, 748), (x, 725), (x + 115, 738)]))


def barrier(z: np.ndarray) -> gpd.GeoDataFrame:
    """On the contour that runs just above the top row of houses."""
    eastings = np.arange(320.0, 901.0, 20)
    ground, northings = smooth(z, 10), np.arange(560.0, 900.0)
    level = sample(ground, eastings, foot(eastings) + 102).max()
    line = [
        (x, np.interp(level, sample(ground, np.full_like(northings, x), northings), northings))
        for x in eastings
    ]
    return _named(Village_barrier=shapely.LineString(line))


def _patch(outline: list[tuple[float, float]]) -> shapely.Polygon:
    """A rounded polygon through (easting, metres inland)."""
    return shapely.Polygon(curve(_along_foot([*outline, outline[0]]))).simplify(0.5)


# Pasture that breaks the forest belt: blocks get through here, and here trees can be planted.
CLEARINGS = (
    _patch([(480, 176), (550, 182), (562, 215), (540, 240), (525, 268), (465, 262), (435, 225), (420, 186)]),
    _patch([(795, 176), (848, 184), (860, 225), (838, 266), (785, 262), (762, 228), (745, 186)]),
)
WINDTHROW = _patch([(590, 205), (630, 192), (675, 198), (720, 196), (710, 245), (670, 272), (612, 258)])


def planting() -> gpd.GeoDataFrame:
    return _named(West_pasture=CLEARINGS[0], East_pasture=CLEARINGS[1])


def windthrow() -> gpd.GeoDataFrame:
    return _named(Windthrow=WINDTHROW)

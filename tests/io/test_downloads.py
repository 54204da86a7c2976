"""A map is the same, however it was cut, packed or saved."""

import gzip
import pickle
import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import gisrisk
from gisrisk.core.grid import Window
from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.io import rasters
from gisrisk.io.rasters import is_raster, open_raster
from gisrisk.io.sources import checksum
from gisrisk.io.vectors import place_on, read_layer
from gisrisk.rockfall.trees import read_tree_file
from gisrisk.site.terrain.dem import read_dem
from tests.hamlet import heights, study
from tests.maps import GRID, NORTH, UTM, WEST, box, centres, heights_on, point, said, save_layer, save_raster

HEIGHTS = heights_on().astype("float32")
HOUSES = [box(10, 10, 22, 20), box(50, 10, 62, 20), box(90, 10, 102, 20)]
pytestmark = pytest.mark.filterwarnings("ignore::gisrisk.errors.AssumptionWarning")


def save_tile(path, window, south_up=False, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    west, south, _, _ = GRID.part(window).bounds
    if south_up:
        return save_raster(path, HEIGHTS[window.slices][::-1], Affine(10, 0, west, 0, 10, south), **options)
    return save_raster(path, HEIGHTS[window.slices], GRID.part(window).transform, **options)


def packed(folder, kind):
    return str(folder) if kind == "folder" else shutil.make_archive(str(folder), kind, folder)


def gzipped(path):
    Path(f"{path}.gz").write_bytes(gzip.compress(Path(path).read_bytes()))
    return f"{path}.gz"


def assert_is_the_dem(spec):
    dem = read_dem(spec, UTM)
    assert dem.grid == GRID
    np.testing.assert_allclose(dem.values, HEIGHTS, atol=1e-3)


def assert_are_the_houses(spec):
    found = place_on(read_layer(spec, UTM), GRID)
    assert len(found) == len(HOUSES)
    assert shapely.area(shapely.symmetric_difference(found, HOUSES)).max() < 1e-6


@settings(max_examples=12)
@given(
    st.sets(st.sampled_from([5, 11]), max_size=2),
    st.sets(st.sampled_from([7, 16, 24]), max_size=2),
    st.sampled_from(["folder", "zip", "gztar"]),
    st.randoms(use_true_random=False),
)
def test_tiles_make_the_whole(tmp_path_factory, rows, cols, kind, random):
    folder = tmp_path_factory.mktemp("dem") / "tiles"
    for down, across in product(pairwise(sorted({0, 20, *rows})), pairwise(sorted({0, 30, *cols}))):
        window = Window(down[0], across[0], down[1], across[1] + random.randint(0, 1)).clipped(GRID.window)
        save_tile(folder / "data" / f"{random.random()}_{down}{across}.tif", window, random.random() < 0.5)
    (folder / "readme.txt").write_text("Licence: open")
    spec = packed(folder, kind)
    assert is_raster(spec)
    assert_is_the_dem(spec)


def test_zipped_tiles_of_xyz_in_a_folder_and_in_another_zip(tmp_path):
    (tmp_path / "tiles").mkdir()
    x, y = centres(GRID.transform, GRID.shape)
    for number, part in enumerate([np.s_[::-1, :12], np.s_[:, 12:]]):
        lines = (
            f"{a} {b} {c}" for a, b, c in zip(*(each[part].flat for each in (x, y, HEIGHTS)), strict=True)
        )
        with zipfile.ZipFile(tmp_path / f"tiles/{number}.xyz.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(f"{number}.xyz", "X Y Z\n" + "\n".join(lines))
    assert_is_the_dem(tmp_path / "tiles")
    assert_is_the_dem(packed(tmp_path / "tiles", "zip"))


def test_a_mosaic_is_read_by_windows_and_can_be_sent(tmp_path, monkeypatch):
    for number, window in enumerate(GRID.tiles(12)):
        save_tile(tmp_path / f"{number}.tif", window, south_up=number % 2)
    monkeypatch.setattr(rasters, "_LARGEST_READ", 0)
    pixels = pickle.loads(pickle.dumps(open_raster(tmp_path).pixels))
    for window in GRID.tiles(7):
        np.testing.assert_array_equal(pixels.read(window), HEIGHTS[window.slices])


def test_gzip_and_sagas_header(tmp_path):
    assert_is_the_dem(gzipped(save_raster(tmp_path / "dem.asc", HEIGHTS, driver="AAIGrid")))
    assert_are_the_houses(gzipped(save_layer(tmp_path / "houses.geojson", HOUSES)))
    save_raster(tmp_path / "saga.sdat", HEIGHTS, driver="SAGA")
    assert_is_the_dem(tmp_path / "saga.sgrd")
    before = checksum(str(tmp_path / "saga.sgrd"))
    save_raster(tmp_path / "saga.sdat", HEIGHTS + 1, driver="SAGA")
    assert checksum(str(tmp_path / "saga.sgrd")) != before


def test_two_maps_of_the_same_ground_are_not_tiles(tmp_path):
    for kind, (number, window) in product(["dsm", "dtm"], enumerate(GRID.tiles(20))):
        save_tile(tmp_path / f"{kind}_{number}.tif", window)
    with pytest.raises(InputError, match=r"dsm_0\.tif and dtm_0\.tif cover the same ground"):
        read_dem(tmp_path)
    assert_is_the_dem(f"{tmp_path}|layername=dtm_*")
    with pytest.raises(InputError, match="Did you mean 'dtm_0'"):
        read_dem(f"{tmp_path}|layername=dtm0")


@pytest.mark.parametrize(
    ("cells", "crs", "fault"),
    [
        (Affine(5, 0, WEST + 300, 0, -5, NORTH), UTM, "another cell size"),
        (Affine(10, 0, WEST + 305, 0, -10, NORTH), UTM, "another grid"),
        (Affine(10, 0, WEST + 300, 0, -10, NORTH), "EPSG:32633", "another coordinate system"),
    ],
)
def test_tiles_that_do_not_fit_are_refused(tmp_path, cells, crs, fault):
    save_raster(tmp_path / "a.tif", HEIGHTS)
    save_raster(tmp_path / "b.tif", HEIGHTS, cells, crs)
    with pytest.raises(InputError, match=rf"b\.tif .*{fault}.*Merge"):
        read_dem(tmp_path)


def test_a_checksum_covers_deeper_tiles_and_no_results(tmp_path):
    sums = []
    for name, window in (
        ("a/1.tif", Window(0, 0, 9, 9)),
        ("a/1.tif", GRID.window),
        ("out/1.tif", GRID.window),
    ):
        save_tile(tmp_path / name, window)
        (tmp_path / "out").mkdir(exist_ok=True)
        (tmp_path / "out/.gisrisk-files.json").write_text("{}")
        sums.append(checksum(str(tmp_path)))
    assert sums[0] != sums[1] == sums[2]
    assert_is_the_dem(tmp_path)


@pytest.mark.parametrize("kind", ["folder", "zip", "gztar"])
def test_layers_in_a_container(tmp_path, kind):
    (tmp_path / "all/data").mkdir(parents=True)
    save_layer(tmp_path / "all/data/houses_1.shp", HOUSES[:2], name=["Mühle", "b"])
    save_layer(tmp_path / "all/data/houses_2.shp", HOUSES[1:], name=["b", "c"])  # one lies on both sheets
    (tmp_path / "all/metadata.json").write_text('{"licence": "open"}')
    spec = packed(tmp_path / "all", kind)
    assert not is_raster(spec)
    assert_are_the_houses(spec)
    assert read_layer(spec)["name"].to_dict() == {1: "Mühle", 2: "b", 3: "c"}
    save_layer(tmp_path / "all/data/plots.shp", [box(0, 0, 200, 50)])
    spec = shutil.copytree(tmp_path / "all", tmp_path / "more")
    with pytest.raises(InputError, match=r"several layers \(houses_1, houses_2, plots\)"):
        read_layer(packed(spec, kind))
    assert_are_the_houses(packed(spec, kind) + "|layername=houses_*")


@pytest.mark.parametrize(
    ("header", "mark", "between"), [("name,x,y", ".", ","), ("Name;Rechtswert;Hochwert", ",", ";")]
)
def test_a_table_of_coordinates(tmp_path, header, mark, between):
    rows = [between.join(["a", "500010.25", "5199990.5"]), between.join(["lost", "", ""])]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]).replace(".", mark))
    layer = read_layer(tmp_path / "a.csv", UTM)
    assert place_on(layer, GRID).tolist() == [point(10.25, 9.5), None]
    assert (layer.crs, layer.iloc[:, 0].to_dict()) == (UTM, {1: "a", 2: "lost"})


def test_degrees_shapes_and_no_places_in_a_table(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon,floors\n46.953,9.001,2\n")
    layer = read_layer(tmp_path / "a.csv", UTM)
    assert (layer.crs.to_epsg(), layer.geometry[1].x, layer["floors"][1]) == (4326, 9.001, 2)
    (tmp_path / "b.csv").write_text("id;geometry\n" + "\n".join(f"1;{house.wkt}" for house in HOUSES))
    assert_are_the_houses(tmp_path / "b.csv")
    (tmp_path / "c.csv").write_text("street,number\nDorf,1\n")
    with pytest.raises(InputError, match="x, y, longitude"):
        read_layer(tmp_path / "c.csv")


def test_crs_serves_a_table_of_trees(tmp_path):
    x, y = Transformer.from_crs(UTM, 3035, always_xy=True).transform(WEST + 40, NORTH - 50)
    (tmp_path / "trees.csv").write_text(f"x,y,dbh_cm\n{x:.4f},{y:.4f},30\n")
    trees = read_tree_file(tmp_path / "trees.csv", GRID, crs=CRS.from_epsg(3035))
    assert (trees.x[0], trees.y[0]) == pytest.approx((WEST + 40, NORTH - 50), abs=0.01)


def test_a_study_of_downloads_is_saved_and_runs_again(hamlet):
    (hamlet / "tiles").mkdir()
    for number, half in enumerate(np.split(heights().astype("float32"), 2, axis=1)):
        save_raster(hamlet / f"tiles/{number}.tif", half, Affine(5, 0, WEST + 200 * number, 0, -5, NORTH))
    with zipfile.ZipFile(hamlet / "houses.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(hamlet / "houses.gpkg", "data/houses.gpkg")
    few, downloads = {"blocks_per_cell": 2}, {"dem": "tiles", "buildings": "houses.zip"}
    plain = gisrisk.run(study(hamlet, rockfall=few), workers=1)
    (hamlet / "saved.toml").write_text(study(hamlet, rockfall=few, layers=downloads).to_toml(), "utf-8")
    again = gisrisk.run(gisrisk.Study.from_file(hamlet / "saved.toml"), workers=1)
    assert again.buildings.equals(plain.buildings)
    assert checksum(str(hamlet / "tiles")) in again.summary["inputs"].values()


def test_points_in_a_line_are_no_raster(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z\n0,0,1\n10,0,1\n0,10,1\n10,10,1\n")
    assert not is_raster(str(tmp_path / "a.csv"))


def faces_of(house):
    """Its floor and roof in triangles, and its walls."""
    a, b, c, d = house.exterior.coords[:4]
    flat = [[(*p, z) for p in corners] for corners in ((a, b, c), (a, c, d)) for z in (1000, 1008)]
    return flat + [[(*p, 1000), (*q, 1000), (*q, 1008)] for p, q in pairwise([a, b, c, d, a])]


@pytest.mark.parametrize("kind", ["TIN", "POLYHEDRALSURFACE", "MULTIPOLYGON"])
def test_solids_give_their_footprints(tmp_path, kind):
    def text(house):
        rings = (", ".join(" ".join(map(str, p)) for p in [*face, face[0]]) for face in faces_of(house))
        return f'1,"{kind} Z ({", ".join(f"(({ring}))" for ring in rings)})"'

    (tmp_path / "a.csv").write_text("\n".join(["id,WKT", *map(text, HOUSES)]))
    assert_are_the_houses(tmp_path / "a.csv")
    assert read_layer(tmp_path / "a.csv").is_valid.all()


def test_a_geopackage_that_declares_solids(tmp_path):
    path = save_layer(tmp_path / "a.gpkg", HOUSES, name=list("abc"))
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'TIN', z = 1")
        for number, house in enumerate(HOUSES, 1):
            faces = [struct.pack("<BIII12d", 1, 1017, 1, 4, *np.ravel([*f, f[0]])) for f in faces_of(house)]
            blob = b"GP\0\1" + struct.pack("<iBII", 32632, 1, 1016, len(faces)) + b"".join(faces)
            database.execute("UPDATE a SET geom = ? WHERE fid = ?", (blob, number))
    assert_are_the_houses(path)
    assert read_layer(path)["name"].to_dict() == {1: "a", 2: "b", 3: "c"}


def test_a_mask_serves_as_polygons(tmp_path):
    marks = np.zeros(GRID.shape, "int16")
    marks[2:5, 3:7], marks[10:12, 20:21], marks[0] = 1, 1, -9999
    with collect_warnings() as warned:
        found = place_on(read_layer(save_raster(tmp_path / "a.tif", marks)), GRID, "polygon")
    assert shapely.equals(found, [box(30, 20, 70, 50), box(200, 100, 210, 120)]).all()
    assert said(warned, "became 2 polygons")
    with pytest.raises(InputError, match=r"this is a raster.*Polygonize"):
        read_layer(save_raster(tmp_path / "b.tif", HEIGHTS))


def test_crs_serves_geojson_in_metres_and_a_projection_with_no_datum(tmp_path):
    assert read_layer(save_layer(tmp_path / "a.geojson", HOUSES, crs=None), UTM).crs == UTM
    assert read_layer(save_layer(tmp_path / "b.geojson", [shapely.Point(9, 47)], crs=None), UTM).crs != UTM
    austrian, bare = CRS.from_epsg(31254), "+proj=tmerc +lon_0=10.33333333333 +y_0=-5000000 +ellps=bessel"
    path = save_raster(tmp_path / "a.tif", HEIGHTS, Affine(10, 0, 80_000, 0, -10, 230_000), bare)
    assert open_raster(path).crs != austrian
    assert open_raster(path, austrian).crs == austrian
    assert open_raster(path, CRS.from_epsg(31255)).crs == open_raster(path).crs


@pytest.mark.parametrize(
    ("name", "content", "read", "message"),
    [
        ("a.laz", b"LASF" + bytes(400), read_dem, "lidar points, which must be gridded"),
        ("a.7z", b"7z" + bytes(99), read_layer, "Unpack it"),
        ("a.dwg", b"AC1032" + bytes(99), read_layer, "as DXF"),
        ("a.tif", b"<!DOCTYPE html><html>Log in</html>", read_dem, "a web page"),
        ("a.zip", b"PK\3\4" + bytes(99), read_dem, "damaged or incomplete"),
        ("a.xyz", b"0 0 1\n7.3 1.1 2\n2.9 8.7 3\n1.2 0.4 4\n", read_dem, "no grid of x, y and z"),
        ("a.sgrd", b"NAME = a", read_dem, r"needs the \.sdat"),
    ],
)
def test_what_cannot_be_read_gets_its_cause(tmp_path, name, content, read, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


def test_causes_in_a_container_and_of_a_lone_shapefile(tmp_path):
    save_layer(tmp_path / "a.shp", HOUSES)
    with pytest.raises(InputError, match="a vector layer, and a raster is needed"):
        read_dem(tmp_path / "a.shp")
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"needs the \.shx"):
        read_layer(tmp_path / "a.shp")
    (tmp_path / "b.laz").write_bytes(b"LASF")
    with pytest.raises(InputError, match=r"holds b\.laz, and it is a cloud"):
        read_dem(tmp_path)

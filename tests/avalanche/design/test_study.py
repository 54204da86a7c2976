"""Design avalanches in two dimensions, as a user runs them."""

import json
import math

import numpy as np
import pyogrio
import pytest
import rasterio
from affine import Affine
from typer.testing import CliRunner

import gisrisk
from gisrisk.avalanche.flow.friction import SwissTable
from gisrisk.avalanche.flow.ground import Ground
from gisrisk.avalanche.flow.run import DESIGN, simulate
from gisrisk.avalanche.flow.slab import slab_in
from gisrisk.cli import app
from gisrisk.errors import InputError
from gisrisk.site.terrain.dem import read_dem
from tests.avalanche.flow.sites import Case, iou
from tests.hamlet import line
from tests.maps import NORTH, WEST, box, said, save_layer, save_raster

SLAB, OTHER = box(20, 100, 100, 200), box(20, 700, 100, 800)
SURFACE_M2 = 80 * 100 / math.cos(math.radians(35))
CELLS = Affine(5, 0, WEST, 0, -5, NORTH)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A slope of 35° that eases into a plain 300 m east of the DEM's edge."""
    folder, x = tmp_path_factory.mktemp("design"), np.arange(2.5, 800, 5) - 300
    heights = 1500.3 + np.tan(np.radians(35)) * (np.hypot(x, 10) - x) / 2
    save_raster(folder / "dem.tif", np.tile(heights, (180, 1)).astype(np.float32), CELLS)
    houses = [box(340, 145, 350, 155), box(600, 145, 610, 155), box(340, 745, 350, 755)]
    save_layer(folder / "houses.gpkg", houses)
    save_layer(folder / "slab.gpkg", [SLAB])
    return folder


def run(folder, release="slab.gpkg", design=(), layers=(), tables=(), **avalanche):
    named = {"dem": "dem.tif", "buildings": "houses.gpkg", **dict(layers)}
    avalanche = {"release": release if release == "auto" else str(folder / release), **avalanche}
    content = {
        "layers": {key: str(folder / name) for key, name in named.items()},
        "avalanche": {"design": dict(design), **avalanche},
        **dict(tables),
    }
    return gisrisk.run(gisrisk.Study.from_dict(content), workers=1)


def peaks(result, name="velocity"):
    return result.rasters[f"avalanche/{name}"].values


def volumes(result):
    return [flow["release_m3"] for flow in result.summary["avalanche"]["avalanches"]]


@pytest.fixture(scope="module")
def plain(folder):
    return run(folder)


def test_the_command_writes_the_solvers_peaks_with_the_swiss_friction(folder, tmp_path):
    arguments = [
        "avalanche",
        folder / "dem.tif",
        "--release",
        folder / "slab.gpkg",
        "--out",
        tmp_path / "out",
    ]
    options = ["--return-period", 100, "--depth-m", 2, "--buildings", folder / "houses.gpkg"]
    done = CliRunner().invoke(app, list(map(str, arguments + options)))
    assert done.exit_code == 0, done.output
    ground = Ground(read_dem(folder / "dem.tif"), 5)
    flow = simulate(ground, slab_in(SLAB, ground.grid, 2), SwissTable(100), DESIGN)
    for name in ("velocity", "depth", "pressure"):
        with rasterio.open(tmp_path / "out" / "avalanche" / f"{name}.tif") as file:
            assert file.read(1, masked=True).filled(0) == pytest.approx(flow.raster(name).values, rel=1e-4)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["avalanche"]
    assert (summary["model"], summary["risk_m2_per_year"]) == ("2d", None)
    assert summary["paths"][0]["peak_velocity_ms"] == pytest.approx(flow.velocity.max(), rel=0.02)
    assert "1 design avalanche, simulated in two" in (tmp_path / "out" / "report.html").read_text("utf-8")
    pressure = pyogrio.read_dataframe(tmp_path / "out" / "results.gpkg", layer="buildings")["av_pdesign"]
    assert pressure[0] == pytest.approx(flow.raster("pressure").values[29:31, 68:70].max(), rel=1e-4)
    assert pressure[1] == 0
    assert np.isnan(pressure[2])  # under a slope that nobody asked about


@pytest.mark.parametrize(
    "pieces",
    [
        [box(20, 100, 53, 200), box(53, 100, 100, 200)],
        [box(20, 100, 100, 172), box(20, 131, 100, 200), box(40, 120, 60, 140)],
    ],
    ids=["cut", "overlapping"],
)
def test_how_the_slab_was_drawn_changes_nothing(folder, plain, tmp_path, pieces):
    cut = run(folder, save_layer(tmp_path / "cut.gpkg", pieces))
    assert peaks(cut) == pytest.approx(peaks(plain), nan_ok=True)


def test_each_area_has_its_own_thickness_and_an_overlap_the_greatest(folder, tmp_path):
    areas = save_layer(tmp_path / "own.gpkg", [SLAB, box(20, 100, 60, 200), OTHER], Thickness=[1, 2, None])
    result = run(folder, areas, {"depth_m": 0.5})
    assert volumes(result) == pytest.approx([1.5 * SURFACE_M2, 0.5 * SURFACE_M2], rel=0.002)
    assert said(result.summary["warnings"], "in place of the depth_m of 0.5")
    ignored = run(folder, areas, {"depth_m": 0.5, "depth_field": ""})
    assert volumes(ignored) == pytest.approx([0.5 * SURFACE_M2] * 2, rel=0.002)


@pytest.mark.parametrize(
    ("value", "dtype", "cell", "depth_m"),
    [(1.5, "float32", 5, 0.7), (1.5, "float64", 2, 0.7), (1, "float32", 20, 1.5), (17, "uint8", 10, 1.5)],
)
def test_a_raster_gives_the_flow_of_its_polygon(folder, plain, tmp_path, value, dtype, cell, depth_m):
    values = np.zeros((300 // cell, 200 // cell), dtype)
    values[100 // cell : 200 // cell, 20 // cell : 100 // cell] = value
    raster = save_raster(tmp_path / "release.tif", values, Affine(cell, 0, WEST, 0, -cell, NORTH))
    result = run(folder, raster, {"depth_m": depth_m})
    assert peaks(result) == pytest.approx(peaks(plain), nan_ok=True)
    assert said(result.summary["warnings"], "only to mark") == (value != 1.5)


def test_automatic_release_covers_the_whole_slope_but_its_forest(folder, tmp_path):
    cover = save_layer(tmp_path / "cover.gpkg", [box(0, 450, 320, 900)], **{"class": ["forest"]})
    result = run(folder, "auto", layers={"landcover": cover}, cell_size_m=10)
    assert (result.buildings["av_pdesign"] > 0).tolist() == [True, False, False]
    assert result.buildings["av_pdesign"].notna().all()


def test_a_dam_and_snow_bridges_protect_and_forest_brakes_with_a_warning(folder, plain, tmp_path):
    dam = {"lines": save_layer(tmp_path / "dam.gpkg", [line((315, 20), (315, 280))]), "height_m": 40}
    cover = save_layer(tmp_path / "cover.gpkg", [box(120, 0, 300, 300)], **{"class": ["forest"]})
    options = [{"name": "Dam", "dam": dam}, {"name": "Bridges", "snow_bridges": str(folder / "slab.gpkg")}]
    result = run(folder, tables={"option": options})
    assert result.buildings["av_pdesign"].iloc[0] > 30
    assert [each.buildings["av_pdesign"].iloc[0] for each in result.options.values()] == [0, 0]
    wooded = run(folder, layers={"landcover": cover})
    assert wooded.buildings["av_pdesign"].iloc[0] < plain.buildings["av_pdesign"].iloc[0] / 2
    assert said(wooded.summary["warnings"], "breaks trees")


def test_runouts_are_read_along_drawn_lines(folder, plain, tmp_path):
    lines = [line((0.5, 150), (790, 150)), line((0.5, 750), (790, 750))]
    paths = save_layer(tmp_path / "paths.gpkg", lines, name=["Lahn", "Idle"])
    lahn, idle = run(folder, paths=paths, model="2d").summary["avalanche"]["paths"]
    assert lahn["runout_m"] == pytest.approx(5 * np.nonzero(peaks(plain) > 0)[1].max(), abs=8)
    assert idle["runout_m"] is None


@pytest.mark.parametrize(("design", "text"), [({"mu": 0.9}, "Friction holds"), ({"mu": 0.03}, "off the DEM")])
def test_a_flow_that_never_starts_or_never_stops_is_warned_of(folder, design, text):
    assert said(run(folder, design=design | {"xi": 20_000}).summary["warnings"], text)


def test_bad_input_is_refused(folder, tmp_path):
    centimetres = np.full((40, 20), 150.5, np.float32)
    dam = {"lines": save_layer(tmp_path / "dam.gpkg", [line((315, 20), (315, 280))]), "cost_per_m": 1}
    cases = {
        "thickness in metres, from": {"release": save_layer(tmp_path / "cm.gpkg", [SLAB], thickness=[150])},
        "no slab's thickness": {"release": save_raster(tmp_path / "cm.tif", centimetres, CELLS)},
        "no value over 0": {"release": save_raster(tmp_path / "blank.tif", 0 * centimetres, CELLS)},
        "d0": {"design": {"depth_field": "d0"}},
        "either return_period": {"design": {"return_period": 100, "mu": 0.3}},
        "return_period does nothing": {"design": {"return_period": 100}, "model": "thalweg"},
        "no frequency": {"tables": {"option": [{"name": "Dam", "dam": dam}]}, "model": "2d"},
    }
    for cause, settings in cases.items():
        with pytest.raises(InputError, match=cause):
            run(folder, **settings)


def test_wolfsgrube_as_a_study_agrees_with_the_other_codes(reference_data):
    site, case = reference_data / "sites/iseesnow/RealTopo", Case(reference_data, "RealTopo")
    avalanche = {"model": "2d", "entrainment_m": 0, "design": {"mu": 0.2, "xi": 2000, "depth_m": 1.5}}
    layers = {"release": str(site / "release.gpkg"), "paths": str(site / "line.gpkg")}
    content = {"layers": {"dem": str(site / "dem.tif")}, "avalanche": avalanche | layers}
    result = gisrisk.run(gisrisk.Study.from_dict(content), workers=1)
    assert iou(peaks(result) > 0, case.reached) >= 0.85
    runout = result.summary["avalanche"]["paths"][0]["runout_m"]
    assert runout == pytest.approx(case.codes["runout_m"].median(), rel=0.03)

import json

import geopandas as gpd
import pytest
import rasterio
from typer.testing import CliRunner

from gisrisk.cli import app
from gisrisk.errors import InputError
from tests.maps import ramp, save_raster


def release(*arguments):
    return CliRunner().invoke(app, ["release", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize(("options", "threshold"), [([], 46.3), (["--angle", 50], 50)])
def test_the_outputs_agree(tmp_path, options, threshold):
    dem = save_raster(tmp_path / "dem.tif", ramp([10] * 10 + [60] * 11 + [10] * 9).values)
    assert f"{threshold}°" in release(dem, "--out", tmp_path / "out", *options).stdout
    summary = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))
    assert summary["release"]["threshold_deg"] == threshold
    assert bool(summary["warnings"]) == (not options)
    with rasterio.open(tmp_path / "out/release.tif") as file:
        assert file.read(1).sum() == summary["release"]["cells"] == 180
    areas = gpd.read_file(tmp_path / "out/release.gpkg")
    assert (areas.area.tolist(), areas.crs.to_epsg()) == ([18_000], 32632)
    assert (tmp_path / "out/release.png").read_bytes().startswith(b"\x89PNG")


def test_the_dem_is_never_overwritten(tmp_path):
    dem = save_raster(tmp_path / "release.tif", ramp([60] * 30).values)
    with pytest.raises(InputError, match="is an input"):
        release(dem, "--out", tmp_path)

"""A result can be joined back to the layer that it came from."""

import geopandas as gpd
import pyogrio
import pytest

import gisrisk
from tests import hamlet as site
from tests.maps import UTM, save_layer


def save_with_ids(path, geometries, ids):
    frame = gpd.GeoDataFrame(
        {"fid": ids, "label": [f"no. {fid}" for fid in ids]}, geometry=geometries, crs=UTM
    )
    pyogrio.write_dataframe(frame, path)


@pytest.mark.parametrize("name", ["buildings", "parcels"])
def test_input_fid_is_the_id_in_a_layer_with_gaps(hamlet, name):
    save_with_ids(hamlet / "gaps.gpkg", site.HOUSES, [2, 3, 7, 2**40])
    layers = {"buildings": "gaps.gpkg", "parcels": "gaps.gpkg"}
    changes = {"layers": layers, "buildings": {"value_field": None}, "rockfall": {"blocks_per_cell": 2}}
    found = gisrisk.run(site.study(hamlet, **changes)).layers[name]
    assert [f"no. {fid}" for fid in found["input_fid"]] == found["label"].tolist()


def test_input_fid_of_a_filtered_shapefile_is_saved_with_every_variant(hamlet):
    save_layer(hamlet / "houses.shp", site.HOUSES, value=[4, 0, 2, 1])
    layers = {"buildings": 'houses.shp|subset="value" > 0'}
    study = site.study(hamlet, layers=layers, rockfall={"blocks_per_cell": 2}, scenario=[{"name": "Same"}])
    gisrisk.run(study).save(hamlet / "out")
    for folder in ("out", "out/scenarios/Same"):
        saved = pyogrio.read_dataframe(hamlet / folder / "results.gpkg", layer="buildings")
        assert saved["input_fid"].tolist() == [0, 2, 3]

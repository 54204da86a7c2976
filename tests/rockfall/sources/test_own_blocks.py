"""Sources with their own rates, volumes and densities, and stones under the volume law's threshold."""

import numpy as np
import pytest

import gisrisk
from gisrisk.errors import InputError
from gisrisk.rockfall.volumes import CROLLES, class_edges, class_frequencies
from tests import hamlet as site
from tests.maps import box, point, said, save_layer

NORTHERN, SOUTHERN = box(20, 20, 40, 100), box(20, 100, 40, 180)


def run(folder, geometries, fields, name="cliff.gpkg", **rockfall):
    save_layer(folder / name, geometries, **fields)
    return gisrisk.run(site.study(folder, rockfall={"sources": name, **rockfall}))


def events(result):
    return result.summary["rockfall"]["events_per_year"]


def test_two_sources_together_give_the_sum_of_each_alone(hamlet):
    own = {
        "rate_per_hm2": [0.3, None],
        "volume_m3": [None, 8],
        "volume_min_m3": [0.5, None],
        "volume_max_m3": [3, None],
    }
    both = run(hamlet, [NORTHERN, SOUTHERN], own | {"density_kg_m3": [None, 2000]}, blocks_per_cell=300)
    alone = [
        run(hamlet, [NORTHERN], {}, volume_m3=[0.5, 3], frequency={"rate_per_hm2": 0.3}, blocks_per_cell=300),
        run(hamlet, [SOUTHERN], {}, volume_m3=8, physics={"density_kg_m3": 2000}, blocks_per_cell=300),
    ]
    assert events(both) == pytest.approx(sum(map(events, alone)), rel=1e-9)
    summaries = [each.summary["rockfall"] for each in (both, *alone)]
    risks, errors = ([summary[key] for summary in summaries] for key in ("risk_m2_per_year", "risk_se"))
    assert risks[0] == pytest.approx(risks[1] + risks[2], abs=4 * np.linalg.norm(errors))
    assert summaries[0]["trajectories"] == summaries[1]["trajectories"] + summaries[2]["trajectories"]
    low, high = summaries[0]["risk_interval"]
    assert low < risks[0] < high
    for result, kind in ((both, 0), (alone[1], 2)):
        northern = result.layers["trajectories"]["volume_m3"] < 7
        assert result.layers["trajectories"]["volume_m3"][~northern].to_numpy() == pytest.approx(8), kind
        assert result.layers["trajectories"]["volume_m3"][northern].between(0.5, 3).all()
    assert said(both.warnings, "borrowed from the limestone cliff")


def test_the_cut_into_polygons_and_the_format_change_nothing(hamlet):
    own = {"rate_per_hm2": 0.2, "volume_min_m3": 0.2, "volume_max_m3": 5, "density_kg_m3": 2400}
    whole = run(hamlet, [box(20, 20, 40, 180)], {key: [value] for key, value in own.items()})
    cut = run(
        hamlet, [NORTHERN, SOUTHERN], {key[:10]: [value] * 2 for key, value in own.items()}, "cliff.shp"
    )
    assert cut.buildings["rf_risk"].equals(whole.buildings["rf_risk"])
    assert not said(whole.warnings, "borrowed from the limestone cliff")
    assert whole.summary["rockfall"]["caveat"] is None


def test_counts_add_up_and_give_a_point_a_frequency(hamlet):
    sources = [NORTHERN, point(30, 66), SOUTHERN]
    assert events(run(hamlet, sources, {"events_per_year": [0.5, 0.25, 1]})) == pytest.approx(1.75)
    assert events(
        run(hamlet, sources, {"events_per_year": [None, 0.25, None]}, events_per_year=2)
    ) == pytest.approx(2.25)
    assert events(run(hamlet, sources, {"events_per_year": [0.5, None, 1]})) is None


def test_the_smaller_of_two_polygons_has_the_cells_of_both(hamlet):
    inside = run(hamlet, [SOUTHERN, box(20, 20, 40, 180)], {"rate_per_hm2": [1, 0.1]})
    beside = run(hamlet, [SOUTHERN, NORTHERN], {"rate_per_hm2": [1, 0.1]})
    assert events(inside) == events(beside)


def test_sampling_to_a_precision_serves_mixed_sources(hamlet):
    own = {"events_per_year": [1, 0.1], "volume_min_m3": [0.3, 10], "volume_max_m3": [1, 40]}
    even = run(hamlet, [NORTHERN, SOUTHERN], own, blocks_per_cell=300).summary["rockfall"]
    aimed = run(hamlet, [NORTHERN, SOUTHERN], own, blocks_per_cell=None, precision=0.1).summary["rockfall"]
    error = np.hypot(even["risk_se"], aimed["risk_se"])
    assert aimed["risk_m2_per_year"] == pytest.approx(even["risk_m2_per_year"], abs=4 * error)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rate_per_hm2": [1, 0]}, "feature 2 has 0 in the field 'rate_per_hm2'"),
        ({"density_kg_m3": [2.6, None]}, "feature 1 has 2.6.*kg/m³"),
        ({"rate_per_hm2": [1, 1], "events_per_year": [None, 1]}, "feature 2 has both"),
        ({"volume_min_m3": [5, 1], "volume_max_m3": [2, 2]}, "Swap them"),
        ({"volume_max_m3": [5, 0.5]}, "feature 2 would run from 1 down to 0.5"),
        ({"volume_m3": ["2", "big"]}, "feature 2 has 'big'"),
    ],
)
def test_flawed_fields(hamlet, fields, message):
    with pytest.raises(InputError, match=message):
        run(hamlet, [NORTHERN, SOUTHERN], fields)


def test_a_count_that_would_be_lost_is_refused(hamlet):
    with pytest.raises(InputError, match="feature 1 has no cell of the DEM to itself"):
        run(hamlet, [point(31, 66), point(32, 67)], {"events_per_year": [1, 1]})


def test_small_stones_follow_a_power_law_and_leave_the_large_blocks_alone():
    edges = class_edges((0.01, 20))
    frequencies = class_frequencies(CROLLES, edges)
    assert frequencies[edges[:-1] >= 1].sum() == pytest.approx(
        class_frequencies(CROLLES, class_edges((1, 20))).sum()
    )
    assert class_frequencies(CROLLES, class_edges(0.01)) == pytest.approx(CROLLES.rate_per_hm2 * 100**0.7)
    volumes = np.array([0.001, 0.3, 1, 7])
    assert CROLLES.volume_exceeded(CROLLES.exceeding(volumes)) == pytest.approx(volumes)

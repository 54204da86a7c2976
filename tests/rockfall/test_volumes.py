from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gisrisk.core.notices import collect_warnings
from gisrisk.errors import InputError
from gisrisk.rockfall.figures.volumes import volume_figure
from gisrisk.rockfall.volumes import CROLLES, VolumeLaw, class_edges, class_frequencies, fit_volume_law
from tests.maps import said


def blocks(count, seed, shape=0.355):
    return stats.genpareto.rvs(shape, 1, 0.94, count, random_state=seed)


def test_the_figures_of_the_paper():
    assert CROLLES.rate_per_hm2 == pytest.approx(0.0148, abs=5e-5)
    assert 127.85 * CROLLES.rate_per_hm2 * CROLLES.survival([1, 20]) == pytest.approx(
        [1.89, 0.0051], rel=0.005
    )
    shares = class_frequencies(CROLLES, class_edges((1, 20))) / CROLLES.rate_per_hm2
    assert shares[[0, 1, 18]] == pytest.approx([0.5960, 0.2011, 0.000384], rel=1e-3)
    assert shares.sum() == pytest.approx(1)


@pytest.mark.parametrize("shape", [-0.4, 0, 1e-12, 0.355, 2])
def test_the_law_is_the_generalised_pareto_distribution(shape):
    law, peer = VolumeLaw(1, 2, 0.9, shape), stats.genpareto(shape, 2, 0.9)
    volumes, shares = [0, 2, 3, 4.2, 50], [1, 0.5, 1e-4]
    np.testing.assert_allclose(law.survival(volumes), peer.sf(volumes))
    np.testing.assert_allclose(law.inverse_survival(shares), peer.isf(shares))


def test_a_narrower_range_is_not_renormalised():
    whole = class_frequencies(CROLLES, class_edges((1, 20)))
    np.testing.assert_allclose(class_frequencies(CROLLES, class_edges((5, 20))), whole[4:])
    np.testing.assert_allclose(class_frequencies(CROLLES, class_edges((1, 5))), whole[:4])
    assert class_frequencies(CROLLES, class_edges((1, 500))).sum() == pytest.approx(whole.sum())


def test_a_design_block_stands_for_all_larger_ones():
    assert class_edges(5).tolist() == [5, 5]
    expected = 17 / 1150 * (1 + 0.355 * 4 / 0.94) ** (-1 / 0.355)
    assert class_frequencies(CROLLES, class_edges(5)) == pytest.approx([expected])
    assert class_frequencies(CROLLES, class_edges(0.5)) == pytest.approx([17 / 1150 * 2**0.7])


@given(st.floats(0.001, 100), st.floats(1.001, 1e4))
def test_classes_span_any_range(smallest, ratio):
    edges = class_edges((smallest, smallest * ratio))
    assert (edges[0], edges[-1]) == (smallest, smallest * ratio)
    assert 2 <= len(edges) <= 20
    assert (np.diff(edges) > 0).all()


@pytest.mark.parametrize("shape", [-0.2, 0, 0.355])
def test_the_fit_agrees_with_scipy(shape, warned):
    volumes = blocks(400, 1, shape)
    law = fit_volume_law([*volumes, 0.3, 0.9], 50, 4, 1)
    peer_shape, _, peer_scale = stats.genpareto.fit(volumes, floc=1)
    assert (law.rate_per_hm2, law.scale, law.shape) == pytest.approx((2, peer_scale, peer_shape), abs=1e-3)
    assert said(warned, "allows no block above") == (stats.genpareto.sf(20, peer_shape, 1, peer_scale) == 0)


def test_the_band_holds_the_truth_95_times_in_100(warned):
    counts = np.random.default_rng(0).poisson(200, 300)
    volumes = np.array([1, 3, 8])
    truth = 200 * CROLLES.survival(volumes)
    bands = np.array(
        [fit_volume_law(blocks(count, seed), 1, 1).band(volumes) for seed, count in enumerate(counts)]
    )
    held = np.mean((bands[:, 0] < truth) & (truth < bands[:, 1]), axis=0)
    assert held == pytest.approx([0.95] * 3, abs=0.035)


def test_draws_spread_as_the_band_says():
    law = replace(CROLLES, covariance=CROLLES.covariance / 100)
    drawn = [own.rate_per_hm2 * own.survival(4) for own in law.draws(4000, np.random.default_rng(0))]
    assert np.percentile(drawn, [2.5, 97.5]) == pytest.approx(np.array(law.band(4)), rel=0.01)


def test_every_draw_of_crolles_is_a_valid_law():
    laws = CROLLES.draws(2000, np.random.default_rng(0))
    frequencies = np.array([class_frequencies(law, class_edges((1, 20))) for law in laws])
    assert (frequencies >= 0).all()
    assert np.log(frequencies.sum(axis=1)).std() == pytest.approx(17**-0.5, rel=0.05)


@given(st.lists(st.sampled_from([0.5, 1, 1.001, 1.5, 2, 2, 7, 3000]), max_size=30))
def test_any_inventory_gives_a_law_or_a_message(volumes):
    with collect_warnings() as warned:
        try:
            law = fit_volume_law(volumes, 100, 10)
        except InputError:
            counted = [volume for volume in volumes if volume >= 1]
            assert len(counted) < 5 or 2 * counted.count(1) >= len(counted)
            return
    low, high = law.band([1, 2, 20])
    assert np.isfinite([low, high, class_frequencies(law, [1, 2, 5, 20])]).all()
    assert (np.diff(high) <= 0).all()
    assert (low <= high).all()
    assert (high > 0).all()
    assert said(warned, "rests on only") or len(volumes) == 30


def test_the_figure_scales_the_inventory_to_the_sources():
    volumes = blocks(40, 0)
    axes = volume_figure(fit_volume_law(volumes, 100, 10), 50, volumes, 100, 10).axes[0]
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx([2, 2])
    assert len(volume_figure(CROLLES, 0, None, None, None).axes[0].lines) == 1

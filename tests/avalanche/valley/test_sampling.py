"""The weights, with a formula in place of the flows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gisrisk.avalanche.valley import sampling
from gisrisk.avalanche.valley.law import SlabLaw
from gisrisk.avalanche.valley.sampling import Draws, Leads, Origins
from gisrisk.avalanche.valley.uncertainty import plausible_totals, reweighted, with_snow_scaled
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES, standard_error

LAW, GRID = SlabLaw(), Grid(0, 2000, 10, 200, 100)
ORIGINS = Origins.of(np.ones(GRID.shape, bool), GRID)  # 2 km², so 12 slabs a year


def harm(draws):
    """Only large, deep slabs from a tenth of the terrain do any."""
    traits = LAW.traits(draws.scores)
    return (draws.origin < 2000) * (traits.area_m2 > 30_000) * (traits.snowfall_m > 1.0)


def exact_harm():
    small = (1 - 1000 / 30_000) / (1 - 1000 / 300_000)
    scores = stats.norm.ppf([small, stats.gumbel_r(0.5, 0.16).cdf(1.0)])
    return 12 * 0.1 * stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf(-scores)


def two_rounds(count, seed):
    broad = sampling.broad_draws(ORIGINS, count, [seed, 0])
    leads = Leads.among(broad, sampling.frequencies(LAW, ORIGINS, broad, count) * harm(broad) + 1e-12)
    draws = Draws.joined([broad, leads.draws(ORIGINS, count, [seed, 1])])
    return draws, sampling.frequencies(LAW, ORIGINS, draws, count, leads)


def error_of(draws, values):
    return standard_error(np.bincount(draws.batch, values, BATCHES))


def test_plain_draws_follow_the_law():
    traits = LAW.traits(sampling.plain_draws(LAW, ORIGINS, 20_000, [0]).scores)
    assert stats.kstest(traits.area_m2, stats.truncpareto(1, 300, scale=1000).cdf).pvalue > 1e-4
    assert stats.kstest(traits.snowfall_m, stats.gumbel_r(0.5, 0.16).cdf).pvalue > 1e-4
    assert stats.kstest(traits.mu_factor, stats.lognorm(0.15).cdf).pvalue > 1e-4
    rank_correlation = stats.spearmanr(traits.area_m2, traits.snowfall_m).statistic
    assert rank_correlation == pytest.approx(6 / np.pi * np.arcsin(0.25), abs=0.03)


def test_the_weights_sum_to_the_rate():
    draws, frequency = two_rounds(4096, 0)
    assert frequency.sum() == pytest.approx(12, abs=4 * error_of(draws, frequency))


def test_two_rounds_have_no_bias_an_honest_error_and_beat_plain_draws():
    totals, errors = [], []
    for seed in range(16):
        draws, frequency = two_rounds(1024, seed)
        totals.append(np.sum(frequency * harm(draws)))
        errors.append(error_of(draws, frequency * harm(draws)))
    assert np.mean(totals) == pytest.approx(exact_harm(), abs=4 * stats.sem(totals))
    assert 0.3 < np.std(totals) / np.mean(errors) < 1.9
    assert np.std(totals) < np.sqrt(12 * exact_harm() / 2048) / 1.5


@pytest.mark.parametrize(
    "other",
    [
        replace(LAW, per_km2_year=3, area_exponent=1.2),
        replace(LAW, snow=with_snow_scaled(LAW.snow, 1.2)),
        replace(LAW, snow_correlation=0.2, mu_factor=0.92),
    ],
)
def test_reweighting_gives_what_draws_from_the_other_law_give(other):
    def volume(traits):
        return np.sqrt(traits.area_m2) * traits.snowfall_m**2 / traits.mu_factor**4

    draws = sampling.broad_draws(ORIGINS, 32_768, [0])
    traits = LAW.traits(draws.scores)
    contribution = sampling.frequencies(LAW, ORIGINS, draws, 32_768) * volume(traits)
    direct = volume(other.traits(sampling.plain_draws(other, ORIGINS, 200_000, [1]).scores))
    expected = direct.mean() * other.per_km2_year * ORIGINS.km2
    assert reweighted(contribution, traits, LAW, other) == pytest.approx(expected, rel=0.04)
    assert contribution.sum() != pytest.approx(expected, rel=0.08)


def test_a_long_record_narrows_the_interval():
    draws, frequency = two_rounds(1024, 0)

    def width(winters):
        law = replace(LAW, snow=replace(LAW.snow, winters=winters))
        totals = plausible_totals(
            frequency * harm(draws), LAW.traits(draws.scores), law, 400, np.random.default_rng(0)
        )
        low, high = np.percentile(totals, [2.5, 97.5])
        assert low < exact_harm() < high
        return high / low

    assert width(100) < min(width(10), width(None))

import numpy as np
import pytest
from scipy import optimize, stats

from gisrisk.rockfall.sources.cells import sources_by_safd
from gisrisk.rockfall.sources.safd import (
    ANGLES_DEG,
    COMPONENT_COUNTS,
    fit_mixture,
    fit_slopes,
)
from gisrisk.site.terrain.dem import read_dem
from gisrisk.site.terrain.slope import cliff_angle_deg
from tests.maps import said

VALLEY = [(0.15, 4, 3), (0.2, 18, 5), (0.5, 35, 6)]


def density(angles, *landforms):
    return sum(share * stats.norm.pdf(angles, mode, deviation) for share, mode, deviation in landforms)


@pytest.mark.parametrize("cliff", [(0.15, 60, 9), (0.04, 55, 8), (0.3, 70, 7)])
def test_known_gaussians_give_their_crossing(cliff):
    crossing = optimize.brentq(lambda angle: density(angle, cliff) - density(angle, VALLEY[-1]), 35, 70)
    cells = np.random.default_rng(0).poisson(2e5 * density(ANGLES_DEG, *VALLEY, cliff))
    fit = fit_slopes(100.0 * cells, 10)
    assert fit.fallback is None
    assert (fit.threshold_deg, fit.bare_rock_deg) == pytest.approx((crossing, 35), abs=0.5)


@pytest.mark.parametrize(
    ("surface", "landforms", "reason"),
    [
        (1e7, VALLEY, "told apart"),
        (1e7, VALLEY[:2], "no steep ground"),
        (1e4, [*VALLEY, (0.2, 60, 9)], "few cells"),
    ],
)
def test_no_population_of_cliffs_falls_back(surface, landforms, reason):
    fit = fit_slopes(surface * density(ANGLES_DEG, *landforms), 10)
    assert reason in fit.fallback
    assert fit.threshold_deg == 46.3
    assert cliff_angle_deg(1) == 55


@pytest.mark.parametrize("site", ["ginzling", "steyrtal", "wolfsgrube", "arzler_alm", "gallreide"])
def test_real_sites_are_stable(reference_data, warned, site):
    (fit,) = sources_by_safd(read_dem(reference_data / "sites" / site / "dem.tif")).fits
    others = [
        fit_mixture(fit.surface_m2, count, seed).threshold_deg()
        for count in COMPONENT_COUNTS
        for seed in (1, 2)
    ]
    assert fit.fallback is None
    assert 42 <= fit.threshold_deg <= 58
    assert np.ptp([fit.threshold_deg, *others]) < 3


def test_a_real_site_with_no_cliffs_says_that_it_fell_back(reference_data, warned):
    sources_by_safd(read_dem(reference_data / "sites/tschamut/terrain.asc"))
    assert said(warned, "fell back on 48.7°")

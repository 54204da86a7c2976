"""Each law alone, against its published form in double precision."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gisrisk.rockfall.damage import rockfall_damage
from gisrisk.rockfall.kernel import contact, elementary, motion, trees

f32 = np.float32


@pytest.mark.parametrize(("energy_kj", "damage"), [(5, 0), (100, 0.2396), (300, 0.7360), (1000, 0.9990)])
def test_damage_has_the_reference_values(energy_kj, damage):
    assert rockfall_damage(energy_kj) == pytest.approx(damage, abs=5e-5)


@given(st.floats(1e-6, 1e9), st.floats(-40, 40), st.floats(-0.96, 0.96))
def test_elementary_functions_keep_their_stated_error(positive, power, angle):
    assert elementary.log2(f32(positive)) == pytest.approx(math.log2(positive), abs=2e-5)
    assert elementary.exp2(f32(power)) == pytest.approx(2**power, rel=1e-5)
    assert elementary.sin_cos(f32(angle)) == pytest.approx((math.sin(angle), math.cos(angle)), abs=4e-6)


def test_the_scrambler_is_splitmix64():
    assert elementary.scramble(np.uint64(0)) == 0xE220A8397B1DCDAF


def test_random_numbers_are_uniform_and_independent():
    low, high, draws = np.uint32(12345), np.uint32(678), []
    for _ in range(20_000):
        bits, low, high = map(np.uint32, elementary.next_bits(low, high))
        draws.append([elementary.uniform(bits, 0, 14), elementary.uniform(bits, 14, 18)])
    first, second = np.array(draws).T
    assert min(stats.kstest(first, "uniform").pvalue, stats.kstest(second, "uniform").pvalue) > 0.001
    assert np.abs(np.corrcoef([first[1:], first[:-1], second[1:]]) - np.eye(3)).max() < 0.03


@given(
    st.floats(0.1, 2),
    st.floats(0.2, 0.6),
    st.floats(0, 0.7),
    st.floats(0, 60),
    st.floats(0, 60),
    st.floats(0, 60),
)
def test_a_rebound_follows_the_equations_as_they_are_printed(radius, rn, obstacle, vn, vt, omega):
    mass, d, k = 2600 * 4 / 3 * math.pi * radius**3, 2 * radius, 1.207
    inertia, resistance, density = 0.4 * mass * radius**2, 55e9 * rn**7, 1200 * math.log(rn) + 3300
    impact, geometry = mass * vn**2 / (resistance * d**3), mass / (0.6 * density * d**3)
    a = 1 + k * math.pi / (4 * geometry)
    crater = min(radius, d * math.sqrt(4 * k / math.pi * impact * a / (1 + impact / geometry)))
    rt = 1 / (1 + (obstacle + crater) / radius)
    along = math.sqrt(radius**2 * (inertia * omega**2 + mass * vt**2) * rt / (inertia + mass * radius**2))

    soil = contact.indentation_resistance(rn), contact.soil_density(rn)
    terms = contact.crater_terms(*map(f32, (mass, radius, *soil)))
    ours = contact.tangential_restitution(*map(f32, (obstacle / radius, *terms, vn)))
    assert ours == pytest.approx(rt, rel=1e-5)
    speeds = contact.rebound_speeds(*map(f32, (vt, vn, omega * radius, ours, rn)))
    assert speeds == pytest.approx((along, vn * rn / (1 + (vn / 50) ** 2)), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("speed", "percents"),
    [(9, [49, 15, 9, 6, 5, 4, 4, 3, 2, 2, 1]), (12, [53, 21, 12, 6, 4, 3, 1]), (16, [46, 28, 14, 8, 4])],
)
def test_turns_fill_their_bins_of_five_degrees(speed, percents):
    angles = [contact.turn_angle(f32(speed**2), f32(percent + 0.5), f32(0.5)) for percent in range(100)]
    assert np.bincount((np.degrees(angles) // 5).astype(int)).tolist() == percents


@given(st.floats(0, 50), st.floats(-40, 40), st.floats(-20, 20))
def test_the_time_to_the_ground_is_the_first_root(height, climb, bend):
    time = motion.time_to_ground(f32(height), f32(climb), f32(bend))
    before = np.linspace(0, min(time, 100), 200)
    clearance = height + climb * before - bend * before**2
    assert clearance.min() > -0.02
    assert time > 100 or clearance[-1] == pytest.approx(0, abs=0.02)


@given(st.floats(2, 120), st.floats(0, 1), st.floats(0, 1))
def test_a_stem_takes_the_energy_of_the_field_experiments(dbh, offset, height):
    by_offset = max(0, -0.046 + 1.026 / (1 + 10 ** (8.007 * (offset - 0.58))))
    by_height = 1.62 / (1 + math.exp(18.04 * height + 0.02 * dbh - 2.35))
    most = 1.59 * 38.7 * dbh**2.31
    ours = trees.stem_capacity(f32(dbh), f32(1.59), f32(offset), f32(height))
    assert ours == pytest.approx(most * by_offset * by_height, rel=2e-4, abs=1e-5 * most * by_height)
    assert trees.tree_height(f32(dbh)) == pytest.approx(1.22 * dbh**0.8, rel=1e-4)


def test_stem_diameters_have_their_mean_and_wide_stems_are_met_more():
    plain, met = trees.dbh_quantiles(np.array([0.5]))[0]
    assert (plain.mean(), plain.std(), met.mean()) == pytest.approx((1, 0.5, 1 + 0.5**2), rel=0.01)

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gisrisk.avalanche.snow import Gumbel, Snow, slope_factor
from gisrisk.avalanche.snow_station import read_winter_maxima
from gisrisk.errors import InputError


def test_the_law_is_gumbels():
    law, peer, depths = Gumbel(0.5, 0.16), stats.gumbel_r(0.5, 0.16), np.array([0.3, 0.8, 1.6])
    assert law.exceeded_with(1 / 100) == pytest.approx(peer.isf(1 / 100))
    assert law.exceedance(depths) == pytest.approx(peer.sf(depths))
    assert law.log_density(depths) == pytest.approx(peer.logpdf(depths))
    assert Gumbel.through(1.2, 1.9).exceeded_with([1 / 30, 1 / 300]) == pytest.approx([1.2, 1.9])


def test_a_fit_to_short_records_has_no_bias():
    records = np.random.default_rng(0).gumbel(0.6, 0.2, (2000, 12))
    rare = [Gumbel.fitted(record).exceeded_with(1 / 300) for record in records]
    assert np.mean(rare) == pytest.approx(stats.gumbel_r(0.6, 0.2).isf(1 / 300), abs=4 * stats.sem(rare))


def test_the_slope_factor_is_that_of_the_swiss_guidelines():
    assert slope_factor([20, 28, 30, 35, 40, 45, 50]) == pytest.approx(
        [1, 1, 0.9, 0.71, 0.6, 0.52, 0.46], abs=0.01
    )


def test_thickness_by_hand():
    snow, flat_to_slope = Snow(), np.cos(np.radians(28))
    assert snow.thickness_m(1.0, 1.0, 2400, 28) == pytest.approx(1.2 * flat_to_slope + 0.5, rel=1e-3)
    assert snow.thickness_m(1.0, 1.0, 1500, 28) == pytest.approx(0.75 * flat_to_slope + 0.25, rel=1e-3)
    assert snow.thickness_m(1.0, 1.0, 300, 28) == pytest.approx(0.4 * flat_to_slope, rel=1e-3)
    for period, snowfall, wind in ((30, 1.0415, 0.3), (100, 1.236, 0.5), (300, 1.4123, 0.5)):
        assert snow.scenario_thickness_m(period, 2000, 28) == pytest.approx(
            snowfall * flat_to_slope + wind, rel=1e-3
        )


def station(storms_cm, month=1):
    """Each winter has one storm of three days, on snow that slowly settles."""
    days = pd.date_range("1989-11-01" if month == 1 else "1990-03-01", f"{1989 + len(storms_cm)}-10-31")
    depth = pd.Series(0.0, days)
    for year, storm in enumerate(storms_cm, 1990):
        course = np.r_[storm * np.arange(4) / 3, np.linspace(storm, 0, 60)]
        depth[pd.date_range(f"{year}-{month}-10", periods=len(course))] = course
    return pd.DataFrame({"date": days.strftime("%Y-%m-%d"), "snow_depth_cm": depth.to_numpy().round(1)})


STORMS_CM = np.random.default_rng(1).gumbel(70, 20, 26).round()


def read(table, folder):
    table.to_csv(folder / "station.csv", index=False)
    return read_winter_maxima(folder / "station.csv")


@pytest.mark.parametrize("month", [1, 8])
def test_each_winters_storm_is_found_in_either_hemisphere(tmp_path, warned, month):
    shuffled = station(STORMS_CM, month).sample(frac=1, random_state=0)
    assert read(shuffled, tmp_path).to_numpy() == pytest.approx(STORMS_CM / 100)
    assert not warned


def test_a_gap_is_no_rise_and_a_patchy_winter_is_left_out(tmp_path, warned):
    table = station(STORMS_CM)
    maxima = read(table[~table["date"].between("1995-01-01", "1995-02-10")], tmp_path)
    assert maxima.to_numpy() == pytest.approx(np.delete(STORMS_CM, 5) / 100)
    assert "1994" in warned[0]


def test_a_short_record_is_used_with_a_warning(tmp_path, warned):
    assert read(station(STORMS_CM[:12]), tmp_path).to_numpy() == pytest.approx(STORMS_CM[:12] / 100)
    assert "12 winters say little" in warned[0]


def test_a_lone_false_reading_is_left_out(tmp_path, warned):
    table = station(STORMS_CM)
    table.loc[table["date"] == "2000-02-01", "snow_depth_cm"] = 333
    assert read(table, tmp_path).to_numpy() == pytest.approx(STORMS_CM / 100)
    assert "2000-02-01" in warned[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t.rename(columns={"snow_depth_cm": "snow_depth_m"}), "unit"),
        (lambda t: t.assign(snow_depth_cm=t["snow_depth_cm"] / 100), "unit"),
        (lambda t: t.rename(columns={"snow_depth_cm": "snow"}), "no column snow_depth_cm"),
        (lambda t: t.assign(snow_depth_cm=np.where(t.index == 9, -50, t["snow_depth_cm"])), "line 11"),
        (lambda t: pd.concat([t, t[:1]]), "comes twice"),
        (lambda t: t[:1500], "4 winters"),
        (lambda t: t[::7], "0 winters"),
        (lambda t: t.assign(snow_depth_cm=np.nan), "no snow depth"),
    ],
)
def test_a_series_that_gives_no_law_is_refused(tmp_path, warned, spoil, cause):
    with pytest.raises(InputError, match=rf"station\.csv.*{cause}"):
        read(spoil(station(STORMS_CM)), tmp_path)

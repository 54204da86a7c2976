import numpy as np
import pytest

from gisrisk.avalanche.calibration.events import read_events
from gisrisk.errors import AssumptionWarning, InputError
from gisrisk.site.terrain.profile import Profile

VALLEY = Profile(np.array([0.0, 1000, 1400, 1600]), np.array([2000.0, 1400, 1390, 1500]))
HEADER = "date,release_altitude_m,runout_altitude_m,runout_distance_m,depth_m\n"


def record(folder, text, years=30, names=("A",)):
    (folder / "events.csv").write_text(text)
    events = read_events(folder / "events.csv")
    return events.record(events.rows_by_path(names)["A"], VALLEY, [(0, 200)], years)


def test_altitudes_are_placed_on_the_way_down_and_a_distance_wins(tmp_path):
    found = record(
        tmp_path, HEADER + "1990-01-05,1940,1460,,1.2\n1995-02-01,2002,1460,1550,\n2001-03-09,,,,\n"
    )
    expected = [[100, 0, np.nan], [900, 1550, np.nan], [1.2, np.nan, np.nan]]
    assert np.array(found[:3]) == pytest.approx(np.array(expected), nan_ok=True)
    assert found.documented.tolist() == [True, True, False]


def test_years_come_from_the_dates_with_a_warning(tmp_path):
    with pytest.warns(AssumptionWarning, match="1990 to 2009"):
        assert record(tmp_path, HEADER + "1990,1940,1460,,\n2009,1940,1460,,\n", None).years == 20


def test_an_altitude_on_flat_ground_is_doubted(tmp_path):
    with pytest.warns(AssumptionWarning, match="runout_distance_m"):
        record(tmp_path, HEADER + "1990,1940,1395,,\n")


def test_rows_go_to_their_paths(tmp_path):
    text = "Path;Release distance (m);Runout distance (m)\na;10;800\nB;20;900\n"
    assert record(tmp_path, text, names=("A", "B")).runout.tolist() == [800]
    with pytest.raises(InputError, match="line 3: there is no path 'B'"):
        record(tmp_path, text, names=("A", "C"))
    with pytest.raises(InputError, match="no column 'path'"):
        record(tmp_path, HEADER + "1990,1940,1460,,\n", names=("A", "B"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1990,1940,1200,,", "runout is off the path"),
        ("1990,1940,,1700,", "runout is off the path"),
        ("1990,1900,1950,,", "above the release"),
        ("1990,1600,1450,,", "far from the path's zones"),
        ("1990,1940,1460,,120", "thickness"),
        (",1940,1460,,1", "give the `years`"),
    ],
)
def test_impossible_events_are_refused(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        record(tmp_path, HEADER + row + "\n", None)

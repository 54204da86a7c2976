import numpy as np
import pytest
from matplotlib.colors import to_rgba_array

from gisrisk.drawing.classes import Classes
from gisrisk.drawing.palette import PALETTE, hazard_mark
from gisrisk.study.hazards import HAZARDS


@pytest.mark.parametrize("name", PALETTE["scales"])
def test_a_tenfold_change_shows_as_a_darker_colour(name):
    classes = Classes.named(name)
    values = np.geomspace(classes.limits[0] / 9.9, classes.limits[-1] / 1.01, 500)
    assert (classes.of(10 * values) > classes.of(values)).all()
    lightness = to_rgba_array(classes.colours)[:, :3] @ [0.299, 0.587, 0.114]
    assert len(lightness) == len(classes.limits) + 1
    assert (np.diff(lightness) < -0.05).all()


def test_a_value_on_a_limit_is_in_the_class_above():
    classes = Classes.return_periods()
    places = classes.of(np.float32([1 / 300, 1 / 100, 1 / 30]))
    assert [classes.labels[place] for place in places] == ["100 to 300", "30 to 100", "10 to 30"]
    assert classes.of(np.array([0, np.nan])).tolist() == [-1, -1]


def test_each_hazard_has_its_intensity_classes_and_a_mark_of_its_own():
    for hazard in HAZARDS:
        assert (
            tuple(Classes.named(f"intensity_{hazard.intensity.unit}").limits) == hazard.intensity.class_limits
        )
    marks = [hazard_mark(name) for name in (*(hazard.name for hazard in HAZARDS), "mud")]
    assert len({mark.colour for mark in marks}) == len({mark.angle for mark in marks}) == len(marks)

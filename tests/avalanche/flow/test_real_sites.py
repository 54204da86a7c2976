import pytest

from tests.avalanche.flow.sites import ISEESNOW, Case, arzl_overshoot_m, popeletzbach_iou


@pytest.mark.parametrize("name", ISEESNOW)
def test_an_iseesnow_case_agrees_with_the_other_codes(reference_data, name):
    case = Case(reference_data, name)
    score, depths = case.score(), case.codes["peak_thickness_m"]
    assert score.iou >= 0.85
    assert score.runout_m == pytest.approx(case.codes["runout_m"].median(), rel=0.03)
    assert depths.min() <= score.peak_depth <= depths.max()
    assert case.score(cell_size=10, degrees=45).iou >= 0.75


def test_real_avalanches_are_matched_as_closely_as_the_manual_says(reference_data):
    assert popeletzbach_iou(reference_data) > 0.65
    assert -250 < arzl_overshoot_m(reference_data) < 50

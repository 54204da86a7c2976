"""The warning that standing buildings would not last."""

import numpy as np

import gisrisk
from gisrisk.avalanche.hazard import AVALANCHE
from gisrisk.risk.plausibility import check_plausibility
from gisrisk.rockfall.hazard import ROCKFALL
from tests import hamlet as site


def test_each_hazard_is_judged_by_the_share_of_a_building_that_it_destroys(warned):
    floor_area = np.array([300.0, 30.0, 3000.0, 300.0])
    check_plausibility(ROCKFALL, np.array([9.9, 0.9, 99.0, np.nan]), floor_area)
    check_plausibility(AVALANCHE, np.array([10.1, 1.9, 36.0, np.nan]), floor_area)
    (doubt,) = warned
    assert doubt.startswith("The avalanche risk may be far too high. 25 % of it falls on 2 buildings ")
    assert "release areas" in doubt


def test_a_study_leads_with_the_doubt_once_a_house_would_not_last_thirty_years(hamlet):
    def run(events_per_year):
        same = [{"name": "same", "replace": {"crops": "grassland"}}]
        tables = {"rockfall": {"events_per_year": events_per_year}, "scenario": same, "forest_value": False}
        return gisrisk.run(site.study(hamlet, **tables))

    critical = 144 / 30 / run(1).buildings["rf_risk"].max()
    below, above = run(0.99 * critical).warnings, run(1.01 * critical).warnings
    assert above[0].startswith("The rockfall risk may be far too high.")
    assert "on 1 building that" in above[0]
    assert above[1:] == below

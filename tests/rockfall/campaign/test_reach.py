"""The reach probability, against its formula and against a plane on which it is known."""

import numpy as np
import pytest
from scipy import stats

from gisrisk.rockfall.campaign import sampling
from gisrisk.rockfall.campaign.ground import to_map
from tests.rockfall.campaign.test_run import cliff_line, maps_of
from tests.slopes import Slope, campaign, ground, plane_profile, whole_log

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("cohort", [2000, 60])
def test_it_is_the_share_of_a_lone_sources_blocks_that_pass(monkeypatch, cohort):
    monkeypatch.setattr(sampling, "_COHORT_BLOCKS", cohort)
    slope = Slope(plane_profile(33, 250), 10.0, half_width=150)
    maps = maps_of(slope.campaign(ground("scree"), volume=(1, 20)), 19_000)
    passing, reach = maps.passing().values, maps.reach_probability().values
    often = passing > 0.1
    assert often.sum() > 10
    assert np.median(reach[often] / passing[often]) == pytest.approx(1, abs=0.03)
    assert not reach[passing == 0].any()


def test_it_follows_the_formula_where_sources_overlap():
    slope, blocks = Slope(plane_profile(40, 150), 10.0, half_width=120), 40
    cells = slope.source + slope.grid.cols * np.arange(-4, 5)
    cliff = campaign(slope.dem, slope.cover(ground("vineyard")), cells)
    log = whole_log(cliff, blocks, every_step=True)
    rows, cols = slope.grid.cells_at(*to_map(slope.grid, log))
    visits = np.unique(np.column_stack([log["stratum"], rows, cols])[cols == 10], axis=0)
    passages = np.zeros((len(cells), slope.grid.rows))
    np.add.at(passages, (visits[:, 0] // blocks, visits[:, 1]), 1)
    busy = passages.sum(axis=0) >= 15
    n = passages[:, busy]
    formula = np.sum(n * (n - 1), axis=0) / ((blocks - 1) * n.sum(axis=0))
    # A block that crosses a cell at a slant counts for less, which the formula leaves out.
    ratio = maps_of(cliff, blocks).reach_probability().values[busy, 10] / formula
    assert busy.sum() >= 7
    assert 0.8 < np.median(ratio) <= 1


@pytest.mark.parametrize(("cell", "heading", "blocks"), [(10.0, 0, 200), (5.0, 45, 50), (2.0, 0, 10)])
def test_below_a_long_cliff_it_follows_the_sideways_scatter_whatever_the_cells(cell, heading, blocks):
    """If all blocks pass, with the sideways density p, a width of 10 m has the chance 10·∫p²."""
    slope, cliff, below = cliff_line(cell, heading)
    line = Slope(plane_profile(42, 160), 2.0, start_m=20, half_width=150)
    steps = whole_log(line.campaign(ground("vineyard")), 1500, every_step=True)
    x, y = to_map(line.grid, steps)
    aside = y[x > 80][np.unique(steps["stratum"][x > 80], return_index=True)[1]]
    expected = 10 * np.mean(stats.gaussian_kde(aside)(aside))
    reach = maps_of(cliff, blocks).reach_probability().values
    assert np.median(reach[below & (np.abs(slope.distance - 100) < 12)]) == pytest.approx(expected, rel=0.15)

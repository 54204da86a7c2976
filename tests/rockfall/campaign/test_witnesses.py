import numpy as np
import pytest
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.rockfall.campaign import run as campaigns
from gisrisk.rockfall.campaign.ground import to_map
from gisrisk.rockfall.campaign.run import Tiling, Totals
from gisrisk.rockfall.campaign.sampling import Allocation
from gisrisk.rockfall.campaign.tracks import _lineage, _lone_blocks, replayed
from gisrisk.rockfall.campaign.witnesses import Witness
from gisrisk.rockfall.kernel.state import BUILDING, END
from gisrisk.rockfall.sources.cells import Sources
from gisrisk.rockfall.sources.cliffs import LONGEST_CLIFF_M, Cliffs
from tests.rockfall.campaign.test_run import valley

pytestmark = pytest.mark.kernel


def witnessed(campaign, number=0):
    """The hits that are kept, and all that there were."""
    witness, totals, logs = Witness(np.zeros(len(campaign.population.sources), int)), Totals(), []

    def summing(log, strata, source):
        logs.append(log[log["kind"] == BUILDING])
        return {}

    allocation = Allocation.even(campaign.population, 4)
    campaign.run(allocation, witness.beside(summing, number), totals, Runner(1), "", number, maps=False)
    return witness.testimony(lambda name: totals.ledgers[name].between(), 1.0).hits, np.concatenate(logs)


def splitting(campaign):
    grid = campaign.landscape.dem.grid
    return Raster.from_array(np.tile(np.digitize(np.arange(grid.cols), [32, 38, 44]), (grid.rows, 1)), grid)


@pytest.mark.parametrize("splits", [False, True])
def test_a_replayed_block_ends_where_it_hit_in_the_campaign(splits):
    campaign = valley(tiling=Tiling(64, 50.0, 0))
    nearness = splitting(campaign) if splits else None
    hits, log = witnessed(campaign.with_nearness(nearness) if splits else campaign, 1)
    hits = hits[::4]
    assert len(hits) > 10
    assert hits["clones"].max() == (27 if splits else 1)
    for hit, course in zip(hits, replayed(campaign, [None, nearness], hits), strict=True):
        real = log[(log["energy"] == hit["energy"]) & (log["element"] == hit["element"])][0]
        assert course.shape.coords[-1] == to_map(campaign.landscape.dem.grid, real)


def test_the_way_of_every_clone_has_no_leap():
    campaign = valley()
    campaign = campaign.with_nearness(splitting(campaign))
    hits = witnessed(campaign)[0][:3]
    for log, _ in campaign.replay(_lone_blocks(campaign, hits, 0), hits["source"], 1):
        ends = np.flatnonzero(log["kind"] == END)
        assert len(ends) > 9
        for way in (log[_lineage(log, end)] for end in ends):
            assert np.hypot(np.diff(way["x"]), np.diff(way["y"])).max() <= 2.5 * 2**0.5 + 0.01
            assert np.all(np.diff(way["run"]) >= 0)


def test_the_same_hits_are_kept_however_the_work_is_cut(monkeypatch):
    whole = witnessed(valley())[0]
    monkeypatch.setattr(campaigns, "_BLOCKS_PER_CHUNK", (300, 300))
    assert np.array_equal(witnessed(valley())[0], whole)


def cliffs_of(is_source, grid):
    cells = np.flatnonzero(is_source)
    return Cliffs.of(Sources(cells, np.ones(len(cells))), grid)


def test_a_face_with_small_gaps_is_one_cliff_and_one_apart_is_another():
    grid, is_source = Grid(0, 300, 5.0, 60, 60), np.zeros((60, 60), bool)
    is_source[5:10, 5:30:2] = is_source[40:50, 5:50] = True
    cliffs = cliffs_of(is_source, grid)
    large, small = cliffs.origins(np.unique(cliffs.number))
    assert (large.name, small.name) == ("Cliff 1", "Cliff 2")
    assert large.outline.contains(shapely.box(26, 51, 249, 99))
    assert small.outline.geom_type == "Polygon"


def test_a_long_band_is_cut_where_it_is_thin():
    grid, is_source = Grid(0, 90, 5.0, 18, 120), np.ones((18, 120), bool)
    is_source[3:, 52:58] = False
    number = np.full(grid.shape, -1)
    number[is_source] = cliffs_of(is_source, grid).number
    assert grid.cols * grid.cell_size > LONGEST_CLIFF_M
    assert (set(number[:, :50].flat), set(number[:, 60:].flat)) == ({1}, {0})

"""Sampled slabs and scenario runs on a small hillside, with the real flow."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import shapely

from gisrisk.avalanche.flow.friction import Voellmy
from gisrisk.avalanche.flow.ground import Ground, Resistance
from gisrisk.avalanche.flow.run import simulate
from gisrisk.avalanche.flow.slab import slab_in
from gisrisk.avalanche.flow.walls import Wall
from gisrisk.avalanche.paths.path import trace
from gisrisk.avalanche.valley import runs
from gisrisk.avalanche.valley.conditions import Conditions
from gisrisk.avalanche.valley.footprints import Footprints, Pack
from gisrisk.avalanche.valley.lines import read_along
from gisrisk.avalanche.valley.scenarios import Envelopes, Scenarios
from gisrisk.avalanche.valley.targets import Targets
from gisrisk.avalanche.valley.wall_height import Loss, try_heights
from gisrisk.core.grid import Grid
from gisrisk.core.impacts import BATCHES, standard_error
from gisrisk.core.raster import Raster
from gisrisk.core.work.runner import Runner
from gisrisk.io.saving.store import FolderStore
from tests.valleys import campaign_on

GRID = Grid(0, 700, 10, 70, 90)
X, Y = GRID.centres(*np.indices(GRID.shape))
DEM = Raster.from_array(1800 + 200 * np.maximum(1 - X / 450, 0) ** 2, GRID)
HOUSES = [shapely.box(440, y, 452, y + 12) for y in (170, 520)]  # below the open slope, and below the forest
WOOD = (Y > 350) & (X < 200)
RUNNER = Runner(1)


def ground_with(forest):
    planes = (Raster.from_array(forest * value, GRID) for value in (1.0, 0.02, 1.0, 9.81 / 400))
    return Ground(DEM, 10.0, Resistance(*planes))


def new_campaign(slabs=256, **options):
    return campaign_on(ground_with(WOOD), HOUSES, slabs=slabs, **options)


@pytest.fixture(scope="module")
def campaign():
    return new_campaign()


@pytest.fixture(scope="module")
def today(campaign):
    return campaign.sample(campaign.today, RUNNER)


@pytest.fixture
def simulated(monkeypatch):
    """The flows that are run during the test."""
    calls = []
    monkeypatch.setattr(runs, "simulate", lambda *given: calls.append(1) or simulate(*given))
    return calls


def reach(campaign, sample):
    hits = campaign.buildings.hits(sample.footprints)
    return np.bincount(hits.element, sample.frequency[hits.event], 2)


def same(one, other):
    maps = [sample.footprints.total(sample.frequency, 5.0) for sample in (one, other)]
    return np.array_equal(*maps) and maps[0].any()


@pytest.mark.kernel
def test_maps_of_packed_flows_are_those_of_the_flows_themselves():
    ground = ground_with(WOOD)
    boxes = [shapely.box(20, 100 + 25 * n, 80 + 10 * n, 200 + 25 * n) for n in range(4)]
    flows = [simulate(ground, slab_in(box, GRID, 1.0), Voellmy(0.25, 1500)) for box in boxes]
    prints = Footprints.none(GRID, 5).with_packs([np.array([4, 0, 1, 3])], [Pack.of(flows, GRID)])
    speeds, frequency = np.array([flow.raster("velocity").values for flow in flows]), np.full(5, 0.01)
    assert prints[4].speed == pytest.approx(flows[0].velocity, rel=0.01)
    assert np.array_equal(prints[4].cells, flows[0].rows * GRID.cols + flows[0].cols)
    assert prints.total(frequency) == pytest.approx(0.01 * (speeds > 0).sum(axis=0))
    assert prints.speed_at(frequency, 0.03) == pytest.approx(np.sort(speeds, axis=0)[1], rel=0.01)
    assert prints.greatest_speed() == pytest.approx(speeds.max(axis=0), rel=0.01)
    assert not prints.total(frequency, 500.0).any()

    road = Targets.of(np.array([None, shapely.LineString([(205, 0), (205, 700)])]), GRID).hits(prints)
    assert road.event.tolist() == [0, 1, 3, 4]
    assert road.share[3] == pytest.approx(np.mean(speeds[0][:, 20] > 0))
    assert road.speed[3] == pytest.approx(speeds[0][:, 20].max(), rel=0.01)

    path = trace(DEM, "line", shapely.LineString([(10, 150), (890, 150)]), 5.0, "")
    along = read_along(path, prints, np.array([2, 4]))
    assert along.events.tolist() == [4]
    assert along.flows.runout[0] == pytest.approx(X[speeds[0] > 0].max() - 10, abs=5)


def test_weighted_slabs_agree_with_plain_ones(campaign, today):
    def passing(sample):
        passed = sample.frequency * (sample.footprints.cells_within(X > 300) > 0)
        return passed.sum(), standard_error(np.bincount(sample.draws.batch, passed, BATCHES))

    plain = new_campaign(512, method="plain")
    (found, error), (expected, plain_error) = passing(today), passing(plain.sample(plain.today, RUNNER))
    assert 0 < np.hypot(error, plain_error) < expected / 4
    assert found == pytest.approx(expected, abs=4 * np.hypot(error, plain_error))


def test_workers_and_a_pickling_executor_change_nothing(today):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, function, task):
            return super().submit(*pickle.loads(pickle.dumps((function, task))))

    again = new_campaign()
    with Elsewhere(3) as executor:
        assert same(today, again.sample(again.today, Runner(3, executor=executor)))


def test_a_stopped_run_goes_on_where_it_was(today, simulated, tmp_path):
    def stop(stage, done, total):
        if len(kept.used) == 3:
            raise KeyboardInterrupt

    kept, first, second = FolderStore(tmp_path), new_campaign(), new_campaign()
    with pytest.raises(KeyboardInterrupt):
        first.sample(first.today, Runner(1, stop, store=kept))
    simulated.clear()
    assert same(today, second.sample(second.today, Runner(1, store=kept)))
    assert len(simulated) == 256 - 3 * runs.EVENTS_IN_A_CHUNK


def test_a_clear_cut_opens_avalanches_on_the_house_below_it(campaign, today):
    cut = campaign.sample(Conditions(ground_with(WOOD * 0)), RUNNER)
    assert reach(campaign, today)[1] < reach(campaign, today)[0] / 20
    assert reach(campaign, cut)[1] > reach(campaign, today)[0] / 4
    assert np.array_equal(cut.weight[:256], today.weight)
    assert cut.frequency.sum() == pytest.approx(2 * today.frequency.sum(), rel=0.4)


def test_snow_bridges_hold_their_slabs(campaign, today):
    def bridged(north):
        return campaign.sample(replace(campaign.today, bridges=(shapely.box(0, 0, 300, north),)), RUNNER)

    assert not bridged(700).frequency.any()
    assert reach(campaign, bridged(260))[0] < reach(campaign, today)[0] / 3


def test_a_wall_reruns_only_what_reaches_it_and_gives_what_a_whole_run_would(campaign, today, simulated):
    walled = campaign.today.with_walls((Wall(shapely.LineString([(410, 100), (410, 260)]), 15.0),))
    partly = campaign.sample(walled, RUNNER)
    assert 0 < len(simulated) <= np.count_nonzero(today.footprints.cells_within(X > 340)) < 256
    whole = replace(today, runs=campaign._simulated(today.draws, walled, RUNNER, ""))
    assert reach(campaign, partly) == pytest.approx(reach(campaign, whole))
    assert reach(campaign, partly)[0] < reach(campaign, today)[0] / 2


def test_a_dearer_wall_is_lower(campaign, today):
    def best(cost_per_m):
        def loss_of(sample):
            return Loss(0.0, reach(campaign, sample)[0] / reach(campaign, today)[0])

        line = shapely.LineString([(410, 100), (410, 260)])
        trials = try_heights(campaign, today, [line], loss_of, cost_per_m, 1.0, RUNNER)
        assert trials[0].loss.money_per_year == pytest.approx(1, abs=0.02)
        return max(trials, key=lambda trial: trial.benefit).height_m

    assert best(1.0) == 0 < best(0.03)


def test_rarer_scenarios_reach_farther_and_none_starts_in_the_forest(campaign):
    envelopes = Envelopes(Scenarios(campaign.prospect, campaign.law, campaign.today), campaign.today)
    common, rare = (envelopes.speed(period, RUNNER) for period in (30, 300))
    assert (rare >= common).all()
    assert X[rare > 0].max() > X[common > 0].max() > 350
    assert not rare[(Y > 400) & (X < 150)].any()

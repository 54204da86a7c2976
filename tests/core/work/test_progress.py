"""One share for the whole run, and the time left, on a clock that the test moves."""

import pytest

from gisrisk.core.work.progress import Overall, Step

STEPS = {"today": Step(300, 600), "net": Step(80, 600), "report": Step(20, is_simulation=False)}


@pytest.fixture
def run():
    shown, now = [], [0.0]
    return Overall(shown.append, lambda: now[0]), shown, now


def test_stages_count_by_their_work_and_the_time_left_follows_the_pace(run):
    overall, shown, now = run
    overall("Reading", 0, 1)
    overall.plan(STEPS)
    overall("Blocks", 0, 10, 400)
    assert [(each.overall, each.seconds_left) for each in shown] == [(0, None)] * 2
    now[0] = 200  # twice as slow as expected
    overall("Blocks", 5, 10, 400)
    assert shown[-1].overall == 0.25
    assert shown[-1].seconds_left == pytest.approx(2 * 280 + 20, rel=0.02)
    overall.begin("report")
    overall("Drawing", 0, 1)
    assert (shown[-1].overall, shown[-1].seconds_left) == (0.95, 20)


def test_more_work_than_expected_never_fills_a_step_or_turns_the_bar_back(run):
    overall, shown, _ = run
    overall.plan(STEPS)
    for number in range(20):
        for done in (0, 3, 1, 4):
            overall(f"Round {number}", done, 4, 200)
    assert shown[-5].overall < shown[-1].overall < 0.75
    overall.finish()
    shares = [each.overall for each in shown]
    assert shares == sorted(shares)
    assert shares[-1] == 1

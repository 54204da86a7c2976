import pytest

from gisrisk.core.notices import Rank, by_rank, collect_notices, speaking_of, warn
from gisrisk.core.records import plain
from gisrisk.errors import AssumptionWarning, InputError


def lose(share):
    warn("blocks-run-off", Rank.NOTE, f"{share:.0%} were lost.", setting="layers.dem", amount=share)


def test_a_variant_repeats_todays_notice_only_if_its_figure_differs():
    with collect_notices() as notices:
        lose(0.10)
        for name, share in (("Same", 0.11), ("Worse", 0.30), ("As bad", 0.30)):
            with speaking_of(name):
                lose(share)
                lose(share)
    assert [notice.message for notice in notices] == [
        "10% were lost.",
        "Worse: 30% were lost.",
        "As bad: 30% were lost.",
    ]


def test_the_weightiest_come_first_and_today_before_a_variant():
    with collect_notices() as notices:
        lose(0.1)
        with speaking_of("Cut"):
            warn("a", Rank.DECISIVE, "A.")
        warn("b", Rank.DECISIVE, "B.", layer="roads.gpkg", feature=7)
        warn("c", Rank.ALARM, "C.")
    assert [notice.code for notice in by_rank(notices)] == ["c", "b", "a", "blocks-run-off"]
    subject = {"layer": "roads.gpkg", "feature": "7", "setting": None}
    assert plain(notices[2]) == {"code": "b", "rank": 2, "subject": subject, "text": "B.", "variant": None}


def test_outside_a_study_it_is_a_warning_and_an_error_names_its_variant():
    with pytest.warns(AssumptionWarning, match="10% were lost"):
        lose(0.1)
    with pytest.raises(InputError, match=r"^Cut: no such file"), speaking_of("Cut"):
        raise InputError("no such file")

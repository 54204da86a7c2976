"""A quick run leaves the drawings for later, and they then are those of a full run."""

import re

import pyogrio
import pytest

import gisrisk
from gisrisk import InputError
from gisrisk.report.sheets import dated_as_saved
from gisrisk.study.pipeline import report_into
from tests import hamlet as site
from tests.maps import save_layer


def drawings(folder):
    return {path.name for path in folder.rglob("*") if path.suffix in (".html", ".pdf", ".png")}


def untimed_report(folder):
    return re.sub(r"[\d.]+\s(s|seconds)\b", "", (folder / "report.html").read_text("utf-8"))


def test_the_report_is_left_for_later_and_none_stays_beside_other_numbers(hamlet):
    out = hamlet / "out"
    gisrisk.run(site.study(hamlet), out=out)
    full, report = drawings(out), untimed_report(out)
    assert {"report.html", "zoning.pdf", "release_fit.png"} <= full
    gisrisk.run(site.study(hamlet), out=out, quick=True)
    assert not drawings(out)
    data = (out / "results.gpkg").stat().st_mtime_ns
    report_into(out)
    assert drawings(out) == full
    assert untimed_report(out) == report
    assert (out / "results.gpkg").stat().st_mtime_ns == data
    gisrisk.run(site.study(hamlet, seed=1), out=out, quick=True)
    assert not drawings(out)
    save_layer(hamlet / "houses.gpkg", site.HOUSES, value=[1.0, 2.0, 3.0, 4.0])
    with pytest.raises(InputError, match="changed since the run"):
        report_into(out)
    assert not drawings(out)


def test_a_quick_run_describes_its_sheets_and_later_ones_bear_its_day(hamlet):
    study, path = site.study(hamlet), hamlet / "out/sheets.gpkg"
    gisrisk.run(study, out=path.parent, quick=True)
    sheets = pyogrio.read_dataframe(path, layer="sheets")
    assert set(sheets["map"]) == {"rockfall/zones"}
    pyogrio.write_dataframe(sheets.assign(day="1999-12-31"), path, layer="sheets")
    assert dated_as_saved(study.zoning, path.parent).date == "1999-12-31"
    assert dated_as_saved(study.zoning, hamlet).date is None

import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import gisrisk
from gisrisk.core.grid import Grid
from gisrisk.core.notices import Notice, Rank, Subject
from gisrisk.core.outcome import Totals
from gisrisk.core.raster import Raster
from gisrisk.drawing.classes import HEAT
from gisrisk.drawing.document import number
from gisrisk.drawing.palette import UNHARMED
from gisrisk.drawing.view import View
from gisrisk.report.html import render_report
from tests import made_up_findings as made_up

AWKWARD_NAME = '<b id="x">A & $x_{1</b> 雪'


class Page(HTMLParser):
    def __init__(self, findings, study_toml=""):
        super().__init__()
        self.tags, self.links, self.rows, self.words = [], [], [], []
        self.html = render_report(findings, study_toml)
        self.feed(self.html)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        if self.lasttag != "style":
            self.words.append(text)
        if self.rows and text.strip():
            self.rows[-1].append(text.strip())

    def row(self, *start):
        return next(row[len(start) :] for row in self.rows if tuple(row[: len(start)]) == start)


@pytest.fixture(scope="module")
def full():
    return Page(made_up.with_changes(AWKWARD_NAME), f"title = '{AWKWARD_NAME}'")


def test_it_needs_no_other_file(full):
    ids = {attributes.get("id") for _, attributes in full.tags}
    assert all(link.startswith("data:") or link[1:] in ids for link in full.links)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in full.tags}
    assert set(re.findall(r"url\((.)", full.html)) == {"#"}


def test_users_text_stays_text(full):
    assert not any(attributes.get("id") == "x" for _, attributes in full.tags)
    assert '<b id="x">' not in full.html
    assert f"title = '{AWKWARD_NAME}'" in full.text


def test_the_answer_and_the_warnings_come_first(full):
    marks = ["Total risk to buildings 1.0", "is uncalibrated", "The most exposed", "Rules: Swiss", "SHA-256"]
    places = [full.text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert full.row("1", f"{AWKWARD_NAME} (id 0)")[:3] == ["0.750", "Red", "Not assessed"]


def test_changes_carry_their_error_and_options_are_ranked(full):
    assert "2.00 +1.00 ± 0.034 +100 %" in full.text
    assert full.row("1", AWKWARD_NAME)[:2] == ["100,000", "400,000"]
    assert full.row("2", "Dear")[:2] == ["900,000", "−400,000"]
    assert f"With “{AWKWARD_NAME}”" in full.text


def test_ten_times_the_risk_takes_the_next_colour():
    def colours(factor):
        study = made_up.with_layers(
            made_up.with_today(made_up.findings(factor=factor), roads=None), roads=None
        )
        drawn = [a for tag, a in Page(study).tags if tag == "path" and a["d"]]
        return {HEAT.index(a["fill"]) for a in drawn if a.get("fill") in HEAT}

    assert (colours(0.1), colours(1)) == ({4}, {5})


def test_scenario_zoning_has_intensity_maps_and_the_perimeter():
    page = Page(made_up.by_scenarios())
    labels = [a["aria-label"] for _, a in page.tags if a.get("class") == "map"]
    starts = ["Rockfall intensity", "Avalanche intensity", "All hazards together", "The risk to life"]
    assert [sum(label.startswith(start) for label in labels) for start in starts] == [3, 3, 1, 1]
    assert page.text.count("Perimeter of the zoning") == page.html.count('class="legend"')


def test_every_map_has_a_scale_bar_and_a_north_arrow(full):
    classes = [attributes.get("class") for _, attributes in full.tags]
    assert classes.count("furniture") == 2 * classes.count("map") > 0


def test_the_scale_bar_is_true_to_the_map(full):
    # The site is 1200 m and 2000 units wide.
    zones = full.html[full.html.index('aria-label="Rockfall zones') :]
    length, metres = re.search(r'class="bar"[^>]*width="([\d.]+)".*?>(\d+) m<', zones).groups()
    assert float(length) / 2000 * 1200 == pytest.approx(float(metres), rel=1e-3)


@pytest.mark.parametrize("missing", ["buildings", "roads", "paths", "rockfall", "avalanche", "zoning"])
def test_any_part_may_be_absent(missing):
    whole = made_up.findings()
    kept = {
        part: {
            name: found for name, found in getattr(whole.today, part).items() if missing not in (name, part)
        }
        for part in ("hazards", "zoning")
    }
    kept |= {missing: None} if missing in ("buildings", "roads") else {}
    study = made_up.with_layers(
        made_up.with_today(whole, **kept), **{{"zoning": "zones"}.get(missing, missing): None}
    )
    assert not re.search(r"\b(nan|None)\b", Page(study).text)


def test_a_real_study_fills_every_part():
    folder = Path(__file__).parents[2] / "sample_data"
    layer = "valley.gpkg|layername={}".format
    study = {
        "layers": {"dem": "dem.tif", **{name: layer(name) for name in ("buildings", "landcover", "roads")}},
        "buildings": {"value_field": "value"},
        "landcover": {"field": "class"},
        "rockfall": {"blocks_per_cell": 1},
        "avalanche": {"paths": layer("paths"), "release": layer("release"), "simulations": 200},
        "forest_value": False,
        "scenario": [{"name": "Cut", "replace": {"forest": "grassland"}}],
        "option": [
            {"name": "Dam", "dam": {"lines": layer("dam"), "cost_per_m": 40_000}},
            {"name": "Net", "barriers": {"lines": layer("barrier"), "height_m": 4, "capacity_kj": 2000}},
        ],
    }
    text = Page(gisrisk.run(gisrisk.Study.from_dict(study, folder))._findings).text
    parts = [
        *(
            "Years between blocks",
            "300-year pressure",
            "Where the risk to buildings comes from",
            "slope-angle",
        ),
        *("How often blocks of each size", "The flow along “Grande Combe”", "Impact pressure, by return"),
        *("The most dangerous roads", "Change: Cut", "Runout of the 100-year", "up to 0.01 %", "Figure 7 of"),
        *(
            "Figure 8 of",
            "dam of “Dam” pays best",
            "Barriers of “Net”",
            "Fly over",
            "by the state of the dam",
        ),
    ]
    assert [part for part in parts if part not in text] == []
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_a_missing_risk_is_never_zero():
    whole = made_up.with_today(made_up.findings(), totals=Totals())
    page = Page(
        made_up.with_layers(
            whole,
            buildings=whole.today.exhibits.layers["buildings"].assign(
                risk=np.nan, rf_preach=np.nan, av_preach=np.nan
            ),
        )
    )
    assert "Total risk to buildings Not assessed" in page.text
    assert "None of the 5 buildings was assessed" in page.text


def test_a_building_that_one_hazard_left_out_is_not_drawn_as_safe():
    def drawn_as_safe(study):
        tags = Page(study).tags
        paths = [a for tag, a in tags if tag == "path" and UNHARMED in (a.get("fill"), a.get("stroke"))]
        return sum(a["d"].count("M") for a in paths)

    whole = made_up.with_today(made_up.findings(), roads=None)
    buildings = whole.today.exhibits.layers["buildings"].copy()
    buildings.loc[2, "geometry"] = buildings.translate(-300, 400)[2]  # the safe one, into the map
    whole = made_up.with_layers(whole, roads=None, buildings=buildings)
    half_known = made_up.with_layers(
        whole, buildings=whole.today.exhibits.layers["buildings"].assign(av_risk=np.nan)
    )
    assert (drawn_as_safe(whole), drawn_as_safe(half_known)) == (1, 0)
    assert "not known to be safe: 5." in Page(half_known).text
    assert "grey ring" in Page(half_known).text
    assert "grey ring" not in Page(whole).text


@pytest.mark.parametrize(
    ("ranks", "leading"), [((1, 2, 2, 2, 3, 4), 3), ((2, 3, 3), 1), ((3, 4), 0), ((1, 1, 1, 1, 2), 4)]
)
def test_a_few_weighty_notices_lead_and_the_rest_are_folded(ranks, leading):
    whole = made_up.findings()
    notices = [Notice("any", Rank(rank), Subject(), f"Notice {n}.") for n, rank in enumerate(ranks)]
    shown, folded = Page(replace(whole, header=replace(whole.header, notices=notices))).html.split(
        "<details>"
    )
    assert [notice.text in shown for notice in notices] == [n < leading for n in range(len(ranks))]
    assert [notice.text in folded for notice in notices] == [n >= leading for n in range(len(ranks))]


def test_a_caveat_stands_on_the_headline():
    whole = made_up.findings()
    summary = replace(whole.today.hazards["avalanche"].summary, caveat="This is a screening.")
    text = Page(made_up.with_hazard(whole, "avalanche", summary=summary)).text
    assert "This is a screening." in text.split("Buildings in a hazard zone")[0]


@pytest.mark.parametrize(
    ("interval", "value", "ends"),
    [
        ((0.29, 2640), "30", "0.3 to 3,000"),
        ((18.4, 41.2), "26", "18 to 41"),
        ((25.1, 27.2), "26.4", "25.1 to 27.2"),
    ],
)
def test_a_total_has_no_more_digits_than_its_interval_allows(interval, value, ends):
    headline = Page(made_up.with_today(made_up.findings(), totals=Totals(26.37, 0.1, interval))).text
    assert (
        f"Total risk to buildings {value} m² a year Floor area destroyed. 95 % interval {ends}." in headline
    )


def test_local_coordinates_and_layers_in_another_system():
    assert "local coordinates" in Page(made_up.findings(grid=replace(made_up.GRID, crs=None))).text
    whole = made_up.findings()
    moved = made_up.with_layers(whole, buildings=whole.today.exhibits.layers["buildings"].to_crs(4326))
    labels = [[a for _, a in Page(part).tags if a.get("class") == "label"] for part in (whole, moved)]
    assert labels[0] == labels[1]


def test_a_large_raster_is_read_by_windows_and_keeps_a_narrow_track():
    grid, sizes = Grid(0.0, 0.0, 1.0, 3001, 5003), []

    def read(window):
        sizes.append(window.size)
        return np.broadcast_to(np.arange(window.left, window.right) == 2502, window.shape).astype(np.float32)

    view = View(Raster(grid, read), grid.bounds)
    (col,) = np.flatnonzero(view.heights.min(axis=0))
    assert abs(view.grid.centres(0, col)[0] - 2502.5) <= view.grid.cell_size / 2
    assert max(sizes) <= 1024**2


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "–"),
        (np.nan, "–"),
        (0.0, "0"),
        (3.2e-9, "3.2 × 10⁻⁹"),
        (0.00012345, "0.000123"),
        (0.9996, "1.00"),
        (-1234567, "−1,230,000"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text

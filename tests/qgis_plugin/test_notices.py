"""Notices read in the dock's words, and lead to their control or feature."""

import ast
import json
import re

import pytest
from gisrisk_qgis.gui.status import verdict
from gisrisk_qgis.notices import keys
from gisrisk_qgis.notices.copies import Copies, Original
from gisrisk_qgis.notices.places import Places
from gisrisk_qgis.notices.records import Rank
from gisrisk_qgis.notices.wording import ALSO_FIELDS, in_dock_words
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from support import ROOT, finish, memory_layer, pick, square

CALCULATORS = ("cli", "protection")  # they have flags of their own, and no study


def prose_in(node):
    """Each text under a node, with 7 for whatever is filled in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "7" for part in node.values)
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    elif not isinstance(node, ast.Expr) or not isinstance(node.value, ast.Constant):  # not a docstring
        for child in ast.iter_child_nodes(node):
            yield from prose_in(child)


def engine_messages():
    """The text and the subject's key, of each notice and error in the engine's sources."""
    for path in (ROOT / "gisrisk").rglob("*.py"):
        if path.relative_to(ROOT).parts[1] in CALCULATORS:
            continue
        for function in ast.walk(ast.parse(path.read_text("utf-8"))):
            if not isinstance(function, ast.FunctionDef):
                continue
            for call in (node for node in ast.walk(function) if isinstance(node, ast.Call)):
                if getattr(call.func, "id", "") in ("warn", "InputError", "ValueError") and call.args:
                    given = [each.value for each in call.keywords if each.arg == "setting"]
                    setting = given[0].value if given and isinstance(given[0], ast.Constant) else ""
                    texts = prose_in(function if isinstance(call.args[-1], ast.Name) else call.args[-1])
                    yield from ((text, setting) for text in texts if len(text.split()) > 3)


def test_no_message_of_the_engine_shows_a_key_or_loses_its_finding(dock):
    messages, places = set(engine_messages()), Places(dock.editor)
    assert len(messages) > 400
    assert {setting for _, setting in messages} - {""} <= keys.anchors().keys()
    names = {key.split(".")[-1] for key in keys.anchors()}
    joined = "|".join(name for name in names - set(ALSO_FIELDS) if "_" in name)
    tables = "|".join(re.escape(key) for key in keys.anchors())
    as_toml = re.compile(
        rf"`|\[({tables})\]|\b({'|'.join(names)}) = |(?<!field )(?<!column )(?<!“)\b({joined})\b"
    )
    assert sum(bool(as_toml.search(text)) for text, _ in messages) > 60
    worded = {text: in_dock_words(text, setting, places.control).text for text, setting in messages}
    assert [text for text in worded.values() if as_toml.search(re.sub(r"(?<!\w)'.*?'(?!\w)", "", text))] == []
    for text, shown in worded.items():
        finding = text.split(". ")[0]
        assert as_toml.search(finding) or "--" in finding or re.search(r"\w_\w", finding) or finding in shown


@pytest.mark.parametrize(
    ("text", "setting", "expected"),
    [
        (
            'Few are zoned. Set method = "scenarios" under [zoning], as offices zone.',
            "zoning.method",
            "Few are zoned. Set “Method” to “By scenarios”, as offices zone.",
        ),
        ("It is 9 %. Raise max_trajectories to reach it.", "rockfall.max_trajectories", "It is 9 %."),
        ('It brakes. Compare with forest = "none". Or do not.', "avalanche.forest", "It brakes. Or do not."),
        ("Use a cell_size_m of 10 m or less.", "avalanche.cell_size_m", "Use a cell size of 10 m or less."),
        (
            "Raise `simulations`. See the layer `release`.",
            "",
            "Raise simulations (“Slabs in all”). See the layer “release”.",
        ),
        ("Give the `years` observed.", "avalanche.years", "Give the years (“Observed for”) observed."),
        ("3 blocks have no volume_m3 or mass_kg.", "", None),
        ("The path 'value_per_m2 = 3. Set [roads]' in /x/blocks_per_cell.csv is short.", "", None),
        ("scenario.0.name is missing. Add it.", "", "scenario 1 name is missing. Add it."),
    ],
)
def test_keys_take_their_labels_and_a_users_words_stay(dock, text, setting, expected):
    assert in_dock_words(text, setting, Places(dock.editor).control).text == (expected or text)


@pytest.mark.parametrize("folder", ["", "qgis_inputs/", "/a b/é/qgis_inputs/", "C:\\a b\\qgis_inputs\\"])
def test_a_copy_goes_by_its_layers_name_however_much_of_its_path_is_given(folder):
    copies = Copies({"a-1.gpkg": Original("A\\1", ""), "b-2.gpkg": Original("B", "")})
    text = f"No road in m/s of {folder}a-1.gpkg runs through {folder}b-2.gpkg."
    assert copies.reworded(text) == "No road in m/s of Layer 'A\\1' runs through Layer 'B'."


def notice(rank, text, **subject):
    return {"code": "new", "rank": rank, "subject": subject, "text": text, "variant": None}


def click(row):
    QTest.mouseClick(row, Qt.MouseButton.LeftButton)


def test_they_are_ranked_lead_to_their_subject_and_outlive_the_session(dock, site, project, fake_engine):
    rows = [(square(950_000 + 900 * place, 6_460_000), name) for place, name in enumerate("ab")]
    houses, out = memory_layer("Polygon", ["name:string"], rows, "<b>houses"), site.folder / "out"
    notices = [
        notice(3, "COPY: one overlaps.", layer="COPY", feature="2"),
        notice(4, "It is slow. Raise max_trajectories.", setting="rockfall.max_trajectories"),
        notice(2, "The snowfall is assumed. Give it under [avalanche.snow].", setting="avalanche.snow"),
        notice(4, "dem.tif is odd.", layer="dem.tif"),
    ]
    summary = json.dumps({"notices": notices, "warnings": [each["text"] for each in notices]})
    fake_engine(
        f"""cd "{out}"; echo '{summary}' | sed "s/COPY/$(cd qgis_inputs; ls *.gpkg)/g" > summary.json"""
    )
    pick(dock, layers__dem=site.dem(), layers__buildings=houses)
    dock.editor.hazards["avalanche"].setChecked(True)
    dock.editor.write_back.setChecked(False)
    dock.output.setFilePath(str(out))
    dock.show()
    dock.run_button.click()
    finish(dock)
    texts = [
        "The snowfall is assumed. Give it.",
        "Layer '<b>houses': one overlaps.",
        "It is slow.",
        "Layer 'dem' is odd.",
    ]
    assert [row.label.text() for row in dock.notices.rows] == texts
    snow, overlap, slow, odd = dock.notices.rows

    snowfall = dock.editor.form.controls["avalanche.snow.snowfall_30_m"].widget
    assert not snowfall.isVisible()
    click(snow)
    assert not snowfall.visibleRegion().isEmpty()
    click(odd)
    assert dock.editor.form.controls["layers.dem"].widget.isVisible()
    click(overlap)
    shown = dock.map_tools.canvas.extent()
    assert [shown.contains(row.geometry().boundingBox()) for row in houses.getFeatures()] == [False, True]
    assert not houses.selectedFeatureIds()
    assert [link.follow.args for link in slow.remark.links] == [("study-file", "rockfall")]

    assert project.write(str(site.folder / "project.qgs"))
    project.clear()
    assert dock.notices.isHidden()
    assert project.read(str(site.folder / "project.qgs"))
    assert [row.label.text() for row in dock.notices.rows] == texts


def test_a_folded_list_opens_again_only_for_news(dock, tmp_path):
    def opens_for(*texts):
        summary = {"notices": [notice(Rank.DECISIVE, text) for text in texts]}
        (tmp_path / "summary.json").write_text(json.dumps(summary))
        dock.notices.heading.setChecked(False)
        dock.notices.read(tmp_path)
        return dock.notices.heading.isChecked()

    assert [opens_for("Snow."), opens_for("Snow."), opens_for("Snow.", "Rock.")] == [True, False, True]


def test_the_verdict_has_no_more_digits_than_its_intervals_allow():
    totals = {
        "life": {"buildings_above": 157},
        "rockfall": {"risk_m2_per_year": 10.62, "risk_interval": [0.113, 948.0]},
        "avalanche": {"risk_m2_per_year": 1.234, "risk_interval": [0.876, 1.69]},
    }
    assert verdict(totals) == (
        "Buildings above the accepted risk to life: 157. Floor area destroyed, in m² a year: "
        "10 (0.1 to 900) from rockfall, 1.2 (0.88 to 1.7) from avalanches (no powder cloud)."
    )


def test_an_error_of_the_engine_names_the_control_and_leads_there(dock, site):
    pick(dock, layers__dem=site.dem(), rockfall__volume_m3=[5, 2])
    dock.output.setFilePath(str(site.folder / "out"))
    dock.show()
    dock.run_button.click()
    finish(dock)
    (row,) = dock.notices.rows
    assert row.remark.rank == Rank.ERROR
    assert row.label.text().startswith("Rockfall: volume (“Blocks (m³)”) must rise")
    dock.editor.setCurrentIndex(1)
    click(row)
    assert dock.editor.form.controls["rockfall.volume_m3"].widget.isVisible()
    dock.new_study()
    assert dock.notices.isHidden()


def test_results_of_the_first_release_list_their_warnings(dock, tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"warnings": ["It is assumed under [roads]."]}))
    dock.output.setFilePath(str(tmp_path))
    assert [row.label.text() for row in dock.notices.rows] == ["It is assumed."]

"""The manual names all that the code has."""

import json
import re

import pyogrio
import pytest
import typer

import gisrisk
from gisrisk.cli import app
from tests.manual import key_tables, python_names
from tests.manual.pages import PAGES, ROOT, anchors, quoted, text_of

# The keys inside these are the user's own names, or classes.
FREE_KEYS = (
    "inputs",
    "buildings_by_reach",
    "area_m2",
    "runout_by_return_period_m",
    "snowfall_m",
    "design_events",
)


def keys_in(content):
    if isinstance(content, list):
        return set().union(*map(keys_in, content))
    if not isinstance(content, dict):
        return set()
    return set(content).union(*(keys_in(value) for key, value in content.items() if key not in FREE_KEYS))


def test_the_page_of_the_study_file_is_that_of_the_schema():
    assert key_tables.PAGE.read_text("utf-8") == key_tables.page(), "run: python -m tests.manual.key_tables"
    assert "| None |" not in key_tables.page()


def test_the_page_of_the_python_names_is_that_of_the_code():
    written = python_names.PAGE.read_text("utf-8")
    assert written == python_names.page(), "run: python -m tests.manual.python_names"
    assert set(re.findall(r"^### `(\w+)`", written, re.MULTILINE)) == set(gisrisk.__all__) - {"__version__"}


def test_the_outputs_are_those_that_the_manual_names(tmp_path):
    sample, found = ROOT / "sample_data", set()
    layer = "valley.gpkg|layername={}".format
    net = {"lines": layer("barrier"), "height_m": 5, "capacity_kj": 3000}
    both = {
        "rockfall.blocks_per_cell": 2,
        "avalanche.release": layer("release"),
        "scenario": [{"name": "Same"}],
        "option": [{"name": "Net and bridges", "barriers": net, "snow_bridges": layer("release")}],
    }
    plain = {"avalanche.events": None, "avalanche.path": {}, "scenario": [], "option": []}
    studies = [
        ("study.toml", both),
        ("study_thalweg.toml", {"scenario": []}),
        ("study_thalweg.toml", {**plain, "avalanche.design": {}}),
        ("study_thalweg.toml", {**plain, "avalanche.forest": "III", "avalanche.forest_bands": True}),
    ]
    for name, changes in studies:
        study = gisrisk.Study.from_file(sample / name, {"avalanche.simulations": 100, **changes})
        gisrisk.run(study).save(tmp_path)
        for file in tmp_path.rglob("[!.]*.*"):
            found.add(re.sub(r"(Grande|Petite)_Combe", "NAME", file.name))
            if file.suffix == ".json":
                found |= keys_in(json.loads(file.read_text("utf-8")))
            elif file.suffix == ".gpkg":
                for written, _ in pyogrio.list_layers(file):
                    found |= {written, *pyogrio.read_info(file, layer=written)["fields"]}
    for name in ("buildings", "roads"):
        found -= set(pyogrio.read_info(sample / "valley.gpkg", layer=name)["fields"]) - {"name"}
    described = quoted(text_of("outputs.md"))
    assert found - described - quoted(text_of("roads.md") + text_of("zoning.md")) == set()
    fields = {word for word in described if re.fullmatch(r"(rf|av)_\w+|\w+\.(tif|csv|png)", word)}
    assert fields - found == set()


def test_every_command_is_described():
    assert set(typer.main.get_command(app).commands) <= quoted(text_of("commands.md"))


def test_every_option_in_the_manual_exists():
    commands = typer.main.get_command(app).commands.values()
    known = {name for command in commands for option in command.params for name in option.opts}
    named = {word for page in PAGES for word in quoted(page.read_text("utf-8")) if word.startswith("--")}
    assert named - known <= {"--help", "--quick", "--no-deps"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")

"""The manual's examples, run as a reader would: page by page, in a copy of the sample."""

import runpy
import shutil
import sys
import tomllib

import pytest

from gisrisk import InputError, Study
from tests.manual.examples import follow, has_examples, merged, run_in_bash
from tests.manual.pages import PAGES, ROOT, benchmarks, blocks
from tests.zoning_maps import read_rules

BASE = {"layers": {"dem": "dem.tif", "buildings": "houses.gpkg"}, "rockfall": {}, "avalanche": {}}


@pytest.mark.filterwarnings("ignore::gisrisk.AssumptionWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "sample_data", tmp_path / "sample"))
    follow(page, tmp_path)


@pytest.mark.parametrize(
    ("script", "error"),
    [
        ("gisrisk run lost.toml --out results", InputError),
        ("gisrisk demo --no-such-option", AssertionError),
        ("gisrisk --version | grep -q 'something else'", AssertionError),
    ],
)
def test_a_broken_example_is_noticed(script, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_in_bash("gisrisk --version | grep gisrisk", tmp_path)
    with pytest.raises(error):
        run_in_bash(script, tmp_path)


@pytest.mark.parametrize("text", [text for page in PAGES for kind, text in blocks(page) if kind == "toml"])
def test_a_toml_example_is_valid(text, tmp_path):
    content = tomllib.loads(text)
    if "hazard" in content:
        (tmp_path / "rules.toml").write_text(text, "utf-8")
        assert read_rules(tmp_path / "rules.toml", content["hazard"]).name == content["name"]
    else:
        assert Study.from_dict(merged(BASE, content)).model_fields_set >= set(content)


@pytest.mark.parametrize("name", benchmarks())
def test_a_benchmark_of_the_manual_starts(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(str(ROOT / "tests" / "benchmarks" / f"{name}.py"), run_name="__main__")
    assert "--quick" in capsys.readouterr().out

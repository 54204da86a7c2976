"""The zip, and the rules that the plugin's sources keep."""

import ast
import sys
import zipfile

import build_zip
import pytest
from gisrisk_qgis import bundle
from support import ROOT

SOURCES = {
    path: ast.parse(path.read_text("utf-8"), feature_version=(3, 9)) for path in bundle.PLUGIN.rglob("*.py")
}


def nodes(kind):
    return [node for tree in SOURCES.values() for node in ast.walk(tree) if isinstance(node, kind)]


def test_it_imports_only_qgis_and_the_standard_library():
    names = {alias.name for node in nodes(ast.Import) for alias in node.names}
    names |= {node.module for node in nodes(ast.ImportFrom) if node.level == 0}
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"qgis"}


def test_tr_gets_only_literals_since_nothing_else_can_be_extracted():
    calls = [node for node in nodes(ast.Call) if getattr(node.func, "id", "") == "tr"]
    assert calls
    assert all(isinstance(call.args[0], ast.Constant) for call in calls)


def test_the_zip_holds_all_that_a_new_user_needs(tmp_path):
    (wheel := tmp_path / f"gisrisk-{bundle.version()}-py3-none-any.whl").touch()
    build_zip.write_zip(wheel, tmp_path / "plugin.zip")
    names = {
        name.removeprefix("gisrisk_qgis/") for name in zipfile.ZipFile(tmp_path / "plugin.zip").namelist()
    }
    data = [*(ROOT / "gisrisk/site/cover").rglob("*.csv"), *(ROOT / "sample_data").glob("*.[tgc]*")]
    data += [ROOT / "gisrisk/site/traffic_by_class.csv", ROOT / "gisrisk/drawing/scales.json"]
    assert {f"bundled/{path.relative_to(ROOT)}" for path in data} < names
    assert {"LICENSE", "metadata.txt", "icon.svg", "study/words.csv", f"bundled/{wheel.name}"} < names
    assert not [name for name in names if "__pycache__" in name]


def test_a_wheel_of_another_version_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="Make them agree"):
        build_zip.write_zip(tmp_path / "gisrisk-99.0-py3-none-any.whl", tmp_path / "plugin.zip")

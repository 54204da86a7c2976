"""The zip, and the rules that the plugin's sources keep."""

import ast
import os
import re
import subprocess
import sys
import zipfile
from html import unescape

import build_zip
import pytest
from gisrisk_qgis import bundle
from gisrisk_qgis.notices import keys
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


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The plugin's folder, as QGIS unpacks it from the zip."""
    folder = tmp_path_factory.mktemp("zip")
    (wheel := folder / f"gisrisk-{bundle.version()}-py3-none-any.whl").touch()
    manual = build_zip.build_manual(folder / "manual", os.environ["GISRISK_PYTHON"])
    build_zip.write_zip(wheel, manual, folder / "plugin.zip")
    zipfile.ZipFile(folder / "plugin.zip").extractall(folder)
    return folder / "gisrisk_qgis"


def test_the_zip_holds_all_that_a_new_user_needs(unpacked):
    names = {path.relative_to(unpacked).as_posix() for path in unpacked.rglob("*")}
    (wheel,) = unpacked.glob("bundled/*.whl")
    data = [*(ROOT / "gisrisk/site/cover").rglob("*.csv"), *(ROOT / "sample_data").glob("*.[tgc]*")]
    data += [ROOT / "gisrisk/site/traffic_by_class.csv", ROOT / "gisrisk/drawing/scales.json"]
    data += ROOT.glob("docs/**/study-file.md")
    assert {f"bundled/{path.relative_to(ROOT)}" for path in data} < names
    assert {"LICENSE", "metadata.txt", "icon.svg", "study/words.csv", f"bundled/{wheel.name}"} < names
    assert not [name for name in names if "__pycache__" in name]


def test_a_wheel_of_another_version_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="Make them agree"):
        build_zip.write_zip(tmp_path / "gisrisk-99.0-py3-none-any.whl", tmp_path, tmp_path / "plugin.zip")


def test_the_manual_has_every_page_and_each_link_and_picture_is_there(unpacked):
    pages = {path: path.read_text("utf-8") for path in unpacked.rglob("*.html")}
    assert len(pages) == 1 + len(list(ROOT.glob("docs/**/*.md")))
    for path, text in pages.items():
        for name, anchor in re.findall(r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', text):
            linked = (path.parent / unescape(name)).resolve()
            assert linked.is_file(), (path.name, name)
            assert not anchor or f'id="{anchor}"' in pages[linked], (path.name, anchor)
    (keys_page,) = unpacked.rglob(f"{keys.PAGE}.html")
    assert set(keys.anchors().values()) <= set(re.findall(r'id="([^"]*)"', pages[keys_page]))


def test_a_broken_link_stops_the_build_of_the_manual(tmp_path):
    (tmp_path / "README.md").write_text("# A\n[b](#b)")
    program = f"import build_manual as m; m.write_manual(m.Path('{tmp_path}/out'), m.Path('{tmp_path}'))"
    ended = subprocess.run(
        [os.environ["GISRISK_PYTHON"], "-c", program], cwd=ROOT / "qgis_plugin", capture_output=True
    )
    assert b"links to README.md#b" in ended.stderr


def test_help_opens_the_plugins_page_from_the_zip(unpacked, dock, browser, monkeypatch):
    monkeypatch.setattr(bundle, "_BUNDLED", unpacked / "bundled")
    next(action for action in dock.toolbar.actions() if action.text() == "Help").trigger()
    (page,) = unpacked.rglob("qgis.html")
    assert browser.opened.toLocalFile() == str(page)
    assert all(tag in page.read_text("utf-8") for tag in ("<table>", "<img ", "<pre>"))

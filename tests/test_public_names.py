"""The public names, as an editor and a reader of their docstrings meet them."""

import ast
import doctest
import shutil
import warnings
from pathlib import Path

import pytest

import gisrisk

NAMES = [name for name in gisrisk.__all__ if name != "__version__"]
SAMPLE = Path(__file__).parents[1] / "sample_data"


def test_the_stub_gives_each_name_from_its_true_home():
    stub = ast.parse(Path(gisrisk.__file__).with_suffix(".pyi").read_text("utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    exported = {alias.asname: node.module for node in imports for alias in node.names}
    assert exported == {name: getattr(gisrisk, name).__module__ for name in NAMES}


@pytest.mark.parametrize("name", NAMES)
def test_the_example_in_a_docstring_holds(name, tmp_path, monkeypatch):
    shutil.copy(SAMPLE / "dem.tif", tmp_path)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        getattr(gisrisk, name).__doc__, {"gisrisk": gisrisk}, name, None, 0
    )
    with warnings.catch_warnings(action="ignore", category=gisrisk.AssumptionWarning):
        failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted
    assert not failed

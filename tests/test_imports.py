import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import gisrisk

ROOT = Path(gisrisk.__file__).parent
ORDER = [
    "errors",
    "core",
    "io",
    "site",
    "drawing",
    "hazard",
    "risk",
    "zoning",
    "protection",
    "rockfall",
    "avalanche",
    "report",
    "study",
    "cli",
]


def module_of(path):
    return ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_of(path): path for path in ROOT.rglob("*.py") if not path.name.startswith("__")}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            yield from (name for name in names if name in FILES)


IMPORTS = {module: set(imported_modules(path)) for module, path in FILES.items()}


def package(module):
    return module.split(".")[1]


def test_imports_run_one_way():
    backward = [
        (module, other)
        for module, imported in IMPORTS.items()
        for other in imported
        if ORDER.index(package(other)) > ORDER.index(package(module))
    ]
    assert sum(map(len, IMPORTS.values())) > 500
    assert backward == []


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(FILES)


@pytest.mark.parametrize("hazard", ["rockfall", "avalanche"])
def test_only_the_list_of_hazards_and_the_schema_know_a_hazard(hazard):
    importers = {
        module
        for module, imported in IMPORTS.items()
        if package(module) not in (hazard, "cli") and hazard in map(package, imported)
    }
    assert importers == {"gisrisk.study.hazards", "gisrisk.study.schema", "gisrisk.study.change_settings"}

import ast
from pathlib import Path

import gisrisk

ORDER = [
    "errors",
    "core",
    "terrain",
    "cover",
    "rockfall",
    "avalanche",
    "risk",
    "protection",
    "io",
    "report",
    "study",
    "cli",
]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gisrisk."):
            yield node.module.split(".")[1]


def test_imports_run_one_way():
    paths = list(Path(gisrisk.__file__).parent.glob("*/*.py"))
    backward = [
        (path.parent.name, path.name, package)
        for path in paths
        for package in imported_packages(path)
        if ORDER.index(package) > ORDER.index(path.parent.name)
    ]
    assert paths
    assert backward == []

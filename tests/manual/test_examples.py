"""The manual's examples, run as a reader would: page by page, in a copy of the sample."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest

from gisrisk import Study
from tests.manual.pages import PAGES, ROOT, benchmarks, blocks
from tests.zoning_maps import read_rules

BASE = {"layers": {"dem": "dem.tif", "buildings": "houses.gpkg"}, "rockfall": {}, "avalanche": {}}
INSTALLS = re.compile(r"^(make|pip|python3 -m venv|source) ", re.MULTILINE)  # .ci/run does these


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def runnable(page):
    return [
        (kind, text) for kind, text in blocks(page) if kind in ("sh", "python") and not INSTALLS.search(text)
    ]


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with (folder / "log").open("w+") as log:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "PATH": path},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            status = process.wait(timeout=1200)
        finally:
            with suppress(ProcessLookupError):  # what it left in the background
                os.killpg(process.pid, signal.SIGKILL)
        log.seek(0)
        assert status == 0, f"{command[-1]}\n{log.read()[-3000:]}"


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path):
    folder = shutil.copytree(ROOT / "sample_data", tmp_path / "sample")
    for kind, text in runnable(page):
        shell = ["bash", "-euc", text.replace("8786", free_port())]
        run(shell if kind == "sh" else [sys.executable, "-c", text], folder)


@pytest.mark.parametrize("text", [text for page in PAGES for kind, text in blocks(page) if kind == "toml"])
def test_a_toml_example_is_valid(text, tmp_path):
    content = tomllib.loads(text)
    if "hazard" in content:
        (tmp_path / "rules.toml").write_text(text, "utf-8")
        assert read_rules(tmp_path / "rules.toml", content["hazard"]).name == content["name"]
    else:
        assert Study.from_dict({**BASE, **content}).model_fields_set >= set(content)


@pytest.mark.parametrize("name", benchmarks())
def test_a_benchmark_of_the_manual_starts(name):
    command = [sys.executable, "-m", f"tests.benchmarks.{name}", "--help"]
    assert "--quick" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

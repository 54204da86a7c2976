"""The manual's examples, run as a reader would: page by page, in a copy of the sample."""

import os
import re
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gisrisk import InputError, Study
from gisrisk.cli import app
from tests.manual.pages import PAGES, ROOT, benchmarks, blocks
from tests.zoning_maps import read_rules

BASE = {"layers": {"dem": "dem.tif", "buildings": "houses.gpkg"}, "rockfall": {}, "avalanche": {}}
INSTALLS = re.compile(r"^(make|pip|python3 -m venv|source) ", re.MULTILINE)  # .ci/run does these
HANDOVER = r"""
exec 3>&1 4<&0 >"$EXCHANGE/log" 2>&1 </dev/null
trap 'echo end >&3' EXIT
gisrisk() {
  printf '%s\0' "$PWD" "$@" >"$EXCHANGE/command"
  echo run >&3
  read -r <&4
  cat "$EXCHANGE/printed"
}
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def runnable(page):
    return [
        (kind, text) for kind, text in blocks(page) if kind in ("sh", "python") and not INSTALLS.search(text)
    ]


def run_in_bash(script, folder):
    """Bash hands each `gisrisk` command to this process, which has the engine loaded already."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with subprocess.Popen(
        ["bash", "-euc", HANDOVER + script],
        env={**os.environ, "PATH": path, "EXCHANGE": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    ) as bash:
        try:
            while bash.stdout.readline() == b"run\n":
                place, *arguments = (folder / "command").read_text("utf-8").split("\0")[:-1]
                with chdir(place):
                    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert done.exit_code == 0, f"{arguments}\n{done.output}"
                (folder / "printed").write_text(done.stdout, "utf-8")
                bash.stdin.write(b"\n")
            assert bash.wait() == 0, f"{script}\n{(folder / 'log').read_text('utf-8')[-3000:]}"
        finally:
            with suppress(ProcessLookupError):  # what it left in the background
                os.killpg(bash.pid, signal.SIGKILL)


@pytest.mark.filterwarnings("ignore::gisrisk.AssumptionWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "sample_data", tmp_path / "sample"))
    for kind, text in runnable(page):
        if kind == "sh":
            run_in_bash(text.replace("8786", free_port()), tmp_path)
        else:
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})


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
        assert Study.from_dict({**BASE, **content}).model_fields_set >= set(content)


@pytest.mark.parametrize("name", benchmarks())
def test_a_benchmark_of_the_manual_starts(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(str(ROOT / "tests" / "benchmarks" / f"{name}.py"), run_name="__main__")
    assert "--quick" in capsys.readouterr().out

"""Follows the examples of a page, as a reader would."""

import os
import re
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import chdir, suppress
from pathlib import Path

import tomli_w
from typer.testing import CliRunner

from gisrisk.cli import app
from tests.manual.pages import blocks

EDITED_FILE = re.compile(r"# (\w+\.toml)\n")  # a TOML block that opens so gives keys to set in that file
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


def has_examples(page):
    return any(kind in ("sh", "python") for kind, _ in blocks(page))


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
                print(done.stderr, done.stdout)
                (folder / "printed").write_text(done.stdout, "utf-8")
                bash.stdin.write(b"\n")
            assert bash.wait() == 0, f"{script}\n{(folder / 'log').read_text('utf-8')[-3000:]}"
        finally:
            with suppress(ProcessLookupError):  # what it left in the background
                os.killpg(bash.pid, signal.SIGKILL)


def merged(content, changes):
    """A table of `changes` adds its keys to the same table of `content`."""
    both = {
        key: merged(content[key], new)
        for key, new in changes.items()
        if key in content and isinstance(new, dict)
    }
    return {**content, **changes, **both}


def follow(page, scratch):
    """In the current folder."""
    for kind, text in blocks(page):
        if kind == "toml" and (named := EDITED_FILE.match(text)):
            file = Path(named[1])
            file.write_text(
                tomli_w.dumps(merged(tomllib.loads(file.read_text("utf-8")), tomllib.loads(text))), "utf-8"
            )
        elif kind == "sh" and not INSTALLS.search(text):
            run_in_bash(text.replace("8786", free_port()), scratch)
        elif kind == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "__main__"})

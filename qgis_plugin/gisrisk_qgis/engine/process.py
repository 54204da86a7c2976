"""Runs a program with no shell, follows its output, and ends it on Cancel."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, NamedTuple

from ..common import EngineError, Watcher, tr
from .platforms import clean_environment, process_options

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 3


class Finished(NamedTuple):
    status: int
    output: str
    errors: str

    def last_words(self, lines: int = 12) -> str:
        return "\n".join((self.errors or self.output).strip().splitlines()[-lines:])


def run_program(
    command: Sequence[str],
    watcher: Watcher,
    handle: Callable[[str], bool] = lambda line: False,
    timeout: float = float("inf"),
) -> Finished:
    """`handle` sees each line of both streams as it comes, and returns whether the line is dealt with."""
    watcher.stop_if_cancelled()
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=tempfile.gettempdir(),
            env=clean_environment(os.environ),
            encoding="utf-8",
            errors="replace",
            **process_options(sys.platform),
        )
    except OSError as error:
        raise EngineError(tr("{0} cannot be started: {1}.").format(command[0], error.strerror)) from None
    output: list[str] = []
    errors: list[str] = []
    lines: queue.Queue[tuple[list[str], str]] = queue.Queue()
    readers = [
        threading.Thread(target=_forward, args=(stream, kept, lines), daemon=True)
        for stream, kept in ((process.stdout, output), (process.stderr, errors))
    ]
    for reader in readers:
        reader.start()
    deadline = time.monotonic() + timeout
    try:
        while process.poll() is None or any(reader.is_alive() for reader in readers) or not lines.empty():
            watcher.stop_if_cancelled()
            if time.monotonic() > deadline:
                raise EngineError(tr("{0} gave no answer in {1:g} seconds.").format(command[0], timeout))
            with suppress(queue.Empty):
                kept, line = lines.get(timeout=_POLL_SECONDS)
                if not handle(line.rstrip()):
                    kept.append(line)
    except BaseException:
        _end(process)
        raise
    return Finished(process.returncode, "".join(output), "".join(errors))


def _forward(stream: IO[str], kept: list[str], lines: queue.Queue[tuple[list[str], str]]) -> None:
    with stream:
        for line in stream:
            lines.put((kept, line))


def _end(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        process.kill()  # an environment's python.exe holds its children in a job, which ends with it
    else:
        with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(
                process.pid, signal.SIGTERM
            )  # the engine tidies up; SIGINT may be ignored by inheritance
            process.wait(_GRACE_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()

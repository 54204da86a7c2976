"""Runs a command, and measures its time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import tomli_w


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def measured(*command):
    started = time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
        if status:
            output.seek(0)
            sys.exit(output.read().decode()[-3000:])
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def run_study(content, out, *options):
    """The whole command, in a new process. Gives its cost and its summary."""
    study = Path(out).with_suffix(".toml")
    study.write_text(tomli_w.dumps(content))
    cost = measured(sys.executable, "-m", "gisrisk", "run", study, "--out", out, *options)
    return cost, json.loads((Path(out) / "summary.json").read_text("utf-8"))


def ginzling(data, **rockfall):
    folder = data / "sites" / "ginzling"
    layers = {name: f"{folder}/osm.gpkg|layername={name}" for name in ("buildings", "landcover", "roads")}
    return {
        "layers": {"dem": str(folder / "dem.tif"), **layers},
        "landcover": {"field": "subclass", "legend": "osm"},
        "rockfall": rockfall,
    }


def ginzling_as_init_writes_it(data, folder):
    """The path of a study of both hazards."""
    study = folder / "ginzling.toml"
    options = [word for name, layer in ginzling(data)["layers"].items() for word in (f"--{name}", layer)]
    measured(sys.executable, "-m", "gisrisk", "init", study, *options, "--legend", "osm")
    return study

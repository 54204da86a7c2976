"""After the warm-up, a study has nothing left to compile."""

import subprocess
import sys

PROGRAM = """
import gc, numba
from gisrisk.cli.shared.warm_up import warm_up
list(warm_up())
for each in gc.get_objects():
    if isinstance(each, numba.core.registry.CPUDispatcher) and each.stats.cache_path and not each.signatures:
        print(each.py_func.__module__, each.py_func.__name__)
"""


def test_it_runs_every_kernel_but_those_of_a_calibration():
    """In a process of its own, where no other test has loaded any."""
    idle = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True).stdout
    assert [line for line in idle.splitlines() if ".calibration." not in line] == []

"""Kernels run wherever their cache can be kept, and where it cannot."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from gisrisk.core.jit import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def triple(x):
    return 3 * x

print(double(triple(7)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep the user's cache elsewhere")
@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_kernel_runs_from_a_read_only_install(tmp_path, home_is_writable):
    (tmp_path / "laws.py").write_text(SCRIPT)
    # A file in a folder's place stops even root.
    for name in ["__pycache__"] if home_is_writable else ["__pycache__", "home"]:
        (tmp_path / name).touch()
    environment = {**os.environ, "HOME": str(tmp_path / "home")}
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        environment.pop(name, None)
    done = subprocess.run(
        [sys.executable, tmp_path / "laws.py"], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "42\n", done.stderr
    assert done.stderr.count("NUMBA_CACHE_DIR") == (0 if home_is_writable else 1)
    assert len(list(tmp_path.rglob("*.nbi"))) == (2 if home_is_writable else 0)

"""A failed installation names pip's own cause. These run the real pip, with no package index."""

import os
import subprocess
import tarfile
import zipfile

import pytest
from gisrisk_qgis.engine.pip_faults import explained
from gisrisk_qgis.engine.process import Finished

BUILD_SYSTEM = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
def build_wheel(*given, **named):
    print("error: command 'g++' failed: No such file or directory", *30 * ["tidying up"], sep="\\n")
    raise SystemExit(1)
"""


def wheel(folder, name, version, *headers):
    path, info = folder / f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    with zipfile.ZipFile(path, "w") as archive:
        lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", *headers]
        archive.writestr(f"{info}/METADATA", "\n".join(lines))
        archive.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
    return path


def source_package(folder, name):
    (folder / name).mkdir()
    (folder / name / "pyproject.toml").write_text(BUILD_SYSTEM)
    (folder / name / "backend.py").write_text(BACKEND)
    with tarfile.open(folder / f"{name}-1.0.tar.gz", "w:gz") as archive:
        archive.add(folder / name, f"{name}-1.0")


@pytest.mark.parametrize(
    ("headers", "cause", "evidence"),
    [
        (["Requires-Dist: absent>=2"], "no release of 'absent>=2'", "No matching distribution"),
        (["Requires-Dist: terrain"], "'terrain' has no ready-made build", "'g++' failed"),
        (["Requires-Python: <3"], "does not support this Python", "not in '<3'"),
        (["Requires-Dist: old", "Requires-Dist: new"], "contradict", "old 1.0 depends on new<2"),
    ],
)
def test_the_cause_comes_first_and_pips_words_follow(tmp_path, headers, cause, evidence):
    source_package(tmp_path, "terrain")
    wheel(tmp_path, "new", "2.0")
    wheel(tmp_path, "old", "1.0", "Requires-Dist: new<2")
    pip = [
        os.environ["GISRISK_PYTHON"],
        "-I",
        "-m",
        "pip",
        "--isolated",
        "install",
        "--dry-run",
        "--no-index",
    ]
    options = ["--no-cache-dir", "--find-links", tmp_path, wheel(tmp_path, "engine", "1.0", *headers)]
    ended = subprocess.run([*pip, *options], capture_output=True, text=True)
    advice, _, words = explained(Finished(ended.returncode, ended.stdout, ended.stderr)).partition("\n")
    assert cause in advice
    assert "proxy" not in advice
    assert evidence in words


RETRY = "WARNING: Retrying (Retry(total=0)) after connection broken by '{0}': /simple/numpy/\n"
NO_NUMPY = "ERROR: No matching distribution found for numpy\n"


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        (RETRY.format("ProxyError('Cannot connect to proxy.')") + NO_NUMPY, "could not reach"),
        (RETRY.format("SSLError('[SSL: CERTIFICATE_VERIFY_FAILED]')") + NO_NUMPY, "certificate"),
        (RETRY.format("ReadTimeoutError()") + "ERROR: [Errno 28] No space left on device", "disk is full"),
        ("ERROR: something new", "something new"),
    ],
)
def test_a_fault_of_the_network_or_the_disk_is_not_taken_for_a_missing_library(errors, cause):
    assert cause in explained(Finished(1, "", errors)).splitlines()[0]

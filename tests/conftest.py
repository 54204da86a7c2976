import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

collect_ignore = ["qgis_plugin"]  # these need the Python of QGIS: see qgis_plugin/run.sh

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Each full collection of garbage would walk all of numba, matplotlib and the tests' own modules."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def reference_data():
    """The folder that holds `sites/` and `awkward/`."""
    folder = os.environ.get("GISRISK_REFERENCE_DATA")
    if not folder:
        pytest.skip("set GISRISK_REFERENCE_DATA to the folder of real sites")
    return Path(folder).resolve()


@pytest.fixture
def warned():
    """What `warn` says during the test."""
    from gisrisk.core.notices import collect_warnings

    with collect_warnings() as warnings:
        yield warnings


@pytest.fixture
def hamlet(tmp_path):
    """A folder with the files of `tests.hamlet`."""
    from tests.hamlet import write_hamlet

    return write_hamlet(tmp_path)


@pytest.fixture
def with_mud():
    """The toy hazard of `tests.toy_hazard` is on the list."""
    from gisrisk.study.hazards import HAZARDS
    from tests.toy_hazard.mud import Mud

    HAZARDS.append(Mud())
    yield
    HAZARDS.pop()

import pytest

from gisrisk.core.notices import collect_notices


@pytest.fixture
def notices():
    with collect_notices() as collected:
        yield collected


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return saved

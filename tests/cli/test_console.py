import io

import pytest

from gisrisk.cli import main
from tests import hamlet as site


def test_a_name_that_the_console_cannot_show_stops_nothing(hamlet, monkeypatch):
    option = {"name": "Síť", "barriers": {"lines": "net.gpkg", "height_m": 4, "capacity_kj": 3000}}
    study = site.study_file(hamlet, option=[option], rockfall={"blocks_per_cell": 2})
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", console)
    monkeypatch.setattr("sys.argv", ["gisrisk", "run", str(study), "--out", str(hamlet / "výstupy ť")])
    with pytest.raises(SystemExit) as stop:
        main()
    assert stop.value.code == 0
    assert "Sí?" in console.buffer.getvalue().decode("cp1252")
    assert "Síť" in (hamlet / "výstupy ť" / "summary.json").read_text("utf-8")

import numpy as np
import pytest

from gisrisk.errors import InputError
from gisrisk.risk.curves import read_curves


def read(tmp_path, text):
    (tmp_path / "timber.csv").write_text(text)
    return read_curves(tmp_path / "timber.csv", "energy_kj")


def test_curves_by_name_in_any_order(tmp_path):
    curves = read(tmp_path, "Curve;Energy (kJ);Damage\nwood;100;1\nstone;500;0,8\nwood;20;0,5")
    assert curves["wood"](np.array([10, 60, 900])).tolist() == [0.25, 0.75, 1]
    assert curves["stone"](np.array([250])).tolist() == [0.4]


def test_one_curve_takes_the_name_of_its_file(tmp_path):
    assert list(read(tmp_path, "energy_kj,damage\n100,1")) == ["timber"]


@pytest.mark.parametrize(
    ("rows", "message"), [("100,50", "not per cent"), ("10,0.5\n20,0.4", "line 3.*falls")]
)
def test_a_flawed_curve(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"energy_kj,damage\n{rows}")

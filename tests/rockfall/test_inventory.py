import pytest

from gisrisk.errors import InputError
from gisrisk.rockfall.inventory import read_inventory


@pytest.mark.parametrize(
    "text",
    ["volume_m3\n1.5\n1.5\n4", "Block;Volume (m³)\na;1,5\nb;1,5\n\nc;4", "volume,count\n1.5,2\n3,0\n4,1"],
)
def test_a_row_for_each_block_or_each_size(tmp_path, text):
    (tmp_path / "blocks.csv").write_text(text, "utf-8")
    assert read_inventory(tmp_path / "blocks.csv").tolist() == [1.5, 1.5, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("volume_m3\n1\n-2", "line 3.*above 0"),
        ("mass_kg\n2600", "volume_m3"),
        ("mass_kg,count\n2600,1", "volume_m3"),
        ("volume,count\n1,0.5", "whole numbers"),
    ],
)
def test_a_flawed_inventory(tmp_path, text, message):
    (tmp_path / "blocks.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_inventory(tmp_path / "blocks.csv")

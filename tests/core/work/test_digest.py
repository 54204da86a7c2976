"""Equal digests must mean equal inputs."""

import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely

from gisrisk.core.grid import Grid
from gisrisk.core.raster import Raster
from gisrisk.core.work import digest as digests
from gisrisk.core.work.digest import digest
from gisrisk.rockfall.damage import rockfall_damage


def closing_over(value):
    return lambda: value


def distinct_values():
    zeros, grid = np.zeros((2, 2)), Grid(0, 0, 5, 2, 2)
    return [
        *(None, 0, 0.0, False, "0", "", ("a", "b"), ("ab",), (("a",), "b"), {"a": "b"}, 0.1 + 0.2, 0.3),
        *(
            zeros,
            zeros.ravel(),
            zeros.astype(int),
            zeros[:0],
            np.eye(2),
            np.array([None, "a"]),
            np.float32(0),
        ),
        *(Raster.from_array(values, grid) for values in (zeros, np.eye(2))),
        Raster.from_array(zeros, Grid(0, 0, 10, 2, 2)),
        *(shapely.Point(0, 0), shapely.Point(0, 1e-9), pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [1]})),
        *(closing_over(zeros), closing_over(np.eye(2)), lambda: 1, lambda: 2, rockfall_damage),
        *(partial(rockfall_damage, 1), partial(rockfall_damage, 2), partial(rockfall_damage, energy_kj=1)),
    ]


def test_different_values_differ_and_equal_ones_agree():
    first, second = ([digest(value) for value in distinct_values()] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


def test_neither_the_layout_in_memory_nor_padding_counts():
    values, record = np.arange(6.0).reshape(2, 3), np.dtype([("a", "i4"), ("b", "f8")], align=True)
    assert digest(values) == digest(np.asfortranarray(values))
    dirty = np.full(record.itemsize, 7, np.uint8).view(record)
    dirty["a"], dirty["b"] = 0, 0
    assert digest(dirty) == digest(np.zeros(1, record))


def test_what_cannot_be_looked_into_is_refused():
    with pytest.raises(TypeError, match="lock"):
        digest(closing_over(threading.Lock()))


def test_an_edit_to_a_law_or_a_table_changes_every_digest(tmp_path, monkeypatch):
    monkeypatch.setattr(digests, "_PACKAGE", tmp_path)
    monkeypatch.setattr(digests, "engine_digest", digests.engine_digest.__wrapped__)
    (tmp_path / "rockfall").mkdir()
    seen = set()
    for name, text in [("law.py", "g = 9.81"), ("law.py", "g = 9.80"), ("friction.csv", "0.3")]:
        (tmp_path / "rockfall" / name).write_text(text)
        seen.add(digest(1))
    assert len(seen) == 3

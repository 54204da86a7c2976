"""What is derived once comes back alike, and only for the same arguments."""

import json

import numpy as np
import pytest
import shapely

from gisrisk.core.grid import Grid, Window
from gisrisk.core.notices import Rank, collect_warnings, warn
from gisrisk.core.work.digest import digest
from gisrisk.core.work.packing import pack, unpack
from gisrisk.core.work.reusable import reusable, reusing
from gisrisk.io.saving.store import FolderStore
from gisrisk.site.terrain.profile import Profile

CALLS = []


@reusable
def doubled(values, *, loud=False):
    CALLS.append(values)
    if loud:
        warn("loud", Rank.NOTE, "It was doubled.")
    return 2 * values


def run(folder, *args, **keywords):
    store = FolderStore(folder)
    store.begin({})
    with reusing(store):
        value = doubled(*args, **keywords)
    assert not (folder / ".checkpoint").exists()
    store.finish()
    return value


def test_values_come_back_with_their_types():
    shapes = np.array([shapely.Point(0.1, 1 / 3), None, shapely.MultiPolygon()], object)
    value = {
        (1, "a"): [Window(1, 2, 3, 4), Profile(np.arange(3.0), np.eye(3, dtype=np.float32).T[1])],
        2: (
            None,
            True,
            float("nan"),
            -np.inf,
            1 / 3,
            np.float32(0.1),
            np.float64(2),
            np.int64(7),
            ["list", []],
        ),
        "shapes": (shapes, np.empty((0, 3), bool)),
    }
    assert digest(unpack(pack(value))) == digest(value)


def test_a_coordinate_system_or_another_librarys_class_is_refused():
    with pytest.raises(TypeError, match="CRS"):
        pack(Grid(0, 0, 1, 1, 1, "EPSG:2154"))
    outline = np.frombuffer(json.dumps(["record", "json", "JSONDecoder", []]).encode(), np.uint8)
    with pytest.raises(TypeError, match="no record"):
        unpack({"outline": outline, "data": outline[:0]})


def test_only_the_same_arguments_are_answered_from_the_store(tmp_path):
    CALLS.clear()
    answers = [run(tmp_path, np.array([value])) for value in (1, 1, 3)]
    assert np.concatenate(answers).tolist() == [2, 2, 6]
    assert len(CALLS) == 2


def test_a_notice_is_given_in_every_run(tmp_path):
    for _ in range(2):
        with collect_warnings() as warnings:
            run(tmp_path, 1, loud=True)
        assert warnings == ["It was doubled."]

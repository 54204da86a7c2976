"""What the store keeps, and what it refuses to hand back."""

import json

import numpy as np
import pytest

from gisrisk.core.work.runner import Runner
from gisrisk.io.saving import store as stores
from gisrisk.io.saving.store import FolderStore

RECORD = np.dtype([("a", np.int32), ("b", np.float64)], align=True)


def noise(size=10_000, seed=0):
    return {"values": np.random.default_rng(seed).integers(0, 256, size, np.uint8)}


def finished(folder, *keys):
    store = FolderStore(folder)
    store.begin({})
    for key in keys:
        if store.load(key) is None:
            store.save(key, noise())
    store.finish()
    return {path.stem for path in folder.glob(".simulations/*.npz")}


def test_arrays_come_back_with_their_types_and_shapes(tmp_path):
    values = np.random.default_rng(0).normal(size=(700, 3))
    records = np.zeros(700, RECORD)
    records["b"] = values[:, 0]
    arrays = {
        "table": values,
        "turned": values.T,
        "one": np.array(2.5),
        "none": values[:0],
        "records": records,
    }
    arrays |= {"flags": np.tile(values > 0, (9, 1)), "texts": np.array(["ab", "é"] * 900)}
    FolderStore(tmp_path).save("key", arrays)
    loaded = FolderStore(tmp_path).load("key")
    assert loaded.keys() == arrays.keys()
    for name, array in arrays.items():
        assert (loaded[name].dtype, loaded[name].flags.writeable) == (array.dtype, True)
        assert np.array_equal(loaded[name], array)


def test_no_flipped_byte_gives_other_values(tmp_path):
    store, arrays = FolderStore(tmp_path), {"first": np.arange(600), "second": np.arange(3.0)}
    store.save("key", arrays)
    path = tmp_path / ".simulations/key.npz"
    content, refused = path.read_bytes(), 0
    for place in range(len(content)):
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x15]) + content[place + 1 :])
        loaded = store.peek("key")
        refused += loaded is None
        assert loaded is None or all(np.array_equal(loaded[name], arrays[name]) for name in arrays)
    assert refused > len(content) / 2


def test_an_entry_under_another_name_or_of_another_format_is_passed_over(tmp_path, monkeypatch):
    store = FolderStore(tmp_path)
    store.save("one", noise())
    (tmp_path / ".simulations/two.npz").write_bytes((tmp_path / ".simulations/one.npz").read_bytes())
    assert store.load("two") is None
    monkeypatch.setattr(stores, "FORMAT_VERSION", 99)
    assert store.load("one") is None


def test_objects_are_never_pickled(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        FolderStore(tmp_path).save("key", {"objects": np.array([{}], object)})
    assert not list(tmp_path.glob(".simulations/*"))


def test_earlier_runs_are_kept_while_they_take_no_more_room_than_the_last(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "LEAST_SPARE_BYTES", 0)
    finished(tmp_path, "a", "b", "c")
    assert finished(tmp_path, "a", "b", "d") == set("abcd")
    assert finished(tmp_path, "a", "e") == set("abde")
    assert finished(tmp_path, "f") == {"f"}
    assert not (tmp_path / ".checkpoint").exists()


def test_what_a_remembered_result_rests_on_is_kept_with_it(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "EARLIER_RUNS", 0)
    computed = []
    for _ in range(2):
        store = FolderStore(tmp_path)
        store.begin({})
        found = Runner(store=store).remembered(
            "map", lambda s=store: computed.append(s.save("part", noise())) or noise()
        )
        store.finish()
        assert found.keys() == {"values"}
    assert len(computed) == 1
    assert store.peek("part") is not None


def test_a_checkpoint_of_the_first_format_does_not_stand_in_the_way(tmp_path):
    (tmp_path / ".checkpoint").mkdir()
    (tmp_path / ".checkpoint/run.json").write_text(json.dumps({"format_version": 1, "identity": {"a": "b"}}))
    np.savez(tmp_path / ".checkpoint/old.npz", counts=np.arange(2))
    assert finished(tmp_path, "a") == {"a"}

import itertools
import json
import os
import signal
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.raster import Raster
from gisrisk.errors import InputError
from gisrisk.io.rasters import write_raster
from gisrisk.io.saving.output import output_folder, safe_name
from gisrisk.io.vectors import write_layers
from tests.maps import GRID, UTM, box


def publish(folder, files, inputs=()):
    with output_folder(folder, inputs) as work:
        for name, text in files.items():
            (work / name).parent.mkdir(exist_ok=True)
            (work / name).write_text(text)


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.fixture
def earlier(tmp_path):
    publish(tmp_path, {"a.txt": "old", "maps/b.txt": "old"})
    return contents(tmp_path)


@contextmanager
def room_for(size):
    """As on a full disk, a write past `size` bytes fails."""
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_new_run_replaces_the_old_and_leaves_other_files(tmp_path, earlier):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "a.txt.aux.xml").write_text("stale statistics")
    publish(tmp_path, {"a.txt": "new"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [".gisrisk-files.json", "a.txt", "notes.txt"]
    assert (tmp_path / "a.txt").read_text() == "new"


def test_inputs_and_foreign_files_are_never_replaced(tmp_path, earlier):
    with pytest.raises(InputError, match="is an input"):
        publish(tmp_path, {"a.txt": "new"}, [f"{tmp_path / 'a.txt'}|layername=a"])
    assert contents(tmp_path) == earlier
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        publish(tmp_path, {"notes.txt": "new"})
    publish(tmp_path, {"c.txt": "new"}, [tmp_path / "a.txt"])
    assert (tmp_path / "a.txt").read_text() == "old"


def test_an_interrupted_first_run_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / "out"):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize(("fault", "seen"), [(KeyboardInterrupt,) * 2, (PermissionError, InputError)])
def test_ctrl_c_or_a_lock_at_any_move_keeps_the_earlier_results(
    tmp_path, earlier, monkeypatch, step, fault, seen
):
    rename, calls = Path.rename, itertools.count()

    def failing(path, target):
        if next(calls) == step:
            raise fault
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(seen):
        publish(tmp_path, {"a.txt": "new", "c.txt": "new"})
    assert contents(tmp_path) == earlier


def write_noise(path):
    grid = GRID.part(GRID.window.padded(200))
    write_raster(Raster.from_array(np.random.default_rng(0).random(grid.shape), grid), path)


def write_houses(path):
    write_layers({"houses": gpd.GeoDataFrame(geometry=[box(0, 0, 9, 9)] * 3000, crs=UTM)}, path)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("write", "name"), [(write_noise, "a.tif"), (write_houses, "a.gpkg")])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.8, 0.97, 0.9999])
def test_a_full_disk_keeps_the_earlier_results(tmp_path, tmp_path_factory, earlier, write, name, share):
    whole = tmp_path_factory.mktemp("whole") / name
    write(whole)
    with (
        pytest.raises(InputError, match="Free some space"),
        room_for(int(share * whole.stat().st_size)),
        output_folder(tmp_path) as work,
    ):
        write(work / name)
    assert contents(tmp_path) == earlier


def test_a_read_only_folder_is_refused_at_once_even_on_windows(tmp_path, monkeypatch):
    """There `tempfile` takes a refusal for a name that is taken, and tries two billion others."""
    attempts = []

    def refuse(*arguments, **_):  # permissions would not stop a test that runs as root
        attempts.append(arguments)
        raise PermissionError(13, "Permission denied")

    windows = SimpleNamespace(**{**vars(os), "name": "nt", "open": refuse, "mkdir": refuse})
    monkeypatch.setattr(tempfile, "_os", windows)
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match="Permission denied"):
        output_folder(tmp_path).__enter__()
    assert len(attempts) == 1


def test_results_are_not_written_under_a_private_folder(tmp_path, monkeypatch):
    """On Windows, what is made in a folder of mode 0o700 stays its owner's alone, wherever it is moved."""
    modes, mkdir = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or mkdir(path, mode))
    publish(tmp_path / "out", {"maps/a.txt": "new"})
    assert set(modes) == {0o777}


def test_a_file_in_the_place_of_the_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="cannot be written"):
        publish(tmp_path / "out", {"a.txt": "new"})


def test_an_edited_manifest_removes_nothing_outside(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "keep.txt").write_text("mine")
    (tmp_path / "out/.gisrisk-files.json").write_text(json.dumps({"files": ["../keep.txt"]}))
    publish(tmp_path / "out", {"a.txt": "new"})
    assert (tmp_path / "keep.txt").exists()


@given(st.text() | st.sampled_from(["../..", "C:\\a", "/a", "NUL", ".", "é" * 300]))
def test_a_safe_name_is_one_plain_file_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 81
    assert not set(name) & set('./\\:*?"<>| \0')
    assert name.lower() != "nul"

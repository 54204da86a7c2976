import numpy as np

from gisrisk.io.checkpoints import FolderCheckpoints


def test_a_checkpoint_holds_its_own_arrays_alone_under_numpy_2_1(tmp_path, monkeypatch):
    """Before numpy 2.2, savez stores every keyword as an array."""
    savez = np.savez

    def old_savez(file, **arrays):
        assert "allow_pickle" not in arrays
        savez(file, **arrays)

    monkeypatch.setattr(np, "savez", old_savez)
    FolderCheckpoints(tmp_path, {}).save("part", {"sums": np.arange(3)})
    assert FolderCheckpoints(tmp_path, {}).load("part").keys() == {"sums"}

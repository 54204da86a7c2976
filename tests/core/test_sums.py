import tempfile
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gisrisk.core.sums import Ledger, Sums
from gisrisk.errors import InputError

pytestmark = pytest.mark.kernel


@given(
    st.integers(0, 10**6), st.sampled_from([10, 5000, 10**9]), st.integers(0, 30_000), st.integers(0, 30_000)
)
def test_a_ledger_holds_the_same_sums_in_memory_and_on_disk(seed, rows_in_memory, low, span):
    rng, ledger, expected = np.random.default_rng(seed), Ledger(rows_in_memory), Counter()
    for length in rng.choice([0, 3, 9000], 6):
        keys, values = rng.integers(0, 30_000, length), rng.integers(1, 2**50, length)
        ledger.add(Sums.of(keys, values))
        for key, value in zip(keys.tolist(), values.tolist(), strict=True):
            expected[key] += value
    wanted = sorted(item for item in expected.items() if low <= item[0] < low + span)
    for _ in range(2):
        assert list(zip(*(part.tolist() for part in ledger.between(low, low + span)), strict=True)) == wanted
        ledger.settle(rows_kept=100)


def test_a_settled_ledger_holds_each_key_once_and_leaves_no_files_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ledger, keys = Ledger(rows_in_memory=100), np.arange(5000)
    for _ in range(7):
        ledger.add(Sums.of(keys, keys))
    ledger.settle(rows_kept=2000)
    assert len(ledger) == 5000
    assert np.array_equal(ledger.between().values, 7 * keys)
    assert len(list(tmp_path.iterdir())) == 1
    del ledger
    assert list(tmp_path.iterdir()) == []


def test_a_temporary_folder_that_takes_nothing_is_named_with_the_cure(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"gone: .*TMPDIR"):
        Ledger(rows_in_memory=10).add(Sums.of(np.arange(20), np.ones(20)))

"""Loading a snapshot, and the work that it saves among equal or nearly equal items."""

import numpy as np
import pytest
from oracle import clustered_rows

import lshdb
from lshdb import resources
from lshdb.store import scans


def test_a_snapshot_loads_where_sqlite_cannot_join_blobs(monkeypatch):
    index = lshdb.build(":memory:", [*clustered_rows(0), *(("wide", n) for n in range(600))])
    expected = list(index.in_memory().neighbors(2))
    monkeypatch.setattr(scans, "_joins_zero_bytes", lambda _: False)
    assert list(index.in_memory().neighbors(2)) == expected


def test_a_snapshot_too_large_for_memory_is_refused(monkeypatch):
    index = lshdb.build(":memory:", clustered_rows(0))
    monkeypatch.setattr(resources, "free_memory", lambda: 1000)
    with pytest.raises(MemoryError, match="needs about"):
        index.in_memory()


def test_a_snapshot_does_not_change_with_the_file():
    with lshdb.build(":memory:", [("a", "x"), ("b", "x")]) as index:
        snapshot = index.in_memory()
        index.delete(["b"])
    assert snapshot.query("a") == [("b", 1.0)]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lsh", "buckets", "exact"])
def test_the_leaves_of_a_star_cost_one_key(method):
    with lshdb.build(":memory:", [("hub", leaf) for leaf in range(100_000)], bands=16) as index:
        snapshot = index.in_memory()
        first = [(str(leaf), 1.0) for leaf in range(10)]
        assert index.query(99_999, method=method) == first
    assert snapshot.explain(99_999, method=method).scored == 1
    assert snapshot.query(99_999, method=method) == first
    assert sum(1 for _ in snapshot.neighbors(2, method=method)) == 200_000
    assert [len(cluster) for cluster in snapshot.clusters(0.9, method=method)] == [100_000]


@pytest.mark.parametrize("method", ["lsh", "exact"])
def test_leaves_that_are_nearly_duplicates_are_not_all_scored(method):
    rows = [(leaf, member) for leaf in range(20_000) for member in ("hub", f"own {leaf}")]
    snapshot = lshdb.build(":memory:", rows, kind="sets").in_memory()
    assert snapshot.query(19_999, method=method) == [(str(leaf), 1 / 3) for leaf in range(10)]
    assert snapshot.explain(19_999, method=method).scored < 50


def test_identical_vectors_cost_one_key():
    snapshot = lshdb.build(":memory:", np.ones((5000, 4)), kind="vectors").in_memory()
    assert snapshot.query(5000, k=2) == [("1", 0), ("2", 0)]
    assert snapshot.explain(5000).scored == 1

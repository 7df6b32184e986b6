import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from oracle import clustered_rows, clustered_vectors, matches, sets_of

import lshdb
from lshdb import resources
from lshdb.search import costs
from lshdb.search.memory import runner


@pytest.fixture(params=["memory", "small batches", "file"])
def route(request, monkeypatch):
    monkeypatch.setattr(costs, "snapshot_pays", lambda *_: True)
    if request.param == "file":
        monkeypatch.setattr(resources, "free_memory", lambda: 1000)
    if request.param == "small batches":
        monkeypatch.setattr(runner, "_ROWS", 7)
    return request.param


@pytest.mark.parametrize("shape", ["graph", "directed", "euclidean"])
def test_whole_index_jobs_are_brute_force(shape, route, caplog):
    if shape == "euclidean":
        items, metric, threshold = clustered_vectors(2, 200), shape, 0.6
        index = lshdb.build(":memory:", items, kind="vectors")
    else:
        items, metric, threshold = sets_of(clustered_rows(2, 200), shape), "jaccard", 0.4
        index = lshdb.build(":memory:", clustered_rows(2, 200), kind=shape)
    turn = {key: number for number, key in enumerate(items)}
    exclude = metric == "jaccard"
    top = [
        (key, rank, other, pytest.approx(score))
        for key, item in items.items()
        for rank, (other, score) in enumerate(
            matches(items, item, metric, k=4, without={key, *(item if exclude else ())}), 1
        )
    ]
    options = {"method": "exact", "exclude_neighbors": exclude}
    assert (
        list(index.neighbors(4, **options)) == list(index.neighbors(4, threads=1, **options)) == top
    )

    matrix, keys = index.neighbors_graph(4, **options)
    assert (keys, matrix.nnz) == (list(items), len(top))
    assert all(matrix[turn[key], turn[other]] == score for key, _, other, score in top)

    pairs = [
        (key, other, pytest.approx(score))
        for key, item in items.items()
        for other, score in matches(items, item, metric, threshold=threshold)
        if turn[key] < turn[other]
    ]
    assert list(index.pairs(threshold, method="exact")) == pairs

    components = nx.connected_components(nx.Graph(pair[:2] for pair in pairs))
    clusters = sorted((sorted(each, key=turn.get) for each in components), key=lambda c: turn[c[0]])
    assert len(clusters) > 1
    assert list(index.clusters(threshold, method="exact")) == clusters
    assert ("searching the file" in caplog.text) == (route == "file")


def test_a_snapshot_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(resources, "free_memory", lambda: 1000)
    with pytest.raises(MemoryError, match="needs about"):
        lshdb.build(":memory:", clustered_rows(0)).in_memory()


def test_a_snapshot_does_not_change_with_the_file():
    with lshdb.build(":memory:", [("a", "x"), ("b", "x")]) as index:
        snapshot = index.in_memory()
        index.delete(["b"])
    assert snapshot.query("a") == [("b", 1.0)]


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


def test_kernels_compile_where_nothing_can_be_cached(monkeypatch):
    from numba.core import caching

    from lshdb.search.memory.kernels.compiler import entry

    def double(number):
        return 2 * number

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert entry(double)(21) == 42


def test_a_write_that_renumbers_keys_makes_no_iterator_skip_one(route, monkeypatch):
    with lshdb.build(":memory:", {key: [key // 2] for key in range(600)}, kind="sets") as index:
        index.delete(range(100))
        keys, records = index.keys(), index.neighbors(1)
        seen = [next(keys)], [next(records).query]
        monkeypatch.undo()
        index.delete([500, 501])
        index.rebuild()
        seen[0].extend(keys)
        seen[1].extend(record.query for record in records)
    for names in seen:
        assert [key for key in map(int, names) if key // 2 != 250] == [
            *range(100, 500),
            *range(502, 600),
        ]


def test_query_many_does_not_depend_on_what_ran_before(path):
    lshdb.build(path, clustered_rows(0), bands=16, rows=1).close()
    script = (
        "import sys, lshdb\n"
        "index = lshdb.open(sys.argv[1]); keys = list(index)\n"
        "before = index.query_many(keys, recall=0.5)\n"
        "assert index.in_memory().query_many(keys, recall=0.5) != before\n"
        "assert index.query_many(keys, recall=0.5) == before"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("harm", ["emptied", "cut short", "a folder"])
def test_a_damaged_cache_of_kernels_is_compiled_again(tmp_path, monkeypatch, suffix, harm):
    from lshdb.search.memory.kernels.compiler import entry

    def kernel():
        def double(number):
            return 2 * number

        return entry(double)

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    assert kernel()(21) == 42
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: 0 if harm == "emptied" else 100])
    if harm == "a folder":  # so that it cannot be written either
        file.unlink()
        file.mkdir()
    assert kernel()(21) == 42
    again = kernel()
    assert (again(21), bool(again.stats.cache_hits)) == (42, harm != "a folder")

"""`lshdb.snapshot`, which answers like the snapshot of an index that was built from the source."""

import numpy as np
import pytest
from oracle import clustered_rows, clustered_texts, clustered_vectors, matches, sets_of
from scipy import sparse

import lshdb
from lshdb.kinds.sets.hashing import MinHash

SOURCES = {
    "graph": (clustered_rows(0, 1200), {}),
    "sets": (clustered_rows(1, 200), {"kind": "sets", "threshold": 0.5, "seed": 7}),
    "text": (clustered_texts(0, 100), {"kind": "text", "strip_accents": True}),
    "euclidean": (clustered_vectors(0, 1100), {"kind": "vectors"}),
    "cosine": (clustered_vectors(1, 200), {"metric": "cosine", "bands": 8}),
}


@pytest.mark.parametrize("name", SOURCES)
def test_it_answers_like_a_built_index(name):
    source, options = SOURCES[name]
    direct = lshdb.snapshot(source, **options)
    built = lshdb.build(":memory:", source, **options).in_memory()
    key = next(iter(built))
    assert list(direct) == list(built)
    for method in ("exact", "lsh", "buckets", "exact"):
        assert list(direct.neighbors(3, method=method)) == list(built.neighbors(3, method=method))
        item = built.get(key)
        assert direct.search(item, method=method) == built.search(item, method=method)
        assert list(direct.clusters(0.5, method=method)) == list(built.clusters(0.5, method=method))
    assert direct.explain(key) == built.explain(key)
    assert list(direct.match(source, 1)) == list(built.match(source, 1))
    assert list(direct.duplicates(0.6)) == list(built.duplicates(0.6))


@pytest.mark.slow
def test_nothing_is_hashed_until_a_search_needs_buckets(monkeypatch):
    hashed, signatures = [], MinHash.signatures
    monkeypatch.setattr(
        MinHash, "signatures", lambda *given: hashed.append(1) or signatures(*given)
    )
    monkeypatch.setattr("sqlite3.connect", None)
    rows = clustered_rows(0)
    snapshot, sets = lshdb.snapshot(rows), sets_of(rows)
    true = matches(sets, sets["hub"], k=10, without=["hub"])
    assert snapshot.query("hub", method="auto") == snapshot.query("hub", method="exact") == true
    assert snapshot.search(sets["hub"], 1, method="auto") == [("hub", 1.0)]
    assert snapshot.recommend("1", measure="adamic-adar")
    assert not hashed
    snapshot.query("hub")
    calls = len(hashed)
    snapshot.query("1")
    assert 0 < calls == len(hashed)


def test_a_matrix_gives_every_row_s_neighbours():
    matrix = sparse.csr_array(np.array([[1, 1, 0], [1, 1, 1], [0, 0, 1]]))
    snapshot = lshdb.snapshot(matrix, kind="sets", key_type=int)
    found = [(each.query, each.key) for each in snapshot.neighbors(1, method="auto")]
    assert found == [(0, 1), (1, 0), (2, 1)]


def test_attributes_come_along():
    rows = [{"id": n, "text": "the same words", "year": 1990 + n} for n in range(3)]
    snapshot = lshdb.snapshot(rows, kind="text", attributes="all")
    assert snapshot.query(0, where=["year>1991"]) == [("2", 1.0)]
    assert snapshot.attributes(1) == {"year": 1991}


def test_bad_options_and_sources_are_refused_as_by_a_build():
    with pytest.raises(lshdb.OptionError, match="bands"):
        lshdb.snapshot([("a", "b")], bands=0)
    with pytest.raises(lshdb.InputError, match="no data"):
        lshdb.snapshot([])
    with pytest.raises(lshdb.TooLargeError, match="--memory"):
        lshdb.snapshot(clustered_rows(0), memory="1kB")
    with pytest.raises(lshdb.OptionError, match="min-bands"):
        lshdb.snapshot([("a", "b")]).query("a", method="exact", min_bands=2)

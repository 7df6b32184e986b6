"""Exact search where its shortcuts apply: among many hubs, long lists and very uneven sizes."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import lshdb
from lshdb.index import Request
from lshdb.index.lookups import engine_of

KEYS, MEMBERS = 2500, 300


@pytest.fixture(scope="module")
def held():
    """More members than have bits are popular, and the sets have from 1 to about 200."""
    random = np.random.default_rng(0)
    chances = random.lognormal(-2.5, 1.3, (KEYS, 1)) * np.geomspace(4, 0.2, MEMBERS)
    table = random.random((KEYS, MEMBERS)) < chances
    table[np.arange(KEYS), random.integers(3, size=KEYS)] = True
    return table.astype(float)


def true_lists(held, measure, queries, k):
    shared, sizes = held[queries] @ held.T, held.sum(axis=1)
    own = sizes[queries, None]
    scores = shared / (sizes - shared + own if measure == "jaccard" else np.sqrt(sizes * own))
    scores[np.arange(len(queries)), queries] = 0
    best = (-scores).argsort(axis=1, kind="stable")[:, :k]
    return [
        [(key, row[key]) for key in keys if row[key]]
        for keys, row in zip(best, scores, strict=True)
    ]


@pytest.mark.parametrize("measure", ["jaccard", "cosine"])
@pytest.mark.parametrize("memory", [None, "3MB"], ids=["roomy", "a cache that overflows"])
def test_both_engines_give_the_true_lists(held, path, measure, memory):
    lshdb.build(path, csr_array(held), kind="sets", bands=1, rows=1).close()
    queries = np.arange(0, KEYS, 25)
    true = true_lists(held, measure, queries, 7)
    with lshdb.open(path, key_type=int, memory=memory) as index:
        assert [index.query(key, 7, measure=measure, method="exact") for key in queries] == true
    with lshdb.open(path, key_type=int) as index:
        assert index.in_memory().query_many(queries, 7, measure=measure, method="exact") == true


def test_recent_postings_do_not_outlive_a_write(path):
    with lshdb.build(path, [(key, "hub") for key in range(600)], kind="sets") as index:
        assert index.query("5", 1, method="exact") == [("0", 1)]
        with lshdb.open(path) as other:
            other.delete(["0"])
        index.add_edges([("1", "own")])
        assert index.query("5", 1, method="exact") == [("2", 1)]


def test_a_floor_leaves_out_only_the_matches_below_it(held):
    engine, queries = (
        engine_of(lshdb.snapshot(csr_array(held), kind="sets")),
        np.arange(0, KEYS, 50),
    )
    true, floors = true_lists(held, "jaccard", queries, 7), np.zeros(KEYS)
    floors[queries] = [matches[2][1] for matches in true]
    blocks = engine.blocks_at(queries, Request(k=7, method="exact", floors=floors))
    found = [pair for block in blocks for pair in zip(block.keys, block.scores, strict=True)]
    assert found == [each for matches in true for each in matches if each[1] >= matches[2][1]]

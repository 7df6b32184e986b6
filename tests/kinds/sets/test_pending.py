"""Pending edges: every method sees them at once, and merging them changes no answer."""

import shutil

import pytest
from oracle import clustered_rows, dump, matches, sets_of, sql
from samples import FROZEN_FILES, with_pending
from scipy.stats import binom

import lshdb
from lshdb.kinds.sets import costs

KINDS = ["graph", "directed", "sets"]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{"rows": 1}, {"rows": 3}])
@pytest.mark.parametrize("kind", KINDS)
def test_another_connection_answers_as_a_fresh_build(path, kind, shape):
    writer, rows = with_pending(path, kind, **shape)
    sets, fresh = sets_of(rows, kind), lshdb.build(":memory:", rows, kind=kind, bands=12, **shape)
    with writer, lshdb.open(path, readonly=True) as reader:
        assert reader.check().ok
        for engine in (reader, reader.in_memory()):
            for key in [*list(sets)[:320:8], "fan 7"]:
                assert engine.get(key) == sets[key]
                assert engine.query(key, method="exact") == matches(sets, sets[key], without={key})
                for least in (1, 4, "all"):
                    options = {"k": 1000, "method": "buckets", "min_bands": least}
                    assert engine.query(key, **options) == fresh.query(key, **options)
                    item = {*sets[key], "unknown"}
                    assert engine.search(item, **options) == fresh.search(item, **options)


@pytest.mark.parametrize("rows", [1, 3])
def test_the_promise_holds_when_what_two_sets_share_is_pending(rows):
    pairs, ends = 600, {"a": range(15), "b": range(5, 20)}
    edges = [(f"{n} {end}", f"{n}.{m}") for n in range(pairs) for end in ends for m in ends[end]]
    index = lshdb.build(":memory:", edges[::3], kind="sets", bands=48, rows=rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(costs, "REWRITE_EDGES", 10**9)
        index.add_edges(edges)
    assert index.info()["pending"] == 2 * len(edges) // 3
    keys = [f"{n} a" for n in range(pairs)]
    for engine in (index, index.in_memory()):
        how = engine.explain(keys[0], threshold=0.5, recall=0.8)
        missed = [engine.query(key, threshold=0.5, recall=0.8) for key in keys].count([])
        assert how.route == "lsh"
        assert missed <= binom.ppf(0.9999, pairs, how.miss_bound) < pairs / 3


def test_a_large_put_leaves_nothing_pending():
    with lshdb.create(":memory:", kind="sets") as index:
        index.put_many(sets_of(clustered_rows(0, 600), "sets"))
        assert (index.info()["pending"], index.check().ok) == (0, True)


def test_large_puts_that_change_little_still_set_off_merges():
    with lshdb.create(":memory:", kind="sets", bands=4) as index:
        for size in range(10, 30, 3):
            index.put_many({key: range(key, key + size) for key in range(500)})
            assert index.info()["pending"] < 2000


@pytest.mark.slow
@pytest.mark.parametrize(
    "harm",
    [
        "DELETE FROM pending_sets WHERE id = (SELECT max(id) FROM pending_sets)",
        "DELETE FROM pending_sets WHERE id = (SELECT min(id) FROM pending_sets WHERE size < 9)",
        "UPDATE properties SET value = 7 WHERE name = 'pending'",
        "UPDATE pending_inverted SET size = size + 1",
        "DELETE FROM pending_inverted_chunks",
        "DELETE FROM size_changes",
        "UPDATE size_changes SET data = x'00000000'",
        "UPDATE size_changes SET data = 7",
        "INSERT INTO size_changes VALUES (NULL, x'ffffffff01000000')",
    ],
)
@pytest.mark.parametrize("kind", ["graph", "directed"])
def test_check_and_repair_cover_what_is_pending(path, kind, harm):
    with_pending(path, kind)[0].close()
    before = dump(path)["sets"]
    sql(path, harm)
    with lshdb.open(path) as index:
        report = index.check(repair=True)
    assert report.problems == []
    assert bool(report.repaired) == (kind == "directed" or "inverted" not in harm)
    assert dump(path)["sets"] == before


def test_compact_is_refused_in_a_transaction_or_read_only(path):
    with lshdb.build(path, [(0, 1)]) as index, lshdb.open(path, readonly=True) as reader:
        with pytest.raises(lshdb.OptionError, match="inside a transaction"), index.transaction():
            index.compact()
        with pytest.raises(lshdb.ReadOnlyError):
            reader.compact()


@pytest.mark.parametrize("kind", KINDS)
def test_an_upgraded_sample_equals_a_fresh_build(path, kind):
    shutil.copy(FROZEN_FILES / f"format-1-{kind}.lshdb", path)
    sets = dump(path)["sets"]
    with lshdb.open(path) as index:
        index.add_edges([("new", 1)])
        assert (index.info()["format_version"], index.info()["pending"]) == (3, 1)
        index.compact()
    lshdb.build(path.with_name("fresh"), sets | {"new": {"1"}}, kind=kind, bands=4, rows=2).close()
    assert dump(path) == dump(path.with_name("fresh"))

"""Search on the file and in memory, each compared with brute force."""

import numpy as np
import pytest
from oracle import clustered_rows, clustered_vectors, dump, matches, recall_of, score, sets_of

import lshdb

SHAPES = ["graph", "directed", "sets", "euclidean", "cosine"]
THRESHOLDS = {"jaccard": 0.25, "euclidean": 0.7, "cosine": 0.95}


class Case:
    def __init__(self, shape, path):
        self.path, self.kind = path, shape
        if shape in THRESHOLDS:
            self.metric, self.items = shape, clustered_vectors(1, 1200)
            self.index = lshdb.build(path, self.items, kind="vectors", metric=shape, bands=24)
        else:
            rows = clustered_rows(1, 1200)
            self.metric, self.items = "jaccard", sets_of(rows, shape)
            self.index = lshdb.build(path, rows, kind=shape, bands=24, rows=1)
        self.engines = [self.index, self.index.in_memory()]
        self.keys = list(self.items)[:25] + list(self.items)[-6:]
        self.keys += ["hub", "1200"] if shape == "graph" else []
        self.threshold = THRESHOLDS[self.metric]
        self.sign = -1 if shape == "euclidean" else 1

    def true(self, key, without=(), **options):
        return matches(self.items, self.items[key], self.metric, without={key, *without}, **options)


@pytest.fixture(scope="module", params=SHAPES)
def case(request, tmp_path_factory):
    made = Case(request.param, tmp_path_factory.mktemp("case") / "index.lshdb")
    yield made
    made.index.close()


def assert_same(found, true):
    assert [match.key for match in found] == [key for key, _ in true]
    assert [match.score for match in found] == pytest.approx([s for _, s in true], rel=1e-12)


@pytest.mark.parametrize("k", [None, 1, 3, 5000])
@pytest.mark.parametrize("limited", [False, True])
def test_exact_is_brute_force(case, k, limited):
    options = {"k": k, "threshold": case.threshold if limited else None}
    for key in case.keys:
        on_file, in_memory = (each.query(key, method="exact", **options) for each in case.engines)
        assert on_file == in_memory
        assert_same(on_file, case.true(key, **options))


@pytest.mark.slow
@pytest.mark.parametrize("min_bands", [1, 3, "all"])
def test_buckets_ranks_exactly_the_keys_that_share_enough_buckets(case, min_bands):
    buckets = dump(case.path)["buckets"].values()
    for key in case.keys:
        own = [bucket for bucket in buckets if key in bucket]
        least = len(own) if min_bands == "all" else min_bands
        outside = {other for other in case.items if sum(other in each for each in own) < least}
        for engine in case.engines:
            found = engine.query(key, method="buckets", min_bands=min_bands)
            assert_same(found, case.true(key, without=outside))


@pytest.mark.parametrize("method", ["lsh", "auto"])
def test_scores_are_exact_and_there_are_as_many_matches_as_exist(case, method):
    true = [case.true(key) for key in case.keys]
    for engine in case.engines:
        found = [engine.query(key, method=method) for key in case.keys]
        assert list(map(len, found)) == list(map(len, true))
        for key, some in zip(case.keys, found, strict=True):
            assert len({match.key for match in some} - {key}) == len(some)
            for other, value in some:
                assert value == engine.similarity(key, other)
                assert value == pytest.approx(
                    score(case.items[key], case.items[other], case.metric)
                )
        exact = engine.query_many(case.keys, method="exact")
        assert recall_of(found, exact, case.sign) >= 0.95
        assert engine.query_many(case.keys, method=method, recall=1) == exact


@pytest.mark.parametrize("step", [2, 40])
@pytest.mark.parametrize("options", [{"method": "exact"}, {"recall": 0.99999}])
def test_filters_apply_before_the_cut(case, step, options):
    among = list(case.items)[::step]
    exclude = case.kind in ("graph", "directed")
    for key in case.keys:
        without = (set(case.items) - set(among)) | (case.items[key] if exclude else set())
        for engine in case.engines:
            found = engine.query(
                key, among=[*among, "absent"], exclude_neighbors=exclude, **options
            )
            assert_same(found, case.true(key, without=without))
            assert engine.query(key, among=[]) == []


@pytest.mark.parametrize("options", [{"method": "exact"}, {"recall": 0.99999}])
def test_items_that_are_not_stored(case, options):
    stored = case.items[case.keys[0]]
    if case.metric == "jaccard":
        items = [stored, stored | {"new", "newer"}, {"new"}, {"hub"}]
    else:
        items = [stored, stored + 0.05, stored * -1000]  # the last lies in no bucket
    for item in items:
        for engine in case.engines:
            assert_same(engine.search(item, **options), matches(case.items, item, case.metric))


def test_explain_tells_the_route(case, by_buckets):
    for engine in (case.index, case.index.in_memory()):
        how = [engine.explain(key, k=3) for key in case.keys]
        assert "lsh" in {each.route for each in how}
        for each in how:
            assert each.buckets_read + each.buckets_skipped == 24
            assert each.miss_bound <= (0.05 if each.route == "lsh" else 0)
            assert each.scored <= each.candidates
        assert engine.explain(case.keys[0], k=5000).route == "lsh+exact"
        assert engine.explain(case.keys[0], method="exact")[:3] == ("exact", 0, 0)


def test_the_candidates_are_the_keys_that_share_a_bucket(path):
    sets = {key: range(key, key + 8) for key in range(200)}  # no two are equal
    with lshdb.build(path, sets, kind="sets", bands=6, rows=2) as index:
        buckets = dump(path)["buckets"].values()
        for engine in (index, index.in_memory()):
            for key in map(str, range(0, 200, 9)):
                sharing = {other for keys in buckets if key in keys for other in keys} - {key}
                how = engine.explain(key, 200, method="buckets")
                assert how.candidates - (engine is not index) == len(sharing)  # kernels meet it too
                assert len(sharing) <= how.scored <= how.candidates


def test_look_ups(case):
    for engine in case.engines:
        assert list(engine.keys()) == list(case.items)
        assert len(engine) == len(case.items)
        assert case.keys[0] in engine
        assert not any(absent in engine for absent in ("absent", "", 1.5, None))
        assert np.all(engine.get(case.keys[0]) == case.items[case.keys[0]])
        for call, absent in (
            (engine.get, "absent"),
            (engine.query, "absent"),
            (engine.query_many, [case.keys[0], "absent"]),
        ):
            with pytest.raises(KeyError, match="'absent' is not in the index"):
                call(absent)


def test_small_and_large_batches_agree(case):
    keys = list(case.items)
    singly = [case.index.query(key, method="exact") for key in keys]
    assert case.index.query_many(keys[:7] * 2, method="exact") == singly[:7] * 2
    assert case.index.query_many(keys * 3, method="exact") == singly * 3
    assert case.index.query_many([]) == []


@pytest.mark.parametrize("options", [{}, {"kind": "vectors", "width": 1}, {"kind": "directed"}])
def test_an_empty_index_answers_with_nothing(options):
    with lshdb.create(":memory:", **options) as index:
        for engine in (index, index.in_memory()):
            assert len(engine) == 0
            assert engine.search([1, 2]) == []
            assert [*engine.neighbors(), *engine.pairs(0.5), *engine.clusters(0.5)] == []
            assert engine.neighbors_graph()[0].shape == (0, 0)
        index.rebuild(bands=8)
        assert index.check().ok

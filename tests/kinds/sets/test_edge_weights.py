"""Searches among weighted sets, against brute force."""

import math
import random
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from marks import few_and_many
from oracle import clustered_rows, matches, recall_of, weighted_score, weighted_sets_of
from scipy.stats import binom

import lshdb
from lshdb.kinds.sets import rarity_search
from lshdb.kinds.sets.edge_weights.hashing import WeightedMinHash
from lshdb.search import costs
from lshdb.settings import Settings

pytestmark = pytest.mark.slow  # since the kernels for weights must be compiled

BY_WEIGHTS = ["jaccard", "dice", "overlap", "containment", "cosine", "tfidf"]
IGNORING = ["common-neighbors", "adamic-adar", "resource-allocation"]


def triples(seed, nodes=300, spread=1.5):
    draw = random.Random(seed)
    weight = lambda: float(np.float32(draw.lognormvariate(0, spread)))  # noqa: E731
    return [(*row, weight()) for row in clustered_rows(seed, nodes)]


def scorer(sets, measure):
    if measure != "tfidf":
        return lambda own, other: weighted_score(own, other, measure)
    held = Counter(member for members in sets.values() for member in members)

    def scaled(members):
        rarity = lambda name: math.log((1 + len(sets)) / (1 + held[name])) + 1  # noqa: E731
        return {name: weight * rarity(name) for name, weight in members.items()}

    return lambda own, other: weighted_score(scaled(own), scaled(other), "cosine")


def assert_best(found, scores, k=None, threshold=0):
    """Check the scores of matches. Sums that differ only by rounding may come in either order."""
    true = sorted((each for each in scores.values() if each and each >= threshold), reverse=True)
    assert [score for _, score in found] == pytest.approx(true[:k], rel=1e-6)
    assert [score for _, score in found] == pytest.approx([scores[key] for key, _ in found])
    assert len(dict(found)) == len(found)


@pytest.fixture(
    scope="module",
    params=[
        ("graph", "sum"),
        ("sets", "last"),
        ("graph", "last"),
        ("directed", "sum"),
    ],
    ids="-".join,
)
def case(request):
    (kind, repeats), rows = request.param, triples(0)
    rows += [("twin", *row[1:]) for row in rows if row[0] == 7]
    options = {"kind": kind, "weighted": True, "repeats": repeats}
    with lshdb.build(":memory:", rows[:-300], **options) as index:
        index.add_edges(rows[-300:])
        assert index.info()["pending"]
        sets = weighted_sets_of(rows, kind, repeats)
        yield SimpleNamespace(
            kind=kind, rows=rows, index=index, snapshot=index.in_memory(), sets=sets
        )


@pytest.mark.parametrize("measure", BY_WEIGHTS)
def test_both_engines_give_the_same_true_lists(case, measure, monkeypatch):
    score, sets = scorer(case.sets, measure), case.sets
    for number, key in enumerate([*list(sets)[::19], "twin"]):
        few_entries = 20 if number % 2 else costs.FEW_ENTRIES  # 20 makes many rounds
        monkeypatch.setattr(rarity_search, "FEW_ENTRIES", few_entries)
        scores = {other: score(sets[key], sets[other]) for other in sets if other != key}
        for asked in ({"k": 5}, {"threshold": 0.2137}):
            found = case.index.query(key, measure=measure, method="exact", **asked)
            assert found == case.snapshot.query(key, measure=measure, method="exact", **asked)
            assert_best(found, scores, **asked)


@pytest.mark.parametrize("measure", BY_WEIGHTS)
def test_a_few_allowed_keys_and_the_buckets_get_true_scores(case, measure):
    score, sets, few = scorer(case.sets, measure), case.sets, list(case.sets)[::3]
    scores = {other: score(sets["7"], sets[other]) for other in sets if other != "7"}
    found = case.index.query("7", 5, measure=measure, among=few)
    assert_best(found, {key: scores[key] for key in few if key != "7"}, 5)
    if measure != "tfidf":
        found = case.index.query("7", 1, measure=measure, method="buckets")
        assert [value for _, value in found] == pytest.approx([scores[key] for key, _ in found])


@pytest.mark.parametrize("measure", BY_WEIGHTS)
def test_a_set_that_is_not_stored_counts_its_unknown_members(case, measure):
    query = {"unknown": 2.5, "hub": 0.5, "3": 4, "11": 0.125, "17": 1, "dropped": 0}
    score = scorer(case.sets, measure)
    found = case.index.search(query, 8, measure=measure, method="exact")
    assert found == case.snapshot.search(query, 8, measure=measure, method="exact")
    assert_best(found, {key: score(query, members) for key, members in case.sets.items()}, 8)


@pytest.mark.parametrize("measure", BY_WEIGHTS + IGNORING)
def test_a_pair_gets_the_score_that_a_search_gives_it(case, measure):
    for engine in (case.index, case.snapshot):
        found = engine.query("7", 6, measure=measure, method="exact")
        scores = [score for _, score in found]
        assert [engine.similarity("7", key, measure=measure) for key, _ in found] == scores
        assert (
            list(engine.similarities([("7", key) for key, _ in found], measure=measure)) == scores
        )


@pytest.mark.parametrize("measure", IGNORING)
def test_three_measures_ignore_the_weights(case, measure):
    plain = lshdb.build(":memory:", [row[:2] for row in case.rows], kind=case.kind)
    for key in list(case.sets)[::37]:
        true = [match.score for match in plain.query(key, measure=measure)]
        for engine in (case.index, case.snapshot):
            assert [each.score for each in engine.query(key, measure=measure)] == pytest.approx(
                true
            )


def test_each_peer_recommends_by_its_score_times_its_weight(case):
    for key in list(case.sets)[::41]:
        votes = Counter()
        for peer, score in case.index.query(key, 7, method="exact"):
            for member, weight in case.sets[peer].items():
                is_own = member == key and case.kind != "sets"
                votes[member] += score * weight * (member not in case.sets[key] and not is_own)
        for engine in (case.index, case.snapshot):
            assert_best(engine.recommend(key, 5, peers=7, method="exact"), votes, 5)


def test_whole_index_jobs_score_by_weights(case):
    sets = case.sets
    true = {
        frozenset((key, other))
        for key in sets
        for other, _ in matches(sets, sets[key], threshold=0.4137, without={key})
    }
    assert true
    assert {frozenset(pair[:2]) for pair in case.index.pairs(0.4137, method="exact")} == true
    again = lshdb.build(":memory:", list(case.index.export()), kind=case.kind, weighted=True)
    for key, members in sets.items():
        assert again.get(key) == case.snapshot.get(key) == pytest.approx(members)


def test_a_filter_narrows_a_rarity_search():
    sets = weighted_sets_of(rows := triples(1, 100))
    index = lshdb.build(":memory:", rows, weighted=True)
    index.annotate({key: {"odd": place % 2} for place, key in enumerate(sets)})
    for measure in ("jaccard", "cosine"):
        scores = {key: weighted_score(sets["hub"], sets[key], measure) for key in list(sets)[1::2]}
        scores.pop("hub", None)
        for engine in (index, index.in_memory()):
            assert_best(
                engine.query("hub", where="odd=1", measure=measure, method="exact"), scores, 10
            )


@pytest.mark.parametrize("kind", ["graph", "sets"])
def test_weights_of_one_give_the_answers_of_an_unweighted_index(kind):
    rows = clustered_rows(2, 200)
    plain, ones = (lshdb.build(":memory:", rows, kind=kind, weighted=on) for on in (False, True))
    for measure in BY_WEIGHTS + IGNORING:
        asked = {"measure": measure, "method": "exact"}
        assert list(ones.neighbors(5, **asked)) == list(plain.neighbors(5, **asked))
        for key in list(plain)[::29]:
            assert ones.query(key, **asked) == plain.query(key, **asked)


@few_and_many(40, 300)
def test_two_sets_agree_at_least_as_often_as_their_similarity(count):
    random, values = np.random.default_rng(0), 1000
    family = WeightedMinHash(Settings("sets", "jaccard", values, 1, seed=0, repeats="last"))
    for _ in range(count):
        weights = random.lognormal(
            0, random.choice([0.1, 1, 4]), (2, size := random.integers(2, 30))
        )
        weights[1] = np.where(random.random(size) < 0.6, weights[0], weights[1])
        weights[:, 1:] *= random.random((2, size - 1)) < 0.8
        own, other = ({str(n): w for n, w in enumerate(row) if w} for row in weights.tolist())
        agreeing = (family.signature(own) == family.signature(other)).sum()
        assert agreeing >= binom.ppf(1e-6, values, min(weighted_score(own, other, "jaccard"), 1))


@few_and_many(1, 6)
@pytest.mark.parametrize("pending", [False, True])
def test_top_lists_keep_their_recall_with_very_uneven_weights(count, pending, monkeypatch):
    monkeypatch.setattr("lshdb.kinds.sets.costs.REWRITE_EDGES", math.inf)
    recalls = []
    for seed in range(count):
        rows = triples(seed, 400, spread=4)
        if pending:  # half the edges come late, and some early ones become the heaviest of all
            rows += [(left, right, 1e4 * weight) for left, right, weight in rows[:300]]
        early = len(rows) // 2 if pending else len(rows)
        options = {"weighted": True, "repeats": "sum", "bands": 48, "rows": 1, "seed": seed}
        index = lshdb.build(":memory:", rows[:early], **options)
        index.add_edges(rows[early:])
        assert (index.info()["pending"] > 1000) == pending
        keys, snapshot = list(index)[::3], index.in_memory()
        true = snapshot.query_many(keys, 3, method="exact")
        for engine in (index, snapshot):
            found = [engine.query(key, 3, method="lsh", recall=0.95) for key in keys]
            recalls.append(recall_of(found, true))
    assert min(recalls) >= 0.95


def pairs_at_one_half(seed, pairs):
    """Rows for keys `n a` and `n b`, whose shared members weigh as much as all their others."""
    weights = np.random.default_rng(seed).lognormal(0, 3, (pairs, 3, 4))
    weights *= [[2], [1], [1]] / weights.sum(axis=2, keepdims=True)
    return [
        (f"{n} {end}", f"{n}.{part}.{member}", weights[n, part, member])
        for n in range(pairs)
        for end, parts in (("a", (0, 1)), ("b", (0, 2)))
        for part in parts
        for member in range(4)
    ]


@few_and_many(1, 5)
@pytest.mark.parametrize("pending", [False, True])
def test_matches_at_the_threshold_are_missed_no_more_often_than_promised(
    count, pending, monkeypatch
):
    monkeypatch.setattr("lshdb.kinds.sets.costs.REWRITE_EDGES", math.inf)
    monkeypatch.setattr("lshdb.kinds.sets.costs.PENDING_EDGES", math.inf)
    missed, pairs = Counter(), 300
    for seed in range(count):
        rows = pairs_at_one_half(seed, pairs)
        # At first a quarter of the edges are absent, and a quarter are far too light.
        early = [(*row[:2], row[2] * (0, 1e-3, 1, 1)[at % 4]) for at, row in enumerate(rows)]
        options = {"kind": "sets", "weighted": True, "bands": 48, "rows": 2, "seed": seed}
        index = lshdb.build(":memory:", early if pending else rows, **options)
        index.add_edges(rows)
        assert index.info()["pending"] == pending * len(rows) // 2
        for name, engine in (("file", index), ("snapshot", index.in_memory())):
            for n in range(pairs):
                missed[name] += not engine.query(f"{n} a", threshold=0.4999, recall=0.8)
    assert max(missed.values()) <= binom.ppf(0.9999, count * pairs, 0.2)
    assert missed["snapshot"], "some must be missed, or this would not be a test of the buckets"


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("jaccard", "266 0.1897 313 0.1887 452 0.1829"),
        ("cosine", "266 0.3574 313 0.3516 368 0.3451"),
        ("overlap", "414 0.7423 494 0.5806 599 0.5745"),
    ],
)
def test_movielens_weighted_by_rating(ratings, measure, expected):
    for engine in (ratings, ratings.in_memory()):
        found = engine.query("1", 3, measure=measure, method="exact")
        assert " ".join(f"{key} {score:.4f}" for key, score in found) == expected


@pytest.fixture(scope="module")
def ratings(data_file):
    source = data_file("movielens-ratings.csv")
    with lshdb.build(
        ":memory:", source, kind="sets", weighted=True, weight_column="rating"
    ) as index:
        yield index

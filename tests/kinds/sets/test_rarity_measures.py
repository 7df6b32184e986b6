"""The measures that favour rare members, against brute force and against networkx."""

import math
import shutil
from collections import Counter
from types import SimpleNamespace

import networkx as nx
import pytest
from oracle import clustered_rows, clustered_texts, sets_of, shingles_of

import lshdb
from lshdb.kinds.sets import rarity_search
from lshdb.search import costs

MEASURES = {"common-neighbors": 3, "adamic-adar": 1.5, "resource-allocation": 0.4, "tfidf": 0.35}


def scorer(sets, measure):
    held = Counter(member for members in sets.values() for member in members)
    weight = {
        "common-neighbors": lambda df: 1,
        "adamic-adar": lambda df: 1 / math.log(max(df, 2)),
        "resource-allocation": lambda df: 1 / df,
        "tfidf": lambda df: (math.log((1 + len(sets)) / (1 + df)) + 1) ** 2,
    }[measure]

    def total(members):
        return math.fsum(weight(held[member]) for member in members)

    def score(own, other):
        if measure != "tfidf" or not own & other:
            return total(own & other)
        return total(own & other) / math.sqrt(total(own) * total(other))

    return score


def assert_best(found, scores, k=None, threshold=0):
    """Check the scores of matches. Sums that differ only by rounding may come in either order."""
    true = sorted((each for each in scores.values() if each and each >= threshold), reverse=True)
    assert [score for _, score in found] == pytest.approx(true[:k], rel=1e-12)
    assert [score for _, score in found] == pytest.approx([scores[key] for key, _ in found])
    order = {key: place for place, key in enumerate(scores)}
    assert found == sorted(set(found), key=lambda match: (-match.score, order[match.key]))


@pytest.fixture(scope="module", params=["graph", "directed", "sets", "text"])
def case(request):
    if (kind := request.param) == "text":
        texts = clustered_texts(0, 150) | {"copy": clustered_texts(0, 150)["t0"]}
        sets = {key: shingles_of(text, "words:1") for key, text in texts.items()}
        index, item = lshdb.build(":memory:", texts, shingle="words:1", threshold=0.9), " ".join
    else:
        rows = clustered_rows(0, 300)
        index, sets, item = (
            lshdb.build(":memory:", rows[:-300], kind=kind),
            sets_of(rows, kind),
            set,
        )
        index.add_edges(rows[-300:])
        assert index.info()["pending"]
    with index:
        yield SimpleNamespace(
            kind=kind, index=index, snapshot=index.in_memory(), sets=sets, item=item
        )


@pytest.mark.slow
@pytest.mark.parametrize("few_entries", [costs.FEW_ENTRIES, 20])
@pytest.mark.parametrize("measure", MEASURES)
def test_both_engines_give_the_same_true_lists(case, measure, few_entries, monkeypatch):
    monkeypatch.setattr(rarity_search, "FEW_ENTRIES", few_entries)  # 20 makes many rounds
    score, sets, threshold = scorer(case.sets, measure), case.sets, MEASURES[measure] * 0.999
    for key in list(sets)[::11]:
        scores = {other: score(sets[key], sets[other]) for other in sets if other != key}
        for options in ({"k": 1}, {"k": 10}, {"threshold": threshold}):
            found = case.index.query(key, measure=measure, method="buckets", **options)
            assert_best(found, scores, **options)
            assert case.snapshot.query(key, measure=measure, **options) == found
        pairs = [(key, other) for other, _ in found] + [(other, key) for other, _ in found[:2]]
        true = [each.score for each in found + found[:2]]
        for engine in (case.index, case.snapshot):
            assert engine.similarities(pairs, measure=measure).tolist() == true
            assert [engine.similarity(*pair, measure=measure) for pair in pairs[-4:]] == true[-4:]


@pytest.mark.slow
@pytest.mark.parametrize("measure", MEASURES)
def test_unstored_items_and_filters(case, measure):
    score, sets = scorer(case.sets, measure), case.sets
    for key in list(sets)[::50]:
        members = sets[key] | {"new", "newer"}
        for among in (list(sets)[::40], list(sets)[1:]):
            options = {"among": among, "exclude_neighbors": case.kind in ("graph", "directed")}
            allowed = [
                each for each in among if not (options["exclude_neighbors"] and each in members)
            ]
            found = case.index.search(case.item(members), 5, measure=measure, **options)
            assert_best(found, {other: score(members, sets[other]) for other in allowed}, 5)
            assert case.snapshot.search(case.item(members), 5, measure=measure, **options) == found
        for engine in (case.index, case.snapshot):
            facts = engine.compare(lshdb.Unstored(case.item(members)), key, measure=measure)
            assert facts["score"] == facts[measure] == pytest.approx(score(members, sets[key]))
            assert engine.search(case.item({"new"}), measure=measure) == []


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["adamic-adar", "tfidf"])
def test_whole_index_jobs_agree_between_the_engines(case, measure):
    options = {"threshold": MEASURES[measure], "measure": measure}
    for job in ("pairs", "clusters", "duplicates"):
        found = list(getattr(case.snapshot, job)(**options))
        assert found
        assert list(getattr(case.index, job)(**options)) == found
    assert lshdb.evaluate(case.index, sample=10, measure=measure)["recall"] == 1
    with pytest.raises(lshdb.OptionError, match="threshold"):
        case.index.pairs(measure=measure)


def test_equal_sets_have_a_tfidf_of_exactly_one(case):
    key = list(case.sets)[-1]
    for engine in (case.index, case.snapshot):
        assert (key, 1.0) in engine.search(case.item(case.sets[key]), measure="tfidf", threshold=1)


@pytest.mark.parametrize(
    ("measure", "peer"),
    [("adamic-adar", nx.adamic_adar_index), ("resource-allocation", nx.resource_allocation_index)],
)
def test_networkx_gives_the_same_scores(measure, peer):
    graph = nx.les_miserables_graph()
    *pairs, true = zip(*peer(graph), strict=True)
    with lshdb.build(":memory:", graph) as index:
        found = index.similarities(list(zip(*pairs, strict=True)), measure=measure)
    assert found.tolist() == pytest.approx(true, rel=1e-12)


@pytest.mark.parametrize("kind", ["graph", "sets", "text"])
def test_an_updated_index_answers_like_a_fresh_one(kind):
    items = clustered_texts(1, 60) if kind == "text" else sets_of(clustered_rows(1, 60), "sets")
    first, *_, last = items
    with lshdb.build(":memory:", dict(list(items.items())[:40]), kind=kind) as index:
        for write in (
            lambda: None,
            lambda: index.add(items),
            lambda: index.delete([last]),
            lambda: index.put(last, index.get(first)),
        ):
            write()
            with lshdb.build(":memory:", index, kind=kind) as fresh:
                for measure in MEASURES:
                    found, true = (
                        each.query(first, 99, measure=measure) for each in (index, fresh)
                    )
                    assert dict(found) == dict(true)


def test_recommend_adds_up_the_peers_scores():
    sets = sets_of(clustered_rows(0, 100), "sets")
    with lshdb.build(":memory:", sets, kind="sets") as index:
        totals = Counter()
        for peer, score in index.query("1", 5, measure="adamic-adar"):
            totals.update(dict.fromkeys(sets[peer] - sets["1"], score))
        for engine in (index, index.in_memory()):
            found = engine.recommend("1", 999, peers=5, measure="adamic-adar")
            assert dict(found) == pytest.approx(dict(totals))


@pytest.mark.parametrize("measure", MEASURES)
def test_a_hub_s_list_stays_unread(measure):
    sets = {key: ["hub", *range(key, key + 8)] for key in range(6000)}
    with lshdb.build(":memory:", sets, kind="sets") as index:
        for engine in (index, index.in_memory()):
            assert engine.explain(100, 3, measure=measure).candidates <= 15


def test_sums_are_found_by_a_scan_where_no_disk_holds_the_lists_of_a_text_index(path, monkeypatch):
    with lshdb.build(path, clustered_texts(0, 400), kind="text") as index:
        true = index.query("t0", measure="adamic-adar")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    with lshdb.open(path, memory="200kB") as index:
        assert [index.query("t0", measure="adamic-adar") for _ in range(2)] == [true, true]
        with pytest.raises(lshdb.DiskFullError, match="set TMPDIR"):
            index.query("t0", measure="tfidf")

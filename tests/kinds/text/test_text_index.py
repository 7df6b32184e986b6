"""Building and searching an index of texts, compared with plain sets of strings."""

import tracemalloc

import pytest
from oracle import SET_SCORES, clustered_texts, duplicates_of, matches, shingles_of
from samples import SHORT

import lshdb
from lshdb.search import costs


@pytest.fixture(scope="module")
def corpus():
    texts = clustered_texts(0)
    with lshdb.build(":memory:", texts, kind="text") as index:
        yield texts, {key: shingles_of(text, "words:5") for key, text in texts.items()}, index


@pytest.mark.parametrize("measure", SET_SCORES)
def test_searches_are_brute_force(corpus, measure):
    texts, sets, index = corpus
    for engine in (index, index.in_memory()):
        for key in list(texts)[:12]:
            for options in ({"method": "exact"}, {"recall": 0.99999}):
                true = matches(sets, sets[key], measure, k=10, threshold=0.5, without={key})
                assert engine.query(key, measure=measure, **options) == true
            new = texts[key][20:] + " and more"
            true = matches(sets, shingles_of(new, "words:5"), measure, threshold=0.01)
            assert engine.search(new, threshold=0.01, measure=measure) == true
        assert engine.search("?!") == []


@pytest.mark.parametrize("in_memory", [False, True])
def test_whole_index_jobs_take_the_stored_threshold(corpus, in_memory, monkeypatch):
    monkeypatch.setattr(costs, "snapshot_pays", lambda *_: in_memory)
    texts, sets, index = corpus
    assert list(index.duplicates(recall=0.99999)) == duplicates_of(sets, 0.5)
    pairs = sum(len(matches(sets, own, threshold=0.5)) - 1 for own in sets.values()) // 2
    assert len(list(index.pairs(recall=0.99999))) == pairs
    found = index.match(["...", texts["t0"], "nothing like it"], 1)
    assert list(found) == [("2", 1, "t0", 1)]


def test_texts_come_back_as_they_were_given(corpus):
    texts, sets, index = corpus
    for engine in (index, index.in_memory()):
        assert dict(engine.export()) == texts == {key: engine.get(key) for key in engine}
        other, _ = engine.query("t0")[0]
        assert engine.compare("t0", other)["shared"] == sorted(sets["t0"] & sets[other])


def test_the_length_of_the_texts_settles_the_defaults(corpus):
    short = lshdb.build(":memory:", SHORT, kind="text")
    for index in (corpus[2], lshdb.create(":memory:", kind="text")):
        assert (index.info()["shingle"], index.info()["threshold"]) == ("words:5", 0.5)
    assert (short.info()["shingle"], short.info()["threshold"]) == ("chars:3", 0.3)
    short.rebuild(shingle="words:1", threshold=0.2)
    assert (short.query("a"), short.check().ok) == ([("b", 0.25)], True)
    for options in (
        {"shingle": "letters:3"},
        {"shingle": "words:0"},
        {"kind": "sets", "shingle": "words:1"},
    ):
        with pytest.raises(lshdb.OptionError, match="shingle"):
            lshdb.create(":memory:", **options)


@pytest.mark.slow
def test_a_build_s_memory_does_not_grow_with_the_texts(path):
    peaks = []
    for words in (2000, 20_000):
        tracemalloc.start()
        texts = (f"text {n} " + "of many words " * (words // 3) for n in range(200))
        lshdb.build(path, texts, kind="text", overwrite=True, memory="1MB").close()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]

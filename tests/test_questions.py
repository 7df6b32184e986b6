"""Measures, look-ups, recommendations, matches and duplicates, against brute force."""

import csv
import json
import logging
import pickle
import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import SET_SCORES, clustered_rows, clustered_vectors, duplicates_of, matches, sets_of
from scipy.stats import binom

import lshdb
from lshdb import suggestions
from lshdb.search import costs, duplicates

names = st.sampled_from("abcdefghijklmn")
rows = st.lists(st.tuples(names, names), min_size=4, max_size=60)


def recommended(sets, members, order, measure, peers, key=None, is_node=False):
    totals = Counter()
    for peer, score in matches(sets, members, measure, k=peers, without={key}):
        for member in sets[peer] - members - ({key} if is_node else set()):
            totals[member] += score
    return sorted(totals.items(), key=lambda each: (-each[1], order.index(each[0])))


@settings(max_examples=60)
@given(
    rows,
    st.sampled_from(["graph", "directed", "sets"]),
    st.sampled_from(list(SET_SCORES)),
    st.sampled_from([0.25, 0.5, 0.6, 1]),
    st.sets(names, min_size=1),
)
def test_every_question_is_answered_as_by_brute_force(rows, kind, measure, threshold, some):
    rows = [("a", "b"), *(row for row in rows if kind == "sets" or row[0] != row[1])]
    index = lshdb.build(":memory:", rows[: 1 + len(rows) // 2], kind=kind, bands=8)
    index.add_edges(rows)  # which leaves the other half pending
    sets, is_node = sets_of(rows, kind), kind != "sets"
    order = list(sets) if kind == "graph" else [member for _, member in rows]
    exact = {"measure": measure, "method": "exact"}
    for engine in (index, index.in_memory()):
        for key, members in sets.items():
            without = {key, *(set(sets) - some), *(members if is_node else ())}
            filters = {"among": some, "exclude_neighbors": is_node}
            assert engine.query(key, 3, **exact) == matches(
                sets, members, measure, k=3, without={key}
            )
            assert engine.query(key, threshold=threshold, **filters, **exact) == matches(
                sets, members, measure, threshold=threshold, without=without
            )
            true = recommended(sets, members, order, measure, 4, key, is_node)
            assert engine.recommend(key, 3, peers=4, **exact) == true[:3]
            facts = engine.compare(key, "a", measure=measure)
            assert facts["shared"] == sorted(members & sets["a"], key=order.index)
            assert (facts["score"], facts["left_size"]) == (facts[measure], len(members))
            assert facts[measure] == SET_SCORES[measure](members, sets["a"])
        true = recommended(sets, some | {"new"}, order, measure, 50)
        assert engine.recommend(members=[*some, "new"], **exact) == true[:10]
        items = sets_of([("z", member) for member in sorted(some)] + rows[:3], kind)
        assert list(engine.match([("z", m) for m in sorted(some)] + rows[:3], 2, **exact)) == [
            (label, rank, *match)
            for label, item in items.items()
            for rank, match in enumerate(matches(sets, item, measure, k=2), 1)
        ]
        assert sets_of(engine.export(), kind) == sets
        if measure != "containment":
            assert list(engine.duplicates(threshold, **exact)) == duplicates_of(
                sets, threshold, measure
            )
            assert {frozenset(pair[:2]) for pair in engine.pairs(threshold, **exact)} == {
                frozenset((key, other))
                for key in sets
                for other, _ in matches(
                    sets, sets[key], measure, threshold=threshold, without={key}
                )
            }


@pytest.mark.parametrize("measure", SET_SCORES)
def test_each_measure_s_prunings_hold_beside_a_hub(measure):
    rows = clustered_rows(2, 3000)
    sets, index = sets_of(rows), lshdb.build(":memory:", rows, bands=16)
    snapshot = index.in_memory()
    for key in [*list(sets)[:12], "hub", "3010"]:
        for options in ({"k": 4}, {"threshold": 0.5}):
            true = matches(sets, sets[key], measure, without={key}, **options)
            for engine in (index, snapshot):
                assert engine.query(key, measure=measure, method="exact", **options) == true
                if measure in ("overlap", "containment"):
                    assert engine.query(key, measure=measure, **options) == true


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("measure", "threshold"), [("dice", 0.4), ("cosine", 0.5)])
def test_the_promise_holds_where_a_measure_says_least_of_jaccard(measure, threshold, seed):
    """A set within one four times its size has a Jaccard similarity of only 0.25."""
    sizes = {"a": 5, "b": 20}
    sets = {
        f"{n} {end}": [f"{n}.{m}" for m in range(sizes[end])] for n in range(400) for end in "ab"
    }
    index = lshdb.build(":memory:", sets, kind="sets", bands=32, rows=1, seed=seed)
    options = {"measure": measure, "threshold": threshold, "recall": 0.8}
    for engine in (index, index.in_memory()):
        missed = [engine.query(f"{n} a", **options) for n in range(400)].count([])
        assert 0 < missed <= binom.ppf(0.9999, 400, 0.2)


def test_movielens(data_file):
    index = lshdb.build(":memory:", data_file("movielens-ratings.csv"), kind="sets", key_type=int)
    expected = {
        "jaccard": [(313, 0.2301), (330, 0.2035), (452, 0.1989)],
        "dice": [(313, 0.3741), (330, 0.3382), (452, 0.3318)],
        "cosine": [(313, 0.3810), (330, 0.3384), (57, 0.3370)],
        "overlap": [(414, 0.8621), (599, 0.7759), (474, 0.6767)],
    }
    for engine in (index, index.in_memory()):
        for measure, top in (expected | {"containment": expected["overlap"]}).items():
            found = engine.query(1, 3, measure=measure, method="exact")
            assert [(key, round(score, 4)) for key, score in found] == top
        found = [(film, round(score, 4)) for film, score in engine.recommend(1, 4, method="exact")]
        assert found == [("589", 7.303), ("1036", 6.716), ("1200", 6.6583), ("2762", 6.3581)]


@pytest.mark.parametrize("in_memory", [False, True])
def test_vectors_are_matched_and_deduplicated(in_memory, monkeypatch):
    monkeypatch.setattr(costs, "snapshot_pays", lambda *_: in_memory)
    items = clustered_vectors(0, 200)
    index, new = (
        lshdb.build(":memory:", items, kind="vectors"),
        np.array([*items.values()])[:9] + 0.01,
    )
    true = duplicates_of(items, 0.6, "euclidean")
    assert list(index.duplicates(0.6, method="exact")) == [
        (a, b, pytest.approx(s)) for a, b, s in true
    ]
    found = index.match(new, 1, method="exact")
    assert [(each.query, each.key) for each in found] == [(str(n + 1), f"v{n}") for n in range(9)]
    assert list(index.compare("v0", "v1")) == ["left", "right", "score"]
    copy = lshdb.build(":memory:", index.export(), kind="vectors")
    assert all((copy.get(key) == items[key]).all() for key in items)
    for call in (lambda: index.recommend("v0"), lambda: index.query("v0", measure="dice")):
        with pytest.raises(lshdb.OptionError, match="index of vectors"):
            call()


def test_thousands_of_near_copies_are_not_paired_with_each_other(monkeypatch):
    sets = {n: [*range(20), f"own {n}"] if n > 300 else [f"alone {n}"] for n in range(5000)}
    snapshot, seen, mark = (
        lshdb.build(":memory:", sets, kind="sets").in_memory(),
        [],
        duplicates._mark,
    )
    monkeypatch.setattr(
        duplicates, "_mark", lambda *given: seen.append(len(given[0])) or mark(*given)
    )
    assert [each.duplicate_of for each in snapshot.duplicates(0.8)] == ["301"] * 4698
    assert sum(seen) < 4698**2 / 50


def test_duplicates_may_be_deleted_while_they_are_found():
    with lshdb.build(":memory:", clustered_rows(1, 200)) as index:
        before = len(index)
        for duplicate in index.duplicates(0.3):
            index.delete([duplicate.key] if duplicate.key in index else [])
        assert len(index) < before - 30


def test_containment_makes_no_pairs():
    index = lshdb.build(":memory:", [(1, 2)])
    for call in (index.pairs, index.clusters, index.duplicates):
        with pytest.raises(lshdb.OptionError, match="containment"):
            call(0.5, measure="containment")


@pytest.mark.parametrize(
    ("asked", "first"),
    [
        ("spider-man/peter", "SPIDER-MAN/PETER"), (" THOR  ODINSON", "THOR ODINSON"),
        ("SPIDER-MAN", "SPIDER-MAN/PETER"), ("THOR OIDNSON", "THOR ODINSON"),
        ("THOR ODNSON", "THOR ODINSON"), ("THR ODINSSON", "THOR ODINSON"), ("émile", "Émile"),
    ],
)  # fmt: skip
def test_an_unknown_key_s_message_names_the_nearest(asked, first):
    keys = ["THE SPIDER-MAN CLONE", "SPIDER-MAN/PETER", "THOR ODINSON", "Émile", "IRON MAN"]
    with lshdb.build(":memory:", [(key, "x") for key in keys], kind="sets") as index:
        for call in (index.query, index.in_memory().get, lambda key: index.delete([key])):
            with pytest.raises(KeyError, match=f"Did you mean '{first}'"):
                call(asked)
        with pytest.raises(KeyError, match="lshdb keys") as raised:
            index.query("zzz")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_a_program_that_only_catches_the_error_waits_for_no_suggestion(monkeypatch):
    monkeypatch.setattr(suggestions, "nearest_keys", pytest.fail)
    with lshdb.build(":memory:", [(1, 2)]) as index, suppress(KeyError):
        index.query("absent")


def test_unknown_keys_may_be_skipped(caplog):
    index = lshdb.build(":memory:", [("a", "x"), ("b", "x")])
    with caplog.at_level(logging.WARNING):
        assert index.query_many(["no", "a", "no"], skip_unknown=True) == [[], [("b", 1)], []]
    assert "'no'" in caplog.text
    assert index.recommend("no", skip_unknown=True) == []


def test_records_make_data_frames_and_long_calls_draw_a_bar(capsys):
    index = lshdb.build(":memory:", clustered_rows(0, 40), progress=True)
    assert "Bucketing" in capsys.readouterr().err
    frame = pd.DataFrame(index.neighbors(2, progress=True))
    assert list(frame) == ["query", "rank", "key", "score"]
    assert "Searching" in capsys.readouterr().err
    assert list(index.neighbors(2)) == list(frame.itertuples(index=False))
    assert capsys.readouterr().err == ""


def test_the_commands(cli, path, tmp_path):
    baskets = {"Ann": ["tea", "=1+1", "jam"], "bob": ["jam", "tea"], "Anna": ["tea", "jam", "=1+1"]}
    lshdb.build(path, baskets, kind="sets").close()

    def run(*arguments, **options):
        return json.loads(
            cli(arguments[0], path, *arguments[1:], "--format", "json", **options).stdout
        )

    assert run("keys", "--contains", "ANN") == [{"key": "Ann"}, {"key": "Anna"}]
    assert run("get", "bob", "eve", "--skip-unknown") == [{"key": "bob", "members": ["tea", "jam"]}]
    assert "Did you mean 'bob'?" in cli("query", path, "Bob", status=1).stderr
    assert run("compare", "bob", "Ann")["containment"] == 1
    assert run("recommend", "bob") == [
        {"query": "bob", "rank": 1, "member": "=1+1", "score": 4 / 3}
    ]
    assert run("recommend", "--members", "jam", "-k", 1)[0]["member"] == "tea"
    assert run("query", "--members", "jam,new", "--shared")[0]["shared"] == ["jam"]
    (found,) = run("match", "-", "-k", 1, "--shared", "--measure", "dice", stdin="new tea\n")
    assert found == {"query": "new", "rank": 1, "key": "bob", "score": 2 / 3, "shared": ["tea"]}
    _, row = csv.reader(
        cli("pairs", path, "--threshold", 1, "--shared", "--format", "csv").stdout.splitlines()
    )
    assert json.loads(row[3]) == baskets["Ann"]
    cli("query", path, "bob", "--shared", "-o", "shared.parquet")
    assert list(pd.read_parquet(tmp_path / "shared.parquet")["shared"][0]) == ["tea", "jam"]
    assert run("dedup", "--threshold", 0.9, "--remove") == [
        {"key": "Anna", "duplicate_of": "Ann", "score": 1}
    ]
    assert len(run("keys")) == 2
    assert "--threshold" in cli("dedup", path, status=2).stderr
    table = cli("evaluate", path, "--measure", "cosine", "--format", "table").stdout
    assert re.search(r"query_seconds +[\d.]+ (µs|ms)", table)


@pytest.mark.parametrize("command", ["", "query", "spark", "spark pairs"])
def test_help_shows_no_python_types_and_has_an_example(cli, command):
    text = cli(*command.split(), "--help").stdout
    assert "Example: lshdb" in text
    assert not re.search(r"<bool>|<list|[{}…]|\]\]", text)

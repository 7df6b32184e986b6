"""Merges in steps: what holds between any two, who does them, and what they survive."""

import resource
import subprocess
import sys
import threading
from itertools import count

import pytest
from oracle import clustered_rows, dump, matches, sets_of, sql
from samples import with_pending

import lshdb
from lshdb.ingest import planning
from lshdb.kinds.sets import costs, merge_state, merge_steps, merging

pytestmark = pytest.mark.usefixtures("tiny_steps")
KINDS = ["graph", "directed", "sets"]


def steps(index):
    """Return an iterator that does one step of a merge at a time, and gives the stage it is in."""
    return (stage_of(index) for _ in merging._steps(index._database))


def stage_of(index):
    with index._database.read() as session:
        state = merge_state.read_state(session)
    return state and state.stage


def stop_in(index, stage):
    assert stage in steps(index)


def assert_tables_of_a_fresh_build(path, edges, kind, **shape):
    fresh = path.with_name("fresh")
    lshdb.build(fresh, edges, kind=kind, **{"bands": 12, "rows": 1} | shape).close()
    assert dump(path) == dump(fresh)
    assert sql(path, "SELECT * FROM merge_moves UNION SELECT * FROM late_entries") == []


@pytest.mark.parametrize(
    ("kind", "band_rows"),
    [
        ("graph", 1),
        pytest.param("directed", 3, marks=pytest.mark.slow),
        pytest.param("sets", 1, marks=pytest.mark.slow),
    ],
)
def test_every_answer_is_right_between_any_two_steps(path, kind, band_rows):
    index, rows = with_pending(path, kind, rows=band_rows)
    late, seen = iter(clustered_rows(6, 400)), set()
    with index, lshdb.open(path) as other:
        for number, stage in enumerate(steps(index)):
            seen.add(stage)
            more = [next(late), next(late), rows[-1 - 41 * number], rows[1300 + number][::-1]]
            before, rows = len(index), rows + more
            changes, sets = other.add_edges(more), sets_of(rows, kind)
            assert changes.keys_added == len(sets) - before
            assert other.check().problems == []
            fresh = lshdb.build(":memory:", rows, kind=kind, bands=12, rows=band_rows)
            assert other.info()["edges"] == fresh.info()["edges"]
            for engine in (other, other.in_memory()):
                for key in [*list(sets)[number:320:80], "fan 7"]:
                    assert engine.query(key, method="exact") == matches(
                        sets, sets[key], without={key}
                    )
                    for least in (1, 3):
                        options = {"k": 2000, "method": "buckets", "min_bands": least}
                        assert engine.query(key, **options) == fresh.query(key, **options)
        assert seen == set(merge_state.Stage) - ({"inverted"} if kind == "graph" else set())
        assert 0 < index.info()["pending"] <= 4 * (number + 1)
        assert index.check().ok
        index.compact()
        assert (index.info()["pending"], index.info()["free_bytes"]) == (0, 0)
    assert_tables_of_a_fresh_build(path, rows, kind, rows=band_rows)


@pytest.mark.parametrize("stage", ["signatures", "buckets", "sets"])
@pytest.mark.parametrize("in_a_transaction", [False, True])
def test_a_removal_finishes_the_merge_first(path, stage, in_a_transaction):
    index, rows = with_pending(path)
    stop_in(index, stage)
    index.put("new", ["hub"])
    assert stage_of(index) == stage
    with index.transaction() if in_a_transaction else index:
        index.delete(["fan 7", "new"])
    with lshdb.open(path) as index:
        assert (stage_of(index), index.info()["pending"]) == (None, 0)
    assert_tables_of_a_fresh_build(path, [row for row in rows if "fan 7" not in row], "graph")


@pytest.mark.parametrize("stage", ["signatures", "buckets", "sets"])
def test_a_rewrite_takes_the_place_of_a_merge(path, stage):
    index, rows = with_pending(path)
    with index:
        stop_in(index, stage)
        index.backup(copy := path.with_name("copy"))
        index.rebuild()
        assert stage_of(index) is None
    assert_tables_of_a_fresh_build(path, rows, "graph")
    with lshdb.open(copy) as resumed:
        resumed.compact()
    assert dump(copy) == dump(path)


def test_who_does_how_much_of_a_merge(path, monkeypatch):
    index, _ = with_pending(path)
    taken, run, names = [], merge_steps.Step.run, count()
    monkeypatch.setattr(merge_steps.Step, "run", lambda *each: taken.append(run(*each)))
    monkeypatch.setattr(costs, "PENDING_EDGES", 100)

    def steps_for(edges):
        taken.clear()
        index.add_edges([("new", f"name {next(names)}") for _ in range(edges)])
        return len(taken)

    assert [steps_for(1), steps_for(1), steps_for(40)] == [1, 0, 1]
    monkeypatch.setattr(merging, "_ABANDONED_SECONDS", 0)  # as after a kill
    assert steps_for(1) == 1
    with index.transaction():
        assert steps_for(40) == 1
    assert steps_for(40) > 5
    assert (stage_of(index), index.info()["pending"]) == (None, 1 + 1 + 40 + 1 + 40 + 40)


def test_writers_that_merge_at_once_never_do_the_same_piece(path, monkeypatch):
    index, rows = with_pending(path)
    pieces, piece, start = [], merge_steps.Step._piece, threading.Barrier(3)

    def noted(step, state):
        pieces.append((state[:3], threading.get_ident()))
        return piece(step, state)

    def merge():
        with lshdb.open(path) as own:
            start.wait()
            own.compact()

    monkeypatch.setattr(merge_steps.Step, "_piece", noted)
    monkeypatch.setattr(merging, "TURN_SECONDS", 0.015)
    threads = [threading.Thread(target=merge) for _ in range(3)]
    with index:
        for act in (threading.Thread.start, threading.Thread.join):
            list(map(act, threads))
    states, workers = zip(*pieces, strict=True)
    assert len(set(states)) == len(states)
    assert len(set(workers)) > 1
    assert_tables_of_a_fresh_build(path, rows, "graph")


def test_pending_edges_stay_bounded_where_the_index_does_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr(planning.Headroom, "fits_the_keys", False)
    monkeypatch.setattr(costs, "PENDING_EDGES", 200)
    rows = clustered_rows(0, 700)
    with lshdb.create(":memory:", bands=8) as index:
        for start in range(0, 1500, 50):
            index.add_edges(rows[start : start + 50])
            assert index.info()["pending"] <= 250
        index.add_edges(rows[1500:])
        assert (index.info()["pending"], index.check().ok) == (0, True)


@pytest.mark.slow
def test_a_full_disk_stops_a_merge_but_not_the_batch(path):
    index, rows = with_pending(path, bands=256)
    index.close()
    script = (
        "import sys, lshdb; from lshdb.kinds.sets import costs; costs.PENDING_EDGES = 100\n"
        "index = lshdb.open(sys.argv[1]); costs.BATCH_ROWS = 2\n"
        "print(index.add_edges([('new', 1), ('new', 2)]).added, index.info()['pending'] > 1000)"
    )

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 200_000,) * 2)

    done = subprocess.run(
        [sys.executable, "-c", script, path], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2", "True"], done.stderr
    assert "the merge will go on" in done.stderr
    with lshdb.open(path) as index:
        assert index.check().ok
        index.compact()
    assert_tables_of_a_fresh_build(path, [*rows, ("new", 1), ("new", 2)], "graph", bands=256)


@pytest.mark.parametrize(
    ("stage", "harm"),
    [
        ("buckets", "DELETE FROM merge_moves WHERE id = (SELECT max(id) FROM merge_moves)"),
        ("buckets", "UPDATE merge_moves SET data = x'000000'"),
        ("signatures", "DELETE FROM late_entries"),
        ("signatures", "UPDATE properties SET value = 'null' WHERE name = 'merge'"),
        ("inverted", "DELETE FROM pending_inverted"),
        ("sets", "DELETE FROM sets WHERE id = 0"),
    ],
)
def test_check_and_repair_cover_a_merge(path, stage, harm):
    index, _ = with_pending(path, "directed")
    with index:
        first = next(index.keys())
        stop_in(index, stage)
        index.add_edges([(first, f"late {number}") for number in range(20)])
    before = dump(path)["sets"]
    sql(path, harm)
    with lshdb.open(path) as index:
        report = index.check(repair=True)
    assert (report.problems, bool(report.repaired)) == ([], True)
    assert dump(path)["sets"] == before

"""Crashes, threads, forks and rival writers."""

import os
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import trials
from oracle import clustered_rows

import lshdb


def few_and_many(few, many):
    return pytest.mark.parametrize("count", [few, pytest.param(many, marks=pytest.mark.slow)])


@few_and_many(4, 30)
def test_kills_lose_no_acknowledged_write(tmp_path, count):
    assert trials.kills(tmp_path, count).total() == count


@few_and_many(15, 150)
def test_kills_in_merges_and_upgrades_lose_nothing(tmp_path, count):
    assert len(trials.kills_in_merges(tmp_path, count)) > 1


@few_and_many(2, 4)
def test_writers_and_readers_in_processes(tmp_path, count):
    commits, reads, _ = trials.crowd(tmp_path, count, seconds=count**2 / 2)
    assert min(commits, reads) > 0


@few_and_many(20, 200)
def test_random_damage_gives_only_clear_errors(tmp_path, count):
    assert {"refused on opening", "repaired"} <= set(trials.damage(tmp_path, count))


@pytest.mark.parametrize("edges", [500, 2500])
def test_churn_does_not_grow_the_file(tmp_path, edges):
    assert trials.churn(tmp_path, 2000, edges, 6) <= 1.2


@pytest.mark.parametrize("exists", [False, True])
def test_a_killed_build_leaves_the_old_file_and_no_lasting_litter(path, exists):
    if exists:
        lshdb.build(path, [("old", "edge")]).close()
    dying = (
        "import os, sys, lshdb, lshdb.ingest.bulk as bulk\n"
        "bulk.BUCKETS.append = lambda *_: os.kill(os.getpid(), 9)\n"
        "lshdb.build(sys.argv[1], [(1, 2)], overwrite=True)"
    )
    assert subprocess.run([sys.executable, "-c", dying, path]).returncode == -9
    assert path.exists() == exists
    if exists:
        with lshdb.open(path) as index:
            assert list(index) == ["old", "edge"]
    lshdb.build(path, [(3, 4)], overwrite=exists).close()
    assert list(path.parent.iterdir()) == [path]


@few_and_many(30, 200)
def test_all_but_one_of_those_who_create_a_file_hear_that_it_exists(tmp_path, count):
    assert trials.race_to_create(tmp_path, 3, count) == count


def test_a_build_s_draft_and_a_new_index_s_log_outlast_a_rival_at_any_step(tmp_path, monkeypatch):
    """Before each call to the system in turn, a rival creates the index and writes to it."""
    step = calls = 0
    rivals = []

    def interrupted(function):
        def call(*arguments, **options):
            nonlocal calls
            calls += 1
            if calls == step:
                with suppress(lshdb.IndexExistsError):
                    rivals.append(lshdb.create(tmp_path / str(step)))
                    rivals[-1].add_edges([("rival", "edge")])
            return function(*arguments, **options)

        return call

    for name in ("os.open", "os.close", "os.remove", "os.link", "sqlite3.connect"):
        monkeypatch.setattr(name, interrupted(pkgutil.resolve_name(name)))
    while calls >= step:
        step, calls = step + 1, 0
        try:
            lshdb.create(tmp_path / str(step)).close()
            assert not rivals
        except lshdb.IndexExistsError:
            assert os.path.getsize(tmp_path / f"{step}-wal")
            with rivals.pop() as rival:
                assert list(rival) == ["rival", "edge"]
    assert len(os.listdir(tmp_path)) == step > 5


def test_overwriting_reaches_open_readers_and_writers(path):
    with lshdb.build(path, [("a", "b")]) as old:
        old.add_edges([("c", "d")])
        lshdb.build(path, [("x", "y")], kind="directed", bands=8, rows=2, overwrite=True).close()
        assert list(old) == ["x"]
        old.add_edges([("z", "y")])
    with lshdb.open(path) as index:
        assert index.query("x") == [("z", 1)]
        assert index.check().ok


def test_a_stale_log_is_not_replayed_into_a_new_file(path):
    log = path.with_name(path.name + "-wal")
    with lshdb.build(path, clustered_rows(0)) as index:
        index.add_edges([("stale", "edge")])
        stale = log.read_bytes()
    path.unlink()
    log.write_bytes(stale)
    with lshdb.build(path, [("x", "y")]) as index:
        assert list(index) == ["x", "y"]


@pytest.mark.parametrize("in_memory", [False, True])
def test_one_index_across_threads(path, in_memory):
    def work(thread):
        for turn in range(25):
            with index.transaction():
                index.put(f"thread {thread}", [turn, turn + 1])
            assert index.get(f"thread {thread}") == {str(turn), str(turn + 1)}
            assert len(index.query("hub")) == 10

    with lshdb.build(":memory:" if in_memory else path, clustered_rows(0)) as index:
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(work, range(6)))
        assert index.check().ok


def test_readers_do_not_wait_and_writers_time_out(path):
    with (
        lshdb.build(path, [("a", "b")], timeout=0.1) as index,
        ThreadPoolExecutor(1) as other,
        index.transaction(),
    ):
        index.add_edges([("c", "b")])
        assert other.submit(len, index).result() == 2
        for write in (
            lambda: index.add_edges([(1, 2)]),
            lambda: lshdb.build(path, [(1, 2)], overwrite=True, timeout=0.1),
        ):
            with pytest.raises(TimeoutError, match="another writer"):
                other.submit(write).result()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_writes_safely_after_its_parent_has_closed(path):
    index = lshdb.build(path, clustered_rows(0))
    index.add_edges([("parent", "hub")])
    (first_done, said_first), (closed, said_closed) = os.pipe(), os.pipe()
    if not (child := os.fork()):
        try:
            index.add_edges([("child", "hub")])
            os.write(said_first, b".")
            os.read(closed, 1)
            index.add_edges([("late", "hub")])
        finally:
            os._exit(0)
    os.close(said_first)
    os.read(first_done, 1)
    assert "child" in index
    index.close()
    os.write(said_closed, b".")
    os.waitpid(child, 0)
    with lshdb.open(path) as again:
        assert {"parent", "child", "late"} <= again.get("hub")
        assert again.check().ok


def test_a_fork_inside_a_transaction_cannot_harm_it(path):
    script = (
        "import os, sys, lshdb\n"
        "index = lshdb.create(sys.argv[1])\n"
        "with index.transaction():\n"
        "    index.add_edges([(1, 2)])\n"
        "    if not os.fork():\n"
        "        try: len(index)\n"
        "        except lshdb.ClosedError: sys.exit(7)\n"
        "    print(os.waitstatus_to_exitcode(os.wait()[1]))\n"
        "print(len(index), index.check().ok)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path]).split() == [
        b"7",
        b"2",
        b"True",
    ]


def test_backup_beside_a_writer(path, tmp_path):
    with lshdb.build(path, [("a", "b")]) as writer, lshdb.open(path, readonly=True) as reader:
        writer.add_edges([("c", "d")])
        with writer.transaction():
            writer.add_edges([("not", "yet")])
            reader.backup(tmp_path / "copy")
        for target, options in ((tmp_path / "copy", {}), (path, {"overwrite": True})):
            with pytest.raises(FileExistsError):
                reader.backup(target, **options)
    with lshdb.open(tmp_path / "copy") as copy:
        assert list(copy) == ["a", "b", "c", "d"]
        assert copy.check().ok

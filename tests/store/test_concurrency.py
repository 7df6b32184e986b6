"""Threads, processes and forks that use one file at the same time."""

import os
import pkgutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import trials
from marks import few_and_many
from oracle import clustered_rows

import lshdb
from lshdb.store import files


@pytest.mark.slow
@few_and_many(2, 4)
def test_writers_and_readers_in_processes(tmp_path, count):
    commits, reads, _ = trials.crowd(tmp_path, count, seconds=count**2 / 2)
    assert min(commits, reads) > 0


@few_and_many(8, 200)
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


def test_a_rival_s_sweep_spares_a_draft_that_is_being_set_up(tmp_path, monkeypatch):
    path, set_pragmas = str(tmp_path / "new"), files.pragmas

    def then_sweep(connection, **settings):
        set_pragmas(connection, **settings)
        files._sweep_drafts(path)

    monkeypatch.setattr(files, "pragmas", then_sweep)
    with lshdb.create(path) as index:
        assert index.check().ok

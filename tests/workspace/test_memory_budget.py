"""Whole jobs under a memory budget, which changes where the data waits and nothing else."""

import gzip
import io
import logging
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import tracemalloc
import zipfile
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from command_line import running, wait_until
from oracle import clustered_texts, sql

import lshdb
from lshdb.ingest.planning import BreakEven
from lshdb.search import costs
from lshdb.workspace import sorting
from lshdb.workspace.temporary import TemporaryFiles

KINDS = ["graph", "directed", "sets", "vectors", "text"]
TINY = "250kB"  # whose steps have 256 values


def source_for(kind, seed=0):
    """Return data that is several times the tiny budget. Node 0 is a hub of several steps."""
    random = np.random.default_rng(seed)
    if kind == "vectors":
        vectors = random.normal(size=(150, 500)).round(2)
        return dict(enumerate([*vectors, *vectors[:20]], 100 * seed))
    if kind == "text":
        return {key: text * 8 for key, text in clustered_texts(seed, 150).items()}
    hub = [(0, node) for node in range(600)]
    return [*map(tuple, random.integers(600 + 20 * seed, size=(12_000, 2)).tolist()), *hub]


def tables(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


@pytest.fixture
def opened(monkeypatch):
    """The folder of each temporary file that is opened."""
    folders, new_file = [], tempfile.TemporaryFile

    def noted(**options):
        folders.append(options["dir"])
        return new_file(**options)

    monkeypatch.delenv("TMPDIR", raising=False)
    monkeypatch.setattr(tempfile, "TemporaryFile", noted)
    return folders


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_tiny_budget_gives_the_same_tables(tmp_path, kind, opened, monkeypatch):
    merged_runs, merge = [], sorting._merged
    monkeypatch.setattr(
        sorting, "_merged", lambda *given: merged_runs.append(len(given[1])) or merge(*given)
    )
    monkeypatch.setattr("lshdb.ingest.items.BREAK_EVEN", BreakEven(1))

    def states(path, memory):
        with lshdb.build(path, source_for(kind), kind=kind, bands=4, memory=memory) as index:
            yield tables(path)
            yield index.add(source_for(kind, 1)), tables(path)
            if kind not in ("vectors", "text"):
                yield index.remove_edges(source_for(kind)[::2]), tables(path)
                index.add_edges([("new", 5), (7, "newer")])
            yield index.check(), str(list(index.export()))
            index.rebuild(rows=2)
            yield tables(path)

    unlimited = list(states(tmp_path / "unlimited", None))
    assert not opened, "data that fits goes to no temporary file"
    assert list(states(tmp_path / "tiny", TINY if kind != "sets" else "330kB")) == unlimited
    assert set(opened) == {str(tmp_path)}
    assert kind in ("vectors", "text") or max(merged_runs) > 2
    assert sorted(os.listdir(tmp_path)) == ["tiny", "unlimited"]


@pytest.mark.parametrize(("kind", "repeats"), [("graph", "sum"), ("sets", "last")])
@pytest.mark.slow
def test_a_tiny_budget_gives_the_same_weights(tmp_path, kind, repeats, opened):
    def states(path, memory):
        first, second = (
            [(*pair, number % 7 / 10) for number, pair in enumerate(source_for(kind, seed))]
            for seed in (0, 1)
        )
        options = {"kind": kind, "weighted": True, "repeats": repeats, "bands": 4}
        with lshdb.build(path, first, memory=memory, **options) as index:
            yield index.add(second), tables(path)
            yield index.check(), list(index.in_memory().neighbors(2, measure="tfidf"))

    assert list(states(tmp_path / "tiny", "500kB")) == list(states(tmp_path / "unlimited", None))
    assert opened


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["directed", "vectors", "text"])
def test_a_snapshot_in_mapped_files_gives_the_same_lists(path, kind, opened, monkeypatch, caplog):
    monkeypatch.setattr(costs, "snapshot_pays", lambda *_: True)
    with lshdb.build(path, source_for(kind), kind=kind, bands=32) as index:
        late = {"vectors": {"late": np.ones(500)}, "text": {"late": index.get(next(iter(index)))}}
        index.add(late.get(kind, [("late", 3), (3, 599)]))
    searches = [{"method": "lsh"}, {"method": "exact"}]
    searches += [{"measure": "adamic-adar", "exclude_neighbors": True}] * (kind == "directed")
    searches += [{"measure": "tfidf"}] * (kind == "text")
    with lshdb.open(path) as index, lshdb.open(path, memory="300kB") as tight:
        for search in searches:
            assert list(tight.neighbors(3, **search)) == list(index.neighbors(3, **search))
    assert opened
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_shingle_lists_in_mapped_files_give_the_same_matches(path, opened):
    with lshdb.build(path, source_for("text"), kind="text", bands=4) as index:
        index.delete(["t3", "t149"])
        true = [index.query(key, measure="tfidf") for key in index]
        assert not opened
    with lshdb.open(path, memory="100kB") as tight:
        assert [tight.query(key, measure="tfidf") for key in tight] == true
    assert opened


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_forks_search_a_snapshot_in_mapped_files_at_the_same_time(opened):
    def is_always_right():
        return all(snapshot.query_many(keys, measure="tfidf") == true for _ in range(20))

    texts = source_for("text")
    snapshot, keys = lshdb.snapshot(texts, kind="text", memory=TINY), list(texts)
    true = snapshot.query_many(keys, measure="tfidf")
    assert opened
    if not (child := os.fork()):
        os._exit(0 if is_always_right() else 1)
    assert (is_always_right(), os.waitpid(child, 0)[1]) == (True, 0)


@pytest.mark.parametrize("table", ["buckets", "inverted", "signatures"])
def test_a_check_in_ranges_finds_a_lost_row_and_repairs_it(path, table):
    lshdb.build(path, source_for("directed"), kind="directed", bands=4).close()
    before = tables(path)
    sql(path, f"DELETE FROM {table} WHERE id = (SELECT max(id) FROM {table})")
    with lshdb.open(path, memory=TINY) as index:
        assert not index.check()
        assert index.check(repair=True).ok
    assert [row for row in tables(path) if "remnants" not in row] == before


@pytest.mark.parametrize("kind", KINDS)
def test_a_budget_too_small_for_the_keys_names_one_that_works(path, kind):
    with pytest.raises(lshdb.TooLargeError, match=r"the budget is 0\.01 MB") as refusal:
        lshdb.build(path, source_for(kind), kind=kind, memory="10kB")
    assert not os.listdir(path.parent)
    (advised,) = re.findall(r"--memory (\w+)", str(refusal.value))
    lshdb.build(path, source_for(kind), kind=kind, bands=4, memory=advised).close()
    with lshdb.open(path, memory="10kB") as index:
        for job in (index.check, index.rebuild, index.export, index.in_memory):
            with pytest.raises(lshdb.TooLargeError, match=r"needs about \d+ MB of memory"):
                job()
        assert index.search(index.get(next(iter(index))), 1, method="exact")


def test_a_disk_that_is_too_small_is_noticed_before_the_tables_are_written(path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50_000))
    with pytest.raises(lshdb.DiskFullError, match=r"needs from [\d.]+ MB to .* 0.05 MB is free"):
        lshdb.build(path, source_for("graph"))
    with pytest.raises(lshdb.DiskFullError, match=r"files in .* need 0.2 MB more.* set TMPDIR"):
        lshdb.build(path, source_for("graph"), memory=TINY)
    assert not os.listdir(path.parent)


@pytest.mark.slow
def test_long_texts_and_their_attributes_stay_in_memory_while_they_fit(path, opened):
    rows = [{"text": f"{n} " + "word " * 60_000, "note": f"{n:>300000}"} for n in range(100)]
    with lshdb.build(path, rows, kind="text", attributes="all", bands=4, rows=1) as index:
        assert index.check().ok
    assert not opened


@pytest.mark.parametrize(("memory", "spills"), [(None, False), (TINY, True)])
def test_an_archive_within_another_goes_to_a_file_only_if_it_does_not_fit(
    tmp_path, opened, memory, spills
):
    with io.BytesIO() as packed:
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("README", "padding " * 50_000)
            archive.writestr("edges.txt", "a b\nb c\n")
        (tmp_path / "edges.zip.gz").write_bytes(gzip.compress(packed.getvalue()))
    with lshdb.build(tmp_path / "i", tmp_path / "edges.zip.gz", bands=4, memory=memory) as index:
        assert sorted(index.get("b")) == ["a", "c"]
    assert bool(opened) == spills


def test_tmpdir_says_where_temporary_files_go(tmp_path, opened, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "elsewhere"))
    with pytest.raises(lshdb.StorageError, match=r"elsewhere: No such .* set TMPDIR"):
        lshdb.build(tmp_path / "index", source_for("graph"), memory=TINY)
    (tmp_path / "elsewhere").mkdir()
    lshdb.build(tmp_path / "index", source_for("graph"), bands=4, memory=TINY).close()
    assert set(opened) == {str(tmp_path / "elsewhere")}
    assert not os.listdir(tmp_path / "elsewhere")


def test_a_temporary_folder_is_swept_only_once_it_is_abandoned(tmp_path, monkeypatch):
    monkeypatch.delenv("TMPDIR", raising=False)
    files, abandoned = TemporaryFiles(str(tmp_path)), tmp_path / ".lshdb-temporary-killed"
    with files.new_folder() as in_use:
        shutil.copytree(in_use, abandoned)
        for folder in (in_use, abandoned):
            open(os.path.join(folder, "rows"), "x").close()
        with files.new_folder():
            assert (os.path.exists(in_use), abandoned.exists()) == (True, False)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("kind", ["text", "vectors"])
def test_a_budget_changes_no_duplicate(kind):
    source, threshold = source_for(kind), 0.5
    found = lshdb.duplicated(source, threshold, kind=kind, method="exact", memory=TINY)
    assert found.any()
    assert found.tolist() == lshdb.duplicated(source, threshold, kind=kind, method="exact").tolist()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["graph", "sets", "vectors"])
def test_memory_follows_the_keys_and_not_the_data(path, kind):
    random, budget = np.random.default_rng(0), 16_000_000
    if kind == "vectors":
        source = (random.normal(size=1000) for _ in range(12_000))
    else:
        source = random.integers(5000, size=(4_000_000, 2))
    lshdb.build(":memory:", source_for(kind), kind=kind).check()  # so that imports do not count
    tracemalloc.start()
    with lshdb.build(path, source, kind=kind, bands=8, rows=2, memory=budget) as index:
        assert index.check()
        assert sum(map(len, index.export().batches()))
        index.rebuild()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert path.stat().st_size > 1.5 * budget
    sketching = 22e6  # the directions of the sketches, and one page of vectors
    assert peak < budget + sketching * (kind == "vectors")


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["jaccard", "tfidf"])
def test_a_search_of_texts_needs_memory_for_the_keys_and_not_the_shingles(path, measure):
    random, budget = np.random.default_rng(0), 16_000_000
    texts = [" ".join(map(str, random.integers(10**6, size=3000))) for _ in range(1000)]
    texts[-1] = texts[0] + " and some more"
    lshdb.snapshot(texts[:2], kind="text").query(1, measure=measure)  # compiling does not count
    tracemalloc.start()
    with lshdb.build(path, texts, kind="text", memory=budget) as index:
        for engine in (index, index.in_memory()):
            assert [key for key, _ in engine.query(1, measure=measure, method="auto")] == ["1000"]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < budget


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it looks at /proc")
def test_a_killed_build_leaves_no_temporary_file(tmp_path):
    def has_a_temporary_file():
        folder = f"/proc/{process.pid}/fd"
        links = (os.path.realpath(f"{folder}/{name}") for name in os.listdir(folder))
        return any(link.startswith(str(tmp_path)) for link in links)

    environment = {name: value for name, value in os.environ.items() if name != "TMPDIR"}
    command = "build", tmp_path / "index", "-", "--memory", "1MB"
    with running(*command, stdin=subprocess.PIPE, env=environment) as process:
        process.stdin.write(b"".join(b"%d %d\n" % (n % 97, n % 89) for n in range(300_000)))
        process.stdin.flush()
        wait_until(has_a_temporary_file)
        process.kill()
    assert not os.listdir(tmp_path)

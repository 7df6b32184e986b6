"""The limits on memory and on threads."""

import threading
from itertools import islice
from pathlib import Path

import pytest
from oracle import clustered_rows

import lshdb
from lshdb import resources
from lshdb.search.memory import buckets, runner

MEGABYTE = 2**20


@pytest.mark.parametrize(
    ("limits", "free"),
    [
        ({"memory.max": 300}, 200),
        ({"memory/memory.limit_in_bytes": 400}, 300),
        ({"outer/inner/memory.max": "max", "outer/memory.max": 500}, 400),
        ({"outer/inner/memory.max": 250, "outer/memory.max": 500}, 150),
        ({"other/memory.max": 250}, 900),
    ],
)
def test_the_tightest_limit_on_this_process_s_cgroup_holds(tmp_path, monkeypatch, limits, free):
    files = {
        "proc/meminfo": "MemAvailable: 921600 kB",
        "proc/self/status": "VmRSS: 102400 kB",
        "proc/self/cgroup": "0::/outer/inner",
    }
    for name, limit in limits.items():
        files[f"sys/fs/cgroup/{name}"] = limit if limit == "max" else str(limit * MEGABYTE)
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")

    def under_tmp_path(name):
        return tmp_path / name[1:] if name.startswith("/") else Path(name)

    monkeypatch.setattr(resources, "Path", under_tmp_path)
    assert resources.free_memory() == free * MEGABYTE


@pytest.fixture
def working_threads(monkeypatch):
    """The threads that have grouped a band of a snapshot, and those that have searched one."""
    seen = set(), set()
    steps = (buckets, "group_by_digest"), (runner.Runner, "once")
    for threads, (module, name) in zip(seen, steps, strict=True):

        def noted(*arguments, step=getattr(module, name), threads=threads):  # noqa: B008
            if threading.current_thread() is not threading.main_thread():
                threads.add(threading.current_thread())
            return step(*arguments)

        monkeypatch.setattr(module, name, noted)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    "job",
    [
        lambda index, threads: list(index.neighbors(threads=threads)),
        lambda index, threads: list(index.clusters(0.5, threads=threads)),
        lambda index, threads: index.query_many(list(index) * 2, threads=threads),
        lambda index, threads: list(index.in_memory(threads=threads).pairs(0.5, threads=threads)),
    ],
)
def test_threads_caps_loading_and_searching(working_threads, job, threads):
    job(lshdb.build(":memory:", clustered_rows(0, 3000), bands=64, rows=1), threads)
    assert all(0 < len(workers) <= threads for workers in working_threads)


def test_one_thread_does_not_search_while_its_caller_works(monkeypatch):
    batches, search = [], runner.Runner.once
    monkeypatch.setattr(runner.Runner, "once", lambda *job: batches.append(0) or search(*job))
    monkeypatch.setattr(runner, "_MOST_QUERIES", 10)
    index = lshdb.build(":memory:", clustered_rows(0)).in_memory()
    index.query("hub")
    records = index.neighbors(1, threads=1)
    assert len(list(islice(records, 11))) == 11
    threading.Event().wait(0.05)
    assert len(batches) == 1 + 2


@pytest.mark.parametrize(("limit", "free"), [("address space", 100), ("data size", 350)])
def test_a_limit_of_this_process_holds(monkeypatch, limit, free):
    numbers = {f"Max {limit}": 500 * MEGABYTE, "VmSize:": 400 * 1024, "VmData:": 150 * 1024}
    monkeypatch.setattr(resources, "_cgroup_limits", list)
    monkeypatch.setattr(resources, "_proc_number", lambda _, label: numbers.get(label, 2**60))
    assert resources.free_memory() == free * MEGABYTE


def test_abandoned_work_is_not_waited_for():
    """The garbage collector closes generators in places where waiting would never end."""
    started, may_end, ended = threading.Event(), threading.Event(), threading.Event()

    def work(item):
        if item:
            started.set()
            may_end.wait(10)
            ended.set()

    results = resources.in_background(work, range(5))
    next(results)
    assert started.wait(10)
    results.close()
    assert not ended.is_set()
    may_end.set()
    assert ended.wait(10)

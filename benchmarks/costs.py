"""Fresh measurements of the constants in `lshdb.search.costs` and the other cost models."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from pathlib import Path
from statistics import fmean, median
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import lshdb
from benchmarks.common import built, sample
from benchmarks.report import Row, each_timed, timed
from lshdb.families.banding import digests_of_one
from lshdb.index import Request, backend_of, checked_query
from lshdb.ingest import items
from lshdb.ingest.planning import BreakEven
from lshdb.kinds import KINDS
from lshdb.kinds.sets import costs as set_costs
from lshdb.search import costs
from lshdb.search.memory.snapshot import Parts, read_snapshot, snapshot_bytes
from lshdb.store.blobs import to_ids
from lshdb.store.lists import BUCKETS
from lshdb.store.matrices import SIGNATURES

Figures = Iterator[tuple[str, float]]  # a constant's name, and what was measured for it

_QUERIES = 300
# The cost model charges a scanned vector for its values (32 in corel-68k) plus 8 for overhead.
_VALUES_PER_VECTOR = 8 + 32


def _microseconds(work: Callable[[Any], object], items: list[Any]) -> list[float]:
    """Time the work on each item in microseconds, on a second pass when the caches are warm."""
    return [1e6 * seconds for seconds in each_timed(work, items * 2)[0][len(items) :]]


def _steps(index: lshdb.Index) -> tuple[float, float, float, float]:
    """Measure four steps of a query, in microseconds.

    They are starting to score, looking up a bucket, counting an entry, and scoring a key.
    """
    keys = sample(index, _QUERIES)
    with index._database.read() as session:
        connection, bands = session.connection, session.settings.bands
        kind = KINDS[session.settings.kind]
        query = checked_query(Request(), session.settings, kind)
        searchers = [kind.searcher(session, query, key, None) for key in keys]
        digests = [
            digests_of_one(SIGNATURES.blob(connection, id_, session.family.words), bands)
            for id_ in kind.contents.find_keys(session, keys)
        ]
        look_up = fmean(_microseconds(partial(BUCKETS.heads, connection), digests)) / bands
        long = [[digest for _, digest in BUCKETS.heads(connection, some)[1]] for some in digests]
        counting = _microseconds(
            lambda some: searchers[0].count_keys(to_ids(BUCKETS.chunks(connection, some))),
            long := [some for some in long if some],
        )
        entries = sum(len(to_ids(BUCKETS.chunks(connection, some))) for some in long)
        others = np.array(kind.contents.find_keys(session, keys), np.uint32)
        stage = fmean(_microseconds(lambda searcher: searcher.score(others[:1]), searchers))
        scoring = fmean(_microseconds(lambda searcher: searcher.score(others), searchers))
    return stage, look_up, sum(counting) / max(entries, 1), (scoring - stage) / len(others)


def _mean_size(index: lshdb.Index) -> float:
    return fmean(len(index.get(key)) for key in sample(index, _QUERIES))


def _on_the_file(graph: lshdb.Index, wide: lshdb.Index, vectors: lshdb.Index) -> Figures:
    (stage, look_up, entry, small_score), (*_, wide_score) = _steps(graph), _steps(wide)
    value = (wide_score - small_score) / (_mean_size(wide) - _mean_size(graph))
    yield from [("FILE.stage", stage), ("FILE.look_up", look_up), ("FILE.entry", entry)]
    yield from [("FILE.score", small_score - value * _mean_size(graph)), ("FILE.value", value)]
    scan = median(_microseconds(partial(vectors.query, method="exact"), sample(vectors, 20)))
    yield "FILE.scanned", scan / len(vectors) / _VALUES_PER_VECTOR


def _in_the_kernels(graph: lshdb.Index, vectors: lshdb.Index) -> Figures:
    def batch(snapshot: lshdb.Snapshot, keys: list[str], **options: Any) -> float:
        seconds = timed(lambda: snapshot.query_many(keys, threads=1, **options), 3)[0]
        return 1e6 * seconds / len(keys)

    keys, snapshot = sample(graph, 5000), graph.in_memory()
    counting = batch(snapshot, keys, method="buckets", min_bands="all")
    scored = fmean(snapshot.explain(key, method="buckets").scored for key in keys)
    with graph._database.read() as session:
        _, groups, buckets, *_ = read_snapshot(session, KINDS["graph"], 1, Parts(), lambda *_: None)
    entries = buckets.groups.sizes[buckets.of_group[groups.of_key]].sum(axis=1).mean()
    yield "KERNEL.entry", counting / entries
    yield "KERNEL.score", (batch(snapshot, keys, method="buckets") - counting) / scored
    scan = batch(vectors.in_memory(), sample(vectors, 500), method="exact")
    yield "KERNEL.scanned", scan / len(vectors) / _VALUES_PER_VECTOR


def _snapshots(graph: lshdb.Index) -> Figures:
    def process(ending: str) -> float:
        command = [sys.executable, "-c", f"import lshdb; lshdb.build(':memory:', [(1, 2)]){ending}"]
        return 1e6 * timed(lambda: subprocess.run(command, check=True), 3)[0]

    yield "SNAPSHOT_KEY_US", 1e6 * timed(graph.in_memory, 3)[0] / len(graph)
    yield "NUMBA_START_US", process(".in_memory().query(1)") - process(".query(1)")


def _batches(index: lshdb.Index) -> Iterator[Callable[[], object]]:
    """Yield calls that each write 1,000 new rows: edges among the keys, or copies of vectors."""
    keys, random = [str(key) for key in index], np.random.default_rng(0)
    while True:
        rows = [(keys[a], keys[b]) for a, b in random.integers(len(keys), size=(1000, 2))]
        if "edges" in index.info():
            yield partial(index.add_edges, rows)
        else:
            yield partial(index.put_many, {f"{a} {b}": index.get(a) for a, b in rows})


@contextmanager
def _rewriting_from(least_rows: int) -> Iterator[None]:
    """Force a batch to rewrite the index if, and only if, it has at least `least_rows` rows."""
    edges = {"REWRITE_EDGES": least_rows, "REWRITE_EDGE_SHARE": 0, "REWRITE_PENDING_SHARE": 0}
    with (
        patch.dict(vars(set_costs), edges),
        patch.object(items, "BREAK_EVEN", BreakEven(least_rows)),
    ):
        yield


def _break_even(index: lshdb.Index) -> float:
    """Return the number of rows that can be written in place in the time of one rewrite."""
    batches, seconds = _batches(index), []
    for least_rows in (1, 2**31):
        with _rewriting_from(least_rows):
            seconds.append(median(timed(next(batches))[0] for _ in range(3)))
    return 1000 * seconds[0] / seconds[1]


def _updates(graph: lshdb.Index, vectors: lshdb.Index) -> Figures:
    yield "REWRITE_PENDING_SHARE", _break_even(graph) / graph.info()["edges"]
    yield "BREAK_EVEN.share", _break_even(vectors) / len(vectors)
    random = np.random.default_rng(0)
    with lshdb.build(":memory:", random.integers(1000, size=(5000, 2))) as small:
        yield "REWRITE_EDGES", _break_even(small)
    with lshdb.build(":memory:", random.normal(size=(1000, 32)), kind="vectors") as small:
        yield "BREAK_EVEN.rows", _break_even(small)


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _memory(name: str, index: lshdb.Index) -> Iterator[Row]:
    """Compare the peak memory of two jobs under a tight budget with the part that is reserved."""
    kind = KINDS[backend_of(index).engine.settings.kind]
    with index._database.read() as session:
        keys, snapshot = kind.contents.key_bytes_in(session), snapshot_bytes(session, kind)
    with lshdb.open(index._database.path, memory=int(2 * snapshot)) as tight:
        jobs: dict[str, tuple[float, Callable[[], object]]] = {
            "bytes_per_name": (keys, tight.rebuild),
            "bytes_per_key": (snapshot, tight.in_memory),
        }
        for constant, (estimate, job) in jobs.items():
            measured = (
                f"{_peak_bytes(job) / 1e6:.0f} MB, with a budget of {2 * snapshot / 1e6:.0f} MB"
            )
            yield f"`{constant}`, {name}", measured, f"{estimate / 1e6:.0f} MB", ""


def run(folder: Path) -> list[Row]:
    """Return rows whose third column is the constant's present value, instead of a target."""
    with (
        built(folder, "follows-100k") as graph,
        built(folder, "wide-50k") as wide,
        built(folder, "corel-68k") as vectors,
    ):
        figures = [*_on_the_file(graph, wide, vectors), *_in_the_kernels(graph, vectors)]
        figures += [*_snapshots(graph), *_updates(graph, vectors)]
        constants = SimpleNamespace(**vars(costs) | vars(set_costs) | vars(items))
        rows = [
            (f"`{name}`", _rounded(got), _rounded(attrgetter(name)(constants)), "")
            for name, got in figures
        ]
        return [*rows, *_memory("follows-100k", graph), *_memory("corel-68k", vectors)]


def _rounded(figure: float) -> str:
    return f"{float(f'{figure:.3g}'):,g}"

"""Measure again what the constants of `lshdb.search.costs` stand for."""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any
from unittest.mock import patch

import numpy as np

import lshdb
from benchmarks.common import built, sample
from benchmarks.report import Row, each_timed, timed
from lshdb.families.banding import digests_of_one
from lshdb.index import Request, backend_of, checked_query
from lshdb.search import costs
from lshdb.search.memory.snapshot import read_snapshot, snapshot_bytes
from lshdb.store.lists import BUCKETS

Figures = Iterator[tuple[str, float]]  # a constant's name, and what was measured for it

_QUERIES = 300


def _microseconds(work: Callable[[Any], object], items: list[Any]) -> list[float]:
    """On the second pass, with warm caches."""
    return [1e6 * seconds for seconds in each_timed(work, items * 2)[0][len(items) :]]


def _steps(index: lshdb.Index) -> tuple[float, float, float]:
    """Microseconds to look up a bucket, to count an entry of a long one, and to score a key."""
    keys = sample(index, _QUERIES)
    with index._database.read() as session:
        connection, bands = session.connection, session.settings.bands
        query = checked_query(Request(10, None, "lsh", 0.95, None), session.settings)
        ids = session.key_ids(keys)
        searchers = [session.kind.searcher(session, query, own, None) for own in ids]
        digests = [digests_of_one(searcher.signature(), bands) for searcher in searchers]
        look_up = fmean(_microseconds(partial(BUCKETS.heads, connection), digests)) / bands
        long = [[digest for _, digest in BUCKETS.heads(connection, some)[1]] for some in digests]
        long = [some for some in long if some]
        counting = _microseconds(
            lambda some: searchers[0].count_keys(BUCKETS.read_long(connection, some)), long
        )
        entries = sum(len(BUCKETS.read_long(connection, some)) for some in long)
        others = np.array(ids, np.uint32)
        scoring = fmean(_microseconds(lambda searcher: searcher.score(others), searchers))
    return look_up, sum(counting) / max(entries, 1), scoring / len(others)


def _mean_size(index: lshdb.Index) -> float:
    return fmean(len(index.get(key)) for key in sample(index, _QUERIES))


def _on_the_file(graph: lshdb.Index, wide: lshdb.Index, vectors: lshdb.Index) -> Figures:
    keys = sample(graph, _QUERIES)
    (band, entry, small_score), (_, _, wide_score) = _steps(graph), _steps(wide)
    value = (wide_score - small_score) / (_mean_size(wide) - _mean_size(graph))
    yield "QUERY_US", median(_microseconds(partial(graph.query, among=[]), keys))
    yield from [("BAND_US", band), ("ENTRY_US", entry), ("VALUE_US", value)]
    yield "SCORE_US", small_score - value * _mean_size(graph)
    yield "SCORE_ENTRIES", small_score / entry

    times = _microseconds(partial(graph.query, method="exact"), keys)
    member, fixed = np.polyfit([len(graph.get(key)) for key in keys], times, 1)
    yield from [("EXACT_US", fixed), ("EXACT_MEMBER_US", member)]
    yield from [("EXACT_ENTRIES", fixed / entry), ("EXACT_MEMBER_ENTRIES", member / entry)]

    def scan(index: lshdb.Index) -> float:
        return median(_microseconds(partial(index.query, method="exact"), sample(index, 20)))

    with lshdb.build(":memory:", np.eye(32), kind="vectors") as few:
        yield "SCAN_ENTRIES", scan(few) / entry
    yield f"scan_entries({len(vectors)}, 32)", scan(vectors) / entry


def _in_the_kernels(graph: lshdb.Index, vectors: lshdb.Index) -> Figures:
    def batch(snapshot: lshdb.Snapshot, keys: list[str], **options: Any) -> float:
        return timed(lambda: snapshot.query_many(keys, threads=1, **options), 3)[0] / len(keys)

    def counting_and_scoring(snapshot: lshdb.Snapshot, keys: list[str]) -> tuple[float, float]:
        """Seconds to count a query's buckets, and to score one candidate."""
        counting = batch(snapshot, keys, method="buckets", min_bands="all")
        scored = fmean(snapshot.explain(key, method="buckets").scored for key in keys)
        return counting, (batch(snapshot, keys, method="buckets") - counting) / scored

    keys, snapshot = sample(graph, 5000), graph.in_memory()
    counting, score = counting_and_scoring(snapshot, keys)
    with graph._database.read() as session:
        _, groups, buckets = read_snapshot(session, 1, True, lambda *_: None)
    entries = buckets.groups.sizes[buckets.of_group[groups.of_key]].sum(axis=1).mean()
    by_size = sorted(keys, key=lambda key: len(snapshot.get(key)))
    halves = by_size[: len(keys) // 2], by_size[len(keys) // 2 :]
    sizes = [fmean(len(snapshot.get(key)) for key in half) for half in halves]
    member, fixed = np.polyfit(sizes, [batch(snapshot, h, method="exact") for h in halves], 1)
    yield "KERNEL_MEMBER_ENTRIES", member / (counting / entries)
    yield from [("KERNEL_MEMBER_SCORES", member / score), ("KERNEL_EXACT_SCORES", fixed / score)]

    keys, snapshot = sample(vectors, 500), vectors.in_memory()
    scanned = batch(snapshot, keys, method="exact") / len(vectors)
    yield "KERNEL_SCANS_PER_SCORE", counting_and_scoring(snapshot, keys)[1] / scanned


def _snapshots(graph: lshdb.Index) -> Figures:
    query = fmean(_microseconds(graph.query, sample(graph, _QUERIES))) / 1e6
    yield "SNAPSHOT_KEYS_PER_QUERY", query / (timed(graph.in_memory, 3)[0] / len(graph))
    with lshdb.build(":memory:", [(1, 2)]) as tiny:
        yield "SNAPSHOT_QUERIES", timed(lambda: tiny.in_memory().query_many([1]), 3)[0] / query

    def process(ending: str) -> float:
        command = [sys.executable, "-c", f"import lshdb; lshdb.build(':memory:', [(1, 2)]){ending}"]
        return timed(lambda: subprocess.run(command, check=True), 3)[0]

    yield "NUMBA_START_QUERIES", (process(".in_memory().query(1)") - process(".query(1)")) / query


def _batches(index: lshdb.Index) -> Iterator[Callable[[], object]]:
    """Calls that each write 1,000 new rows: edges among the keys, or copies of their vectors."""
    keys, random = [str(key) for key in index], np.random.default_rng(0)
    while True:
        rows = [(keys[a], keys[b]) for a, b in random.integers(len(keys), size=(1000, 2))]
        if "edges" in index.info():
            yield partial(index.add_edges, rows)
        else:
            yield partial(index.put_many, {f"{a} {b}": index.get(a) for a, b in rows})


def _routed(least_rows: int) -> Any:
    """Every batch of so many rows is applied by a rewrite, and no smaller one."""
    rows = dict.fromkeys(("REWRITE_EDGES", "REWRITE_VECTORS"), least_rows)
    return patch.dict(vars(costs), rows, REWRITE_EDGE_SHARE=0, REWRITE_VECTOR_SHARE=0)


def _break_even(index: lshdb.Index) -> float:
    """The rows that are written in place in the time of one rewrite."""
    batches, seconds = _batches(index), []
    for least_rows in (1, 2**31):
        with _routed(least_rows):
            seconds.append(median(timed(next(batches))[0] for _ in range(3)))
    return 1000 * seconds[0] / seconds[1]


def _updates(graph: lshdb.Index, vectors: lshdb.Index) -> Figures:
    yield "REWRITE_EDGE_SHARE", _break_even(graph) / graph.info()["edges"]
    yield "REWRITE_VECTOR_SHARE", _break_even(vectors) / len(vectors)
    random = np.random.default_rng(0)
    with lshdb.build(":memory:", random.integers(1000, size=(5000, 2))) as small:
        yield "REWRITE_EDGES", _break_even(small)
    with lshdb.build(":memory:", random.normal(size=(1000, 32)), kind="vectors") as small:
        yield "REWRITE_VECTORS", _break_even(small)


def _peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _memory(name: str, index: lshdb.Index) -> Iterator[Row]:
    settings, contents = backend_of(index).load("this")
    size = len(contents.keys), contents.entries, settings.dimensions
    with index._database.read() as session:
        snapshot = snapshot_bytes(session, buckets=True)
    jobs = {
        "LOAD_BYTES": (costs.LOAD_BYTES.of(*size), index.rebuild),
        "REWRITE_BYTES": (costs.REWRITE_BYTES.of(*size), next(_batches(index))),
        "SNAPSHOT_BYTES` and `BAND_BYTES": (snapshot, index.in_memory),
    }
    for constant, (estimate, job) in jobs.items():
        with _routed(1):
            measured = f"{_peak_bytes(job) / 1e6:.0f} MB"
        yield f"`{constant}`, {name}", measured, f"{estimate / 1e6:.0f} MB", ""


def run(folder: Path) -> list[Row]:
    """The third column is the constant, in place of a target."""
    with (
        built(folder, "follows-100k") as graph,
        built(folder, "wide-50k") as wide,
        built(folder, "corel-68k") as vectors,
    ):
        scan = {f"scan_entries({len(vectors)}, 32)": costs.scan_entries(len(vectors), 32)}
        constants = vars(costs) | scan
        figures = [*_on_the_file(graph, wide, vectors), *_in_the_kernels(graph, vectors)]
        figures += [*_snapshots(graph), *_updates(graph, vectors)]
        rows = [
            (f"`{name}`", _rounded(got), _rounded(constants[name]), "") for name, got in figures
        ]
        return [*rows, *_memory("follows-100k", graph), *_memory("corel-68k", vectors)]


def _rounded(figure: float) -> str:
    return f"{float(f'{figure:.3g}'):,g}"

"""Top tens on five graphs, compared with the fastest libraries that multiply sparse matrices."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
import similaripy
import sp_matmul_rs
import sparse_dot_topn
from scipy.sparse import csr_matrix

import lshdb
from benchmarks.common import built, recall, sample, unit_rows
from benchmarks.report import Row, each_in_turns, in_turns, span, speedup, verdict, with_recall
from benchmarks.workloads import unless_absent

GRAPHS = ("ca-AstroPh", "tolokers", "musae_git", "web-NotreDame", "follows-100k")
_EVERY, _ONE = "every top 10 in memory", "one top 10 from the file"
_LEAST_MEANS = {_EVERY: 1.8, _ONE: 1.2}

Speedups = dict[str, list[float]]  # by the work, for each graph


def multipliers(unit: csr_matrix, ones: csr_matrix) -> dict[str, Callable[[], object]]:
    """Return each peer's search for every row's best matches, on two threads.

    Two of them have only cosine, and get their rows normalised and transposed for nothing.
    """
    options = {"top_n": 11, "n_threads": 2}
    return {
        "similaripy": partial(similaripy.jaccard, ones, k=11, verbose=False, num_threads=2),
        "sp-matmul-rs": partial(sp_matmul_rs.sp_matmul_topn, unit, unit.T.tocsr(), **options),
        "sparse_dot_topn": partial(sparse_dot_topn.sp_matmul_topn, unit, unit.T.tocsr(), **options),
    }


def row_product(ones: csr_matrix, keys: list[str]) -> Callable[[str], list[tuple[str, float]]]:
    """Return a search for a key's top 10 by SciPy's product of its row and the matrix."""
    numbers, sizes = dict(zip(keys, range(len(keys)), strict=True)), np.diff(ones.indptr)
    transposed = ones.T.tocsr()

    def query(key: str) -> list[tuple[str, float]]:
        row = numbers[key]
        product = ones[row] @ transposed
        others, shared = product.indices, product.data
        scores = shared / (sizes.take(others) + sizes[row] - shared)
        best = scores.argpartition(-min(11, len(scores)))[-11:]
        found = sorted(zip(scores[best].tolist(), others[best].tolist(), strict=True), reverse=True)
        return [(keys[other], score) for score, other in found if other != row][:10]

    return query


def every_top_ten(name: str, index: lshdb.Index, speedups: Speedups) -> Iterator[Row]:
    unit, snapshot = unit_rows(index), index.in_memory()
    peers = multipliers(unit, ones := unit.sign())
    search = partial(snapshot.neighbors_graph, method="auto", threads=2)

    def from_the_matrix() -> object:
        return lshdb.snapshot(ones, kind="sets").neighbors_graph(method="auto", threads=2)

    search()
    ours, whole, *theirs = in_turns([search, from_the_matrix, *peers.values()], 5)
    best, peer = min(zip(theirs, peers, strict=True))
    speedups[_EVERY].append(best / ours)
    work, measured, *target = speedup(f"{name}: {_EVERY}", ours, peer, best, 1.1)
    others = ", ".join(f"{each} {span(time)}" for time, each in zip(theirs, peers, strict=True))
    keys = sample(index, 2000)
    found, true = (snapshot.query_many(keys, method=method) for method in ("auto", "exact"))
    yield with_recall(
        (work, f"{measured} ({others})", target[0], target[1]), recall(found, true), 0.98
    )
    yield speedup("The same with `snapshot(matrix)` first", whole, peer, best, 0.6)


def one_top_ten(name: str, index: lshdb.Index, speedups: Speedups) -> Iterator[Row]:
    """Time queries for keys that are new to the connection, after as many others."""
    rivals = (
        partial(index.query, method="auto"),
        row_product(unit_rows(index).sign(), list(map(str, index))),
    )
    others, keys = sample(index, 4000)[:2000], sample(index, 4000)[2000:]
    each_in_turns(*((rival, others) for rival in rivals))
    (ours, found), (theirs, _) = each_in_turns(*((rival, keys) for rival in rivals))
    speedups[_ONE].append(fmean(theirs) / fmean(ours))
    row = speedup(f"{name}: {_ONE}", fmean(ours), "SciPy, in memory", fmean(theirs))
    yield with_recall(row, recall(found, index.query_many(keys, method="exact")), 0.98)


def _on_graph(folder: Path, name: str, speedups: Speedups) -> Iterator[Row]:
    with built(folder, name) as index:
        yield from every_top_ten(name, index, speedups)
        yield from one_top_ten(name, index, speedups)


def run(folder: Path) -> list[Row]:
    speedups: Speedups = {work: [] for work in _LEAST_MEANS}
    rows = [row for name in GRAPHS for row in unless_absent(_on_graph, folder, name, speedups)]
    for work, least in _LEAST_MEANS.items():
        mean, count = geometric_mean(speedups[work]), len(speedups[work])
        judged = (f">= {least}x", verdict(mean >= least)) if count == len(GRAPHS) else ("", "")
        rows.append((f"Geometric mean of {count}: {work}", f"{mean:.2f}x", *judged))
    return rows

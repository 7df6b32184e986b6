"""Weighted sets, against plain ones and against peers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from datasketch import MinHashLSH, WeightedMinHashGenerator
from scipy.sparse import csr_matrix, diags
from sparse_dot_topn import sp_matmul_topn

import lshdb
from benchmarks.common import recall, sample, setting, source
from benchmarks.questions import split_ratings
from benchmarks.report import Row, each_in_turns, in_turns, ratio, speedup, verdict, with_recall
from benchmarks.updates import new_edges
from benchmarks.workloads import public, unless_absent

_BATCH = 10_000


def with_counts(edges: np.ndarray) -> np.ndarray:
    """Give each edge a skewed count, such as that of messages, whose median is 2."""
    counts = np.ceil(np.random.default_rng(0).lognormal(0.5, 1, len(edges)))
    return np.column_stack((edges, counts.astype(np.int64)))


def _against_plain(folder: Path) -> Iterator[Row]:
    """Build both indexes from one file of three columns, with the parameters that each chooses."""
    edges = folder / "follows-100k-weighted.txt"
    if not edges.exists():
        np.savetxt(edges, with_counts(np.loadtxt(source(folder, "follows-100k"), np.int64)), "%d")
    paths = {weighted: folder / f"weighted-{weighted}.lshdb" for weighted in (True, False)}

    def build(weighted: bool) -> None:
        lshdb.build(paths[weighted], edges, weighted=weighted, overwrite=True).close()

    ours, base = in_turns([partial(build, weighted) for weighted in paths], 3)
    growth = paths[True].stat().st_size / paths[False].stat().st_size
    with lshdb.open(paths[True]) as weighted, lshdb.open(paths[False]) as plain:
        settings = f"{setting(weighted)} and {setting(plain)}"
        yield ratio(f"follows-100k: a build, against no weights ({settings})", ours, base, 2.5)
        yield "Its file", f"{growth:.2f}x", "<= 1.4x", verdict(growth <= 1.4)
        yield from _queries(weighted, plain)
        yield _cosine(weighted, "follows-100k")
        yield _rates(weighted, plain)
    for path in paths.values():
        path.unlink()


def _queries(weighted: lshdb.Index, plain: lshdb.Index) -> Iterator[Row]:
    """Warm the caches with some keys, and time others."""
    drawn = sample(plain, 4000)
    warming, keys = drawn[:2000], drawn[2000:]
    true = weighted.in_memory().query_many(keys, method="exact")
    for method in ("lsh", "exact"):
        rivals = [partial(index.query, method=method) for index in (weighted, plain)]
        each_in_turns(*((query, warming) for query in rivals))
        (ours, found), (base, _) = each_in_turns(*((query, keys) for query in rivals))
        row = ratio(f"A query by `{method}`", fmean(ours), fmean(base), 1.5)
        yield with_recall(row, recall(found, true), 0.95)


def _rates(weighted: lshdb.Index, plain: lshdb.Index) -> Row:
    """Add so many edges that both indexes merge."""
    rows = with_counts(new_edges(len(plain))[: 40 * _BATCH]).reshape(-1, _BATCH, 3)
    runs = [
        each_in_turns((weighted.add_edges, [batch]), (plain.add_edges, [batch[:, :2]]))
        for batch in rows
    ]
    ours, base = (_BATCH / fmean(times[0] for times, _ in run) for run in zip(*runs, strict=True))
    measured = f"{ours:,.0f} against {base:,.0f}: {ours / base:.2f}x"
    return "Edges a second, in batches of 10,000", measured, ">= 0.6x", verdict(ours >= 0.6 * base)


def _matrix(index: lshdb.Index) -> csr_matrix:
    keys, members, weights = map(np.array, zip(*index.export(), strict=True))
    ends = np.array([keys, members]).astype(int)
    if index.info()["kind"] == "graph":
        ends, weights = np.hstack((ends, ends[::-1])), np.tile(weights, 2)
    return csr_matrix((weights, (ends[0], ends[1])), dtype=np.float32)


def _cosine(index: lshdb.Index, name: str) -> Row:
    """Find every top 10 on two threads. The peer gets its rows normalised free."""
    snapshot, matrix = index.in_memory(), _matrix(index)
    unit = (diags(np.maximum(matrix.power(2).sum(axis=1).A1, 1e-9) ** -0.5) @ matrix).astype("f")
    own = partial(snapshot.neighbors_graph, measure="cosine", threads=2)
    peer = partial(sp_matmul_topn, unit, unit.T.tocsr(), top_n=11, n_threads=2)
    own()
    ours, theirs = in_turns([own, peer], 3)
    return speedup(f"{name}: every top 10 by weighted cosine", ours, "sparse_dot_topn", theirs, 1)


def _movielens(folder: Path) -> Iterator[Row]:
    """Let both start from a sparse matrix without empty columns, and take 64 bands of one row."""
    users, films, ratings, _ = np.loadtxt(
        public("movielens-ratings.csv"), delimiter=",", skiprows=1
    ).T
    rows, columns = (np.unique(ids, return_inverse=True)[1] for ids in (users, films))
    matrix, path = csr_matrix((ratings, (rows, columns))), folder / "rated.lshdb"
    build = partial(lshdb.build, kind="sets", weighted=True, bands=64, rows=1, overwrite=True)

    def by_datasketch() -> None:
        hashes = WeightedMinHashGenerator(matrix.shape[1], 64).minhash_many(matrix)
        with MinHashLSH(num_perm=64, params=(64, 1)).insertion_session() as session:
            for key, each in enumerate(hashes):
                session.insert(key, each)

    ours, theirs = in_turns([lambda: build(path, matrix).close(), by_datasketch], 5)
    yield speedup("MovieLens: a matrix to a saved index", ours, "datasketch, unsaved", theirs)
    with lshdb.open(path) as index:
        yield _cosine(index, "MovieLens")
    path.unlink()


def _recommendations() -> Iterator[Row]:
    split = split_ratings()
    indexes = [
        lshdb.build(":memory:", split.seen, kind="sets", weighted=on) for on in (True, False)
    ]
    for measure in ("jaccard", "cosine"):
        rated, plain = (split.precision(partial(i.recommend, measure=measure)) for i in indexes)
        work = f"MovieLens: precision at 10 of `recommend` by {measure}"
        yield work, f"{rated:.3f} with ratings, {plain:.3f} without", "", ""


def run(folder: Path) -> list[Row]:
    return [
        *_against_plain(folder),
        *unless_absent(_movielens, folder),
        *unless_absent(_recommendations),
    ]

"""Vector search with default parameters, compared with sqlite-vec, FAISS and USearch."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import apsw
import faiss
import numpy as np
import sqlite_vec
from threadpoolctl import threadpool_limits
from usearch.index import Index as Hnsw

import lshdb
from benchmarks.common import built, recall, setting, source
from benchmarks.report import (
    Row,
    each_in_turns,
    each_timed,
    in_turns,
    span,
    speedup,
    timed,
    verdict,
    with_recall,
)
from benchmarks.workloads import unless_absent


def _connect(path: Path) -> apsw.Connection:
    path.unlink(missing_ok=True)
    connection = apsw.Connection(str(path))
    connection.enable_load_extension(True)
    connection.load_extension(sqlite_vec.loadable_path())
    connection.execute("PRAGMA cache_size=-131072")  # the same as lshdb's
    return connection


def _sqlite_vec(path: Path, vectors: np.ndarray, metric: str) -> Callable[[int], object]:
    """Store the vectors with sqlite-vec, and return a function that queries it by key."""
    connection = _connect(path)
    column = f"float[{vectors.shape[1]}] distance_metric={'cosine' if metric == 'cosine' else 'l2'}"
    with connection:
        connection.execute(f"CREATE VIRTUAL TABLE items USING vec0(vector {column})")
        rows = ((number, vector.tobytes()) for number, vector in enumerate(vectors, 1))
        connection.executemany("INSERT INTO items (rowid, vector) VALUES (?, ?)", rows)
    nearest = "SELECT rowid, distance FROM items WHERE vector MATCH ? AND k = 11"
    return lambda key: list(connection.execute(nearest, (vectors[key - 1].tobytes(),)))


def _rescored_bits(path: Path, vectors: np.ndarray) -> Callable[[int, int], list[int]]:
    """Return a search of sqlite-vec that takes so many keys by their bits, and rescores them.

    The bits are those of the centred vectors, which gives it a higher recall.
    """
    connection, bits = _connect(path), np.packbits(vectors > vectors.mean(axis=0), axis=1)
    with connection:
        connection.execute(f"CREATE VIRTUAL TABLE coarse USING vec0(bits bit[{vectors.shape[1]}])")
        connection.execute("CREATE TABLE fine (id INTEGER PRIMARY KEY, vector BLOB)")
        for insert, values in (
            ("coarse (rowid, bits) VALUES (?, vec_bit(?))", bits),
            ("fine VALUES (?, ?)", vectors),
        ):
            connection.executemany(f"INSERT INTO {insert}", enumerate(map(bytes, values), 1))
    nearest = """
        WITH near AS (SELECT rowid FROM coarse WHERE bits MATCH vec_bit(?) AND k = ?)
        SELECT id FROM near CROSS JOIN fine ON id = near.rowid
        ORDER BY vec_distance_cosine(vector, ?) LIMIT 11
    """

    def search(count: int, key: int) -> list[int]:
        parameters = bytes(bits[key - 1]), count, bytes(vectors[key - 1])
        return [other for (other,) in connection.execute(nearest, parameters)]

    return search


def _recall_of(index: lshdb.Index, keys: list[int], tops: list[list[int]]) -> float:
    """Return the recall of a peer's lists of keys, each of which may hold its query."""
    found = [
        [(other, index.similarity(key, other)) for other in top if other != key][:10]
        for key, top in zip(keys, tops, strict=True)
    ]
    return recall(found, index.query_many(keys, method="exact"))


def against_bits(index: lshdb.Index, vectors: np.ndarray, folder: Path) -> Iterator[Row]:
    """Compare with the fewest rescored keys that reach a recall of 0.9, and of 0.98."""
    search, keys, wanted = (
        _rescored_bits(folder / "sqlite-vec.db", vectors),
        _keys(vectors, 150),
        [0.98, 0.9],
    )
    for count in (50, 100, 200, 300, 400, 600, 800, 1200, 1600, 3200):
        if (
            wanted
            and (found := _recall_of(index, keys, [search(count, key) for key in keys]))
            >= wanted[-1]
        ):
            wanted = [each for each in wanted if each > found]
            (ours, _), (theirs, _) = each_in_turns(
                (index.query, keys), (partial(search, count), keys)
            )
            rival = f"sqlite-vec, rescoring {count} by bits (recall {found:.3f})"
            yield speedup("One query from the file", fmean(ours), rival, fmean(theirs))


def _keys(vectors: np.ndarray, count: int) -> list[int]:
    keys: list[int] = (1 + np.random.default_rng(0).choice(len(vectors), count, False)).tolist()
    return keys


def _on_the_file(
    name: str, index: lshdb.Index, vectors: np.ndarray, folder: Path, target: int
) -> Iterator[Row]:
    metric, keys = index.info()["metric"], _keys(vectors, 150 if vectors.shape[1] > 100 else 1000)
    rivals = (
        index.query,
        partial(index.query, method="exact"),
        _sqlite_vec(folder / "sqlite-vec.db", vectors, metric),
    )
    each_in_turns(*((rival, keys[:5]) for rival in rivals))
    (times, found), (exact, true), (scans, _) = each_in_turns(*((rival, keys) for rival in rivals))
    ((route, _),) = Counter(index.explain(key).route for key in keys).most_common(1)
    work = f"{name}, {metric} ({setting(index)}): one query from the file, by {route}"
    row = speedup(work, fmean(times), "sqlite-vec", fmean(scans), target)
    yield with_recall(row, recall(found, true, 1 if metric == "cosine" else -1), 0.98)
    yield speedup("The same by `exact`", fmean(exact), "sqlite-vec", fmean(scans), 1.5)
    puts, after = [], []
    for key in keys:
        puts += each_timed(partial(index.put, "new"), [vectors[key - 1] + 0.1])[0]
        after += each_timed(index.query, [key])[0]
    index.delete(["new"])
    work = f"The same after each `put` (which takes {span(fmean(puts))})"
    yield speedup(work, fmean(after), "sqlite-vec", fmean(scans), 8 if target > 8 else None)
    size = index.info()["bytes"] / vectors.nbytes
    limits = ("<= 1.6x", verdict(size <= 1.6)) if target > 8 else ("", "")
    yield "The file, against the float32 vectors", f"{size:.2f}x", *limits


def _in_memory(index: lshdb.Index, vectors: np.ndarray, target: float) -> Iterator[Row]:
    snapshot = index.in_memory()
    keys = _keys(vectors, 1000)
    is_cosine = index.info()["metric"] == "cosine"
    if is_cosine:
        vectors = vectors / np.linalg.norm(vectors, axis=1)[:, None]
    flat = (faiss.IndexFlatIP if is_cosine else faiss.IndexFlatL2)(vectors.shape[1])
    flat.add(vectors)
    for threads in (1, 2):
        batch = partial(snapshot.query_many, keys, threads=threads)
        scan = partial(batch, method="exact")
        found = recall(batch(), scan(), 1 if is_cosine else -1)
        with threadpool_limits(threads):
            faiss.omp_set_num_threads(threads)
            rival = partial(flat.search, vectors[np.array(keys) - 1], 11)
            ours, exact, theirs = in_turns([batch, scan, rival], 3)
        work = f"1,000 queries in memory, threads = {threads}"
        yield with_recall(speedup(work, ours, "FAISS flat", theirs, target), found, 0.98)
        yield speedup("The same by `exact`", exact, "FAISS flat", theirs)


def _hnsw(index: lshdb.Index, vectors: np.ndarray, building: float) -> Iterator[Row]:
    graph, keys = Hnsw(ndim=vectors.shape[1], metric="cos", dtype="f32"), _keys(vectors, 500)
    adding = timed(lambda: graph.add(np.arange(1, len(vectors) + 1), vectors))[0]
    yield speedup("Building the index", building, "USearch HNSW, in memory", adding)
    (ours, _), (theirs, tops) = each_in_turns(
        (index.query, keys), (lambda key: graph.search(vectors[key - 1], 11).keys.tolist(), keys)
    )
    their_recall = _recall_of(index, keys, tops)
    rival = f"USearch HNSW, in memory (recall {their_recall:.3f})"
    yield speedup("One query from the file", fmean(ours), rival, fmean(theirs))


def _growth(index: lshdb.Index, vectors: np.ndarray, folder: Path) -> Row:
    """Compare queries with those on ten times the vectors, generated by blending real pairs."""
    pairs = np.random.default_rng(0).integers(len(vectors), size=(9, 2, len(vectors)))
    more = np.vstack([vectors, *(0.6 * vectors[a] + 0.4 * vectors[b] for a, b in pairs)])
    with lshdb.build(folder / "ten-times.lshdb", more, metric="cosine", overwrite=True) as large:
        rivals = [(each.query, _keys(vectors, 150)) for each in (index, large)]
        each_in_turns(*rivals)
        (few, _), (many, found) = each_in_turns(*rivals)
        true = large.query_many(rivals[1][1], method="exact")
    (folder / "ten-times.lshdb").unlink()
    measured = f"{span(fmean(many))} against {span(fmean(few))}: {fmean(many) / fmean(few):.1f}x"
    row = "One query among 500,000 (generated) against 50,000", measured, "", ""
    return with_recall(row, recall(found, true), 0.98)


def _embeddings(folder: Path, metric: str) -> Iterator[Row]:
    vectors = np.load(source(folder, "news-sentences")).astype(np.float32)
    building, index = timed(partial(built, folder, "news-sentences", metric=metric))
    with index:
        yield from _on_the_file("news-sentences", index, vectors, folder, 15)
        if metric == "cosine":
            yield from against_bits(index, vectors, folder)
            yield from _in_memory(index, vectors, 1.5)
            yield from _hnsw(index, vectors, building)
            yield _growth(index, vectors, folder)


def _histograms(folder: Path) -> Iterator[Row]:
    vectors = np.loadtxt(source(folder, "corel-68k"), np.float32)[:, 1:].copy()
    with built(folder, "corel-68k") as index:
        yield from _on_the_file("corel-68k", index, vectors, folder, 6)
        yield from _in_memory(index, vectors, 3)


def run(folder: Path) -> list[Row]:
    rows = [
        row
        for metric in ("euclidean", "cosine")
        for row in unless_absent(_embeddings, folder, metric)
    ]
    return [*rows, *unless_absent(_histograms, folder)]

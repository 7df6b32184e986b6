"""corel-68k against sqlite-vec and FAISS, with the parameters that a build chooses."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

import apsw
import faiss
import numpy as np
import sqlite_vec
from threadpoolctl import threadpool_limits

from benchmarks.common import built, recall, setting, source
from benchmarks.report import Row, each_in_turns, in_turns, speedup, with_recall


def _sqlite_vec(path: Path, vectors: np.ndarray) -> Callable[[str], object]:
    path.unlink(missing_ok=True)
    connection = apsw.Connection(str(path))
    connection.enable_load_extension(True)
    connection.load_extension(sqlite_vec.loadable_path())
    connection.execute("PRAGMA cache_size=-131072")  # the same as lshdb's
    with connection:
        connection.execute("CREATE VIRTUAL TABLE items USING vec0(vector float[32])")
        rows = ((number, vector.tobytes()) for number, vector in enumerate(vectors, 1))
        connection.executemany("INSERT INTO items (rowid, vector) VALUES (?, ?)", rows)
    nearest = "SELECT rowid, distance FROM items WHERE vector MATCH ? AND k = 11"
    return lambda key: list(connection.execute(nearest, (vectors[int(key) - 1].tobytes(),)))


def run(folder: Path) -> list[Row]:
    vectors = np.loadtxt(source(folder, "corel-68k"), np.float32)[:, 1:].copy()
    keys = [str(number) for number in range(1, 1001)]
    with built(folder, "corel-68k") as index:
        snapshot, work = index.in_memory(), f"One query from the file ({setting(index)})"
        true = snapshot.query_many(keys, method="exact")
        (times, found), (exact, _), (scans, _) = each_in_turns(
            (index.query, keys),
            (partial(index.query, method="exact"), keys),
            (_sqlite_vec(folder / "sqlite-vec.db", vectors), keys),
        )
    row = speedup(work, fmean(times), "sqlite-vec", fmean(scans), 4)
    rows = [
        with_recall(row, recall(found, true, -1), 0.98),
        speedup("The same by `exact`", fmean(exact), "lsh", fmean(times)),
    ]
    flat = faiss.IndexFlatL2(32)
    flat.add(vectors)
    for threads in (1, 2):
        batch = partial(snapshot.query_many, keys, threads=threads)
        with threadpool_limits(threads):
            faiss.omp_set_num_threads(threads)
            ours, theirs = in_turns([batch, partial(flat.search, vectors[:1000], 11)], 15)
        work = f"1,000 queries in memory, threads = {threads}"
        row = speedup(work, ours, "FAISS IndexFlatL2", theirs, 3)
        rows.append(with_recall(row, recall(batch(), true, -1), 0.98))
    return rows

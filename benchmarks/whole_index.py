"""The costs around a whole-index job, and all similar pairs beside SetSimilaritySearch."""

import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from SetSimilaritySearch import all_pairs

import lshdb
from benchmarks.common import built, source
from benchmarks.peers import read_sets
from benchmarks.report import Row, in_turns, ratio, span, speedup, timed, with_recall
from benchmarks.workloads import unless_absent
from lshdb.cli.destination import Destination
from lshdb.cli.output import write_batches
from lshdb.index import Request, backend_of
from lshdb.index.records import KeyType
from lshdb.index.results import Arrays
from lshdb.progress import silent
from lshdb.search.engine import Engine
from lshdb.search.results import Block


def _top_10(snapshot: Engine, threads: int | None) -> Iterator[Block]:
    return snapshot.blocks(None, Request(threads=threads), silent)


def _search_all(snapshot: Engine, threads: int) -> None:
    deque(_top_10(snapshot, threads), maxlen=0)


def _write(to: Destination, blocks: list[Block]) -> None:
    """Write blocks as the command does, including their conversion to batches of arrays."""
    fields, arrays = lshdb.Neighbor._fields, Arrays()
    types: dict[str, KeyType] = dict.fromkeys(fields, str)
    write_batches(to, fields, (arrays.batch(types, map(each.column, fields)) for each in blocks))


def _compilation() -> Row:
    script = "import lshdb; lshdb.build(':memory:', [(1, 2)]).in_memory().query(1)"
    with TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", script]
        first, later = (
            timed(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
            )[0]
            for _ in range(2)
        )
    return (
        "A process's first search in memory",
        f"{span(first)} compiling; {span(later)} cached",
        "",
        "",
    )


def _pairs(folder: Path) -> Row:
    sets = [list(members) for members in read_sets(source(folder, "ca-AstroPh")).values()]
    with built(folder, "ca-AstroPh") as index:
        found, true = (len(list(index.pairs(0.5, method=method))) for method in ("lsh", "exact"))
        ours, theirs = in_turns(
            [
                lambda: list(index.pairs(0.5, threads=1)),
                lambda: list(all_pairs(sets, "jaccard", 0.5)),
            ],
            3,
        )
    work = "Pairs at 0.5, ca-AstroPh, from the file, one thread"
    return with_recall(speedup(work, ours, "SetSimilaritySearch", theirs, 10), found / true, 0.97)


def run(folder: Path) -> list[Row]:
    rows = [_compilation(), *unless_absent(lambda: [_pairs(folder)])]
    with built(folder, "follows-100k") as index, built(folder, "follows-1m") as million:
        small, large = in_turns([index.neighbors_graph, million.neighbors_graph], 2)
        work = "Every top 10 from the file: time a key, follows-1m against 100k"
        rows.append(ratio(work, large / len(million), small / len(index), 3))
        snapshot = backend_of(index).engine.snapshot(None, silent)
    blocks = list(_top_10(snapshot, None))
    outputs = [Destination(folder / f"neighbors.{name}", None, None) for name in ("tsv", "jsonl")]
    one, two, *writing = in_turns(
        [
            *(partial(_search_all, snapshot, threads) for threads in (1, 2)),
            *(partial(_write, to, blocks) for to in outputs),
        ],
        5,
    )
    rows.append(speedup("follows-100k, the search alone, two threads", two, "one thread", one, 1.7))
    for to, seconds in zip(outputs, writing, strict=True):
        rows.append(ratio(f"Writing it as {to.format} against that search", seconds, two, 1))
    return rows

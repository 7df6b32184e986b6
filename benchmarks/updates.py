"""The cost of pending edges to a query on follows-1m, and the rates of updates."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

import lshdb
from benchmarks.common import built, sample, source
from benchmarks.peers import Datasketch, Rensa, fastest_banding
from benchmarks.report import Row, each_in_turns, each_timed, ratio, timed
from benchmarks.workloads import follows, unless_absent

GROWTH = 0.15


def new_edges(nodes: int) -> np.ndarray:
    """Generate another graph on the same nodes, with a different seed, and return its edges."""
    return follows(np.random.default_rng(1), nodes)


def batches_of(edges: np.ndarray, size: int) -> np.ndarray:
    return edges[: len(edges) // size * size].reshape(-1, size, 2)


def rate(work: str, times: list[float], size: int) -> Row:
    """Return a row with the edges per second, given the times of batches of `size` edges."""
    return f"Edges a second, {work}", f"{size * len(times) / sum(times):,.0f}", "", ""


def _queries(index: lshdb.Index, compacted: lshdb.Index) -> Iterator[Row]:
    keys = sample(index, 2000)
    for method in ("lsh", "exact"):
        rivals = [(partial(each.query, method=method), keys) for each in (index, compacted)]
        each_in_turns(*rivals)
        full, empty = (fmean(times) for times, _ in each_in_turns(*rivals))
        yield ratio(f"A query by `{method}` with the most pending, against none", full, empty, 1.5)


def _million(folder: Path) -> Iterator[Row]:
    building, index = timed(partial(built, folder, "follows-1m"))
    copy = folder / "copy.lshdb"
    with index:
        more = new_edges(len(index))[: int(GROWTH * index.info()["edges"])]
        batches, times = batches_of(more, 10_000), list[float]()
        while index.info()["pending"] < 0.1 * index.info()["edges"]:
            times += each_timed(index.add_edges, batches[len(times) :][:1])[0]
        yield ratio("A batch of 0.1%, against a build", 1.1 * fmean(times), building, 0.05)
        index.backup(copy, overwrite=True)
        with lshdb.open(copy) as compacted:
            compacted.compact()
            yield from _queries(index, compacted)
        index.compact()
        for verb, change in (("removed", index.remove_edges), ("added", index.add_edges)):
            yield rate(f"{verb} singly", each_timed(change, batches_of(more[:500], 1))[0], 1)
    copy.unlink()


def beside_peers(folder: Path, name: str) -> Iterator[Row]:
    """Grow a graph by 15% in new edges among its nodes, and end with nothing pending."""
    with built(folder, name) as index:
        banding, keys = fastest_banding(index, source(folder, name)), np.array(list(index))
        count = int(GROWTH * index.info()["edges"])
        batches = batches_of(keys[new_edges(len(keys))[:count]], 10_000).tolist()
        times, _ = each_timed(index.add_edges, batches)
        times[-1] += timed(index.compact)[0]
        yield rate(f"{name}, in batches of 10,000, and then `compact`", times, 10_000)
    for peer_type in (Datasketch, Rensa):
        peer = peer_type(source(folder, name), *banding)
        yield rate(f"the same by {peer.name}, in memory", each_timed(peer.add, batches)[0], 10_000)


def run(folder: Path) -> list[Row]:
    return [
        *_million(folder),
        *unless_absent(beside_peers, folder, "ca-AstroPh"),
        *beside_peers(folder, "follows-100k"),
    ]

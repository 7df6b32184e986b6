"""Builds and queries on graphs, compared with datasketch and rensa at their fastest banding."""

import compileall
import gc
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

from matplotlib.figure import Figure

import lshdb
from benchmarks.common import Answers, built, recall, sample, setting, source
from benchmarks.peers import LEAST_RECALL, Datasketch, Peer, Rensa, fastest_banding
from benchmarks.report import Row, each_timed, in_turns, ratio, speedup, timed, with_recall
from benchmarks.workloads import unless_absent

_QUERIES = {"ca-AstroPh": 2500, "follows-100k": 1000}
_RECALLS = (0.5, 0.8, 0.95, 0.99)
Points = dict[str, list[tuple[float, float]]]  # each rival's (queries per second, recall)


def _builds(folder: Path, name: str) -> tuple[list[Row], list[Peer]]:
    with built(folder, name) as index:
        banding, own_banding = fastest_banding(index, source(folder, name)), setting(index)
    rows, peers, sizes = [], [], []
    for peer_type in (Datasketch, Rensa):
        saved = folder / f"{peer_type.name}.pickle"

        def ours() -> None:
            built(folder, name).close()

        before = timed(ours)[0]
        theirs, peer = timed(partial(_built_peer, peer_type, source(folder, name), banding, saved))
        # Without this, the garbage collector's walks over a peer's sets would slow later timings.
        gc.freeze()
        work, rival = (
            f"{name} ({own_banding}): text to saved index",
            "{} ({} x {})".format(peer.name, *banding),
        )
        rows.append(speedup(work, fmean((before, timed(ours)[0])), rival, theirs))
        peers.append(peer)
        sizes.append(f"{peer.name} {saved.stat().st_size / 1e6:.0f} MB")
    size = (folder / f"{name}.lshdb").stat().st_size / 1e6
    return [*rows, (f"{name}: file size", f"{size:.0f} MB; {', '.join(sizes)}", "", "")], peers


def _built_peer(
    peer_type: type[Datasketch | Rensa], edges: Path, banding: tuple[int, int], saved: Path
) -> Peer:
    return peer_type(edges, *banding).save(saved)


def _speeds(path: Path, peers: list[Peer]) -> Points:
    """Measure the speed and recall of every rival on the same random keys, in five turns.

    lshdb starts with a new connection. A search in memory takes each turn as one batch.
    """
    with ExitStack() as stack:
        index = stack.enter_context(lshdb.open(path))
        keys, snapshot = sample(index, _QUERIES[path.stem]), index.in_memory()
        true = snapshot.query_many(keys, method="exact")
        rivals: list[tuple[str, Callable[[list[str]], Answers]]] = [
            (peer.name, partial(_one_by_one, peer.query)) for peer in peers
        ]
        ways = [*(("lsh", wanted) for wanted in _RECALLS), ("exact", 0.95), ("auto", 0.95)]
        for method, wanted in ways:
            own = stack.enter_context(lshdb.open(path))  # no method may warm another's cache
            query = partial(own.query, method=method, recall=wanted)
            batch = partial(snapshot.query_many, method=method, recall=wanted, threads=1)
            rivals += [
                (f"file, {method}", partial(_one_by_one, query)),
                (f"memory, {method}", batch),
            ]
        turns = [[timed(partial(ask, keys[turn::5])) for _, ask in rivals] for turn in range(5)]
    points: Points = {}
    in_order = [answer for turn in range(5) for answer in true[turn::5]]
    for (label, _), runs in zip(rivals, zip(*turns, strict=True), strict=True):
        found = [answer for _, answers in runs for answer in answers]
        rate = len(found) / sum(seconds for seconds, _ in runs)
        points.setdefault(label, []).append((rate, recall(found, in_order)))
    return points


def _one_by_one(query: Callable[[str], Any], keys: list[str]) -> Answers:
    return [query(key) for key in keys]


def _queries(name: str, points: Points) -> Iterator[Row]:
    rate, found = points["file, lsh"][_RECALLS.index(0.95)]
    for method, (ours, our_recall) in (("lsh", (rate, found)), ("auto", points["file, auto"][0])):
        for peer in (Datasketch.name, Rensa.name):
            theirs, their_recall = points[peer][0]
            work, rival = (
                f"{name}: one top 10 from the file by `{method}`",
                f"{peer} (recall {their_recall:.3f})",
            )
            yield with_recall(speedup(work, 1 / ours, rival, 1 / theirs), our_recall, LEAST_RECALL)


def _open_and_query(path: Path, key: str) -> None:
    with lshdb.open(path) as index:
        index.query(key)


def _load_and_query(saved: Path) -> None:
    pickle.loads(saved.read_bytes()).query("1")


def start_up(path: Path, key: str) -> Row:
    """Compare a `lshdb query` process with one that only imports lshdb's dependencies."""
    compileall.compile_dir(Path(lshdb.__file__).parent, quiet=1)  # as an installation does
    commands = (["-m", "lshdb", "query", str(path), key], ["-c", "import numpy, sqlalchemy, typer"])
    run = partial(subprocess.run, check=True, capture_output=True)
    ours, imports = in_turns([partial(run, [sys.executable, *each]) for each in commands], 15)
    return ratio(f"{path.stem}: a `lshdb query` process against bare imports", ours, imports, 1.3)


def _plot(results: dict[str, Points], path: Path) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for number, (name, points) in enumerate(results.items(), 1):
        axes = figure.add_subplot(1, len(results), number)
        for label, line in points.items():
            ours = "," in label
            style = "s" if not ours else "o-" if len(line) > 1 else "*"
            name_shown = f"lshdb {label}" if ours else f"{label}, in memory"
            axes.plot(*zip(*line, strict=True), style, label=name_shown, markersize=8)
        title = f"{name} (generated)" if name.startswith("follows") else name
        axes.set(xscale="log", xlabel="Queries a second, one thread", ylabel="Recall", title=title)
        axes.grid(alpha=0.25)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=100)


def _on_graph(folder: Path, name: str, results: dict[str, Points]) -> Iterator[Row]:
    path, (builds, peers) = folder / f"{name}.lshdb", _builds(folder, name)
    results[name] = _speeds(path, peers)
    yield from (*builds, *_queries(name, results[name]), start_up(path, "1"))
    opening = median(each_timed(partial(_open_and_query, path), map(str, range(1, 21)))[0])
    for peer in peers:
        loading = timed(partial(_load_and_query, folder / f"{peer.name}.pickle"))[0]
        yield speedup(f"{name}: open and first query", opening, peer.name, loading)
    gc.unfreeze()


def run(folder: Path) -> list[Row]:
    results: dict[str, Points] = {}
    rows = [row for name in _QUERIES for row in unless_absent(_on_graph, folder, name, results)]
    _plot(results, folder / "recall-and-speed.png")
    return rows

"""The speed of filters, of `clean`, and of scoring a list of pairs."""

import random
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median

import networkx as nx
import numpy as np

from benchmarks.common import REUTERS, built, grown_corpus, sample, source
from benchmarks.report import (
    Row,
    command_cost,
    each_in_turns,
    in_turns,
    ratio,
    span,
    speedup,
    timed,
    verdict,
)
from benchmarks.workloads import public, unless_absent

_LSHDB = sys.executable, "-m", "lshdb"
_PAIRS = 100_000


def _filters(folder: Path) -> Iterator[Row]:
    with built(folder, "follows-1m") as index:
        keys, draw = sample(index, 2000), np.random.default_rng(0)
        numbers = draw.integers(100, size=len(index)).tolist()
        index.annotate({"key": list(index), "percentile": numbers})
        for place, engine in (("the file", index), ("a snapshot", index.in_memory())):
            engine.query(keys[0])
            for percent in (1, 50):
                filtered = partial(engine.query, where=[("percentile", "<", percent)])
                first, _ = timed(partial(filtered, keys[0]))
                each_in_turns((filtered, keys[1000:]), (engine.query, keys[1000:]))
                runs = each_in_turns((filtered, keys[:500]), (engine.query, keys[500:1000]))
                seconds, plain = (fmean(times) for times, _ in runs)
                work = f"A filter that passes {percent}% of follows-1m, on {place}"
                yield ratio(f"{work} (its first use takes {span(first)})", seconds, plain, 2)


def _cleaning(folder: Path) -> Iterator[Row]:
    index, out = folder / "reuters.lshdb", folder / "clean.jsonl"
    jobs = (
        (*_LSHDB, "clean", public(REUTERS), "-o", out, "-q"),
        (*_LSHDB, "build", index, public(REUTERS), "--kind", "text", "--overwrite", "-q"),
        (*_LSHDB, "dedup", index, "--threshold", "0.8", "-o", folder / "dropped.csv", "-q"),
    )
    times = [[command_cost(job).seconds for job in jobs] for _ in range(5)]
    clean, build, dedup = map(median, zip(*times, strict=True))
    yield ratio("`clean` on Reuters, against `build` and `dedup`", clean, build + dedup, 1.3)
    low, high = (
        command_cost((*_LSHDB, "clean", grown_corpus(folder, copies), "-o", out, "-q")).peak_bytes
        for copies in (1, 10)
    )
    measured = f"{high / 1e6:.0f} MB against {low / 1e6:.0f} MB: {high / low:.2f}x"
    yield (
        "Its peak memory at ten times the size (generated)",
        measured,
        "<= 2x",
        verdict(high <= 2 * low),
    )


def _pair_scores(folder: Path) -> Iterator[Row]:
    graph, draw = nx.read_edgelist(source(folder, "ca-AstroPh"), comments="%"), random.Random(0)
    nodes = list(graph)
    lists = {
        "random pairs": [(draw.choice(nodes), draw.choice(nodes)) for _ in range(_PAIRS)],
        "edges": draw.sample(list(graph.edges), _PAIRS),
    }
    with built(folder, "ca-AstroPh") as index:
        for name, pairs in lists.items():
            peer = partial(lambda some: list(nx.jaccard_coefficient(graph, some)), pairs)
            ours, theirs = in_turns([partial(index.similarities, pairs), peer], 5)
            yield speedup(
                f"The scores of {_PAIRS:,} {name} of ca-AstroPh", ours, "networkx", theirs, 3
            )


def run(folder: Path) -> list[Row]:
    return [
        *_filters(folder),
        *unless_absent(_cleaning, folder),
        *unless_absent(_pair_scores, folder),
    ]

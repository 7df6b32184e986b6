"""Builds of ten million nodes and of a billion edges, under a memory budget.

This needs about 16 GB of memory for the last release, 45 GB of disk and half an hour, so it runs
only when it is named.
"""

import random
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import lshdb
from benchmarks.memory import peaks, random_edges
from benchmarks.processes import built
from benchmarks.report import Row, each_timed, ratio, span, verdict
from benchmarks.versions import RELEASE, last_release
from benchmarks.workloads import follows


def ten_million_nodes(folder: Path) -> Iterator[Row]:
    path, source = folder / "large.lshdb", folder / "follows-10m.npy"
    if not source.exists():
        np.save(source, follows(np.random.default_rng(0), 10**7).astype(np.int32))
    ours = built(path, source, "--memory", "1.5GB")
    theirs = built(path, source, root=last_release(folder))
    path.unlink()
    work = f"Ten million nodes: a build with `--memory 1.5GB`, against {RELEASE} without a limit"
    yield ratio(work, ours.seconds, theirs.seconds, 1.3)
    yield "Its memory", peaks(ours, theirs), "<= 1.5 GB", verdict(ours.peak_bytes <= 1.5e9)


def a_billion_edges(folder: Path) -> Iterator[Row]:
    path, keys = folder / "large.lshdb", 2 * 10**6
    seconds, peak = built(path, "-", "--memory", "4GB", piped=random_edges(keys, 10**9))
    with lshdb.open(path) as index:
        info = index.info()
        times, _ = each_timed(index.query, random.Random(0).sample(list(index), 20))
    path.unlink()
    measured = (
        f"{span(seconds)}; peak {peak / 1e9:.2f} GB; file {info['bytes'] / 1e9:.1f} GB; "
        f"a query {span(median(times))}"
    )
    work = f"A billion random edges among {keys:,} nodes, piped in, with `--memory 4GB`"
    yield work, measured, "<= 4 GB", verdict(peak <= 4e9)


def run(folder: Path) -> list[Row]:
    return [*ten_million_nodes(folder), *a_billion_edges(folder)]

"""Builds, queries and updates at a million nodes, compared with the smaller graphs."""

import multiprocessing
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import lshdb
from benchmarks.common import built, sample, setting, source
from benchmarks.graphs import start_up
from benchmarks.report import Row, each_in_turns, peak_bytes, ratio, timed, verdict
from benchmarks.updates import new_edges
from benchmarks.workloads import unless_absent


def _build_alone(folder: Path, name: str) -> tuple[float, float, float]:
    """Return a build's elapsed seconds, processor seconds and peak bytes.

    Run this in a process that does nothing else.
    """
    lshdb.build(":memory:", [(1, 2)]).close()  # keep imports out of the timing
    started = time.process_time()
    seconds = timed(lambda: built(folder, name).close())[0]
    return seconds, time.process_time() - started, peak_bytes()


def _builds(folder: Path) -> list[tuple[float, float, float]]:
    """Build follows-100k and follows-1m three times in turns, and return the median run of each."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        names = ("follows-100k", "follows-1m") * 3
        runs = [pool.apply(_build_alone, (folder, name)) for name in names]
    return [sorted(runs[first::2])[1] for first in (0, 1)]


def _new_edges(index: lshdb.Index, hub: str | None = None) -> list[list[tuple[str, str]]]:
    """Return up to 300 batches of one new edge each. If a hub is given, every edge touches it."""
    keys = sample(index, 1000)
    edges = [(hub or other, key) for key, other in zip(keys[::2], keys[1::2], strict=True)]
    return [[(left, right)] for left, right in edges if left not in index.get(right)][:300]


def _single_edges(folder: Path, index: lshdb.Index, hub: str) -> list[Row]:
    rows = []
    with built(folder, "ca-AstroPh") as astro:
        cases = [
            (astro, _new_edges(astro)),
            (index, _new_edges(index)),
            (index, _new_edges(index, hub)),
        ]
        for verb, change in (
            ("added", lshdb.Index.add_edges),
            ("removed", lshdb.Index.remove_edges),
        ):
            runs = each_in_turns(*((partial(change, target), edges) for target, edges in cases))
            small, ordinary, at_hub = (median(times) for times, _ in runs)
            rows.append(ratio(f"One edge {verb}, against ca-AstroPh", ordinary, small, 2))
            rows.append(ratio("The same at the largest hub", at_hub, ordinary, 5))
    return rows


def _updates(folder: Path, index: lshdb.Index) -> list[Row]:
    stored = np.loadtxt(source(folder, "follows-1m"), np.int32)
    degrees = np.bincount(stored.ravel())
    rows = list(unless_absent(_single_edges, folder, index, str(degrees.argmax())))

    more = new_edges(len(degrees))
    adding = timed(lambda: index.add_edges(more))[0]
    both, info = folder / "both.lshdb", index.info()
    both.unlink(missing_ok=True)
    edges = np.vstack((stored, more))
    fresh = timed(lambda: lshdb.build(both, edges, bands=info["bands"], rows=info["rows"]).close())[
        0
    ]
    both.unlink()
    return [
        *rows,
        ratio("A batch as large as the index, against a build of both", adding, fresh, 2),
    ]


def run(folder: Path) -> list[Row]:
    (small, _, _), (large, processor, peak) = _builds(folder)
    with (
        lshdb.open(folder / "follows-100k.lshdb") as smaller,
        lshdb.open(folder / "follows-1m.lshdb") as index,
    ):
        (base, _), (times, _) = each_in_turns(
            *((each.query, sample(each, 3000)) for each in (smaller, index))
        )
        shapes = f"{setting(index)} and {setting(smaller)}"
        size = f"{index.info()['bytes'] / 1e6:.0f} MB; {processor / large:.2f} cores busy"
        return [
            ratio(f"Build, against follows-100k ({shapes})", large, small, 12),
            ("Its peak memory", f"{peak / 1e9:.2f} GB", "<= 1.5 GB", verdict(peak <= 1.5e9)),
            ("Its file and load", size, "", ""),
            ratio("Median default query, against follows-100k", median(times), median(base), 2),
            ratio(
                "Its 99th percentile, against that median",
                float(np.percentile(times, 99)),
                median(times),
                5,
            ),
            start_up(folder / "follows-1m.lshdb", sample(index, 1)[0]),
            *_updates(folder, index),
        ]

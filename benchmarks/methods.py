"""A comparison of the methods `lsh`, `exact` and `auto`, on single queries from the file."""

from functools import partial
from pathlib import Path
from statistics import fmean

import lshdb
from benchmarks.common import built, recall, sample, setting
from benchmarks.report import Row, each_in_turns, each_timed, span, verdict, with_recall
from benchmarks.workloads import unless_absent

_DATA = ("ca-AstroPh", "musae_git", "tolokers", "retail", "web-NotreDame", "follows-1m", "wide-50k")
_METHODS = ("lsh", "exact", "auto")


def _compared(name: str, index: lshdb.Index, threshold: float | None) -> Row:
    keys = sample(index, 1000)
    rivals = [partial(index.query, threshold=threshold, method=method) for method in _METHODS]
    for rival in rivals:
        each_timed(rival, keys)
    # Each method starts at a different key, so that it does not find the pages of the method before
    # it in the processor's cache.
    turned = [keys[300 * turn :] + keys[: 300 * turn] for turn in range(len(rivals))]
    runs = each_in_turns(*zip(rivals, turned, strict=True))
    lsh, exact, auto = times = [fmean(seconds) for seconds, _ in runs]
    measured = ", ".join(f"{way} {span(time)}" for way, time in zip(_METHODS, times, strict=True))
    question = "top 10" if threshold is None else f"threshold {threshold}"
    row = (
        f"{name} ({setting(index)}), {question}",
        f"{measured}: {auto / min(lsh, exact):.2f}x the faster",
        "<= 1.15x",
        verdict(auto <= 1.15 * min(lsh, exact)),
    )
    if not any(true := [rivals[1](key) for key in keys]):
        return row[0], f"{row[1]}; no key has a match", *row[2:]
    return with_recall(row, recall(runs[0][1], true), 0.98)


def _on_data(folder: Path, name: str) -> list[Row]:
    with built(folder, name) as index:
        return [_compared(name, index, threshold) for threshold in (None, 0.7)]


def run(folder: Path) -> list[Row]:
    return [row for name in _DATA for row in unless_absent(_on_data, folder, name)]

"""Timing, and the rows that benchmarks report."""

import gc
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

Row = tuple[str, str, str, str]  # the work, what was measured, the target, and whether it is met
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        gc.collect()
        time.sleep(0.2)  # until the idle threads of whatever ran before have stopped spinning
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return median(times), result


def in_turns(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The median time of each. Rivals take turns, so that a slow spell slows them alike."""
    times = [[timed(work)[0] for work in works] for _ in range(rounds)]
    return [median(each) for each in zip(*times, strict=True)]


def each_timed(
    work: Callable[[_Item], _Result], items: Iterable[_Item]
) -> tuple[list[float], list[_Result]]:
    times, results = [], []
    for item in items:
        started = time.perf_counter()
        results.append(work(item))
        times.append(time.perf_counter() - started)
    return times, results


def each_in_turns(
    *rivals: tuple[Callable[[Any], Any], Sequence[Any]],
) -> list[tuple[list[float], list[Any]]]:
    """`each_timed` for each rival on its items, in turns of 50."""
    runs: list[tuple[list[float], list[Any]]] = [([], []) for _ in rivals]
    for start in range(0, len(rivals[0][1]), 50):
        for (work, items), (times, results) in zip(rivals, runs, strict=True):
            more_times, more_results = each_timed(work, items[start : start + 50])
            times += more_times
            results += more_results
    return runs


def peak_bytes() -> int:
    """Of this process."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(status["VmHWM"].split()[0])


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def span(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e3)):
        if seconds * scale >= 1:
            return f"{_figure(seconds * scale)} {unit}"
    return f"{_figure(seconds * 1e6)} µs"


def verdict(met: bool) -> str:
    return "met" if met else "missed"


def speedup(work: str, ours: float, peer: str, theirs: float, least: float | None = None) -> Row:
    measured = f"{span(ours)}; {peer} {span(theirs)}: {_figure(theirs / ours)}x"
    if least is None:
        return work, measured, "", ""
    return work, measured, f">= {least:g}x", verdict(theirs / ours >= least)


def ratio(work: str, seconds: float, base: float, most: float) -> Row:
    measured = f"{span(seconds)} against {span(base)}: {_figure(seconds / base)}x"
    return work, measured, f"<= {most:g}x", verdict(seconds / base <= most)


def with_recall(row: Row, recall: float, least: float) -> Row:
    work, measured, target, met = row
    target = ", ".join(filter(None, (target, f"recall >= {least:g}")))
    return (
        work,
        f"{measured}; recall {recall:.3f}",
        target,
        verdict(met != "missed" and recall >= least),
    )


def table(rows: list[Row]) -> str:
    lines = [("Work", "Measured", "Target", ""), ("---",) * 4, *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

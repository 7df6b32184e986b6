"""Builds, queries and start-up, against the last release."""

import compileall
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.common import REUTERS, source
from benchmarks.report import Row, ratio
from benchmarks.versions import PRESENT, RELEASE, called, last_release
from benchmarks.workers import everyday_times
from benchmarks.workloads import public, unless_absent

_ROUNDS = 5


def _compared(folder: Path, name: str, file: Path, options: dict[str, Any]) -> Iterator[Row]:
    """Yield the best of some rounds for each kind of work, since noise only ever adds time."""
    roots = PRESENT, last_release(folder)
    rounds = [
        [called(root, everyday_times, folder / "everyday.lshdb", file, options) for root in roots]
        for _ in range(_ROUNDS)
    ]
    for work in rounds[0][0]:
        now, then = (min(times[work] for times in runs) for runs in zip(*rounds, strict=True))
        yield ratio(f"{name}: {work}, against {RELEASE}", now, then, 1.05)


def run(folder: Path) -> list[Row]:
    for root in (PRESENT, last_release(folder)):  # as an installer does
        compileall.compile_dir(root / "lshdb", quiet=1)
    return [
        *_compared(folder, "follows-100k", source(folder, "follows-100k"), {}),
        *unless_absent(lambda: _compared(folder, "Reuters", public(REUTERS), {"kind": "text"})),
        *unless_absent(
            lambda: _compared(folder, "corel-68k", source(folder, "corel-68k"), {"kind": "vectors"})
        ),
    ]

"""Whole-index jobs under a memory budget, and builds against the last release."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import lshdb
from benchmarks.common import grown_corpus
from benchmarks.processes import Run, built, command
from benchmarks.reading import with_uuids
from benchmarks.report import Row, ratio, speedup, verdict
from benchmarks.versions import RELEASE, last_release
from benchmarks.workloads import generated, unless_absent

_DATA_LIMIT = 600_000 * 1024  # as `ulimit -d 600000` sets it


def peaks(run: Run, base: Run) -> str:
    return f"peak {run.peak_bytes / 1e6:,.0f} MB against {base.peak_bytes / 1e6:,.0f} MB"


def _limited(work: str, job: Callable[..., Run]) -> Row:
    free, limited = job(), job(data_limit=_DATA_LIMIT)
    name, measured, *target = ratio(work, limited.seconds, free.seconds, 1.5)
    return name, f"{measured}; {peaks(limited, free)}", target[0], target[1]


def under_a_limit(folder: Path) -> Iterator[Row]:
    path, vectors = folder / "limited.lshdb", folder / "vectors-770MB.npy"
    jobs = {
        "build": partial(built, path, generated(folder, "follows-1m.txt")),
        "check": partial(command, "check", path),
        "neighbors": partial(command, "neighbors", path, "-o", os.devnull),
    }
    lshdb.snapshot([("a", "b")]).query("a")  # so that no timed process compiles
    for name, job in jobs.items():
        yield _limited(f"follows-1m: `{name}` under `ulimit -d 600000`, against no limit", job)
    if not vectors.exists():
        np.save(vectors, np.random.default_rng(0).standard_normal((500_000, 384), np.float32))
    job = partial(built, path, vectors, "--kind", "vectors")
    yield _limited("The same for a build of 770 MB of vectors", job)
    path.unlink()


def texts_under_a_limit(folder: Path) -> Iterator[Row]:
    built(path := folder / "limited.lshdb", grown_corpus(folder, 10), "--kind", "text")
    job = partial(command, "neighbors", path, "--method", "exact", "-o", os.devnull)
    yield _limited("The same for exact `neighbors` in ten times Reuters (generated)", job)
    path.unlink()


def random_edges(keys: int, edges: int) -> Iterator[bytes]:
    """Yield lines of text that join random keys, each a number with as many digits as the next."""
    random, digits = np.random.default_rng(0), len(str(keys)) + 1
    names = np.array([b"%d " % (10 ** (digits - 1) + key) for key in range(keys)])
    for start in range(0, edges, 10**5):
        rows = names.take(random.integers(keys, size=(min(10**5, edges - start), 2))).view(np.uint8)
        rows[:, -1] = ord("\n")
        yield rows.tobytes()


def more_edges(folder: Path) -> Iterator[Row]:
    path, options = folder / "denser.lshdb", ("-", "--memory", "200MB")
    few, many = (
        built(path, *options, piped=random_edges(10**5, n)) for n in (5 * 10**6, 5 * 10**7)
    )
    path.unlink()
    growth = many.peak_bytes / few.peak_bytes
    work = "100,000 keys under `--memory 200MB`: 50 million edges against 5 million"
    yield work, f"{peaks(many, few)}: {growth:.2f}x", "<= 1.2x", verdict(growth <= 1.2)


def against_release(folder: Path, rounds: int = 5) -> Iterator[Row]:
    small, path = generated(folder, "follows-1m.txt"), folder / "timed.lshdb"
    if not (wide := folder / "follows-1m-64.txt").exists():
        ids = np.random.default_rng(0).integers(2**63, size=10**6).astype("S19")
        edges = ids.take(np.loadtxt(small, np.int64)).tolist()
        wide.write_bytes(b"\n".join(map(b" ".join, edges)))
    sources = {"small integers": small, "64-bit ids": wide, "UUIDs": with_uuids(small)[0]}
    for name, source in sources.items():
        turns = [
            (built(path, source), built(path, source, root=last_release(folder)))
            for _ in range(rounds)
        ]
        ours, theirs = (
            Run(*map(median, zip(*runs, strict=True))) for runs in zip(*turns, strict=True)
        )
        work, measured, target, met = speedup(
            f"follows-1m: a build from {name}", ours.seconds, RELEASE, theirs.seconds, 1.3
        )
        yield work, f"{measured}; {peaks(ours, theirs)}", target, met
    path.unlink()


def run(folder: Path) -> list[Row]:
    parts = (under_a_limit, texts_under_a_limit, more_edges, against_release)
    return [row for part in parts for row in unless_absent(part, folder)]

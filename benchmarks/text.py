"""Near-duplicate news articles, compared with datasketch, rensa and Lance."""

import multiprocessing
import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

import lshdb
from benchmarks import text_peers as peers
from benchmarks.common import REUTERS, grown_corpus, reuters_texts, setting, shuffled
from benchmarks.report import (
    Row,
    each_in_turns,
    each_timed,
    in_turns,
    peak_bytes,
    ratio,
    speedup,
    timed,
    verdict,
    with_recall,
)
from benchmarks.text_peers import THRESHOLD, Pairs
from benchmarks.workloads import public

_LEAST_RECALL = 0.98


def _built(path: Path, source: Path, **options: Any) -> lshdb.Index:
    path.unlink(missing_ok=True)
    return lshdb.build(path, source, kind="text", **options)


def _our_pairs(path: Path, method: str = "lsh") -> Pairs:
    with _built(path, public(REUTERS), threshold=THRESHOLD) as index:
        return {frozenset(map(str, pair[:2])) for pair in index.pairs(THRESHOLD, method=method)}


def pairs(path: Path) -> Iterator[Row]:
    """Compare verified pairs. A peer gets its fastest banding that finds nearly all of them."""
    true, rivals = _our_pairs(path, "exact"), {"lshdb": partial(_our_pairs, path)}
    our_recall = len(_our_pairs(path) & true) / len(true)
    for name, find in (("rensa", peers.rensa_pairs), ("datasketch", peers.datasketch_pairs)):
        tried = [(*timed(partial(find, *banding)), banding) for banding in peers.BANDINGS]
        runs = [
            (seconds, len(some & true) / len(true), banding) for seconds, some, banding in tried
        ]
        _, found, (bands, rows) = min(run for run in runs if run[1] >= _LEAST_RECALL)
        label = f"{name} ({bands} x {rows}, recall {found:.3f})"
        rivals[label] = partial(find, bands, rows)
    ours, *theirs = in_turns(list(rivals.values()), 3)
    work = f"Reuters: from the file to verified pairs at {THRESHOLD}"
    for name, seconds, target in zip(list(rivals)[1:], theirs, (1.3, None), strict=True):
        yield with_recall(speedup(work, ours, name, seconds, target), our_recall, _LEAST_RECALL)


def against_lance(folder: Path, source: Path, name: str, **options: Any) -> Iterator[Row]:
    """Compare a build from JSON Lines, and a search, with Lance's under the same banding."""
    path, data = folder / "texts.lshdb", folder / "texts.lance"
    with _built(path, source, **options) as index:
        banding, work = (index.info()["bands"], index.info()["rows"]), f"{name} ({setting(index)})"
    building = partial(peers.lance_index, source, data, *banding)
    rounds = 3 if source.stat().st_size < 10**8 else 1
    ours, theirs = in_turns([lambda: _built(path, source, **options).close(), building], rounds)
    yield speedup(f"{work}: a build", ours, "Lance", theirs, 0.7)
    with lshdb.open(path) as index:
        rivals = [(search, _new_documents()) for search in (index.search, building())]
        each_in_turns(*((search, texts[::-5]) for search, texts in rivals))
        ours, theirs = (fmean(times) for times, _ in each_in_turns(*rivals))
    yield speedup("One search of a new document", ours, "Lance", theirs, 1)
    size = sum(file.stat().st_size for file in data.rglob("*"))
    yield "The files", f"{path.stat().st_size / 1e6:.0f} MB; Lance {size / 1e6:.0f} MB", "", ""


def _new_documents() -> list[str]:
    """Return 1,000 texts to search for.

    Half are stored texts with a sentence added. The others have their words shuffled, and match
    none.
    """
    draw = random.Random(0)
    some = draw.sample(list(reuters_texts().values()), 1000)
    return [
        shuffled(text, draw) if n % 2 else text + " So it was said." for n, text in enumerate(some)
    ]


def searches(path: Path) -> Iterator[Row]:
    documents = _new_documents()
    with _built(path, public(REUTERS), threshold=THRESHOLD) as index:
        rivals = index.search, peers.datasketch_search(*peers.BANDINGS[0])
        each_timed(index.search, documents[::-5])
        (ours, _), (theirs, _) = each_in_turns(*((rival, documents) for rival in rivals))
        exact = fmean(each_timed(partial(index.search, method="exact"), documents[:10])[0])
    yield speedup(
        "One search of a new document", fmean(ours), "datasketch, unverified", fmean(theirs)
    )
    yield speedup("The same against `exact`", fmean(ours), "exact", exact, 100)


def _build_alone(source: Path) -> tuple[float, float]:
    """Return a build's seconds and peak bytes. Run this in a process that does nothing else."""
    lshdb.build(":memory:", ["a"], kind="text").close()  # keep imports out of the timing
    path = source.with_suffix(".lshdb")
    seconds, _ = timed(lambda: lshdb.build(path, source, kind="text", overwrite=True).close())
    return seconds, peak_bytes()


def _growth(folder: Path) -> Iterator[Row]:
    sources = [grown_corpus(folder, copies) for copies in (1, 10)]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(_build_alone, (source,)) for source in sources * 2]
    (small, low), (large, high) = (min(runs[first::2]) for first in (0, 1))
    yield ratio("Ten times the documents (generated): the build", large, small, 12)
    measured = f"{high / 1e6:.0f} MB against {low / 1e6:.0f} MB: {high / low:.1f}x"
    yield "Its peak memory", measured, "<= 3x", verdict(high <= 3 * low)
    few, many = (lshdb.open(source.with_suffix(".lshdb")) for source in sources)
    with few, many:
        rivals = [(index.search, _new_documents()) for index in (few, many)]
        each_in_turns(*rivals)
        base, times = (median(times) for times, _ in each_in_turns(*rivals))
    yield ratio("A search among them", times, base, 1.5)


def run(folder: Path) -> list[Row]:
    path = folder / "reuters.lshdb"
    return [
        *pairs(path),
        *searches(path),
        *against_lance(folder, public(REUTERS), "Reuters"),
        *against_lance(folder, public(REUTERS), f"Reuters for {THRESHOLD}", threshold=THRESHOLD),
        *against_lance(folder, grown_corpus(folder, 10), "Ten times as many (generated)"),
        *_growth(folder),
    ]

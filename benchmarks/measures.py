"""The speed of the measures that favour rare members."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path
from statistics import fmean

import pandas as pd
from string_grouper import match_strings

import lshdb
from benchmarks.common import built, reuters_texts, sample
from benchmarks.report import Row, each_in_turns, ratio, speedup, timed
from benchmarks.workloads import unless_absent

_TARGETS = {"adamic-adar": 2, "tfidf": 5}
_SENTENCES = 100_000


def _queries(folder: Path, name: str) -> Iterator[Row]:
    with built(folder, name) as index:
        keys, new_names = sample(index, 2000), count()
        searches = [partial(index.query, measure=each) for each in _TARGETS]
        searches.insert(0, partial(index.query, method="exact"))
        each_in_turns(*((search, keys[1000:]) for search in searches))
        runs = each_in_turns(*((search, keys[:1000]) for search in searches))
        jaccard, *others = (fmean(times) for times, _ in runs)
        for (measure, most), seconds in zip(_TARGETS.items(), others, strict=True):
            yield ratio(
                f"{name}: a top 10 by `{measure}`, against exact Jaccard", seconds, jaccard, most
            )

        def after_a_write(search: Callable[[str], object], key: str) -> float:
            index.add_edges([(f"new {next(new_names)}", keys[-1])])
            return each_in_turns((search, [key]))[0][0][0]

        # Each search gets other keys, so that none finds its pages cached by the one before.
        fresh = iter(sample(index, 1500)[::-1])
        times = [[after_a_write(search, next(fresh)) for search in searches] for _ in range(500)]
        jaccard, *others = map(fmean, zip(*times, strict=True))
        for (measure, most), seconds in zip(_TARGETS.items(), others, strict=True):
            yield ratio(f"The same by `{measure}`, right after a write", seconds, jaccard, most)


def _all_pairs() -> Row:
    """Compare with string_grouper, which also weighs each run of three characters by its IDF."""
    parts = (
        part for text in reuters_texts().values() for part in " ".join(text.split()).split(". ")
    )
    sentences = list(islice((part for part in parts if len(part) >= 20), _SENTENCES))

    def ours() -> int:
        with lshdb.build(":memory:", sentences, shingle="chars:3", threshold=0.8) as index:
            return sum(len(batch["score"]) for batch in index.pairs(0.8, measure="tfidf").batches())

    def theirs() -> int:
        options = {"min_similarity": 0.8, "number_of_processes": 2, "max_n_matches": 1000}
        found = match_strings(pd.Series(sentences), **options)
        return int((found["left_index"] < found["right_index"]).sum())

    lshdb.build(":memory:", ["a"], kind="text").in_memory().query(1, measure="tfidf")  # compiles
    (seconds, pairs), (peer_seconds, peer_pairs) = timed(ours), timed(theirs)
    work = f"All pairs at 0.8 by `tfidf` among {len(sentences):,} sentences"
    return speedup(
        f"{work} ({pairs:,})", seconds, f"string_grouper ({peer_pairs:,})", peer_seconds, 2
    )


def run(folder: Path) -> list[Row]:
    return [
        *unless_absent(_queries, folder, "ca-AstroPh"),
        *_queries(folder, "follows-1m"),
        *unless_absent(lambda: [_all_pairs()]),
    ]

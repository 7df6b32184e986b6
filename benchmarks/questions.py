"""Benchmarks of `match`, suggestions for a misspelled key, and `recommend`."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import lshdb
from benchmarks.common import built, sample
from benchmarks.report import Row, in_turns, ratio, span, timed, verdict
from benchmarks.workloads import public, unless_absent

_HELD_OUT = 0.2  # the share of each user's ratings, the latest ones, that is to be predicted


def _match(folder: Path) -> Iterator[Row]:
    with built(folder, "retail") as index:
        keys = sample(index, 10_000)
        items = {key: list(index.get(key)) for key in keys}
        times = in_turns([lambda: list(index.match(items)), lambda: index.query_many(keys)], 3)
    yield ratio("retail: `match` of 10,000 items, against `query_many`", times[0], times[1], 2)


def _suggestion() -> Row:
    with lshdb.build(
        ":memory:", [(f"user_{n:07}", 0) for n in range(10**6)], kind="sets", bands=1, rows=1
    ) as index:

        def message() -> str:
            try:
                return str(index.query("usre_0123456"))
            except KeyError as error:
                return str(error)

        seconds, text = timed(message, 3)
    assert "user_0123456" in text
    return (
        "The message for a misspelled key among a million",
        span(seconds),
        "<= 1 s",
        verdict(seconds <= 1),
    )


class SplitRatings(NamedTuple):
    """Each MovieLens user's earlier ratings by film, and the films that the user rated last."""

    seen: dict[int, dict[str, float]]
    later: dict[int, set[str]]

    def precision(self, recommended: Callable[[int], Iterable[Any]]) -> float:
        """Return the share of each user's ten (film, score) pairs that the user rated later."""
        hits = (films & dict(recommended(user)).keys() for user, films in self.later.items())
        return fmean(map(len, hits)) / 10


def split_ratings() -> SplitRatings:
    rows = np.loadtxt(public("movielens-ratings.csv"), delimiter=",", skiprows=1)
    rated, split = defaultdict(list), SplitRatings({}, {})
    for user, film, rating, _ in rows[rows[:, 3].argsort(kind="stable")].tolist():
        rated[int(user)].append((str(int(film)), rating))
    for user, films in rated.items():
        cut = -round(_HELD_OUT * len(films))
        split.seen[user], split.later[user] = dict(films[:cut]), set(dict(films[cut:]))
    return split


def _precision() -> Row:
    """Compare how well `recommend` and the most popular films predict users' latest ratings."""
    split = split_ratings()
    popular = Counter(film for films in split.seen.values() for film in films).most_common()
    with lshdb.build(":memory:", split.seen, kind="sets") as index:
        ours = split.precision(index.recommend)
    theirs = split.precision(lambda user: [f for f in popular if f[0] not in split.seen[user]][:10])
    measured = f"{ours:.3f}; the most popular films {theirs:.3f}"
    return "MovieLens: precision at 10 of `recommend`", measured, "", ""


def run(folder: Path) -> list[Row]:
    return [*unless_absent(_match, folder), _suggestion(), *unless_absent(lambda: [_precision()])]

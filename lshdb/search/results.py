"""What searches return."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Column, Floats, Ints, NameColumn
from lshdb.keys import Key


class Match(NamedTuple):
    """A key and its exact score: a similarity, or for `euclidean` a distance."""

    key: Key
    score: float


class Neighbor(NamedTuple):
    """One of a key's matches; `rank` counts from 1."""

    query: Key
    rank: int
    key: Key
    score: float


class Pair(NamedTuple):
    """Two similar keys. `left` entered the index first."""

    left: Key
    right: Key
    score: float


class Answer(NamedTuple):
    """The matches of one query, as an engine gives them."""

    names: list[str]
    scores: list[float]
    route: str
    effort: tuple[int, int, int, int]  # the counts of an Explanation
    estimates: tuple[float, float] = (0, 0)  # of `lsh` and `exact` in microseconds, if asked for


NO_ANSWER = Answer([], [], "exact", (0, 0, 0, 0))


class Block(NamedTuple):
    """The matches of several queries. Keys are positions in `names`."""

    names: list[str]
    queries: Ints
    counts: Ints  # matches for each query
    keys: Ints  # all matches end to end, each query's best first
    scores: Floats

    def repeated_queries(self) -> Ints:
        return np.repeat(self.queries, self.counts)

    def column(self, field: str) -> Column:
        """The values of one field of `Neighbor`, `Pair` or `Match` records."""
        if field == "rank":
            starts = np.cumsum(self.counts) - self.counts
            return np.arange(1, len(self.keys) + 1) - np.repeat(starts, self.counts)
        keys = self.repeated_queries() if field in ("query", "left") else self.keys
        return self.scores if field == "score" else NameColumn(self.names, keys)


Blocks = Iterator[Block]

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


class Explanation(NamedTuple):
    """How one query was answered."""

    route: str  # "lsh", "buckets", "exact", or "lsh+exact" where exact search finished the job
    buckets_read: int
    buckets_skipped: int  # large ones that the promise did not need
    candidates: int  # distinct keys met in those buckets, or in postings
    scored: int  # keys scored exactly
    miss_bound: float  # an upper bound on the probability of missing any one true match


class Answer(NamedTuple):
    """The matches of one query, as an engine gives them."""

    names: list[str]
    scores: list[float]
    route: str
    effort: tuple[int, int, int, int]  # the counts of an Explanation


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

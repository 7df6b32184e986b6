"""What searches return."""

from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ints

Key = str | int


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
    candidates: int  # distinct keys met in those buckets, or in inverted lists
    scored: int  # keys scored exactly
    miss_bound: float  # the most that the probability of missing any one true match can be


class Answer(NamedTuple):
    names: list[str]
    scores: list[float]
    route: str
    effort: tuple[int, int, int, int]  # the counts of an Explanation


class Block(NamedTuple):
    """The matches of several queries. Keys are positions in `names`."""

    names: list[str]
    queries: Ints
    counts: Ints  # matches for each query
    keys: Ints  # all matches end to end, each query's best first
    scores: Floats

    def repeated_queries(self) -> Ints:
        return np.repeat(self.queries, self.counts)

    def ranks(self) -> Ints:
        starts = np.cumsum(self.counts) - self.counts
        return np.arange(1, len(self.keys) + 1) - np.repeat(starts, self.counts)

"""The records that searches return, and the forms in which the engines hand them over."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Column, Floats, Ints, NameColumn
from lshdb.keys import Key
from lshdb.store.contents import Contents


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


class RowNeighbor(Neighbor):
    """A `Neighbor` whose query labels a row of a source, and is not the stored key of that name."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(Neighbor(*self))


class Recommendation(NamedTuple):
    """A member that a key lacks, and the sum of the scores of its peers that hold it."""

    member: Key
    score: float


class Duplicate(NamedTuple):
    """A key, its best match among the earlier keys that are kept, and their score."""

    key: Key
    duplicate_of: Key
    score: float


class Effort(NamedTuple):
    """The work that one query took. `Explanation` describes the counts."""

    buckets_read: int = 0
    buckets_skipped: int = 0
    candidates: int = 0
    scored: int = 0


class Answer(NamedTuple):
    """The matches of one query, as an engine gives them."""

    names: list[str]
    scores: list[float]
    route: str
    effort: Effort
    estimates: tuple[float, float] = (0, 0)  # microseconds for lsh and exact, if asked for


NO_ANSWER = Answer([], [], "exact", Effort())


class Block(NamedTuple):
    """The matches of several queries. Keys are positions in `names`."""

    names: Sequence[str]
    queries: Ints
    counts: Ints  # the number of matches of each query
    keys: Ints  # all matches end to end, each query's best first
    scores: Floats
    unstored: Contents | None = None  # if it is set, `queries` are positions in it

    def repeated_queries(self) -> Ints:
        return np.repeat(self.queries, self.counts)

    def column(self, field: str) -> Column:
        """Return the values of one field of `Neighbor`, `Pair` or `Match` records."""
        if field == "rank":
            starts = np.cumsum(self.counts) - self.counts
            return np.arange(1, len(self.keys) + 1) - np.repeat(starts, self.counts)
        if field in ("query", "left"):
            names = self.names if self.unstored is None else self.unstored.keys
            return NameColumn(names, self.repeated_queries())
        return self.scores if field == "score" else NameColumn(self.names, self.keys)


Blocks = Iterator[Block]
Ranking = tuple[list[str], list[float]]  # names and their scores, best first

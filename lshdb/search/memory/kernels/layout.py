"""The arrays that kernels work on. G is the number of groups, N of keys, M of members.

Every score in the kernels is a signed score.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, Matrix, RaggedArray
from lshdb.settings import METHODS, Settings

ROUTES = (*METHODS, "lsh+exact", "sketches")
LSH, BUCKETS, EXACT, AUTO, LSH_THEN_EXACT, SKETCHES = range(len(ROUTES))

# The slots of `Scratch.state`. The first six are reported for each query.
FOUND, ROUTE, READ, SKIPPED, CANDIDATES, SCORED = range(6)
REPORTED = 6
SIZE = 6  # the query's members, also those that the index does not know; or its dimensions
OWN = 7  # the query's key, or -1
ROW = 8  # its place in the job's arrays

Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]


class Tables(NamedTuple):
    """Read by all threads."""

    items: Any  # `Sets` or `Vectors`; the module that defines it has the kind's kernels
    group_of: Ids  # (N,)
    duplicates: RaggedArray  # G lists of keys
    buckets: RaggedArray  # lists of groups


class Job(NamedTuple):
    """What is asked, and Q items to ask it of: the stored groups, or some that are not stored."""

    k: int  # at most N
    min_score: float
    measure: int  # for sets: its place in SET_MEASURES
    method: int
    min_bands: int
    steps: Floats  # (bands,), from stopping_rule.score_steps
    allowed: Bytes  # (N,), or empty to allow all
    later_only: bool
    queries: Any  # SetQueries or VectorQueries
    buckets: Int32s  # (Q, bands): places in Tables.buckets, or -1
    excluded: RaggedArray  # Q ascending lists of keys, or none at all
    prefers_exact: Mask  # (Q,), under the method auto


class Scratch(NamedTuple):
    """One thread's working memory. Flags and counters are zero between queries."""

    state: Ints
    min_score: Floats  # (1,)
    heap_keys: Ints  # (N,): the best so far, worst on top
    heap_scores: Floats  # (N,)
    marks: Bytes  # (M,): the query's members
    unit: Matrix  # (dimensions,): the query at length 1
    bounds: Floats  # (G,), for vectors
    least: Floats  # the same
    is_scored: Bytes  # (G,)
    scored: Ids  # (G,)
    hits: NDArray[np.uint16]  # (G,): shared buckets, which MAX_BANDS bounds
    overlaps: Int32s  # (G,)
    touched: Ids  # (G + 1,)
    chosen: Ids  # (G,)
    ordered: Ids  # (max(G, M),)
    levels: Ints  # (max(bands, 256) + 2,): for counting sorts
    lengths: Ints  # (bands,): of the query's buckets

    @classmethod
    def sized_for(cls, keys: int, groups: int, members: int, settings: Settings) -> "Scratch":
        bands = settings.bands
        return cls(
            np.zeros(16, np.int64),
            np.zeros(8),
            np.empty(keys, np.int64),
            np.empty(keys),
            np.zeros(members, np.uint8),
            np.empty(settings.dimensions or 0, np.float32),
            np.empty(groups if settings.dimensions else 0),
            np.empty(groups if settings.dimensions else 0),
            np.zeros(groups, np.uint8),
            np.empty(groups, np.uint32),
            np.zeros(groups, np.uint16),
            np.zeros(groups, np.int32),
            np.empty(groups + 1, np.uint32),
            np.empty(groups, np.uint32),
            np.empty(max(groups, members), np.uint32),
            np.empty(max(bands, 256) + 2, np.int64),
            np.empty(bands, np.int64),
        )


class Results(NamedTuple):
    reports: Ints  # (queries, REPORTED)
    keys: Ints  # room for at least Job.k
    scores: Floats

"""The arrays that kernels work on. G is the number of groups, N of keys, M of members.

Every score in the kernels is a signed score.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import NO_LISTS, Floats, Ids, Ints, Matrix, RaggedArray
from lshdb.measures import MEASURES
from lshdb.settings import METHODS

COSINE = list(MEASURES).index("cosine")
ROUTES = (*METHODS, "lsh+exact")
BUCKETS, EXACT, LSH_THEN_EXACT = map(ROUTES.index, ("buckets", "exact", "lsh+exact"))

# The slots of `Scratch.state`. The first five are reported for each query.
ROUTE, READ, SKIPPED, CANDIDATES, SCORED, FOUND, QUERY = range(7)
REPORTED = 5

Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]
NO_VECTORS = np.empty((0, 0), np.float32)


class Tables(NamedTuple):
    """Read by all threads."""

    measure: int  # its place in MEASURES
    holds_sets: bool
    duplicates: RaggedArray  # G lists of keys
    sets: RaggedArray  # G lists of members
    postings: RaggedArray  # M lists of groups
    buckets: RaggedArray  # lists of groups
    vectors: Matrix  # (G, dimensions)
    inverse_lengths: Floats  # (G,)


class Job(NamedTuple):
    """A batch of Q queries and what is asked of them."""

    k: int  # at most N
    min_score: float
    method: int
    min_bands: int
    steps: Floats  # (bands,), from stopping_rule.score_steps
    allowed: Bytes  # (N,), or empty to allow all
    later_only: bool
    own: Ints = np.empty(0, np.int64)  # (Q,): the query's key, or -1
    sets: RaggedArray = NO_LISTS  # Q lists of the members that the index knows
    sizes: Ints = np.empty(0, np.int64)  # (Q,): counting the unknown members too
    vectors: Matrix = NO_VECTORS  # (Q, dimensions)
    buckets: Int32s = np.empty((0, 0), np.int32)  # (Q, bands): places in Tables.buckets, or -1
    excluded: RaggedArray = NO_LISTS  # Q ascending lists of keys, or none at all


class Scratch(NamedTuple):
    """One thread's working memory. Flags and counters are zero between queries."""

    state: Ints
    min_score: Floats  # (1,)
    heap_keys: Ints  # (N,): the best so far, worst on top
    heap_scores: Floats  # (N,)
    marks: Bytes  # (M,): the query's members
    unit: Matrix  # (dimensions,): the query at length 1
    is_scored: Bytes  # (G,)
    scored: Ids  # (G,)
    hits: NDArray[np.uint16]  # (G,): shared buckets, which MAX_BANDS bounds
    overlaps: Int32s  # (G,)
    touched: Ids  # (G + 1,)
    chosen: Ids  # (G,)
    ordered: Ids  # (max(G, M),)
    levels: Ints  # (max(bands, 256) + 2,): for counting sorts
    spans: Ints  # (bands, 2): where the query's buckets lie

    @classmethod
    def sized_for(cls, tables: Tables, bands: int) -> "Scratch":
        keys, groups = len(tables.duplicates.ids), tables.duplicates.list_count
        members = tables.postings.list_count
        return cls(
            np.zeros(16, np.int64),
            np.zeros(8),
            np.empty(keys, np.int64),
            np.empty(keys),
            np.zeros(members, np.uint8),
            np.empty(tables.vectors.shape[1], np.float32),
            np.zeros(groups, np.uint8),
            np.empty(groups, np.uint32),
            np.zeros(groups, np.uint16),
            np.zeros(groups, np.int32),
            np.empty(groups + 1, np.uint32),
            np.empty(groups, np.uint32),
            np.empty(max(groups, members), np.uint32),
            np.empty(max(bands, 256) + 2, np.int64),
            np.empty((bands, 2), np.int64),
        )


class Results(NamedTuple):
    counts: Ints  # (Q,)
    keys: Ints  # room for at least Job.k
    scores: Floats
    reports: Ints  # (Q, REPORTED)

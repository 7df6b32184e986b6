"""The arrays that the kernels work on.

Kernels allocate nothing, so all their state is here. `Tables` is the index, and `Job` is what is
asked. Threads share both, and never write to them. Each thread has its own `Scratch`.

In the shapes below, N is the number of keys, G the number of groups (distinct items), and Q the
number of items that a job can ask about. Every score is a signed score.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, RaggedArray
from lshdb.settings import METHODS

# A kind with routes of its own numbers them from len(ROUTES) on.
ROUTES = (*METHODS, "lsh+exact")
LSH, BUCKETS, EXACT, AUTO, LSH_THEN_EXACT = range(len(ROUTES))

# The slots of `Scratch.state`, which describe the query in progress. They are slots of one array
# because a kernel cannot assign to a field of a named tuple.
FOUND = 0  # the number of keys in the heap
ROUTE = 1  # how the query was answered, once it is
READ, SKIPPED = 2, 3  # the numbers of buckets that were counted, and that were left unread
CANDIDATES = 4  # the number of groups that were met
SCORED = 5  # the number of groups that were scored, which `Scratch.scored` lists
REPORTED = 6  # the number of slots above, which are copied to `Results.reports`
SIZE = 6  # the query's number of members, including unknown ones, or its dimensions
OWN = 7  # the query's key, or -1 if it is not stored
ROW = 8  # the query's place in the job's arrays

LEVELS = 258  # the least length of `Scratch.levels`
_CACHE_LINE_WORDS = 8  # small arrays are padded, so that threads write to no common cache line

Bytes = NDArray[np.uint8]
Int32s = NDArray[np.int32]


class Tables(NamedTuple):
    """A snapshot's data."""

    items: Any  # a named tuple of the kind's; the module that defines it has the kind's kernels
    group_of: Ids  # (N,): each key's group
    duplicates: RaggedArray  # G lists: the keys in each group, ascending
    buckets: RaggedArray  # the groups in each bucket


class Job(NamedTuple):
    """The options of a search, and the Q items to ask about: all groups, or some unstored items."""

    k: int  # at most N
    min_score: float
    floors: Floats  # a further least score for each key or unstored item; empty if there is none
    scoring: Any  # the measure's compiled functions, from `Groups.scoring`
    method: int  # a place in ROUTES, or a route of the kind's
    min_bands: int
    steps: Floats  # (bands,): the stopping rule's `score_steps`
    allowed: Bytes  # (N,): 1 for each key that may match; empty if all may
    later_only: bool  # whether only keys after the query's own may match
    queries: Any  # the Q items, as a named tuple of the kind's
    buckets: Int32s  # (Q, bands): each item's places in `Tables.buckets`, or -1 for an empty one
    excluded: RaggedArray  # Q ascending lists of keys that must not match, or no lists at all
    prefers_exact: Mask  # (Q,): the choice of the method auto for each item


class Scratch(NamedTuple):
    """One thread's working memory.

    A query clears the entries of `is_scored` and `hits` that it has set, so that the next one pays
    nothing for the size of the index. The other arrays hold nothing between queries.
    """

    state: Ints  # see the slots above
    min_score: Floats  # its first value is the least score that can still enter the heap
    heap_keys: Ints  # (N,): the best keys so far, with the worst of them on top
    heap_scores: Floats  # (N,)
    is_scored: Bytes  # (G,): 1 for each group that has been offered to the heap
    scored: Ids  # (G,): those groups
    hits: NDArray[np.uint16]  # (G,): the buckets that each group shares, at most MAX_BANDS
    touched: Ids  # (G + 1,): the groups that a count has met
    chosen: Ids  # (G,): the groups to score next
    ordered: Ids  # (G,): candidates, most shared buckets first
    levels: Ints  # the bins of a counting sort: at least LEVELS, and more than there are bands
    lengths: Ints  # (bands,): the lengths of the query's buckets
    own: Any  # the kind's own working memory, from `Groups.new_scratch`

    @classmethod
    def sized_for(cls, keys: int, groups: int, bands: int, own: Any) -> "Scratch":
        return cls(
            state=np.zeros(2 * _CACHE_LINE_WORDS, np.int64),
            min_score=np.zeros(_CACHE_LINE_WORDS),
            heap_keys=np.empty(keys, np.int64),
            heap_scores=np.empty(keys),
            is_scored=np.zeros(groups, np.uint8),
            scored=np.empty(groups, np.uint32),
            hits=np.zeros(groups, np.uint16),
            touched=np.empty(groups + 1, np.uint32),
            chosen=np.empty(groups, np.uint32),
            ordered=np.empty(groups, np.uint32),
            levels=np.empty(max(bands + 2, LEVELS), np.int64),
            lengths=np.empty(bands, np.int64),
            own=own,
        )


class Results(NamedTuple):
    """The output of a batch: every query's matches end to end, each best first."""

    reports: Ints  # (queries, REPORTED)
    keys: Ints  # with room for at least `Job.k`
    scores: Floats

"""The kernels for the measures that weigh members. `rarity_search` explains the pruning.

Members are numbered by rank, rarest first, so every loop over a set or over a query's postings adds
weights in the order that `weighting` requires. M is the number of members, and `layout` explains
the other letters.
"""

import math
from typing import NamedTuple

from lshdb.arrays import Floats, Ids, RaggedArray
from lshdb.kinds.sets.weighting import SLACK
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import CANDIDATES, ROW, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import AHEAD, call, prefetch, span

# Tuned round figures, which bear on speed only.
_FIRST_CHECKPOINT = 512  # entries that may be counted before the likeliest groups are first scored
_CHECKPOINT_GROWTH = 3
_BINS = 256  # of the counting sort by which those groups are found


class RankedSets(NamedTuple):
    members: RaggedArray  # G ascending lists of ranks
    postings: RaggedArray  # M lists of groups


class RarityScoring(NamedTuple):
    address: int  # of the measure's kernel
    needs_totals: bool  # whether a score depends on `totals`
    weights: Floats  # (M,)
    unknown_weight: float  # of a member that no key holds
    totals: Floats  # (G,): the weight of each group's set


class RarityScratch(NamedTuple):
    """One thread's working memory. `marks` and `shared` are zero between queries."""

    marks: Floats  # (M,): the weight of each of the query's members
    shared: Floats  # (G,): the weight that each group shares, in the postings counted so far
    left: Floats  # (M + 1,): entry n is the weight of the query's known members from the n-th on
    total: Floats  # its first value is the weight of the whole query


@inlined
def _score(job: Job, scratch: Scratch, shared: float, total: float) -> float:
    return float(call(job.scoring.address, (shared, total, scratch.own.total[0])))


@inlined
def _could_match(job: Job, scratch: Scratch, shared: float) -> bool:
    """Return whether any set that shares so much weight could reach `min_score`."""
    return bool(_score(job, scratch, shared, shared) * SLACK >= scratch.min_score[0])


@inlined
def _total(job: Job, group: int, shared: float) -> float:
    """Return a group's total weight, without a look into memory if the measure ignores it."""
    return float(job.scoring.totals[group]) if job.scoring.needs_totals else shared


@inner
def begin_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    sets, row, own = job.queries.members, scratch.state[ROW], scratch.own
    start, known = sets.offsets[row], sets.offsets[row + 1] - sets.offsets[row]
    total = 0.0
    for _ in range(job.queries.sizes[row] - known):
        total += job.scoring.unknown_weight
    for place in range(known):
        member = sets.ids[start + place]
        own.marks[member] = job.scoring.weights[member]
        total += own.marks[member]
        prefetch(tables.items.postings.offsets, member)
    own.total[0], own.left[known] = total, 0.0
    for place in range(known - 1, -1, -1):
        own.left[place] = own.left[place + 1] + own.marks[sets.ids[start + place]]


@inner
def end_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    for at in span(job.queries.members.offsets, scratch.state[ROW]):
        scratch.own.marks[job.queries.members.ids[at]] = 0.0


@inner
def exact_budget(tables: Tables, scratch: Scratch) -> tuple[int, int, bool]:
    """Return no budget for the buckets, which these measures never use."""
    return 0, 0, True


@inner
def score_groups(
    tables: Tables, job: Job, scratch: Scratch, groups: Ids, start: int, stop: int
) -> None:
    """Offer each of `groups[start:stop]` that has not been offered yet."""
    offsets, members, marks = (
        tables.items.members.offsets,
        tables.items.members.ids,
        scratch.own.marks,
    )
    for place in range(start, stop):
        prefetch(offsets, groups[min(place + 2 * AHEAD, stop - 1)])
        prefetch(members, offsets[groups[min(place + AHEAD, stop - 1)]])
        group = groups[place] + 0
        if scratch.is_scored[group]:
            continue
        shared = 0.0
        for at in span(offsets, group):
            shared += marks[members[at]]
        offer(tables, job, scratch, group, _score(job, scratch, shared, _total(job, group, shared)))


@inner
def search_without_buckets(tables: Tables, job: Job, scratch: Scratch) -> None:
    """Add up the postings, rarest member first, for as long as they can bring a new match."""
    offsets, postings = tables.items.postings.offsets, tables.items.postings.ids
    sets, met, shared = job.queries.members, scratch.touched, scratch.own.shared
    start = sets.offsets[scratch.state[ROW]]
    lists = sets.offsets[scratch.state[ROW] + 1] - start
    done = touched = work = 0
    checkpoint = _FIRST_CHECKPOINT
    while done < lists:
        member = sets.ids[start + done] + 0
        length = offsets[member + 1] - offsets[member]
        # Even once no new match can come, a short list is counted: it rules out some candidates.
        is_long = length * (lists - done) > work
        if is_long and not _could_match(job, scratch, scratch.own.left[done]):
            break
        if work + length > checkpoint:
            checkpoint = _CHECKPOINT_GROWTH * (work + length)
            _score_likeliest(tables, job, scratch, touched, done)
            continue
        weight = scratch.own.marks[member]
        for at in span(offsets, member):
            group = postings[at]
            met[touched] = group
            touched += shared[group] == 0
            shared[group] += weight
        work += length
        done += 1
    scratch.state[CANDIDATES] = touched
    _offer_met(tables, job, scratch, touched, scratch.own.left[done])


@inner
def _score_likeliest(tables: Tables, job: Job, scratch: Scratch, touched: int, done: int) -> None:
    """Raise `min_score` by scoring the groups that share the most weight so far."""
    if job.k >= touched:
        return
    levels, met, shared = scratch.levels, scratch.touched, scratch.own.shared
    scale = (_BINS - 1) / (scratch.own.left[0] * SLACK - scratch.own.left[done])
    for level in range(_BINS):
        levels[level] = 0
    for place in range(touched):
        levels[min(int(shared[met[place]] * scale), _BINS - 1)] += 1
    least, spare = _BINS - 1, job.k + 2
    while least > 0 and levels[least] < spare:
        spare -= levels[least]
        least -= 1
    chosen = 0
    for place in range(touched):
        level = min(int(shared[met[place]] * scale), _BINS - 1)
        if level > least or (level == least and spare > 0):
            spare -= level == least
            scratch.chosen[chosen] = met[place]
            chosen += 1
    score_groups(tables, job, scratch, scratch.chosen, 0, chosen)


@inner
def _offer_met(tables: Tables, job: Job, scratch: Scratch, touched: int, left: float) -> None:
    """Offer the counted groups that can reach `min_score`, and clear their sums."""
    met, sums, chosen = scratch.touched, scratch.own.shared, 0
    too_little = -math.inf  # the most weight that has been found not to suffice for any set
    for place in range(touched):
        group = met[place] + 0
        shared = sums[group]
        sums[group] = 0.0
        if shared <= too_little or scratch.is_scored[group]:
            continue
        most = shared + left
        if not _could_match(job, scratch, most):
            too_little = shared
            continue
        total = _total(job, group, most)
        bound = _score(job, scratch, min(most, total), total)
        if not left:
            offer(tables, job, scratch, group, bound)
        elif bound * SLACK >= scratch.min_score[0]:
            scratch.chosen[chosen] = group
            chosen += 1
    score_groups(tables, job, scratch, scratch.chosen, 0, chosen)

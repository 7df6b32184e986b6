"""The kernels for weighted sets. `measures` explains the terms, and the order of their sums.

Exact search adds up the postings, shortest first, for as long as they can bring a new match. Unlike
in the file they carry weights, so a group collects its true terms, and few need to be scored. M is
the number of members, and `layout` explains the other letters.
"""

import math
from typing import NamedTuple

from lshdb.arrays import Floats, Ids, RaggedArray, Weights
from lshdb.kinds.sets.kernels import exact_budget, order_lists
from lshdb.kinds.sets.weighting import SLACK
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import CANDIDATES, ROW, SIZE, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import AHEAD, call, prefetch, span

__all__ = ["begin_query", "end_query", "exact_budget", "score_groups", "search_without_buckets"]

# Tuned round figures, which bear on speed only.
_FIRST_CHECKPOINT = 256  # entries that may be counted before the likeliest groups are first scored
_CHECKPOINT_GROWTH = 4


class WeightedSets(NamedTuple):
    members: RaggedArray  # G lists, each in the order in which its terms are added
    weights: Weights  # for each entry of `members`
    postings: RaggedArray  # M lists of groups
    posting_weights: Weights  # for each entry of `postings`
    multiplies: bool  # whether a term is a product, and the measure a cosine
    factors: Floats  # (M,): the factor on each member's products; empty if all are 1
    totals: Floats  # (G,): the overlap of each group's set with itself


class WeightedQueries(NamedTuple):
    members: RaggedArray  # Q lists of the members that the index knows
    weights: Weights  # for each entry of `members`
    totals: Floats  # (Q,): with the unknown members too


class WeightedSetScratch(NamedTuple):
    """One thread's working memory. `marks` and `shared` are zero between queries."""

    marks: Floats  # (M,): the query's weight for each member, times the member's factor
    shared: Floats  # (G,): the terms that each group has collected from the postings so far
    lists: Ids  # (M,): the query's members, roughly by the length of their postings
    left: Floats  # (M + 1,): entry n is the query's overlap with itself from the n-th list on


@inlined
def _score(tables: Tables, job: Job, scratch: Scratch, overlap: float, total: float) -> float:
    own = job.queries.totals[scratch.state[ROW]]
    if tables.items.multiplies:
        return min(overlap / math.sqrt(total * own), 1.0)
    return float(call(job.scoring, (overlap, total, own)))


@inner
def begin_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    sets, row, factors = job.queries.members, scratch.state[ROW], tables.items.factors
    scratch.state[SIZE] = sets.offsets[row + 1] - sets.offsets[row]
    for at in span(sets.offsets, row):
        factor = factors[sets.ids[at]] if len(factors) else 1.0
        scratch.own.marks[sets.ids[at]] = factor * job.queries.weights[at]


@inner
def end_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    for at in span(job.queries.members.offsets, scratch.state[ROW]):
        scratch.own.marks[job.queries.members.ids[at]] = 0.0


@inner
def score_groups(
    tables: Tables, job: Job, scratch: Scratch, groups: Ids, start: int, stop: int
) -> None:
    """Offer each of `groups[start:stop]` that has not been offered yet."""
    offsets, members = tables.items.members.offsets, tables.items.members.ids
    weights, marks = tables.items.weights, scratch.own.marks
    own_total = job.queries.totals[scratch.state[ROW]]
    for place in range(start, stop):
        prefetch(offsets, groups[min(place + 2 * AHEAD, stop - 1)])
        coming = offsets[groups[min(place + AHEAD, stop - 1)]]
        prefetch(members, coming)
        prefetch(weights, coming)
        group = groups[place] + 0
        if scratch.is_scored[group]:
            continue
        overlap, total = 0.0, tables.items.totals[group]
        if tables.items.multiplies:
            for at in span(offsets, group):
                overlap += marks[members[at]] * weights[at]
        elif _can_reach(tables, job, scratch, min(total, own_total), total):
            for at in span(offsets, group):
                overlap += min(marks[members[at]], weights[at])
        offer(tables, job, scratch, group, _score(tables, job, scratch, overlap, total))


@inlined
def _can_reach(tables: Tables, job: Job, scratch: Scratch, overlap: float, total: float) -> bool:
    return bool(_score(tables, job, scratch, overlap, total) * SLACK >= scratch.min_score[0])


@inner
def search_without_buckets(tables: Tables, job: Job, scratch: Scratch) -> None:
    offsets, postings = tables.items.postings.offsets, tables.items.postings.ids
    weights, multiplies = tables.items.posting_weights, tables.items.multiplies
    met, shared, left = scratch.touched, scratch.own.shared, scratch.own.left
    lists = _order_terms(tables, job, scratch)
    done = touched = work = 0
    checkpoint = _FIRST_CHECKPOINT
    while done < lists:
        member = scratch.own.lists[done] + 0
        length = offsets[member + 1] - offsets[member]
        # Even once no new match can come, a short list is counted: it rules out some candidates.
        is_long = length * (lists - done) > work
        if is_long and not _can_reach(tables, job, scratch, left[done], left[done]):
            break
        if work + length > checkpoint:
            checkpoint = _CHECKPOINT_GROWTH * (work + length)
            _score_met(tables, job, scratch, touched, 0.0)
            continue
        mark = scratch.own.marks[member]
        for at in span(offsets, member):
            group = postings[at]
            met[touched] = group
            touched += shared[group] == 0
            shared[group] += mark * weights[at] if multiplies else min(mark, weights[at])
        work += length
        done += 1
    scratch.state[CANDIDATES] = max(scratch.state[CANDIDATES], touched)
    _score_met(tables, job, scratch, touched, left[done])
    for place in range(touched):
        shared[met[place]] = 0.0


@inner
def _order_terms(tables: Tables, job: Job, scratch: Scratch) -> int:
    """Fill in `lists` and `left`, and return the number of lists."""
    lists, left, factors = order_lists(tables, job, scratch), scratch.own.left, tables.items.factors
    left[lists] = 0.0
    for place in range(lists - 1, -1, -1):
        member = scratch.own.lists[place]
        term = scratch.own.marks[member]
        if tables.items.multiplies:
            term *= term / factors[member] if len(factors) else term
        left[place] = left[place + 1] + term
    return int(lists)


@inner
def _score_met(tables: Tables, job: Job, scratch: Scratch, touched: int, left: float) -> None:
    """Score each group that was met and can reach `min_score`, if so much of the query is left.

    A checkpoint passes 0 for that, and so scores only the groups that are sure to reach it.
    """
    met, shared, totals = scratch.touched, scratch.own.shared, tables.items.totals
    multiplies, least = tables.items.multiplies, _least_square(job, scratch, left)
    for place in range(touched):
        group = met[place]
        total = totals[group]
        if multiplies:
            can_reach = shared[group] * shared[group] >= least * total
        else:
            can_reach = _can_reach(tables, job, scratch, min(shared[group] + left, total), total)
        if can_reach and not scratch.is_scored[group]:
            score_groups(tables, job, scratch, met, place, place + 1)
            least = _least_square(job, scratch, left)


@inlined
def _least_square(job: Job, scratch: Scratch, left: float) -> float:
    """Return the least square of the overlap so far, over a set's total, that can still win.

    By the Cauchy-Schwarz inequality, the unread lists add at most `sqrt(left * total)` to it.
    """
    needed = scratch.min_score[0] / SLACK * math.sqrt(job.queries.totals[scratch.state[ROW]])
    return max(needed - math.sqrt(left), 0.0) ** 2

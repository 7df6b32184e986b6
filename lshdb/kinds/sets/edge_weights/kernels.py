"""The kernels for weighted sets. `measures` explains the terms, and the order of their sums.

Exact search adds up the postings, shortest first, for as long as they can bring a new match. They
carry weights, so a group collects its true terms, and few need to be scored. M is the number of
members, and `layout` explains the other letters.
"""

import math
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ids, RaggedArray, Weights
from lshdb.kinds.sets.kernels import exact_budget, order_lists
from lshdb.kinds.sets.weighting import SLACK
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import CANDIDATES, FOUND, ROW, SIZE, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import AHEAD, call, prefetch, span

__all__ = ["begin_query", "end_query", "exact_budget", "score_groups", "search_without_buckets"]

# Tuned round figures, which bear on speed only.
_FIRST_CHECKPOINT = 256  # entries that may be counted before the likeliest groups are first scored
_CHECKPOINT_GROWTH = 4
_CHECKPOINT_COST = 8  # a checkpoint costs so many entries for each match and member of the query
_BISECTIONS = 10  # by which the least overlap of a match is found

MOST_LEADERS = 64  # a longer top k gains too little from scoring its leaders first


class WeightedSets(NamedTuple):
    members: RaggedArray  # G lists, each in the order in which its terms are added
    weights: Weights  # for each entry of `members`
    postings: RaggedArray  # M lists of groups
    posting_weights: Weights  # for each entry of `postings`; for a cosine, over its vector's length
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
    leaders: Floats  # (MOST_LEADERS,): the greatest of `shared`, in ascending order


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
    offsets, left = tables.items.postings.offsets, scratch.own.left
    lists = _order_terms(tables, job, scratch)
    done = chosen = touched = work = entries = 0
    for place in range(lists):
        entries += offsets[scratch.own.lists[place] + 1] - offsets[scratch.own.lists[place]]
    checkpoint = _FIRST_CHECKPOINT
    while chosen < lists:
        member = scratch.own.lists[chosen] + 0
        length = offsets[member + 1] - offsets[member]
        # Even once no new match can come, a short list is counted: it rules out some candidates.
        is_long = length * (lists - chosen) > work
        if is_long and not _can_reach(tables, job, scratch, left[chosen], left[chosen]):
            break
        if work + length > checkpoint and (entries - work) // (_CHECKPOINT_COST * lists) > job.k:
            done, touched = chosen, _collect(tables, scratch, done, chosen, touched, work)
            _score_leaders(tables, job, scratch, touched)
            checkpoint = _CHECKPOINT_GROWTH * (work + length)
            continue
        work += length
        chosen += 1
    touched = _collect(tables, scratch, done, chosen, touched, work)
    scratch.state[CANDIDATES] = max(scratch.state[CANDIDATES], touched)
    if scratch.state[FOUND] < job.k:
        _score_leaders(tables, job, scratch, touched)
    _score_met(tables, job, scratch, touched, left[chosen])


@inner
def _collect(
    tables: Tables, scratch: Scratch, first: int, last: int, touched: int, work: int
) -> int:
    """Add the terms of a range of the query's lists, and return the number of groups then met."""
    offsets, postings = tables.items.postings.offsets, tables.items.postings.ids
    weights, multiplies = tables.items.posting_weights, tables.items.multiplies
    met, shared = scratch.touched, scratch.own.shared
    is_dense = work > len(shared)  # then one sweep finds the met groups sooner than a list of them
    for place in range(first, last):
        mark = scratch.own.marks[scratch.own.lists[place]]
        for at in span(offsets, scratch.own.lists[place] + 0):
            group = postings[at]
            if not is_dense:
                met[np.uint64(touched)] = group
                touched += shared[group] == 0
            shared[group] += mark * weights[at] if multiplies else min(mark, weights[at])
    if is_dense:
        touched = 0
        for each in range(np.uint64(len(shared))):
            met[np.uint64(touched)] = each
            touched += shared[each] > 0
    return touched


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
def _score_leaders(tables: Tables, job: Job, scratch: Scratch, touched: int) -> None:
    """Raise `min_score` by scoring the groups that have collected the most so far."""
    wanted = job.k + 2  # one of them is usually the query itself
    if wanted > MOST_LEADERS:
        return
    met, shared, leaders = scratch.touched, scratch.own.shared, scratch.own.leaders
    for place in range(wanted):
        leaders[place] = 0.0
    seen = kept = 0
    for place in range(np.uint64(touched)):
        collected = shared[met[place]]
        if collected > leaders[0]:
            scratch.chosen[seen], at = met[place], 1
            while at < wanted and leaders[at] < collected:
                leaders[at - 1], at = leaders[at], at + 1
            leaders[at - 1], seen = collected, seen + 1
    for place in range(seen):
        scratch.chosen[kept] = scratch.chosen[place]
        kept += shared[scratch.chosen[place]] >= leaders[0]
    score_groups(tables, job, scratch, scratch.chosen, 0, kept)


@inner
def _score_met(tables: Tables, job: Job, scratch: Scratch, touched: int, left: float) -> None:
    """Score each group that can reach `min_score` with so much of the query left, and clear all."""
    met, shared, totals = scratch.touched, scratch.own.shared, tables.items.totals
    bar, least = scratch.min_score[0], _least_collected(tables, job, scratch, left)
    for place in range(touched):
        group = met[np.uint64(place)]
        collected, shared[group] = shared[group], 0.0
        if collected < least or scratch.is_scored[group]:
            continue
        most = min(collected + left, totals[group])
        if tables.items.multiplies or _can_reach(tables, job, scratch, most, totals[group]):
            score_groups(tables, job, scratch, met, place, place + 1)
            if scratch.min_score[0] > bar:
                bar, least = scratch.min_score[0], _least_collected(tables, job, scratch, left)


@inner
def _least_collected(tables: Tables, job: Job, scratch: Scratch, left: float) -> float:
    """Return the least that any group must have collected so far in order to win."""
    own = job.queries.totals[scratch.state[ROW]]
    if tables.items.multiplies:  # the Cauchy-Schwarz inequality bounds what the unread lists add
        return float(scratch.min_score[0] / SLACK * math.sqrt(own) - math.sqrt(left))
    too_little, step = 0.0, own
    for _ in range(_BISECTIONS):
        step /= 2
        overlap = too_little + step
        too_little = too_little if _can_reach(tables, job, scratch, overlap, overlap) else overlap
    return too_little / SLACK - left

"""The kernels for sets: exact scores, and exact search through the postings.

Exact search prunes by prefix and by size, as `searcher` explains. A snapshot allows one more
saving. Its postings are ordered by set size, and a larger set scores less for the same overlap. So
a long list is not counted but *walked*, smallest set first, only as far as a set can still win.

M is the number of members. `layout` explains the other letters.
"""

import math
from typing import NamedTuple

from lshdb.arrays import Ids, Ints, RaggedArray
from lshdb.kinds.sets import costs
from lshdb.kinds.sets.measures import jaccard
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import (
    CANDIDATES,
    FOUND,
    ROW,
    SIZE,
    Bytes,
    Int32s,
    Job,
    Scratch,
    Tables,
)
from lshdb.search.memory.kernels.machine import AHEAD, bit_length, call, prefetch, span

# Tuned round figures, which bear on speed only.
_LONG_LIST = 256  # longer postings are walked, unless as much has been counted already
_FIRST_CHECKPOINT = 4 * _LONG_LIST  # entries counted before the likeliest groups are first scored
_CHECKPOINT_GROWTH = 3
_STRIDE = 8  # groups that are scored between two looks at the bound
_MET_AHEAD = 16  # groups between the prefetch of a size and its use

_TOP_COUNT = 255  # higher counts share the last bin of a counting sort
_LENGTH_BITS = 33  # the possible bit lengths of a 32-bit length

INLINED_JACCARD = 0  # stands for an address in `Job.scoring`
SCORE_SIGNATURE = "float64(float64, float64, float64)"  # of a set measure's kernel

_jaccard = inlined(jaccard)


class Sets(NamedTuple):
    members: RaggedArray  # G lists of members, smallest set first
    postings: RaggedArray  # M lists of groups, in that same order


class SetQueries(NamedTuple):
    members: RaggedArray  # Q lists of the members that the index knows
    sizes: Ints  # (Q,): with the unknown members too


class SetScratch(NamedTuple):
    """One thread's working memory for sets. `marks` and `overlaps` are zero between queries."""

    marks: Bytes  # (M,): 1 for each of the query's members
    overlaps: Int32s  # (G,): the members that each group shares, in the postings counted so far
    lists: Ids  # (M,): the query's members, roughly by the length of their postings


@inlined
def _score(job: Job, overlap: int, size: int, query_size: int) -> float:
    shared, other, own = 1.0 * overlap, 1.0 * size, 1.0 * query_size
    if job.scoring == INLINED_JACCARD:  # the usual measure does not pay for a call
        return float(_jaccard(shared, other, own))
    return float(call(job.scoring, (shared, other, own)))


@inner
def begin_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    scratch.state[SIZE] = job.queries.sizes[scratch.state[ROW]]
    _mark_members(job, scratch, 1)


@inner
def end_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    _mark_members(job, scratch, 0)


@inner
def _mark_members(job: Job, scratch: Scratch, mark: int) -> None:
    members, row, marks = job.queries.members, scratch.state[ROW], scratch.own.marks
    for place in range(members.offsets[row], members.offsets[row + 1]):
        marks[members.ids[place]] = mark


@inner
def exact_budget(tables: Tables, scratch: Scratch) -> tuple[int, int, bool]:
    """Return the entries, and the scores, that take as long as exact search. Sets have hubs."""
    size = scratch.state[SIZE]
    scores = costs.KERNEL_MEMBER_SCORES * size + costs.KERNEL_EXACT_SCORES
    return costs.KERNEL_MEMBER_ENTRIES * size, scores, True


@inner
def score_groups(
    tables: Tables, job: Job, scratch: Scratch, groups: Ids, start: int, stop: int
) -> None:
    """Offer each of `groups[start:stop]` that has not been offered yet."""
    offsets, members = tables.items.members.offsets, tables.items.members.ids
    marks, query_size = scratch.own.marks, scratch.state[SIZE]
    # Prefetch in two steps: first where a group's members lie, and then the members themselves.
    for place in range(start - 2 * AHEAD, stop):
        if place + 2 * AHEAD < stop:
            prefetch(offsets, groups[place + 2 * AHEAD])
        if start <= place + AHEAD < stop:
            coming = groups[place + AHEAD]
            prefetch(members, offsets[coming])
            prefetch(members, offsets[coming + 1] - 1)
            prefetch(tables.duplicates.offsets, coming)
        if place < start or scratch.is_scored[groups[place]]:
            continue
        group = groups[place] + 0
        size, score = offsets[group + 1] - offsets[group], -math.inf
        if _score(job, min(size, query_size), size, query_size) >= scratch.min_score[0]:
            overlap = 0
            for at in span(offsets, group):
                overlap += marks[members[at]]
            score = _score(job, overlap, size, query_size)
        offer(tables, job, scratch, group, score)


@inner
def search_without_buckets(tables: Tables, job: Job, scratch: Scratch) -> None:
    """Search exactly: count the short postings, and then walk the long ones."""
    offsets, postings = tables.items.postings.offsets, tables.items.postings.ids
    met, overlaps = scratch.touched, scratch.own.overlaps
    lists = order_lists(tables, job, scratch)
    done = touched = work = 0
    checkpoint, size = _FIRST_CHECKPOINT, scratch.state[SIZE]
    size_matters = _score(job, 1, 2 * size, size) < _score(job, 1, 1, size)
    # A group in none of the lists read so far shares at most the members that are left.
    # Even once that is too few, short lists are counted: each one rules out some candidates.
    while done < lists:
        member = scratch.own.lists[done] + 0
        length = offsets[member + 1] - offsets[member]
        if length * (lists - done) > work and not _could_match(job, scratch, lists - done):
            break
        if length > _LONG_LIST and length > 2 * work and size_matters:
            break
        if work > checkpoint:
            _score_likeliest(tables, job, scratch, touched)
            checkpoint = _CHECKPOINT_GROWTH * work
            continue
        for at in span(offsets, member):
            group = postings[at]
            met[touched] = group
            touched += overlaps[group] == 0
            overlaps[group] += 1
        work += length
        done += 1
    if done < lists:
        _score_likeliest(tables, job, scratch, touched)
    _offer_met(tables, job, scratch, touched, lists - done)
    scratch.state[CANDIDATES] = max(scratch.state[CANDIDATES], touched)
    while done < lists and _could_match(job, scratch, lists - done):
        _walk(tables, job, scratch, scratch.own.lists[done], lists - done)
        done += 1


@inlined
def _could_match(job: Job, scratch: Scratch, shared: int) -> bool:
    """Return whether a set of any size that shares so many members could reach `min_score`."""
    return bool(_score(job, shared, shared, scratch.state[SIZE]) >= scratch.min_score[0])


@inner
def _least_shared(job: Job, scratch: Scratch, start: int) -> int:
    """Return the fewest members that a match must share, which is known to be `start` or more."""
    least = start
    while least < scratch.state[SIZE] and not _could_match(job, scratch, least):
        least += 1
    return least


@inner
def order_lists(tables: Tables, job: Job, scratch: Scratch) -> int:
    """Sort the query's members into `lists` by their postings' bit length, and count them."""
    offsets, levels = tables.items.postings.offsets, scratch.levels
    members, own = job.queries.members.ids, span(job.queries.members.offsets, scratch.state[ROW])
    for at in own:
        prefetch(offsets, members[at])
    for bits in range(_LENGTH_BITS + 1):
        levels[bits] = 0
    for at in own:
        levels[bit_length(offsets[members[at] + 1] - offsets[members[at]]) + 1] += 1
    for bits in range(_LENGTH_BITS):
        levels[bits + 1] += levels[bits]
    for at in own:
        member = members[at]
        prefetch(tables.items.postings.ids, offsets[member])
        bits = bit_length(offsets[member + 1] - offsets[member])
        scratch.own.lists[levels[bits]] = member
        levels[bits] += 1
    return int(levels[_LENGTH_BITS])


@inner
def _score_likeliest(tables: Tables, job: Job, scratch: Scratch, touched: int) -> None:
    """Raise `min_score` by scoring the groups with the highest counts so far."""
    if job.k >= touched:
        return
    levels, met, overlaps = scratch.levels, scratch.touched, scratch.own.overlaps
    for count in range(_TOP_COUNT + 1):
        levels[count] = 0
    for place in range(touched):
        levels[min(overlaps[met[place]], _TOP_COUNT)] += 1
    least, spare = _TOP_COUNT, job.k + 2
    while least > 1 and levels[least] < spare:
        spare -= levels[least]
        least -= 1
    chosen = 0
    for place in range(touched):
        count = min(overlaps[met[place]], _TOP_COUNT)
        if count > least or (count == least and spare > 0):
            spare -= count == least
            scratch.chosen[chosen] = met[place]
            chosen += 1
    score_groups(tables, job, scratch, scratch.chosen, 0, chosen)


@inner
def _offer_met(tables: Tables, job: Job, scratch: Scratch, touched: int, lists_left: int) -> None:
    """Offer the counted groups that can reach `min_score`, and clear their counts."""
    offsets, met, overlaps = tables.items.members.offsets, scratch.touched, scratch.own.overlaps
    query_size, chosen, least = scratch.state[SIZE], 0, _least_shared(job, scratch, 1)
    for place in range(touched):
        group = met[place] + 0
        prefetch(offsets, met[min(place + _MET_AHEAD, touched - 1)])
        most = overlaps[group] + lists_left
        overlaps[group] = 0
        if most < least or scratch.is_scored[group]:
            continue
        size = offsets[group + 1] - offsets[group]
        bound = _score(job, min(most, size), size, query_size)
        if bound < scratch.min_score[0]:
            continue
        if lists_left:
            scratch.chosen[chosen] = group
            chosen += 1
        else:
            offer(tables, job, scratch, group, bound)
            least = _least_shared(job, scratch, least)
    score_groups(tables, job, scratch, scratch.chosen, 0, chosen)


@inner
def _walk(tables: Tables, job: Job, scratch: Scratch, member: int, lists_left: int) -> None:
    """Score a list's groups, smallest set first, until the rest are too large to win."""
    postings, offsets, keys = tables.items.postings, tables.items.members.offsets, tables.duplicates
    stop = postings.offsets[member + 1]
    for place in range(postings.offsets[member], stop, _STRIDE):
        group = postings.ids[place]
        size = offsets[group + 1] - offsets[group]
        if size >= lists_left:
            bound = _score(job, lists_left, size, scratch.state[SIZE])
            if bound < scratch.min_score[0]:
                return
            # If a tie is the best case, an earlier key wins it, and one size is in order of entry.
            tied = bound == scratch.min_score[0] and scratch.state[FOUND] == job.k
            tied = tied and _score(job, lists_left, size + 1, scratch.state[SIZE]) < bound
            if tied and keys.ids[keys.offsets[group]] > scratch.heap_keys[0]:
                return
        score_groups(tables, job, scratch, postings.ids, place, min(place + _STRIDE, stop))

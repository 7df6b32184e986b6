"""The kernels for sets: exact scores, and exact search through the postings.

Exact search prunes by prefix and by size, as `searcher` explains. A snapshot allows more savings,
since its groups, and so its postings, are ordered by set size:

- Only the part of a list whose sets are neither too small nor too large is counted.
- A long list is not counted but *walked*, smallest set first, only as far as a set can still win.
- Each set has a bit for each of the 64 *hubs*, the members with the longest lists. So one word
  tells how many of a query's unread hubs it holds.

M is the number of members. `layout` explains the other letters.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints, RaggedArray
from lshdb.kinds.sets import costs
from lshdb.kinds.sets.measures import jaccard
from lshdb.kinds.sets.weighting import SLACK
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
from lshdb.search.memory.kernels.machine import AHEAD, bit_count, bit_length, call, prefetch, span

# Tuned round figures, which bear on speed only.
_LONG_LIST = 256  # longer postings are walked, unless they add little to what has been counted:
_COUNTED_SHARE, _COUNTED_HUB_SHARE = 2, 0.25  # at most this share. A hub's list is quick to walk.
_PRUNING_SHARE = 0.3  # the same for lists that can only rule candidates out
_FIRST_CHECKPOINT = 4096  # entries counted before the likeliest groups are first scored
_CHECKPOINT_GROWTH = 4
_SHORT_LIST = 48  # a list of no more entries is counted whole, which is quicker than a bisection
_STRIDE = 16  # groups that are walked between two looks at the bound
_LONGEST_STRIDE = 256

_TOP_COUNT = 255  # higher counts share the last bin of a counting sort
_LENGTH_BITS = 33  # the possible bit lengths of a 32-bit length

HUBS = 64  # the number of members that have a bit. This also stands for a member without one.
INLINED_JACCARD = 0  # stands for an address in `Job.scoring`
SCORE_SIGNATURE = "float64(float64, float64, float64)"  # of a set measure's kernel

_jaccard = inlined(jaccard)


class Sets(NamedTuple):
    members: RaggedArray  # G lists of members, smallest set first
    postings: RaggedArray  # M lists of groups, in that same order
    sizes: Ids  # (G,): the lengths of `members`, in less room than its offsets take
    bit_of_hub: Bytes  # (M,): the number of each hub's bit, and HUBS for any other member
    hubs_held: NDArray[np.uint64]  # (G,): the bits of the hubs that each group holds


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
    """Search exactly: count the short postings in rounds, and then walk the long ones."""
    offsets, size = tables.items.postings.offsets, scratch.state[SIZE]
    lists = order_lists(tables, job, scratch)
    done = chosen = touched = work = 0
    checkpoint = _FIRST_CHECKPOINT
    size_matters = _score(job, 1, 2 * size, size) < _score(job, 1, 1, size)
    # A group in none of the lists read so far shares at most the members that are left.
    # Even once that is too few, short lists are counted: each one rules out some candidates.
    while chosen < lists:
        member = scratch.own.lists[chosen] + 0
        length = offsets[member + 1] - offsets[member]
        is_costly = length * (lists - chosen) > _PRUNING_SHARE * work
        if is_costly and not _could_match(job, scratch, lists - chosen):
            break
        share = _COUNTED_HUB_SHARE if _hub_bit(tables, member) else _COUNTED_SHARE
        if length > _LONG_LIST and length > share * work and size_matters:
            break
        if work > checkpoint:
            done, touched = chosen, _count(tables, job, scratch, done, chosen, touched)
            _score_likeliest(tables, job, scratch, touched)
            checkpoint = _CHECKPOINT_GROWTH * work
            continue
        work += length
        chosen += 1
    done, touched = chosen, _count(tables, job, scratch, done, chosen, touched)
    hubs = np.uint64(0)  # those among the lists that are not read yet
    for place in range(done, lists):
        hubs |= _hub_bit(tables, scratch.own.lists[place])
    others = lists - done - bit_count(hubs)
    if others:
        _score_likeliest(tables, job, scratch, touched)
    _offer_met(tables, job, scratch, touched, hubs, others)
    scratch.state[CANDIDATES] = max(scratch.state[CANDIDATES], touched)
    while done < lists and _could_match(job, scratch, lists - done):
        _walk(tables, job, scratch, done, lists, hubs)
        hubs ^= _hub_bit(tables, scratch.own.lists[done])
        done += 1


@inner
def _count(tables: Tables, job: Job, scratch: Scratch, first: int, last: int, touched: int) -> int:
    """Count a range of the query's lists, and return the number of groups that are then met."""
    offsets, postings = tables.items.postings.offsets, tables.items.postings.ids
    met, overlaps = scratch.touched, scratch.own.overlaps
    entries, groups = 0, len(overlaps)
    for place in range(first, last):
        entries += offsets[scratch.own.lists[place] + 1] - offsets[scratch.own.lists[place]]
    low, high = (
        _fitting_groups(tables, job, scratch) if entries > _FIRST_CHECKPOINT else (0, groups)
    )
    is_dense = entries > groups  # then one sweep finds the met groups sooner than a list of them
    for place in range(first, last):
        member = scratch.own.lists[place] + 0
        start, stop = offsets[member], offsets[member + 1]
        if stop - start > _SHORT_LIST and high - low < groups:
            start, stop = _bisect(postings, start, stop, low), _bisect(postings, start, stop, high)
        if is_dense:
            for at in range(np.uint64(start), np.uint64(stop)):
                overlaps[postings[at]] += 1
            continue
        for at in range(np.uint64(start), np.uint64(stop)):
            group = postings[at]
            met[touched] = group
            touched += overlaps[group] == 0
            overlaps[group] += 1
    if is_dense:
        touched = 0
        for group in range(np.uint64(groups)):
            met[touched] = group
            touched += overlaps[group] > 0
    return touched


@inner
def _fitting_groups(tables: Tables, job: Job, scratch: Scratch) -> tuple[int, int]:
    """Return the range of the groups whose size allows them to reach `min_score`."""
    sizes, own = tables.items.sizes, scratch.state[SIZE]
    low = high = 0
    low_count = high_count = len(sizes)
    while low_count:
        size = sizes[low + low_count // 2] + 0
        is_small = size < own and _score(job, size, size, own) < scratch.min_score[0]
        low, low_count = low + is_small * (low_count // 2 + 1), (low_count - is_small) // 2
    while high_count:
        size = sizes[high + high_count // 2] + 0
        fits = size <= own or _score(job, own, size, own) >= scratch.min_score[0]
        high, high_count = high + fits * (high_count // 2 + 1), (high_count - fits) // 2
    return low, high


@inlined
def _bisect(ascending: Ids, start: int, stop: int, value: int) -> int:
    """Return the first place in a range, which is not empty, that holds `value` or more."""
    count = stop - start
    while count > 1:
        start += (ascending[np.uint64(start + (count >> 1) - 1)] < value) * (count >> 1)
        count -= count >> 1
    return int(start + (ascending[np.uint64(start)] < value))


@inlined
def _hub_bit(tables: Tables, member: int) -> np.uint64:
    """Return a word with just this member's bit, which is 0 unless it is a hub."""
    bit = tables.items.bit_of_hub[member]
    return np.uint64(bit < HUBS) << np.uint64(bit % HUBS)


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
    levels, met, overlaps, chosen = (
        scratch.levels,
        scratch.touched,
        scratch.own.overlaps,
        scratch.chosen,
    )
    for count in range(min(scratch.state[SIZE], _TOP_COUNT) + 1):
        levels[count] = 0
    # `above` groups have a count above `last`, which is as high as leaves too few of them.
    wanted, seen, above, last = job.k + 2, 0, 0, 0
    for place in range(np.uint64(touched)):
        count = min(overlaps[met[place]], _TOP_COUNT)
        if count > last:
            chosen[seen] = met[place]
            levels[count] += 1
            seen, above = seen + 1, above + 1
            while above >= wanted:
                last += 1
                above -= levels[last]
    kept = 0
    for place in range(seen):
        count = min(overlaps[chosen[place]], _TOP_COUNT)
        if count > last or (count == last and above < wanted):
            above += count == last
            chosen[kept] = chosen[place]
            kept += 1
    score_groups(tables, job, scratch, chosen, 0, kept)


@inner
def _offer_met(
    tables: Tables, job: Job, scratch: Scratch, touched: int, hubs: np.uint64, others: int
) -> None:
    """Offer the counted groups that can reach `min_score`, and clear their counts.

    The lists that are left are those of some hubs, and so many others.
    """
    met, overlaps, chosen = scratch.touched, scratch.own.overlaps, scratch.chosen
    sizes, held, own = tables.items.sizes, tables.items.hubs_held, scratch.state[SIZE]
    start, least, stride = 0, 1, _STRIDE
    while start < touched:
        # A pass without branches drops most of the groups, by a bound that rises between passes.
        least, stop, kept = _least_shared(job, scratch, least), min(start + stride, touched), 0
        base, slope = _least_overlap(job, scratch, least)
        for place in range(np.uint64(start), np.uint64(stop)):
            group = met[place]
            most = overlaps[group] + others + (bit_count(held[group] & hubs) if hubs else 0)
            overlaps[group] = 0
            chosen[np.uint64(kept)], scratch.ordered[np.uint64(kept)] = group, most
            kept += most >= base + slope * sizes[group]
        if others:
            score_groups(tables, job, scratch, chosen, 0, kept)
        for place in range(0 if others else kept):
            score = _score(job, scratch.ordered[place], sizes[chosen[place]], own)
            if not scratch.is_scored[chosen[place]]:
                offer(tables, job, scratch, chosen[place] + 0, score)
        start, stride = stop, min(2 * stride, _LONGEST_STRIDE)


@inlined
def _least_overlap(job: Job, scratch: Scratch, least: int) -> tuple[float, float]:
    """Return a base and a slope, such that a match shares `base + slope * size` members or more.

    For Jaccard similarity this line is exact, apart from an allowance for rounding.
    """
    if job.scoring != INLINED_JACCARD:
        return 1.0 * least, 0.0
    slope = scratch.min_score[0] / (1 + scratch.min_score[0]) / SLACK
    return slope * scratch.state[SIZE], slope


@inner
def _walk(
    tables: Tables, job: Job, scratch: Scratch, done: int, lists: int, hubs: np.uint64
) -> None:
    """Score the next list's groups, smallest set first, until the rest are too large to win.

    A group that also lies in an earlier list has been dealt with there.
    """
    postings, held, keys = tables.items.postings, tables.items.hubs_held, tables.duplicates
    member, lists_left, own = scratch.own.lists[done] + 0, lists - done, scratch.state[SIZE]
    stop, needed, others = postings.offsets[member + 1], 1, lists_left - bit_count(hubs)
    for place in range(postings.offsets[member], stop, _STRIDE):
        group = postings.ids[place]
        size = tables.items.sizes[group] + 0
        if size >= lists_left:
            bound = _score(job, lists_left, size, own)
            if bound < scratch.min_score[0]:
                return
            # If a tie is the best case, an earlier key wins it, and one size is in order of entry.
            tied = bound == scratch.min_score[0] and scratch.state[FOUND] == job.k
            tied = tied and _score(job, lists_left, size + 1, own) < bound
            if tied and keys.ids[keys.offsets[group]] > scratch.heap_keys[0]:
                return
        while (
            needed < lists_left
            and _score(job, needed, max(size, needed), own) < scratch.min_score[0]
        ):
            needed += 1
        chosen = 0
        for at in range(np.uint64(place), np.uint64(min(place + _STRIDE, stop))):
            scratch.chosen[chosen] = postings.ids[at]
            chosen += bit_count(held[postings.ids[at]] & hubs) + others >= needed
        if chosen:
            score_groups(tables, job, scratch, scratch.chosen, 0, chosen)

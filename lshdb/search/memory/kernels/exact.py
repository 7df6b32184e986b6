"""Exact search in a snapshot, pruned as in `search.disk.sets`. It keeps what the buckets found."""

from lshdb.search.memory.kernels import scoring
from lshdb.search.memory.kernels.compiler import inlined, inner
from lshdb.search.memory.kernels.layout import CANDIDATES, FOUND, QUERY, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import bit_length, prefetch
from lshdb.search.memory.kernels.scoring import could_match, score_groups, score_overlap

_LONG_LIST = 256
_TOP_COUNT = 255
_STRIDE = 8  # groups scored between two looks at the bound


@inner
def search_vectors(tables: Tables, job: Job, scratch: Scratch) -> None:
    query = job.vectors[scratch.state[QUERY]]
    for group in range(len(tables.vectors)):
        if not scoring.out_of_reach(tables, scratch, query, group):
            scratch.touched[0] = group
            score_groups(tables, job, scratch, scratch.touched[:1])
    scratch.state[CANDIDATES] = len(tables.vectors)


@inner
def search_sets(tables: Tables, job: Job, scratch: Scratch) -> None:
    """Count the short postings, then walk down the long ones as far as a key can win."""
    offsets, query_size = tables.postings.offsets, job.sizes[scratch.state[QUERY]]
    lists = _order_lists(tables, job, scratch)
    done = touched = work = 0
    checkpoint = 4 * _LONG_LIST
    # A group in none of the lists read so far shares at most the members that are left.
    while done < lists and could_match(scratch, lists - done, query_size):
        member = scratch.ordered[done]
        length = offsets[member + 1] - offsets[member]
        if length > _LONG_LIST and length > 2 * work:
            break
        if work > checkpoint:
            _score_likeliest(tables, job, scratch, touched)
            checkpoint = 3 * work
            continue
        for group in tables.postings.ids[offsets[member] : offsets[member + 1]]:
            scratch.touched[touched] = group
            touched += scratch.overlaps[group] == 0
            scratch.overlaps[group] += 1
        work += length
        done += 1
    if done < lists:
        _score_likeliest(tables, job, scratch, touched)
    _offer_met(tables, job, scratch, touched, lists - done)
    scratch.state[CANDIDATES] = max(scratch.state[CANDIDATES], touched)
    for place in range(done, lists):
        if not could_match(scratch, lists - place, query_size):
            break
        _walk(tables, job, scratch, scratch.ordered[place], lists - place)


@inlined
def _order_lists(tables: Tables, job: Job, scratch: Scratch) -> int:
    """Put the query's members in `ordered`, roughly by the length of their lists."""
    query, offsets, levels = scratch.state[QUERY], tables.postings.offsets, scratch.levels
    members = job.sets.ids[job.sets.offsets[query] : job.sets.offsets[query + 1]]
    for member in members:
        prefetch(offsets, member)
    for bits in range(34):
        levels[bits] = 0
    for member in members:
        levels[bit_length(offsets[member + 1] - offsets[member]) + 1] += 1
    for bits in range(33):
        levels[bits + 1] += levels[bits]
    for member in members:
        prefetch(tables.postings.ids, offsets[member])
        bits = bit_length(offsets[member + 1] - offsets[member])
        scratch.ordered[levels[bits]] = member
        levels[bits] += 1
    return len(members)


@inner
def _score_likeliest(tables: Tables, job: Job, scratch: Scratch, touched: int) -> None:
    """Raise `min_score` by scoring the groups with the highest counts so far."""
    if job.k >= touched:
        return
    levels = scratch.levels
    for count in range(_TOP_COUNT + 1):
        levels[count] = 0
    for group in scratch.touched[:touched]:
        levels[min(scratch.overlaps[group], _TOP_COUNT)] += 1
    least, spare = _TOP_COUNT, job.k + 2
    while least > 1 and levels[least] < spare:
        spare -= levels[least]
        least -= 1
    chosen = 0
    for group in scratch.touched[:touched]:
        count = min(scratch.overlaps[group], _TOP_COUNT)
        if count > least or (count == least and spare > 0):
            spare -= count == least
            scratch.chosen[chosen] = group
            chosen += 1
    score_groups(tables, job, scratch, scratch.chosen[:chosen])


@inlined
def _offer_met(tables: Tables, job: Job, scratch: Scratch, touched: int, lists_left: int) -> None:
    """Offer the counted groups that can reach `min_score`, and clear their counts."""
    query_size = job.sizes[scratch.state[QUERY]]
    chosen = 0
    for place in range(touched):
        group = scratch.touched[place]
        prefetch(tables.sets.offsets, scratch.touched[min(place + 16, touched - 1)])
        most = scratch.overlaps[group] + lists_left
        scratch.overlaps[group] = 0
        if not could_match(scratch, most, query_size) or scratch.is_scored[group]:
            continue
        size = tables.sets.offsets[group + 1] - tables.sets.offsets[group]
        bound = score_overlap(min(most, size), size, query_size)
        if bound < scratch.min_score[0]:
            continue
        if lists_left:
            scratch.chosen[chosen] = group
            chosen += 1
        else:
            scoring.offer(tables, job, scratch, group, bound)
    score_groups(tables, job, scratch, scratch.chosen[:chosen])


@inlined
def _walk(tables: Tables, job: Job, scratch: Scratch, member: int, lists_left: int) -> None:
    """Score a list's groups, smallest set first, until the rest are too large to win."""
    query_size = job.sizes[scratch.state[QUERY]]
    stop = tables.postings.offsets[member + 1]
    for place in range(tables.postings.offsets[member], stop, _STRIDE):
        group = tables.postings.ids[place]
        size = tables.sets.offsets[group + 1] - tables.sets.offsets[group]
        if size >= lists_left:
            bound = score_overlap(lists_left, size, query_size)
            if bound < scratch.min_score[0]:
                return
            # At best a tie, and the groups of one size come in order of entry.
            tied = bound == scratch.min_score[0] and scratch.state[FOUND] == job.k
            keys = tables.duplicates
            if tied and keys.ids[keys.offsets[group]] > scratch.heap_keys[0]:
                return
        score_groups(tables, job, scratch, tables.postings.ids[place : min(place + _STRIDE, stop)])

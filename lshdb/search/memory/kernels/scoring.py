"""Exact scores of groups, and the heap of the best keys."""

import math

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Matrix
from lshdb.measures import jaccard
from lshdb.search.memory.kernels import layout
from lshdb.search.memory.kernels.compiler import approximate, inlined, inner
from lshdb.search.memory.kernels.layout import FOUND, QUERY, SCORED, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import prefetch

_AHEAD = 6  # groups between a prefetch and its use

score_overlap = inlined(jaccard)


@inlined
def could_match(scratch: Scratch, shared: int, query_size: int) -> bool:
    """Whether a set that shares so many members could reach `min_score`, whatever its size."""
    return bool(score_overlap(shared, shared, query_size) >= scratch.min_score[0])


@inlined
def _is_worse(score: float, key: int, other_score: float, other_key: int) -> bool:
    return score < other_score or (score == other_score and key > other_key)


@inner
def sift_down(keys: Ints, scores: Floats, size: int, key: int, score: float) -> None:
    """Put an entry in the place of the top of a heap of `size` entries."""
    place = 0
    while 2 * place + 1 < size:
        child, right = 2 * place + 1, 2 * place + 2
        if right < size and _is_worse(scores[right], keys[right], scores[child], keys[child]):
            child = right
        if not _is_worse(scores[child], keys[child], score, key):
            break
        keys[place], scores[place] = keys[child], scores[child]
        place = child
    keys[place], scores[place] = key, score


@inner
def _sift_up(keys: Ints, scores: Floats, place: int, key: int, score: float) -> None:
    while place and _is_worse(score, key, scores[(place - 1) // 2], keys[(place - 1) // 2]):
        keys[place], scores[place] = keys[(place - 1) // 2], scores[(place - 1) // 2]
        place = (place - 1) // 2
    keys[place], scores[place] = key, score


@inlined
def _passes_filters(job: Job, query: int, key: int) -> bool:
    if key == job.own[query] or (job.later_only and key < job.own[query]):
        return False
    if len(job.allowed) and not job.allowed[key]:
        return False
    if not len(job.excluded.ids):
        return True
    low, high = job.excluded.offsets[query], job.excluded.offsets[query + 1]
    while low < high:
        middle = (low + high) // 2
        if job.excluded.ids[middle] == key:
            return False
        if job.excluded.ids[middle] < key:
            low = middle + 1
        else:
            high = middle
    return True


@inlined
def offer(tables: Tables, job: Job, scratch: Scratch, group: int, score: float) -> None:
    """Record a group's score, and put those of its keys that are among the best into the heap."""
    state, keys, scores = scratch.state, scratch.heap_keys, scratch.heap_scores
    scratch.is_scored[group] = 1
    scratch.scored[state[SCORED]] = group
    state[SCORED] += 1
    if score < scratch.min_score[0]:
        return
    for place in range(tables.duplicates.offsets[group], tables.duplicates.offsets[group + 1]):
        key = tables.duplicates.ids[place] + 0  # as an int64, like every other key
        if state[FOUND] == job.k and _is_worse(score, key, scores[0], keys[0]):
            return
        if not _passes_filters(job, state[QUERY], key):
            continue
        if state[FOUND] == job.k:
            sift_down(keys, scores, job.k, key, score)
        else:
            _sift_up(keys, scores, state[FOUND], key, score)
            state[FOUND] += 1
        if state[FOUND] == job.k:
            scratch.min_score[0] = scores[0]


@inlined
def _set_score(tables: Tables, job: Job, scratch: Scratch, group: int) -> float:
    start, stop = tables.sets.offsets[group], tables.sets.offsets[group + 1]
    size, query_size = stop - start, job.sizes[scratch.state[QUERY]]
    if score_overlap(min(size, query_size), size, query_size) < scratch.min_score[0]:
        return -math.inf
    overlap = 0
    for member in tables.sets.ids[start:stop]:
        overlap += scratch.marks[member]
    return float(score_overlap(overlap, size, query_size))


@approximate
def _rough_square(vector: Matrix, query: Matrix) -> float:
    total = np.float32(0)
    for axis in range(len(query)):
        difference = vector[axis] - query[axis]
        total += difference * difference
    return float(total)


@approximate
def _rough_dot(vector: Matrix, query: Matrix) -> float:
    total = np.float32(0)
    for axis in range(len(query)):
        total += vector[axis] * query[axis]
    return float(total)


@inner
def _vector_score(vector: Matrix, query: Matrix, measure: int) -> float:
    """Operation for operation what `lshdb.measures` computes."""
    dot = own = other = square = 0.0
    for axis in range(len(query)):
        left, right = np.float64(vector[axis]), np.float64(query[axis])
        dot += left * right
        own += left * left
        other += right * right
        square += (left - right) * (left - right)
    if measure == layout.COSINE:
        return max(-1.0, min(1.0, dot / math.sqrt(own * other)))
    return -math.sqrt(square)


@inlined
def out_of_reach(tables: Tables, scratch: Scratch, query: Matrix, group: int) -> bool:
    """Whether a quick float32 sum, allowing for its error, puts a vector below `min_score`."""
    min_score, error = scratch.min_score[0], 2e-7 * (len(query) + 4)
    if tables.measure == layout.COSINE:
        cosine = _rough_dot(tables.vectors[group], scratch.unit) * tables.inverse_lengths[group]
        return bool(cosine + error < min_score)
    square = _rough_square(tables.vectors[group], query)
    return bool(square * (1 - error) - 1e-36 > min_score * min_score and square < math.inf)


@inner
def score_groups(tables: Tables, job: Job, scratch: Scratch, groups: Ids) -> None:
    """Offer each of the groups that has not been offered yet."""
    dimensions = tables.vectors.shape[1]
    for place in range(-2 * _AHEAD, len(groups)):
        if place + 2 * _AHEAD < len(groups):
            prefetch(tables.sets.offsets, groups[place + 2 * _AHEAD])
        if 0 <= place + _AHEAD < len(groups):
            coming = groups[place + _AHEAD]
            if tables.holds_sets:
                prefetch(tables.sets.ids, tables.sets.offsets[coming])
                prefetch(tables.sets.ids, tables.sets.offsets[coming + 1] - 1)
            for axis in range(0, min(dimensions, 64) + 15 * (dimensions > 0), 16):
                prefetch(tables.vectors, coming * dimensions + axis)
            prefetch(tables.duplicates.offsets, coming)
        if place < 0:
            continue
        group = groups[place]
        if scratch.is_scored[group]:
            continue
        if tables.holds_sets:
            score = _set_score(tables, job, scratch, group)
        else:
            query = job.vectors[scratch.state[QUERY]]
            score = -math.inf
            if not out_of_reach(tables, scratch, query, group):
                score = _vector_score(tables.vectors[group], query, tables.measure)
        offer(tables, job, scratch, group, score)

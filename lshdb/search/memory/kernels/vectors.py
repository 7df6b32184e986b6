"""Vectors in a snapshot: exact scores, and exact search by a scan."""

import math
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ids, Matrix
from lshdb.search import costs
from lshdb.search.memory.kernels.compiler import approximate, inlined, inner
from lshdb.search.memory.kernels.heap import offer
from lshdb.search.memory.kernels.layout import CANDIDATES, ROW, SIZE, Job, Scratch, Tables
from lshdb.search.memory.kernels.machine import AHEAD, prefetch


class Vectors(NamedTuple):
    values: Matrix  # (G, dimensions)
    inverse_lengths: Floats  # (G,): NaN where float32 arithmetic on the vector is not safe
    angular: bool


@inner
def begin_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    query, square = job.queries[scratch.state[ROW]], 0.0
    scratch.state[SIZE] = len(query)
    if tables.items.angular:
        for axis in range(len(query)):
            square += 1.0 * query[axis] * query[axis]
        for axis in range(len(query)):
            scratch.unit[axis] = query[axis] / math.sqrt(square)


@inner
def end_query(tables: Tables, job: Job, scratch: Scratch) -> None:
    """Nothing was marked."""


@inner
def exact_budget(tables: Tables, scratch: Scratch) -> tuple[int, int, bool]:
    groups = len(tables.items.values)
    return groups, groups // costs.KERNEL_SCANS_PER_SCORE, False


@inner
def search_exactly(tables: Tables, job: Job, scratch: Scratch) -> None:
    query, values = job.queries[scratch.state[ROW]], tables.items.values
    for group in range(len(values)):
        if not _out_of_reach(tables, scratch, query, group) and not scratch.is_scored[group]:
            offer(
                tables,
                job,
                scratch,
                group,
                _vector_score(values[group], query, tables.items.angular),
            )
    scratch.state[CANDIDATES] = len(values)


@inner
def score_groups(
    tables: Tables, job: Job, scratch: Scratch, groups: Ids, start: int, stop: int
) -> None:
    """Offer each of `groups[start:stop]` that has not been offered yet."""
    query, values = job.queries[scratch.state[ROW]], tables.items.values
    for place in range(start - AHEAD, stop):
        if place + AHEAD < stop:
            for axis in range(0, min(len(query), 64) + 15, 16):
                prefetch(values, groups[place + AHEAD] * len(query) + axis)
        if place < start or scratch.is_scored[groups[place]]:
            continue
        group = groups[place] + 0
        score = -math.inf
        if not _out_of_reach(tables, scratch, query, group):
            score = _vector_score(values[group], query, tables.items.angular)
        offer(tables, job, scratch, group, score)


@inlined
def _out_of_reach(tables: Tables, scratch: Scratch, query: Matrix, group: int) -> bool:
    """Whether a quick float32 sum, allowing for its error, puts a vector below `min_score`."""
    min_score, error = scratch.min_score[0], 2e-7 * (len(query) + 4)
    vector = tables.items.values[group]
    if tables.items.angular:
        cosine = _rough_dot(vector, scratch.unit) * tables.items.inverse_lengths[group]
        return bool(cosine + error < min_score)
    square = _rough_square(vector, query)
    return bool(square * (1 - error) - 1e-36 > min_score * min_score and square < math.inf)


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
def _vector_score(vector: Matrix, query: Matrix, angular: bool) -> float:
    """Operation for operation what `lshdb.measures` computes."""
    dot = own = other = square = 0.0
    for axis in range(len(query)):
        left, right = np.float64(vector[axis]), np.float64(query[axis])
        dot += left * right
        own += left * left
        other += right * right
        square += (left - right) * (left - right)
    if angular:
        return max(-1.0, min(1.0, dot / math.sqrt(own * other)))
    return -math.sqrt(square)

"""The kernel that Python calls: a batch of queries, one after another."""

import math

from lshdb.search.memory.kernels import layout
from lshdb.search.memory.kernels.buckets import search_buckets
from lshdb.search.memory.kernels.compiler import entry
from lshdb.search.memory.kernels.exact import search_sets, search_vectors
from lshdb.search.memory.kernels.layout import FOUND, QUERY, Bytes, Job, Results, Scratch, Tables
from lshdb.search.memory.kernels.scoring import sift_down


@entry
def search_batch(tables: Tables, job: Job, scratch: Scratch, out: Results, stop: Bytes) -> int:
    """Answer queries until `out` is full or another thread sets `stop[0]`. Returns how many."""
    state, keys, scores = scratch.state, scratch.heap_keys, scratch.heap_scores
    rows = 0
    for query in range(len(job.own)):
        if stop[0] or rows + job.k > len(out.keys):
            return query
        for slot in range(len(state)):
            state[slot] = 0
        state[QUERY], state[layout.ROUTE], scratch.min_score[0] = query, job.method, job.min_score
        members = job.sets.ids[:0]
        if tables.holds_sets:
            members = job.sets.ids[job.sets.offsets[query] : job.sets.offsets[query + 1]]
        elif tables.measure == layout.COSINE:
            square = 0.0
            for value in job.vectors[query]:
                square += 1.0 * value * value
            for axis in range(len(scratch.unit)):
                scratch.unit[axis] = job.vectors[query, axis] / math.sqrt(square)
        for member in members:
            scratch.marks[member] = 1

        if job.method == layout.EXACT or not search_buckets(tables, job, scratch):
            if job.method != layout.EXACT:
                state[layout.ROUTE] = layout.LSH_THEN_EXACT
            if tables.holds_sets:
                search_sets(tables, job, scratch)
            else:
                search_vectors(tables, job, scratch)

        for member in members:
            scratch.marks[member] = 0
        for group in scratch.scored[: state[layout.SCORED]]:
            scratch.is_scored[group] = 0
        for last in range(state[FOUND] - 1, -1, -1):
            out.keys[rows + last], out.scores[rows + last] = keys[0], scores[0]
            sift_down(keys, scores, last, keys[last], scores[last])
        rows += state[FOUND]
        out.counts[query] = state[FOUND]
        for slot in range(layout.REPORTED):
            out.reports[query, slot] = state[slot]
    return len(job.own)

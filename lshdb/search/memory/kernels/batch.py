"""The kernel that Python calls: a batch of queries, one after another."""

import inspect
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from lshdb.arrays import Ints
from lshdb.search.memory.kernels import layout
from lshdb.search.memory.kernels.buckets import search_buckets
from lshdb.search.memory.kernels.compiler import entry, inner
from lshdb.search.memory.kernels.heap import sift_down
from lshdb.search.memory.kernels.layout import FOUND, Bytes, Job, Results, Scratch, Tables
from lshdb.search.memory.kernels.reference import by_reference, kernels_for


@cache
def search_kernel(items: Any) -> Callable[..., int]:
    """Return `search_batch` for the kind whose `Tables.items` are of the class `items`.

    Each kind has an entry of its own in Numba's cache, which depends only on the packages that its
    kernels come from.
    """
    members = vars(sys.modules[items.__module__]).values()
    sources = [items, *(each.py_func for each in members if hasattr(each, "py_func"))]
    folders = {Path(inspect.getfile(source)).parent for source in sources}
    return entry(search_batch, folders, items.__qualname__)


def search_batch(
    tables: Tables, job: Job, scratch: Scratch, out: Results, keys: Ints, stop: Bytes
) -> int:
    """Answer `keys` until `out` is full or another thread sets `stop[0]`, and count those answered.

    A negative number n stands for the job's item ~n, which is not stored.
    """
    arrays, asked, working = by_reference(tables), by_reference(job), by_reference(scratch)
    results, rows = by_reference(out), 0
    for query in range(len(keys)):
        if stop[0] or rows + asked.k > len(results.keys):
            return query
        _search(arrays, asked, working, keys[query])
        rows += _report(working, results, query, rows)
    return len(keys)


@inner
def _search(tables: Tables, job: Job, scratch: Scratch, key: int) -> None:
    """Answer one query. Its matches are left in the heap."""
    kind, state, route = kernels_for(tables.items), scratch.state, job.method
    for slot in range(len(state)):
        state[slot] = 0
    state[layout.OWN], state[layout.ROW] = max(key, -1), ~key if key < 0 else tables.group_of[key]
    scratch.min_score[0] = job.min_score
    if len(job.floors):
        scratch.min_score[0] = max(job.min_score, job.floors[~key if key < 0 else key])
    kind.begin_query(tables, job, scratch)
    if route == layout.AUTO:
        route = layout.EXACT if job.prefers_exact[state[layout.ROW]] else layout.LSH
    if route in (layout.LSH, layout.BUCKETS) and not search_buckets(tables, job, scratch):
        route = layout.LSH_THEN_EXACT
    if route not in (layout.LSH, layout.BUCKETS):
        kind.search_without_buckets(tables, job, scratch)
    kind.end_query(tables, job, scratch)
    state[layout.ROUTE] = route
    scored, is_scored = scratch.scored, scratch.is_scored
    for place in range(state[layout.SCORED]):
        is_scored[scored[place]] = 0


@inner
def _report(scratch: Scratch, out: Results, query: int, first_row: int) -> int:
    """Empty the heap into `out`, best first, and return the number of matches."""
    keys, scores, found = scratch.heap_keys, scratch.heap_scores, scratch.state[FOUND]
    for last in range(found - 1, -1, -1):
        out.keys[first_row + last], out.scores[first_row + last] = keys[0], scores[0]
        sift_down(scratch, last, keys[last], scores[last])
    for slot in range(layout.REPORTED):
        out.reports[query, slot] = scratch.state[slot]
    return int(found)

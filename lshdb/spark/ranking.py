"""The matches that a task has found as rows, and the merging of those from several tasks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lshdb.arrays import Floats, Ints
from lshdb.spark.batches import (
    Batches,
    from_blobs,
    group_bounds,
    numbers,
    to_blobs,
    whole_groups,
)
from lshdb.spark.counters import Reporter
from lshdb.spark.plan import Plan

_TEXT, _SCORE = pa.string(), pa.float64()
NEIGHBORS = pa.schema([("query", _TEXT), ("rank", pa.int32()), ("key", _TEXT), ("score", _SCORE)])
PAIRS = pa.schema([("left", _TEXT), ("right", _TEXT), ("score", _SCORE)])
MATCHES = pa.schema([("query", _TEXT), ("matches", _TEXT), ("scores", pa.binary())])

_SEPARATOR = "\0"  # the one character that no key contains


class Found(NamedTuple):
    """The matches of several queries, end to end, each query's best first."""

    queries: pa.Array
    counts: Ints
    keys: pa.Array
    scores: Floats

    def neighbors(self) -> pa.RecordBatch:
        starts = self.counts.cumsum() - self.counts
        ranks = np.arange(1, len(self.keys) + 1) - starts.repeat(self.counts)
        columns = [self._repeated_queries(), ranks.astype(np.int32), self.keys, self.scores]
        return pa.record_batch(columns, schema=NEIGHBORS)

    def pairs(self) -> pa.RecordBatch:
        ends = self._repeated_queries(), self.keys
        columns = [pc.min_element_wise(*ends), pc.max_element_wise(*ends), self.scores]
        return pa.record_batch(columns, schema=PAIRS)

    def matches(self) -> pa.RecordBatch:
        """Return one row for each query that has matches."""
        offsets = np.append(0, self.counts[self.counts > 0].cumsum())
        keys = pc.binary_join(
            pa.ListArray.from_arrays(offsets.astype(np.int32), self.keys), _SEPARATOR
        )
        columns = [self.queries.filter(self.counts > 0), keys, to_blobs(offsets, self.scores)]
        return pa.record_batch(columns, schema=MATCHES)

    def _repeated_queries(self) -> pa.Array:
        return self.queries.take(np.arange(len(self.counts)).repeat(self.counts))


def ranked(plan: Plan, counters: Reporter, matches: Batches) -> Iterator[pa.RecordBatch]:
    """Yield each query's best distinct matches. `matches` must be sorted by query.

    This also counts the settled keys, whose k-th match is one that the buckets promise.
    """
    k, direction, settled = plan.request.k, plan.measure.direction, 0
    for batch in whole_groups(matches, "query"):
        found = _merged(batch, k, direction)
        last = found.scores[found.counts.cumsum()[found.counts == k] - 1]
        settled += int(np.count_nonzero(direction * last >= direction * plan.promised_from))
        yield found.neighbors()
    counters.report(settled_keys=settled)


def _merged(rows: pa.RecordBatch, k: int | None, direction: float) -> Found:
    bounds, (offsets, scores) = group_bounds(rows, "query"), from_blobs(rows["scores"], float)
    queries = np.arange(len(bounds) - 1).repeat(np.diff(offsets[bounds]))
    keys = pc.split_pattern(rows["matches"], _SEPARATOR).flatten()
    matches = pa.record_batch({"query": queries, "loss": -direction * scores, "key": keys})
    order = numbers(
        pc.sort_indices(matches, [(name, "ascending") for name in matches.schema.names])
    )
    kept = order[group_bounds(matches.take(order), "query", "key")[:-1]]
    counts = np.bincount(queries[kept])
    if k is not None:
        kept = kept[np.arange(len(kept)) - (counts.cumsum() - counts).repeat(counts) < k]
        counts = np.minimum(counts, k)
    return Found(rows["query"].take(bounds[:-1]), counts, keys.take(kept), scores[kept])

"""Apply weighted edges to the sets of a whole index, by sorting all their entries."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from lshdb.arrays import contains, pack, spans_of
from lshdb.ingest.changes import Changes
from lshdb.kinds.sets.bulk_edges import NumberedEdges, without_unused
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.variants import Variant
from lshdb.readers import Edges
from lshdb.workspace import WeightedLists
from lshdb.workspace.weighted_lists import WeightedPairs


def with_edges(
    old: WeightedSetContents, edges: Edges, variant: Variant, *, add: bool = True
) -> tuple[WeightedSetContents, Changes]:
    """Return new contents with the edges added or removed, and the counts of what changed."""
    numbered, sums = NumberedEdges.of(old, edges, variant), add and edges.sums
    stored = ((pack(keys, members), weights) for keys, members, weights in old.weighted.entries())
    new = WeightedLists.from_pairs(
        edges.rows.workspace,
        chain(stored, _entries(edges, variant, numbered, add=add)),
        old.entries + numbered.edges * variant.entries_per_edge,
        len(numbered.keys),
        sums=sums,
    )
    kept, changed = (count // variant.entries_per_edge for count in _compared(old.weighted, new))
    added = len(new.weights) // variant.entries_per_edge - kept
    removed = old.entries // variant.entries_per_edge - kept
    if sums:  # every row that adds to an edge counts, as it would if it came alone
        given = _entries(edges, variant, numbered, add=True)
        entries = sum(int(np.count_nonzero(weights)) for _, weights in given)
        changed = entries // variant.entries_per_edge - added
    used = without_unused(SetContents(numbered.keys, numbered.members, new.lists))
    keys_left = np.count_nonzero(new.lists.sizes[: len(old.keys)])
    return WeightedSetContents(used.keys, used.members, used.sets, new.weights), Changes(
        added,
        removed,
        replaced=changed,
        unchanged=int(numbered.edges - added - removed - changed),
        self_loops=len(edges.rows) - numbered.edges,
        keys_added=int(len(used.keys) - keys_left),
        keys_removed=int(len(old.keys) - keys_left),
    )


def _entries(
    edges: Edges, variant: Variant, numbered: NumberedEdges, *, add: bool
) -> Iterator[WeightedPairs]:
    """Yield the entries that the rows make, in their order. Those of a removal weigh 0."""
    assert edges.weights is not None
    done = 0
    for rows in edges.rows.pieces():
        weights, done = edges.weights[done : done + len(rows)] * add, done + len(rows)
        if variant.members_are_keys:
            is_edge = rows[:, 0] != rows[:, 1]
            rows, weights = rows[is_edge], weights[is_edge]
        keys, members = numbered.ends(rows)
        if variant.symmetric:
            both = np.column_stack((pack(keys, members), pack(members, keys)))
            yield both.ravel(), weights.repeat(2)
        else:
            yield pack(keys, members), weights


def _compared(old: WeightedLists, new: WeightedLists) -> tuple[int, int]:
    """Count the old entries that are still there, and those of them whose weight has changed."""
    kept = changed = 0
    offsets = old.lists.offsets + new.lists.offsets[: len(old.lists.offsets)]
    for span in spans_of(offsets, new.lists.workspace.step):
        before, after = (each.lists.between(*span).packed() for each in (old, new))
        stayed, was_there = contains(after, before), contains(before, after)
        differ = old.weights_between(*span)[stayed] != new.weights_between(*span)[was_there]
        kept, changed = kept + len(differ), changed + int(np.count_nonzero(differ))
    return kept, changed

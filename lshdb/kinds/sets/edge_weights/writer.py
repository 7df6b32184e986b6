"""Changes to an index of weighted sets."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import compress

import numpy as np

from lshdb.arrays import Ints, Mask, Weights, distinct, weights_in, with_weights
from lshdb.ingest.changes import Changes
from lshdb.ingest.rebucket import rebucket
from lshdb.kinds.sets import merge_state, tables
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.edge_weights import totals
from lshdb.kinds.sets.edge_weights.bulk_edges import with_edges
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.edits import MergeInTheWayError, apply_edits, edit_layer, make_pending
from lshdb.kinds.sets.signatures import MemberHashes, present_signatures
from lshdb.kinds.sets.writer import SetWriter, entered, ids_of, named_rows
from lshdb.limits import too_heavy
from lshdb.readers import Edges
from lshdb.store import properties
from lshdb.store.lists import ListTable, Pair
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session


class WeightedSetWriter(SetWriter):
    def edit(
        self, session: Session, entering: Mapping[Pair, float], leaving: list[Pair], keys: int = 0
    ) -> Changes:
        return _set_weights(session, dict.fromkeys(leaving, 0.0) | dict(entering), keys)

    def add_rows(self, session: Session, edges: Edges, span: slice) -> Changes:
        assert edges.weights is not None
        variant, rows, weights = tables.variant(session), edges.rows[span], edges.weights[span]
        if variant.members_are_keys:
            weights = weights[rows[:, 0] != rows[:, 1]]
        given: dict[tuple[str, str], float] = {}
        for row, weight in zip(named_rows(edges, span, variant), weights.tolist(), strict=True):
            edge = row[::-1] if variant.symmetric and row[::-1] in given else row
            given[edge] = weight + given.get(edge, 0) * edges.sums
        # The names of an edge that is to be absent must not be entered.
        present = {edge: weight for edge, weight in given.items() if weight}
        absent = [] if edges.sums else [edge for edge in given if edge not in present]
        leaving = dict.fromkeys(ids_of(session, absent, enter=False), 0.0)
        pairs, new_keys = entered(session, list(present))
        entering = dict(zip(pairs, present.values(), strict=True))
        changes = _set_weights(session, leaving | entering, new_keys, adds=edges.sums)
        if edges.sums:  # every row that adds to an edge counts, as it would if it came alone
            return changes._replace(replaced=int(np.count_nonzero(weights)) - changes.added)
        return changes

    def applied(self, session: Session, edges: Edges, *, add: bool) -> tuple[SetContents, Changes]:
        old = WeightedSetContents.load(session)
        new, changes = with_edges(old, edges, tables.variant(session), add=add)
        if changes.removed:
            properties.note_remnants(session)
        return new, changes


def _set_weights(
    session: Session, weights: Mapping[Pair, float], new_keys: int, *, adds: bool = False
) -> Changes:
    """Set the weights of some edges, or add to them. An edge whose weight becomes 0 is removed."""
    lists, is_graph = tables.of(session), tables.variant(session).symmetric
    if is_graph:  # the later key's list is the likelier to be short
        weights = {(a, b) if a > b else (b, a): weight for (a, b), weight in weights.items()}
    edges = np.array(list(weights), np.int64).reshape(-1, 2)
    old, is_merged = _stored_weights(session, edges)
    with np.errstate(over="ignore"):
        new = (np.fromiter(weights.values(), float) + adds * old).astype(np.float32)
    if np.isinf(new).any():
        raise too_heavy()
    rises, falls, stays = new > old, new < old, (old > 0) & (new > 0)
    if falls.any() and merge_state.read_state(session):
        raise MergeInTheWayError
    if (falls & ~stays).any():
        properties.note_remnants(session)

    def entries(which: Mask) -> list[Pair]:
        weighted = with_weights(edges[which, 1], new[which])
        return list(zip(edges[which, 0].tolist(), weighted.tolist(), strict=True))

    def at_each_end(which: Mask) -> Ints:
        return np.concatenate((edges[which], edges[which & is_graph, ::-1]))

    # The members' names are hashed first, since a removal may delete them.
    stale = _keys_that_lose_a_value(session, at_each_end(falls))
    make_pending(session, entries(rises & stays))
    for layer, is_there in (lists.merged, is_merged), (lists.pending, ~is_merged):
        lighter = entries(falls & stays & is_there)
        edit_layer(session, layer, lighter, lighter)
    changes = apply_edits(session, entries(rises & ~stays), entries(falls & ~stays), new_keys)
    losing = distinct(at_each_end(falls & ~stays)[:, 0]).tolist()
    gone = lists.all_sets.missing(session.connection, losing) if changes.keys_removed else []
    growth = np.tile((new.astype(float) - old)[rises | falls], 1 + is_graph)
    totals.add(session, at_each_end(rises | falls)[:, 0], growth, gone)
    _hash_again(session, stale, gone)
    return changes._replace(replaced=int(np.count_nonzero((rises | falls) & stays)))


def _stored_weights(session: Session, edges: Ints) -> tuple[Weights, Mask]:
    """Return the weight of each edge, which is 0 if it is absent, and whether it is merged."""

    def weights_of(table: ListTable, some: Ints) -> Weights:
        sought = zip(some[:, 0].tolist(), (some[:, 1] << table.entry.shift).tolist(), strict=True)
        found = table.find(session.connection, list(sought))
        return weights_in(np.array([entry or 0 for entry in found], np.uint64))

    weights = weights_of(tables.of(session).merged.sets, edges)
    is_merged = weights > 0
    if tables.pending_edges(session):
        weights[~is_merged] = weights_of(tables.of(session).pending.sets, edges[~is_merged])
    return weights, is_merged


def _keys_that_lose_a_value(session: Session, losses: Ints) -> list[int]:
    """Return the keys whose stored signature has a member that is removed or gets lighter."""
    if not len(losses):
        return []
    lost, hashes = defaultdict(set), MemberHashes().of(session, losses[:, 1].astype(np.uint32))
    for key, hash_ in zip(losses[:, 0].tolist(), hashes.tolist(), strict=True):
        lost[key].add(hash_)
    had, stored = SIGNATURES.read_present(session.connection, list(lost), session.family.words)
    values = zip(compress(lost, had), stored.tolist(), strict=True)
    return sorted(key for key, signature in values if not lost[key].isdisjoint(signature))


def _hash_again(session: Session, keys: list[int], gone: list[int]) -> None:
    """Replace the stored signatures of some keys, or delete them if the keys are gone."""
    if not keys:
        return
    ids = np.array(keys)
    old = SIGNATURES.read(session.connection, keys, session.family.words)
    new, has = old.copy(), ~np.isin(ids, gone)
    new[has] = present_signatures(session, ids[has], MemberHashes())
    rebucket(session, ids, old, new, np.ones_like(has), has)

"""Changes to an index of weighted sets."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, compress

import numpy as np

from lshdb.ingest.changes import Changes
from lshdb.ingest.rebucket import rebucket
from lshdb.kinds.sets import merge_state, tables
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.edge_weights import totals
from lshdb.kinds.sets.edge_weights.bulk_edges import with_weights
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.edits import MergeInTheWayError, apply_edits, make_pending
from lshdb.kinds.sets.signatures import member_hashes, weighted_signatures
from lshdb.kinds.sets.tables import ALL_SETS
from lshdb.kinds.sets.weight_lists import WeightEditor
from lshdb.kinds.sets.writer import SetWriter, entered, ids_of, named_rows
from lshdb.limits import too_heavy
from lshdb.readers import Edges
from lshdb.store import properties
from lshdb.store.lists import Pair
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
        new, changes = with_weights(old, edges, tables.variant(session), add=add)
        if changes.removed:
            properties.note_remnants(session)
        return new, changes


def _set_weights(
    session: Session, weights: Mapping[Pair, float], new_keys: int, *, adds: bool = False
) -> Changes:
    """Set the weights of some edges, or add to them. An edge whose weight becomes 0 is removed."""
    ends = tables.variant(session).entries_per_edge
    if ends == 2:
        weights = {(min(pair), max(pair)): weight for pair, weight in weights.items()}
    editor = WeightEditor(session.connection, sorted({*chain(*(p[:ends] for p in weights))}))
    added, raised, lowered, removed = (list[Pair]() for _ in range(4))
    terms = defaultdict[int, list[float]](list)
    for pair, weight in weights.items():
        old, new = editor.exchange(*pair, weight, adds=adds)
        if ends == 2:
            editor.exchange(*pair[::-1], new, adds=False)
        if math.isinf(new):
            raise too_heavy()
        for key in pair[: ends * (new != old)]:
            terms[key] += new, -old
        if new > old:
            (raised if old else added).append(pair)
        elif new < old:
            (lowered if new else removed).append(pair)
    if (lowered or removed) and merge_state.read_state(session):
        raise MergeInTheWayError
    if removed:
        properties.note_remnants(session)
    editor.flush()
    # The members' names are hashed first, since a removal may delete them.
    losses = lowered + removed
    stale = _keys_that_lose_a_value(session, losses + [pair[::-1] for pair in losses] * (ends - 1))
    changes = apply_edits(session, added, removed, new_keys)
    if raised:
        make_pending(session, raised)
    if terms:
        emptied = sorted({key for pair in removed for key in pair[:ends]})
        totals.add(session, terms, ALL_SETS.missing(session.connection, emptied))
    _hash_again(session, stale)
    return changes._replace(replaced=len(raised) + len(lowered))


def _keys_that_lose_a_value(session: Session, losses: list[Pair]) -> list[int]:
    """Return the keys whose stored signature has a member that is removed or gets lighter."""
    if not losses:
        return []
    lost = defaultdict(set)
    hashes = member_hashes(session, np.array([member for _, member in losses], np.uint32))
    for (key, _), hash_ in zip(losses, hashes.tolist(), strict=True):
        lost[key].add(hash_)
    had, stored = SIGNATURES.read_present(session.connection, list(lost), session.family.words)
    values = zip(compress(lost, had), stored.tolist(), strict=True)
    return sorted(key for key, signature in values if not lost[key].isdisjoint(signature))


def _hash_again(session: Session, keys: list[int]) -> None:
    """Replace the stored signatures of some keys, or delete them if the keys are gone."""
    if not keys:
        return
    ids, gone = np.array(keys), ALL_SETS.missing(session.connection, keys)
    old = SIGNATURES.read(session.connection, keys, session.family.words)
    new, has = old.copy(), ~np.isin(ids, gone)
    new[has] = weighted_signatures(session, ids[has])
    rebucket(session, ids, old, new, np.ones_like(has), has)

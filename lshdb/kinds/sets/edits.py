"""Add and remove edges in place, by editing the stored lists of ids.

New edges go only to the pending layer, which has no signatures or buckets to keep up.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from lshdb.arrays import RaggedArray
from lshdb.ingest.changes import Changes
from lshdb.ingest.rebucket import rebucket, stored_signatures
from lshdb.kinds.sets import merge_state, set_sizes, tables
from lshdb.kinds.sets.signatures import signatures_of
from lshdb.kinds.sets.tables import ALL_INVERTED, ALL_SETS, MEMBERS, MERGED, PENDING, SETS, Layer
from lshdb.store import header, properties
from lshdb.store.lists import Edited, Pair
from lshdb.store.names import KEYS
from lshdb.store.session import Session


class MergeInTheWayError(Exception):
    """A removal has met a merge, whose stored moves it would spoil. The merge must end first."""


class _Outcome(NamedTuple):
    """The lists of one layer that changed."""

    sets: dict[int, Edited]
    inverted: dict[int, Edited]


def apply_edits(
    session: Session, additions: list[Pair], removals: list[Pair], new_keys: int = 0
) -> Changes:
    """Add and remove pairs of a key's id and a member's id, and return what changed.

    `new_keys` is the number of keys that the caller has just entered for the additions. The
    signatures of weighted sets are left to the caller, which knows the weights.
    """
    connection, ends = session.connection, tables.variant(session).entries_per_edge
    additions = SETS.absent(connection, additions)
    if is_merging := merge_state.read_state(session) is not None:
        if removals:
            raise MergeInTheWayError
        # An edge that is pending at this end may be merged at the other, and must not return there.
        additions = PENDING.sets.absent(connection, additions)
    pending = _edit(session, PENDING, additions, removals)
    merged = _edit(session, MERGED, (), removals)
    if merged.sets and not session.settings.is_weighted:
        _update_signatures(session, merged.sets)
    if is_merging:
        late = [(key, id_) for key, edited in pending.sets.items() for id_ in edited.edits]
        merge_state.note_late(connection, late)
    growth: defaultdict[int, int] = defaultdict(int)
    for key, edited in chain(pending.sets.items(), merged.sets.items()):
        growth[key] += edited.size - edited.size_before
    if not growth:
        return Changes()
    set_sizes.add(session, growth)
    gone = []
    if removals:
        gone = ALL_SETS.missing(connection, _emptied(pending.sets, merged.sets))
        KEYS.delete(connection, gone)
        unused = ALL_INVERTED.missing(connection, _emptied(pending.inverted, merged.inverted))
        MEMBERS.delete(connection, unused)
    entries = sum(growth.values())
    header.add_counts(connection, new_keys - len(gone), entries)
    added = sum(edit >= 0 for edited in pending.sets.values() for edit in edited.edits)
    removed = (added - entries) // ends
    return Changes(added // ends, removed, keys_added=new_keys, keys_removed=len(gone))


def make_pending(session: Session, pairs: list[Pair]) -> None:
    """Move stored edges to the pending layer, and keep a merge under way from taking them."""
    _edit(session, MERGED, (), pairs)
    _edit(session, PENDING, pairs, ())
    if merge_state.read_state(session):
        backward = [pair[::-1] for pair in pairs] if tables.variant(session).symmetric else []
        merge_state.note_late(session.connection, pairs + backward)


def _edit(
    session: Session, layer: Layer, additions: Sequence[Pair], removals: Sequence[Pair]
) -> _Outcome:
    """Edit one layer's sets and postings, and the count of pending edges."""
    connection, graph = session.connection, tables.variant(session).symmetric
    forward: defaultdict[int, list[int]] = defaultdict(list)
    backward = forward if graph else defaultdict(list)
    for key, member in additions:
        forward[key].append(member)
        backward[member].append(key)
    for key, member in removals:
        forward[key].append(~member)
        backward[member].append(~key)
    sets = layer.sets.edit(connection, forward)
    if sets and layer is PENDING:
        more = sum(edited.size - edited.size_before for edited in sets.values()) // (1 + graph)
        properties.write(connection, pending=tables.pending_edges(session) + more)
    return _Outcome(sets, {} if graph else layer.inverted.edit(connection, backward))


def _emptied(*changed: dict[int, Edited]) -> list[int]:
    """Return the ids of the lists that an edit has left empty."""
    return sorted({id_ for lists in changed for id_, edited in lists.items() if not edited.size})


def _update_signatures(session: Session, changed: dict[int, Edited]) -> None:
    """Bring the signatures and buckets up to date, after some sets have lost members.

    A set is hashed anew only if it lost a member that held one of its minima.
    """
    ids, had = np.array(list(changed)), np.ones(len(changed), np.bool_)
    has = np.array([edited.size > 0 for edited in changed.values()])
    old = stored_signatures(session, ids, had)
    new = old.copy()
    if lost := [[~edit for edit in each.edits] for each in changed.values() if each.size]:
        lists = RaggedArray.from_sizes(
            np.array(list(map(len, lost))), np.array([*chain(*lost)], np.uint32)
        )
        held_a_minimum = (signatures_of(session, lists) == old[has]).any(axis=1)
        if len(stale := has.nonzero()[0][held_a_minimum]):
            new[stale] = signatures_of(session, SETS.read(session.connection, ids[stale].tolist()))
    rebucket(session, ids, old, new, had, has)

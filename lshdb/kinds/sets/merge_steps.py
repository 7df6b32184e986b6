"""The work of a merge, in pieces that are each quick and leave every answer right.

While an edge is pending, a search is right whether or not the signatures and buckets reflect it.
So a merge changes those first, and only then takes the edge out of the pending table:

1. `signatures`: for a range of keys, lower their signatures by the new members, and store which
   buckets each key must leave and enter.
2. `buckets`: make those moves, for a range of digests. Sorting them like this means that each
   page of the buckets is written once, where a range of keys would touch them all.
3. `inverted`, and then `sets`: for a range of lists, move the entries to the merged layer.

In the last stage an edge of a graph may be merged at one end and pending at the other. No key is
renumbered, and apart from the members' hashes no piece needs memory beyond its own range.
"""

import secrets
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lshdb.arrays import Packed, distinct, pack, unpack
from lshdb.kinds.sets import merge_state, tables
from lshdb.kinds.sets.loading import united
from lshdb.kinds.sets.merge_state import MergeState, Stage
from lshdb.kinds.sets.signatures import MemberHashes, with_gains
from lshdb.store import properties
from lshdb.store.lists import BUCKETS, ListTable
from lshdb.store.matrices import SIGNATURES
from lshdb.store.names import KEYS
from lshdb.store.session import Session

# The sizes of a piece, which then takes about a tenth of a second.
LISTS_AT_ONCE = 1 << 13  # the span of ids whose lists are merged together
WORDS_AT_ONCE = 1 << 19  # the signature words in a span of keys
MOVES_AT_ONCE = 1 << 14  # parts are taken until they hold so many moves
KEYS_PER_PART = 1 << 17  # a band has a part for every so many keys that may move


def begin(session: Session) -> MergeState:
    """Return the state of a new merge of all the edges that are pending."""
    entries = tables.pending_edges(session) * tables.variant(session).entries_per_edge
    may_move = min(entries, KEYS.limit(session.connection))
    return MergeState(
        secrets.randbits(48), Stage.SIGNATURES, 0, (may_move // KEYS_PER_PART).bit_length()
    )


class Step:
    """One transaction's work on a merge. `state` becomes None once the merge is complete."""

    def __init__(self, session: Session, state: MergeState, hashes: MemberHashes) -> None:
        self._session, self._connection, self._hashes = session, session.connection, hashes
        self._merged, self._pending = tables.of(session).merged, tables.of(session).pending
        self.state: MergeState | None = state

    def run(self, goes_on: Callable[[], bool]) -> None:
        """Do one piece, and then more for as long as `goes_on` says, and store the progress."""
        while state := self.state:
            if (position := self._piece(state)) is None:
                later = list(Stage)[list(Stage).index(state.stage) + 1 :]
                self.state = state._replace(stage=later[0], position=0) if later else None
                continue
            self.state = state = state._replace(position=position)
            if not goes_on():
                merge_state.write_state(self._connection, state)
                return
        edges = len(self._late) // tables.variant(self._session).entries_per_edge
        properties.write(self._connection, pending=edges)
        merge_state.clear(self._connection)

    def _piece(self, state: MergeState) -> int | None:
        """Do the stage's next piece, and return the new position. Return None if it has no more."""
        match state.stage:
            case Stage.SIGNATURES:
                return self._lower_signatures(state)
            case Stage.BUCKETS:
                return self._move_keys(state)
            case Stage.INVERTED:
                inverted = self._pending.inverted, self._merged.inverted
                return self._move_entries(state, *inverted, self._late_by_member)
            case Stage.SETS:
                return self._move_entries(state, self._pending.sets, self._merged.sets, self._late)

    @cached_property
    def _late(self) -> Packed:
        return merge_state.late_entries(self._connection)

    @cached_property
    def _late_by_member(self) -> Packed:
        return np.sort(pack(*unpack(self._late)[::-1]))

    def _lower_signatures(self, state: MergeState) -> int | None:
        words, bands = self._session.family.words, self._session.settings.bands
        span = min(LISTS_AT_ONCE, max(WORDS_AT_ONCE // words, 1))
        owners, pending = self._pending.sets.load_from(self._connection, state.position, span)
        if not len(owners):
            return None
        used, gains = merge_state.split_off_late(owners, pending, self._late)[0].without_empty()
        ids = owners[used]
        new, had, stored = with_gains(self._session, ids, gains, self._hashes)
        old_bands, new_bands = (each.reshape(-1, bands, words // bands) for each in (stored, new))
        moved = np.ones((len(ids), bands), np.bool_)
        moved[had] = (old_bands != new_bands[had]).any(axis=2)
        changed = moved.any(axis=1)
        SIGNATURES.write(self._connection, ids[changed].tolist(), new[changed])
        leaving, entering = moved[had].nonzero(), moved.nonzero()
        keys = np.concatenate((ids[had][leaving[0]], ids[entering[0]]))
        merge_state.save_moves(
            self._connection,
            state,
            np.concatenate((leaving[1], entering[1])),
            np.concatenate((old_bands[leaving], new_bands[entering])),
            keys,
            np.arange(len(keys)) >= len(leaving[0]),
        )
        return int(owners[-1]) + 1

    def _move_keys(self, state: MergeState) -> int | None:
        if (taken := merge_state.take_moves(self._session, state, MOVES_AT_ONCE)) is None:
            return None
        moves, next_part = taken
        digests = distinct(moves.digests.copy())
        buckets = BUCKETS.read_or_empty(self._connection, digests.tolist())
        BUCKETS.replace(self._connection, digests, buckets, moves.applied(digests, buckets))
        return next_part

    def _move_entries(
        self, state: MergeState, source: ListTable, target: ListTable, late: Packed
    ) -> int | None:
        ids, pending = source.load_from(self._connection, state.position, LISTS_AT_ONCE)
        if not len(ids):
            return None
        taken, staying = merge_state.split_off_late(ids, pending, late)
        source.replace(self._connection, ids, pending, staying)
        used, gains = taken.without_empty()
        merged = target.read_or_empty(self._connection, ids[used].tolist())
        target.replace(self._connection, ids[used], merged, united(merged, gains))
        return int(ids[-1]) + 1

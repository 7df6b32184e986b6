"""The stored state of a merge: how far it has come, and what it has left to do.

A merge takes the edges that were pending when it began. Those that come later join the pending
table too, and are also listed in `late_entries`, so that the merge leaves them there.

The table `merge_moves` holds the changes to the buckets that are decided but not yet made. They are
cut into *parts*, each a range of digests within one band, and a row's id starts with its part.
"""

import time
from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lshdb.arrays import (
    HashValues,
    Ids,
    Ints,
    Mask,
    Packed,
    RaggedArray,
    contains,
    distinct,
    ids_in,
    pack,
    run_bounds,
)
from lshdb.families.banding import DIGEST_BITS, band_digests
from lshdb.store import blobs, properties, schema
from lshdb.store.failures import DamageError
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Row, TableStatements

_MOVES, _LATE = TableStatements(schema.merge_moves), TableStatements(schema.late_entries)
_PART_SHIFT = 32  # the low bits of a row's id are the first key of the range that it came from
_ENTERS = np.uint32(1 << 31)  # marks the id of a key that enters a bucket, and does not leave it
_PAGE = 1024  # rows that are read together


class Stage(StrEnum):
    """The stages of a merge, in their order. `merge_steps` describes them."""

    SIGNATURES = "signatures"
    BUCKETS = "buckets"
    INVERTED = "inverted"
    SETS = "sets"


class MergeState(NamedTuple):
    """The property `merge`.

    began: a random number that tells this merge from the next.
    position: the first key, part or member that the stage has yet to do.
    part_bits: the base 2 logarithm of the number of parts in a band.
    last_step: the time of the last step, by which a writer sees whether another is at work.
    """

    began: int
    stage: Stage
    position: int
    part_bits: int
    last_step: float = 0.0

    def has_hashed(self, key_ids: Ints) -> Mask:
        """Return which keys' signatures take in the edges that this merge has taken."""
        return (key_ids < self.position) | (self.stage is not Stage.SIGNATURES)


class Moves(NamedTuple):
    """Keys that enter or leave buckets."""

    digests: Ints
    keys: Ids
    enters: Mask

    def applied(self, digests: Ints, buckets: RaggedArray) -> RaggedArray:
        """Return buckets after the moves. Their ascending `digests` must include all of these."""
        pairs = pack(digests.searchsorted(self.digests), self.keys)
        return buckets.edited(np.sort(pairs[self.enters]), np.sort(pairs[~self.enters]))


def read_state(session: Session) -> MergeState | None:
    """Return the state of the merge that is under way, or None."""
    if (fields := properties.read(session).get("merge")) is None:
        return None
    if not isinstance(fields, list) or list(map(type, fields)) != [int, str, int, int, float]:
        raise properties.malformed()
    state = MergeState(*fields)
    if state.stage not in list(Stage) or state.position < 0 or not 0 <= state.part_bits < 20:
        raise properties.malformed()
    return state._replace(stage=Stage(state.stage))


def write_state(connection: Connection, state: MergeState) -> None:
    properties.write(connection, merge=state._replace(last_step=time.time()))


def clear(connection: Connection) -> None:
    """Forget any merge, because it is complete or all tables are written anew."""
    properties.write(connection, merge=None)
    _MOVES.clear.rows(connection)
    _LATE.clear.rows(connection)


def note_late(connection: Connection, entries: list[tuple[int, int]]) -> None:
    """List some pairs of key id and member id that became pending during the merge."""
    if entries:
        _LATE.put.rows(connection, None, np.array(entries, "<u4").tobytes())


def late_entries(connection: Connection) -> Packed:
    """Return the sorted pairs of key id and member id that became pending during the merge."""
    words = blobs.to_ids([data for page in _LATE.pages(connection, _PAGE) for _, data in page])
    if len(words) % 2:
        raise DamageError("the late edges are malformed")
    return distinct(pack(words[::2], words[1::2]))


def split_off_late(ids: Ints, lists: RaggedArray, late: Packed) -> tuple[RaggedArray, RaggedArray]:
    """Split pending lists, given with their ids, into what the merge takes and what came later."""
    owners = lists.owners()
    is_late = contains(late, pack(ids[owners], ids_in(lists.ids)))
    late_sizes = np.bincount(owners[is_late], minlength=lists.list_count)
    taken = RaggedArray.from_sizes(lists.sizes - late_sizes, lists.ids[~is_late])
    return taken, RaggedArray.from_sizes(late_sizes, lists.ids[is_late])


def save_moves(
    connection: Connection,
    state: MergeState,
    bands: Ints,
    words: HashValues,
    keys: Ints,
    enters: Mask,
) -> None:
    """Store moves, each as a key and a band's words, which often take less room than a digest."""
    parts = band_digests(words, bands) >> (DIGEST_BITS - state.part_bits)
    order = parts.astype(np.min_scalar_type(parts.max(initial=0))).argsort(kind="stable")
    table = np.column_stack((keys.astype(np.uint32) | enters * _ENTERS, words)).take(order, axis=0)
    parts, table = parts[order], table.astype("<u4", copy=False)
    rows = (
        (parts.item(start) << _PART_SHIFT | state.position, table[start:stop].tobytes())
        for start, stop in pairwise(run_bounds(parts).tolist())
    )
    _MOVES.put.run_many(connection, rows)


def take_moves(session: Session, state: MergeState, enough: int) -> tuple[Moves, int] | None:
    """Delete the next parts until they hold enough moves, and return those and the next part."""
    rows: list[Row] = []
    size, width = 0, 4 * (1 + session.settings.rows)
    while size < enough * width and (part := _first_part(session.connection)) is not None:
        span = part << _PART_SHIFT, (part + 1 << _PART_SHIFT) - 1
        some = [row for page in _MOVES.pages(session.connection, _PAGE, span) for row in page]
        _MOVES.drop_span.rows(session.connection, *span)
        size += len(blobs.to_ids([data for _, data in some])) * 4
        rows += some
    return (_moves_of(session, state, rows), (rows[-1][0] >> _PART_SHIFT) + 1) if rows else None


def moves_between(session: Session, state: MergeState, low: int, high: int) -> Moves:
    """Return the moves of the buckets whose digests are from `low` to `high`."""
    first, last = (digest >> DIGEST_BITS - state.part_bits for digest in (low, high))
    span = first << _PART_SHIFT, (last + 1 << _PART_SHIFT) - 1
    rows = [row for page in _MOVES.pages(session.connection, _PAGE, span) for row in page]
    moves = _moves_of(session, state, rows)
    is_within = (moves.digests >= low) & (moves.digests <= high)
    return Moves._make(column[is_within] for column in moves)


def _first_part(connection: Connection) -> int | None:
    pages: Iterator[list[Row]] = _MOVES.pages(connection, 1)
    return next((int(page[0][0]) >> _PART_SHIFT for page in pages), None)


def _moves_of(session: Session, state: MergeState, rows: list[Row]) -> Moves:
    width, words = 1 + session.settings.rows, blobs.to_ids([data for _, data in rows])
    sizes = np.array([len(data) for _, data in rows], np.int64)
    bands = np.array([id_ >> (_PART_SHIFT + state.part_bits) for id_, _ in rows], np.int64)
    if (sizes % (4 * width)).any() or ((bands < 0) | (bands >= session.settings.bands)).any():
        raise DamageError("the moves of a merge are malformed")
    table = words.reshape(-1, width)
    digests = band_digests(table[:, 1:], bands.repeat(sizes // (4 * width)))
    return Moves(digests, table[:, 0] & ~_ENTERS, table[:, 0] >= _ENTERS)

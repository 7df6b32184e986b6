"""The table `weights`, which has each key's members with their present weights.

An *entry* is a 64-bit number with the member's id in its upper half and the bits of a float32 in
its lower one, so entries sort by member. A short list is the row whose id is `key << 32`. A long
one has no such row, and is cut into chunks whose ids are `key << 32 | floor + 1`. A member belongs
in the chunk with the greatest floor that is not above it.

The table has no pending layer. The lists of ids say which entries are pending.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import bindparam, select

from lshdb.arrays import Ids, Ints, Packed, RaggedArray, Weights, pack, unpack
from lshdb.store import blobs, schema
from lshdb.store.failures import DamageError
from lshdb.store.sql import Connection, Lookup, SlicedInsert, Statement, TableStatements, first_rows

CHUNK = 248  # the maximum number of entries in a row, chosen so that two such rows fill a page
_LOW_HALF = 2**32 - 1

_TABLE, (_ID, _DATA) = TableStatements(schema.weights), schema.weights.c
_IN_SPAN = _ID.between(bindparam("low"), bindparam("high"))
_SHORT = Lookup(_DATA, schema.weights)
_CHUNKS = Statement(lambda: select(_DATA).where(_IN_SPAN).order_by(_ID))
_LAST_CHUNK = Statement(
    lambda: first_rows(select(_ID, _DATA).where(_IN_SPAN).order_by(_ID.desc()), 1)
)
_APPEND = SlicedInsert(schema.weights, lambda id_, _, blob: (id_, blob))


def joined(ids: Ids, weights: Weights) -> Packed:
    return pack(ids, weights.view(np.uint32))


def split(entries: NDArray[Any]) -> tuple[Ids, Weights]:
    ids, bits = unpack(entries)
    return ids, bits.view(np.float32)


def read(connection: Connection, keys: list[int]) -> tuple[RaggedArray, Weights]:
    """Return the ascending members of some stored keys, and their weights."""
    data = _SHORT.values(connection, [key << 32 for key in keys])
    if None in data:
        data = [blob or _whole(connection, key) for key, blob in zip(keys, data, strict=True)]
    offsets, words = blobs.to_lists(data)
    if (offsets & 1).any():
        raise _malformed()
    return RaggedArray(offsets >> 1, words[1::2]), words[::2].view(np.float32)


def pieces(connection: Connection, entries: int) -> Iterator[tuple[Ints, Ints, Packed]]:
    """Yield the whole table in order, as the ids of some rows, their sizes and their entries."""
    for rows in _TABLE.pages(connection, max(entries // CHUNK, 1)):
        ids, data = zip(*rows, strict=True)
        if not all(type(blob) is bytes and blob and not len(blob) % 8 for blob in data):
            raise _malformed()
        lists = blobs.to_lists(data)
        yield np.array(ids), lists.sizes >> 1, lists.ids.view("<u8")


def clear(connection: Connection) -> None:
    _TABLE.clear.rows(connection)


def append(connection: Connection, first_key: int, sets: RaggedArray, weights: Weights) -> None:
    """Insert the lists of consecutive new keys, none of which is empty."""
    chunks = -(-sets.sizes // CHUNK)
    owners = np.arange(sets.list_count).repeat(chunks)
    numbers = np.arange(len(owners)) - (chunks.cumsum() - chunks)[owners]
    starts = sets.offsets[owners] + CHUNK * numbers
    low = np.where(numbers > 0, sets.ids[starts].astype(np.int64) + 1, chunks[owners] > 1)
    words = joined(sets.ids, weights).astype("<u8", copy=False).view("<u4")
    offsets = 2 * np.append(starts, len(sets.ids))
    _APPEND.run(connection, (first_key + owners) << 32 | low, offsets, words)


class WeightEditor:
    """A reader and writer of single weights, which holds the rows that it has met until `flush`."""

    def __init__(self, connection: Connection, keys: list[int]) -> None:
        self._connection, self._changed = connection, set[int]()
        ids = [key << 32 for key in keys]
        short = zip(ids, _SHORT.values(connection, ids), strict=True)
        self._rows = {id_: _editable(blob) for id_, blob in short if blob is not None}
        self._value = array("f", [0])  # one float32, and its bits
        self._bits = memoryview(self._value).cast("B").cast("I")

    def exchange(self, key: int, member: int, weight: float, *, adds: bool) -> tuple[float, float]:
        """Set or add to an entry's weight, where 0 stands for none. Return the old and the new."""
        row_id = self._row_for(key, member)
        entries, bits, value = self._rows[row_id], self._bits, self._value
        place = bisect_left(entries, member << 32)
        if place == len(entries) or entries[place] >> 32 != member:
            entries.insert(place, member << 32)
        bits[0] = entries[place] & _LOW_HALF
        old = value[0]
        value[0] = weight + old * adds
        entries[place] = member << 32 | bits[0]
        if (new := value[0]) != old:
            self._changed.add(row_id)
        if not new:
            del entries[place]
        return old, new

    def flush(self) -> None:
        """Write the rows that have changed, and split those that have grown too long."""
        written, dropped = list[object](), []
        for row_id in sorted(self._changed):
            entries = self._rows[row_id]
            if 0 < len(entries) <= CHUNK:
                written += row_id, blobs.from_editable(entries)
                continue
            parts = -(-len(entries) // CHUNK)
            if not parts or not row_id & _LOW_HALF:
                dropped.append(row_id)
                row_id += 1
            cuts = (len(entries) * part // parts for part in range(parts + 1)) if parts else ()
            for start, stop in pairwise(cuts):
                id_ = row_id & ~_LOW_HALF | (entries[start] >> 32) + 1 if start else row_id
                written += id_, blobs.from_editable(entries[start:stop])
        _TABLE.drop.rows_for(self._connection, dropped)
        _TABLE.put_values(self._connection, written)

    def _row_for(self, key: int, member: int) -> int:
        """Return the id of the row in which a member belongs, and make sure that it is held."""
        if (head := key << 32) in self._rows:
            return head
        for row_id, blob in _LAST_CHUNK.rows(self._connection, head, head | member + 1):
            if row_id not in self._rows:
                self._rows[row_id] = _editable(blob)
            return int(row_id)
        is_long = _LAST_CHUNK.rows(self._connection, head, head | _LOW_HALF)
        self._rows.setdefault(row_id := head + bool(is_long), _editable(b""))
        return row_id


def _editable(blob: object) -> "array[int]":
    return blobs.to_editable(blob, "Q")


def _whole(connection: Connection, key: int) -> bytes:
    rows = _CHUNKS.rows(connection, key << 32, key << 32 | _LOW_HALF)
    return blobs.to_ids([blob for (blob,) in rows]).tobytes()


def _malformed() -> DamageError:
    return DamageError("a list of weights is malformed")

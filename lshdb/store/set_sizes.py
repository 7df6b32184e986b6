"""The table `set_sizes`. A search needs thousands of sizes at once, so a row holds a block."""

from collections.abc import Mapping

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, distinct
from lshdb.store import blobs, schema
from lshdb.store.failures import DamageError
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.store.sql import Connection, TableStatements

_BLOCK = 1000  # one page
_WORD = np.dtype("<u4")
_TABLE = TableStatements(schema.set_sizes)


class SizeCache:
    """Set sizes by key id, loaded block by block. 0 means not loaded. A write makes it stale.

    They are floats, which spares each score a conversion.
    """

    def __init__(self, session: Session) -> None:
        self._connection = connection = session.connection
        self._blocks = np.zeros((KEYS.limit(connection) // _BLOCK + 1, _BLOCK))

    def of(self, ids: Ids) -> Floats:
        try:
            sizes = self._blocks.take(ids)
        except IndexError:
            raise DamageError("a list names a key that does not exist") from None
        if np.count_nonzero(sizes) < len(sizes):
            wanted = distinct(ids[sizes == 0] // _BLOCK).tolist()
            for block, data in _TABLE.get.rows_for(self._connection, wanted):
                self._blocks[block] = blobs.to_matrix([data], _BLOCK, _WORD)
            sizes = self._blocks.take(ids)
            if sizes.min() <= 0:
                raise DamageError("a list names a key that has no set")
        return sizes


def add(connection: Connection, changes: Mapping[int, int]) -> int:
    """Change the sizes of some sets by so much. Returns how many of them had none before."""
    blocks = {id_ // _BLOCK: bytes(4 * _BLOCK) for id_ in changes}
    blocks.update(_TABLE.get.rows_for(connection, list(blocks)))
    numbers = sorted(blocks)
    table = blobs.to_matrix([blocks[number] for number in numbers], _BLOCK, _WORD).copy()
    ids = np.array(list(changes))
    places = np.searchsorted(numbers, ids // _BLOCK) * _BLOCK + ids % _BLOCK
    before = table.take(places)
    if (after := before + np.array(list(changes.values()))).min() < 0:
        raise DamageError("a set's size is wrong")
    table.put(places, after)
    kept = {numbers[row]: bytearray(table[row]) for row in np.flatnonzero(table.any(axis=1))}
    _TABLE.drop.rows_for(connection, [number for number in numbers if number not in kept])
    _TABLE.put.run_many(connection, kept.items())
    return len(before) - int(np.count_nonzero(before))


def replace_all(connection: Connection, sizes: Ints) -> None:
    """Store the sizes of the keys 0, 1, 2 and so on."""
    padded = np.pad(sizes.astype(np.uint32), (0, -len(sizes) % _BLOCK))
    data = blobs.cut(padded, np.arange(0, len(padded) + 1, _BLOCK))
    _TABLE.clear.rows(connection)
    _TABLE.insert_columns(connection, range(len(data)), data)


def load(connection: Connection) -> tuple[Ints, Ints]:
    """The ids that have a size, ascending, and those sizes."""
    rows = [row for page in _TABLE.pages(connection, 1000) for row in page]
    table = blobs.to_matrix([data for _, data in rows], _BLOCK, _WORD)
    row, slot = table.nonzero()
    blocks = np.array([block for block, _ in rows], np.int64)
    return blocks[row] * _BLOCK + slot, table[row, slot].astype(np.int64)

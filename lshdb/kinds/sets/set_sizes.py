"""Set sizes. A search needs thousands at once, so a row of `set_sizes` holds a block of them.

A small batch would rewrite a block for nearly every edge. It appends one row to `size_changes`
instead, and those rows are added into the blocks now and then. The total weights of weighted sets
are kept in the same way, in another pair of tables.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Table, func, select

from lshdb.arrays import Floats, Ids, Ints, contains, distinct
from lshdb.store import blobs, schema
from lshdb.store.failures import DamageError
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Statement, TableStatements

_BLOCK = 1000  # sizes in a row, which then fills one page
_WORD = np.dtype("<u4")
# The log of changes is kept this short, because the first search after each write reads it all.
_MOST_ROWS, _MOST_BYTES = 64, 2**17


class SizeTables:
    """The statements on a table of blocks, and on the log of its changes."""

    def __init__(self, blocks: Table, log: Table) -> None:
        self.blocks, self.log = TableStatements(blocks), TableStatements(log)
        self.logged = Statement(lambda: select(log.c.data))
        self.extent = Statement(lambda: select(func.count(), func.total(func.length(log.c.data))))


SIZES = SizeTables(schema.set_sizes, schema.size_changes)


class SizeCache:
    """The sizes of the sets by key id, which are loaded a block at a time until the next write.

    A size of 0 stands for one that is not loaded yet. Sizes are kept as floats, which spares each
    score a conversion.
    """

    tables = SIZES

    def __init__(self, session: Session) -> None:
        self._connection = connection = session.connection
        self._blocks = np.zeros((KEYS.limit(connection) // _BLOCK + 1, _BLOCK))
        self._changes = _changes(session, self.tables)

    def of(self, ids: Ids) -> Floats:
        try:
            sizes = self._blocks.take(ids)
        except IndexError:
            raise DamageError("a list names a key that does not exist") from None
        if np.count_nonzero(sizes) < len(sizes):
            self._load(distinct(ids[sizes == 0] // _BLOCK))
            sizes = self._blocks.take(ids)
            if sizes.min() <= 0:
                raise DamageError("a list names a key that has no set")
        return sizes

    def _load(self, numbers: Ids) -> None:
        stored = _blocks(self._connection, numbers, self._changes, self.tables)
        self._blocks[numbers] = self._values(stored)

    def _values(self, stored: Ints) -> NDArray[Any]:
        """Return what some stored numbers stand for."""
        return stored


def add(session: Session, changes: Mapping[int, int], tables: SizeTables = SIZES) -> None:
    """Add to the size of each of some sets, given by key id. A change may be negative."""
    connection = session.connection
    data = np.column_stack((list(changes), list(changes.values()))).astype(_WORD).tobytes()
    ((rows, length),) = tables.extent.rows(connection)
    if rows < _MOST_ROWS and length + len(data) <= _MOST_BYTES:
        tables.log.put.rows(connection, None, data)
        return
    logged = _changes(session, tables, data)
    numbers = distinct(logged[0] // _BLOCK)
    table = _blocks(connection, numbers, logged, tables).astype(_WORD)
    is_used = table.any(axis=1)
    tables.blocks.drop.rows_for(connection, numbers[~is_used].tolist())
    kept = zip(numbers[is_used].tolist(), map(bytearray, table[is_used]), strict=True)
    tables.blocks.put.run_many(connection, kept)
    tables.log.clear.rows(connection)


def replace_all(connection: Connection, sizes: Ints, tables: SizeTables = SIZES) -> None:
    """Store the sizes of the keys 0, 1, 2 and so on."""
    padded = np.pad(sizes.astype(np.uint32), (0, -len(sizes) % _BLOCK))
    data = blobs.cut(padded, np.arange(0, len(padded) + 1, _BLOCK))
    tables.blocks.clear.rows(connection)
    tables.log.clear.rows(connection)
    tables.blocks.insert_columns(connection, range(len(data)), data)


def load(session: Session, tables: SizeTables = SIZES) -> tuple[Ints, Ints]:
    """Return the ids that have a size, in ascending order, and those sizes."""
    stored: dict[int, bytes] = dict(
        row for page in tables.blocks.pages(session.connection, 1000) for row in page
    )
    ids, growth = _changes(session, tables)
    numbers = np.union1d(np.array(list(stored), np.int64), ids // _BLOCK)
    table = _grown(numbers, stored, ids, growth)
    row, slot = table.nonzero()
    return numbers[row] * _BLOCK + slot, table[row, slot]


def read(session: Session, keys: Ints, tables: SizeTables) -> Ints:
    """Return the sizes of some keys without the cache, and 0 for a key that has none."""
    numbers = distinct(keys // _BLOCK)
    table = _blocks(session.connection, numbers, _changes(session, tables), tables)
    sizes: Ints = table[numbers.searchsorted(keys // _BLOCK), keys % _BLOCK]
    return sizes


def _blocks(
    connection: Connection, numbers: NDArray[Any], changes: tuple[Ints, Ints], tables: SizeTables
) -> Ints:
    """Return a row of sizes for each of some ascending blocks, with the changes applied."""
    stored: dict[int, bytes] = dict(tables.blocks.get.rows_for(connection, numbers.tolist()))
    ids, growth = changes
    due = contains(numbers, ids // _BLOCK)
    return _grown(numbers, stored, ids[due], growth[due])


def _changes(session: Session, tables: SizeTables, *more: bytes) -> tuple[Ints, Ints]:
    """Return the logged changes as key ids, which may repeat, and amounts of growth."""
    rows = tables.logged.rows(session.connection) if session.format_version >= 2 else []
    words = blobs.to_ids([*(data for (data,) in rows), *more])
    if len(words) % 2:
        raise DamageError("a change of size is malformed")
    return words[::2].astype(np.int64), words[1::2].view("<i4").astype(np.int64)


def _grown(numbers: NDArray[Any], stored: Mapping[int, bytes], ids: Ints, growth: Ints) -> Ints:
    """Return a row for each of the numbered blocks, with its stored sizes plus the changes."""
    empty = bytes(4 * _BLOCK)
    blocks = [stored.get(number, empty) for number in numbers.tolist()]
    table = blobs.to_matrix(blocks, _BLOCK, _WORD).astype(np.int64)
    places = numbers.searchsorted(ids // _BLOCK) * _BLOCK + ids % _BLOCK
    np.add.at(table.ravel(), places, growth)
    if table.take(places).min(initial=0) < 0:
        raise DamageError("a set's size is wrong")
    return table

"""The tables `signatures` and `vectors`, which hold one row of fixed length for each key."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Table, bindparam, func

from lshdb.arrays import Ints, Mask
from lshdb.store import blobs, schema
from lshdb.store.failures import DamageError
from lshdb.store.scans import ColumnScan, has_type
from lshdb.store.sql import EVERY_ID, Connection, Lookup, SlicedInsert, Span, TableStatements

_PAGE_VALUES = 1 << 18  # the number of values that a scan reads at a time: 1 MiB
_FEW_ROWS = 256  # up to so many are written as quickly one by one


class MatrixTable:
    def __init__(self, table: Table, dtype: str) -> None:
        self._table = TableStatements(table)
        self._data = Lookup(table.c.data, table)
        fits = func.length(table.c.data) == bindparam("bytes")
        self._scan = ColumnScan(table.c.data, has_type(table.c.data, "blob") & fits)
        self._append = SlicedInsert(table, lambda id_, _, blob: (id_, blob))
        self._overwrite = SlicedInsert(table, lambda id_, _, blob: (id_, blob), replaces=True)
        self._dtype = np.dtype(dtype)

    def read(self, connection: Connection, ids: list[int], width: int) -> NDArray[Any]:
        """Return a matrix with the row of each id. Every id must be stored."""
        return self._matrix(self._data.values(connection, ids), width)

    def read_present(
        self, connection: Connection, ids: list[int], width: int
    ) -> tuple[Mask, NDArray[Any]]:
        """Return which of some ids are stored, and a matrix with the rows of those."""
        rows = self._data.values(connection, ids)
        is_present = np.array([row is not None for row in rows], np.bool_)
        return is_present, self._matrix([row for row in rows if row is not None], width)

    def blob(self, connection: Connection, id_: int, width: int) -> bytes:
        """Return one row's bytes, as they are stored."""
        data = self._data.value(connection, id_)
        if type(data) is not bytes or len(data) != 4 * width:
            raise DamageError("a row has the wrong length")
        return data

    def pages(
        self, connection: Connection, width: int, span: Span = EVERY_ID
    ) -> Iterator[tuple[Ints, NDArray[Any]]]:
        """Yield the ascending ids and their rows, in blocks of bounded size."""
        length = max(1, _PAGE_VALUES // max(width, 1))
        for ids, _, data in self._scan.pages(connection, length, 4 * width, within=span):
            yield ids, self._matrix([data], len(ids) * width).reshape(-1, width)

    def rows_of(
        self, connection: Connection, ids: Ints, width: int, span: Span = EVERY_ID
    ) -> Iterator[NDArray[Any]]:
        """Yield a range of the table. Raise `DamageError` unless its ids are just these."""
        done = 0
        for found, block in self.pages(connection, width, span):
            if not np.array_equal(found, ids[done : done + len(found)]):
                done = -1
                break
            yield block
            done += len(found)
        if done != len(ids):
            raise DamageError(f"the table {self._table.table.name} does not match the keys")

    def write(self, connection: Connection, ids: Sequence[int], matrix: NDArray[Any]) -> None:
        """Insert or replace the rows of these ids."""
        offsets = np.arange(len(matrix) + 1) * matrix.shape[1]
        if len(ids) > _FEW_ROWS:
            self._overwrite.run(connection, np.array(ids), offsets, matrix)
            return
        data = blobs.cut(matrix, offsets)
        self._table.put.run_many(connection, zip(ids, data, strict=True))

    def append(self, connection: Connection, first: int, matrix: NDArray[Any]) -> None:
        """Insert rows under the new ids `first`, `first + 1` and so on."""
        rows = np.arange(len(matrix) + 1)
        self._append.run(connection, first + rows[:-1], rows * matrix.shape[1], matrix)

    def delete(self, connection: Connection, ids: list[int]) -> None:
        self._table.drop.rows_for(connection, ids)

    def clear(self, connection: Connection) -> None:
        self._table.clear.rows(connection)

    def _matrix(self, data: Sequence[Any], width: int) -> NDArray[Any]:
        matrix = blobs.to_matrix(data, width, self._dtype)
        if self._dtype.kind == "f" and not np.isfinite(matrix).all():
            raise DamageError("a vector is not finite")
        return matrix


SIGNATURES = MatrixTable(schema.signatures, "<u4")

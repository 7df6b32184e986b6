"""The tables `keys` and `members`, which map names to ids and back.

Ids rise in the order in which the names were entered.
"""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import LargeBinary, Table, cast, func, literal_column, select
from sqlalchemy.schema import CreateIndex, DropIndex

from lshdb.arrays import Ids, Ints
from lshdb.errors import InputError
from lshdb.limits import MAX_ID
from lshdb.packed_names import PackedNames
from lshdb.store import schema
from lshdb.store.failures import DamageError
from lshdb.store.scans import ColumnScan, has_type
from lshdb.store.sql import Connection, Lookup, Statement, TableStatements, first_rows, listed

_MOST_DIGITS = 4000  # Python refuses to convert a much longer number
_NAMES_AT_ONCE = 20_000  # the number of names that are read or written at a time
_SAMPLED = 1000  # the number of names whose mean length stands for that of all
_ONLY_TEXT = frozenset([str])


def checked_id(id_: object) -> int:
    if type(id_) is int and 0 <= id_ <= MAX_ID:
        return id_
    raise DamageError("a name has an id out of range")


class NameTable:
    def __init__(self, table: Table) -> None:
        self._table = TableStatements(table)
        # Numbers are compared as text, because SQLite would cut them off at 64 bits.
        name, digits = table.c.name, func.length(table.c.name)
        is_number = (
            name.bool_op("GLOB")(literal_column("'[1-9]*'"))
            & name.bool_op("NOT GLOB")(literal_column("'*[^0-9]*'"))
            & (digits < literal_column(str(_MOST_DIGITS)))
        )
        self._by_name = Statement(lambda: select(name, table.c.id).where(listed(name)))
        self._name = Lookup(name, table)
        # No name contains a NUL, so that character can separate them.
        self._scan = ColumnScan(name, has_type(name, "text"), separator=b"\0")
        self._last = Statement(lambda: select(func.max(table.c.id)))
        self._greatest_number = Statement(
            lambda: first_rows(select(name).where(is_number).order_by(-digits, name.desc()), 1)
        )
        some = first_rows(select(func.length(cast(name, LargeBinary)).label("bytes")), _SAMPLED)
        self._extent = Statement(
            lambda: select(
                select(func.count()).select_from(table).scalar_subquery(),
                func.avg(some.subquery().c.bytes),
            )
        )
        (index,) = table.indexes
        self._drop_index = Statement(lambda: DropIndex(index))
        self._create_index = Statement(lambda: CreateIndex(index))

    def find(self, connection: Connection, names: list[str]) -> dict[str, int]:
        """Return the id of each name that is stored, and leave the others out."""
        return {name: checked_id(id_) for name, id_ in self._by_name.rows_for(connection, names)}

    def known_ids(self, connection: Connection, names: list[str]) -> Ids:
        """Return the ids of the names that are stored, in ascending order."""
        return np.array(sorted(self.find(connection, names).values()), np.uint32)

    def names(self, connection: Connection, ids: list[int]) -> list[str]:
        """Return the name of each id. Raise `DamageError` if one is not stored."""
        names = self._name.values(connection, ids)
        if not _ONLY_TEXT.issuperset(map(type, names)):
            raise self._damaged("lacks a name")
        return names

    def limit(self, connection: Connection) -> int:
        """Return one more than the greatest id, or 0 if the table is empty."""
        last = self._last.rows(connection)[0][0]
        return 0 if last is None else checked_id(last) + 1

    def greatest_number(self, connection: Connection) -> int:
        """Return the greatest positive whole number that is a name, or 0 if there is none."""
        return max([0, *(int(name) for (name,) in self._greatest_number.rows(connection))])

    def enter(self, connection: Connection, names: list[str]) -> dict[str, int]:
        """Return the id of each of these distinct names, storing new ones in the order given."""
        # Looking the names up in sorted order keeps the pages of their SQL index in the cache.
        ids = self.find(connection, sorted(names))
        if new := [name for name in names if name not in ids]:
            first = self.limit(connection)
            if first + len(new) > MAX_ID:
                raise InputError("the index has used up its ids; rebuild it to renumber them")
            numbers = range(first, first + len(new))
            self._table.insert_columns(connection, numbers, new)
            ids.update(zip(new, numbers, strict=True))
        return ids

    def delete(self, connection: Connection, ids: list[int]) -> None:
        self._table.drop.rows_for(connection, ids)

    def load(self, connection: Connection) -> tuple[Ints, PackedNames]:
        """Return all the ids, in ascending order, and their names."""
        ids, names = [np.empty(0, np.int64)], PackedNames()
        for page in self._scan.pages(connection, _NAMES_AT_ONCE):
            try:
                page.data.decode()
            except UnicodeDecodeError:
                raise self._damaged("has a name that is not UTF-8") from None
            if page.data.count(b"\0") != len(page.ids) - 1:
                raise self._damaged("has a name with a NUL")
            ids.append(page.ids)
            names.extend_joined(page.data)
        numbers = np.concatenate(ids)
        if names and (numbers[0] < 0 or numbers[-1] > MAX_ID):
            raise self._damaged("has an id out of range")
        return numbers, names

    def extent(self, connection: Connection) -> tuple[int, float]:
        """Return the number of names, and an estimate of their total length in bytes."""
        ((count, length),) = self._extent.rows(connection)
        return count, count * (length or 0)

    def replace_all(self, connection: Connection, names: Sequence[str]) -> None:
        """Replace the table's rows with these names, numbered from 0."""
        # Creating the SQL index afterwards sorts once, which is cheaper than updating it per name.
        self._drop_index.rows(connection)
        self._table.clear.rows(connection)
        for start in range(0, len(names), _NAMES_AT_ONCE):
            some = names[start : start + _NAMES_AT_ONCE]
            self._table.insert_columns(connection, range(start, start + len(some)), some)
        self._create_index.rows(connection)

    def _damaged(self, fault: str) -> DamageError:
        return DamageError(f"the table {self._table.table.name} {fault}")


KEYS = NameTable(schema.keys)

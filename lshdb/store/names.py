"""The tables `keys` and `members`: text to id and back. Ids rise in order of entry."""

import numpy as np
from sqlalchemy import Integer, Table, cast, func, select
from sqlalchemy.schema import CreateIndex, DropIndex

from lshdb.arrays import Ids, Ints
from lshdb.errors import InputError
from lshdb.limits import MAX_ID
from lshdb.store import schema
from lshdb.store.failures import DamageError
from lshdb.store.sql import Connection, Lookup, Statement, TableStatements, first_rows, listed

_PAGE = 20_000


class NameTable:
    def __init__(self, table: Table) -> None:
        self._table = TableStatements(table)
        name, number = table.c.name, cast(table.c.name, Integer)
        is_number = name == cast(number, name.type)
        self._by_name = Statement(lambda: select(name, table.c.id).where(listed(name)))
        self._name = Lookup(table, name)
        self._last = Statement(lambda: select(func.max(table.c.id)))
        self._greatest_number = Statement(
            lambda: first_rows(select(name).where(is_number).order_by(number.desc()), 1)
        )
        (index,) = table.indexes
        self._drop_index = Statement(lambda: DropIndex(index))
        self._create_index = Statement(lambda: CreateIndex(index))

    def find(self, connection: Connection, names: list[str]) -> dict[str, int]:
        """The ids of those of the names that are stored."""
        found: dict[str, int] = dict(self._by_name.rows_for(connection, names))
        if not all(type(id_) is int and 0 <= id_ <= MAX_ID for id_ in found.values()):
            raise self._damaged("has an id out of range")
        return found

    def known_ids(self, connection: Connection, names: list[str]) -> Ids:
        """The same ids, ascending."""
        return np.array(sorted(self.find(connection, names).values()), np.uint32)

    def names(self, connection: Connection, ids: list[int]) -> list[str]:
        """The name of each id, which must all be stored."""
        return self._text(self._name.values(connection, ids))

    def limit(self, connection: Connection) -> int:
        """One more than the greatest id."""
        last = self._last.rows(connection)[0][0]
        if last is not None and not 0 <= last <= MAX_ID:
            raise self._damaged("has an id out of range")
        return 0 if last is None else int(last) + 1

    def greatest_number(self, connection: Connection) -> int:
        """The greatest name that spells a positive whole number, or 0."""
        return max([0, *(int(name) for (name,) in self._greatest_number.rows(connection))])

    def enter(self, connection: Connection, names: list[str]) -> dict[str, int]:
        """The ids of distinct names. New ones are stored, in the order given."""
        ids = self.find(connection, names)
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

    def load(self, connection: Connection) -> tuple[Ints, list[str]]:
        """All ids, ascending, and their names."""
        ids: list[int] = []
        names: list[str | None] = []
        for rows in self._table.pages(connection, _PAGE):
            ids += [row[0] for row in rows]
            names += [row[1] for row in rows]
        numbers = np.array(ids, np.int64)
        if ids and (ids[0] < 0 or ids[-1] > MAX_ID or (np.diff(numbers) <= 0).any()):
            raise self._damaged("has an id out of range or out of order")
        return numbers, self._text(names)

    def replace_all(self, connection: Connection, names: list[str]) -> None:
        # Sorting the names once is cheaper than finding each one's place.
        self._drop_index.rows(connection)
        self._table.clear.rows(connection)
        for start in range(0, len(names), _PAGE):
            some = names[start : start + _PAGE]
            self._table.insert_columns(connection, range(start, start + len(some)), some)
        self._create_index.rows(connection)

    def _text(self, names: list[str | None]) -> list[str]:
        if not set(map(type, names)) <= {str}:
            raise self._damaged("lacks a name")
        return names  # type: ignore[return-value]

    def _damaged(self, fault: str) -> DamageError:
        return DamageError(f"the table {self._table.table.name} {fault}")


KEYS = NameTable(schema.keys)
MEMBERS = NameTable(schema.members)

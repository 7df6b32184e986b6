"""SQLAlchemy statements that are compiled once and then run on the driver's connection.

A query consists of a handful of statements that take a few microseconds each. Executing them
through SQLAlchemy would cost more than the statements themselves.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy import ClauseElement, ColumnElement, Table, bindparam, literal_column, select
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

from lshdb.arrays import Ints
from lshdb.store import schema
from lshdb.store.failures import DamageError

Connection = sqlite3.Connection
Row = tuple[Any, ...]
Span = tuple[int, int]  # the least and the greatest id of a range

EVERY_ID = -(2**63), 2**63 - 1
_DIALECT = SQLiteDialect_pysqlite(paramstyle="qmark")
# With OR FAIL, SQLite keeps no statement journal. None is needed, because a failure rolls back the
# transaction anyway.
_NO_JOURNAL = "OR FAIL"
_LIST_MARK = "(@list)"  # marks the place in the SQL where a list of parameters will go
_LIST_STEP = 8  # lists are padded to a multiple of this, so that prepared statements are reused
_MOST_IDS = 64  # ids per look-up; it is small because each length has its own prepared statement
_FEW_IDS = 16  # a look-up of no more ids than this skips the check of SQLite's limit
_MOST_LISTED = 256  # values per `IN` list
_MOST_VARIABLES = 960  # parameters per statement, just below the 999 that older SQLite allows
_MOST_ROWS = 2000  # per statement of a large insert; each statement has to wait for the GIL
_SHORT_STATEMENTS = 64, 8, 1  # rows in each, for what the long statements leave over
_VARIABLES = sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER


def listed(column: ColumnElement[Any]) -> ColumnElement[bool]:
    """Return the condition `column IN (...)`, whose list `Statement.rows_for` fills in."""
    return column.bool_op("IN")(literal_column(_LIST_MARK))


def first_rows(rows: sa.Select[Any], count: int) -> sa.Select[Any]:
    """Add a literal LIMIT to a query. SQLAlchemy's own `limit` would add two parameters."""
    return rows.limit(literal_column(str(count))).offset(literal_column("0"))


def _list_table() -> sa.TableClause:
    """Return a placeholder for a list of VALUES, whose columns are column1, column2 and so on."""
    return sa.TableClause(sa.quoted_name(_LIST_MARK, quote=False))


def _in_span(table: Table) -> ColumnElement[bool]:
    return table.c.id.between(bindparam("low"), bindparam("high"))


def _variables(connection: Connection) -> int:
    """Return the number of parameters that one statement may have."""
    return min(connection.getlimit(_VARIABLES), _MOST_VARIABLES)


def _list_length(connection: Connection) -> int:
    """Return the number of values that one `IN` list may have."""
    return min(_variables(connection), _MOST_LISTED) // _LIST_STEP * _LIST_STEP


def _statements_for(rows: int, *longest: int) -> Iterator[tuple[int, range]]:
    """Yield the number of rows in a statement, and the row at which each such statement starts.

    The rows go in the longest statements first. Only a few lengths occur, so few are ever prepared.
    """
    done = 0
    for length in (*longest, *(each for each in _SHORT_STATEMENTS if each < longest[-1])):
        if starts := range(done, rows - length + 1, length):
            yield length, starts
            done = starts[-1] + length


class Statement:
    """A statement that is compiled to SQL when it is first used.

    Its parameters are positional, in the order in which they appear in the SQL.
    """

    def __init__(self, make: Callable[[], ClauseElement]) -> None:
        self._make = make
        self._by_length: dict[int, str] = {}

    @cached_property
    def text(self) -> str:
        return str(self._make().compile(dialect=_DIALECT))

    def rows(self, connection: Connection, *parameters: object) -> list[Row]:
        return connection.execute(self.text, parameters).fetchall()

    def run_many(self, connection: Connection, parameters: Iterable[Row]) -> None:
        connection.executemany(self.text, parameters)

    def rows_for(self, connection: Connection, values: list[Any], *before: object) -> list[Row]:
        """Run the statement with any number of distinct values in its `listed` condition.

        `before` holds any parameters that precede that list. The rows are returned in no particular
        order.
        """
        rows: list[Row] = []
        most = _list_length(connection)
        for start in range(0, len(values), most):
            some = values[start : start + most]
            if len(some) > 1:
                some += some[-1:] * (-len(some) % _LIST_STEP)
            text = self._by_length.get(len(some))
            if text is None:
                marks = f"({','.join('?' * len(some))})"
                text = self._by_length[len(some)] = self.text.replace(_LIST_MARK, marks)
            rows += connection.execute(text, [*before, *some] if before else some).fetchall()
        return rows


class Lookup:
    """A statement that reads one value for each of some ids.

    This is the inner loop of a query. Joining the ids to the table spares SQLite the temporary
    index that it builds for IN. SQLite never reorders an outer join, so the values come back in the
    order of the ids, and Python needs no second column to match them up.
    """

    def __init__(self, value: ColumnElement[Any], *tables: Table) -> None:
        wanted: ColumnElement[int] = literal_column("column1")
        joined: sa.FromClause = _list_table()
        for table in tables:
            joined = joined.outerjoin(table, table.c.id == wanted)
        self._statement = Statement(lambda: select(value).select_from(joined))
        self._one = Statement(lambda: select(value).where(tables[0].c.id == bindparam("id")))
        self._by_length: dict[int, str] = {}

    def value(self, connection: Connection, id_: int) -> Any:
        """Return the value for one id, or None if it has no row. This only supports one table."""
        rows = connection.execute(self._one.text, (id_,)).fetchall()
        return rows[0][0] if rows else None

    def values(self, connection: Connection, ids: list[int]) -> list[Any]:
        """Return the value for each id, in the same order, with None where there is no row."""
        if len(ids) > _FEW_IDS and len(ids) > (
            most := min(connection.getlimit(_VARIABLES), _MOST_IDS)
        ):
            found = []
            for start in range(0, len(ids), most):
                found += self.values(connection, ids[start : start + most])
            return found
        if (text := self._by_length.get(len(ids))) is None:
            if not ids:
                return []
            marks = f"(VALUES {','.join(['(?)'] * len(ids))})"
            text = self._by_length[len(ids)] = self._statement.text.replace(_LIST_MARK, marks)
        return [value for (value,) in connection.execute(text, ids).fetchall()]


def by_key(table: Table, value: ColumnElement[Any]) -> Statement:
    """Return a statement that takes a key's name, and selects its id and its value in `table`."""
    keys = schema.keys
    joined, named = keys.outerjoin(table, table.c.id == keys.c.id), keys.c.name == bindparam("name")
    return Statement(lambda: select(keys.c.id, value).select_from(joined).where(named))


class SlicedInsert:
    """A statement that inserts rows whose blobs lie end to end in one array.

    SQLite cuts the blobs out of a single bound value, which takes a third less time than making and
    binding a Python object for each. The function `values` returns a row's columns, given SQL
    expressions for its id, its length and its blob. A length counts values of `width` bytes.
    """

    def __init__(
        self,
        table: Table,
        values: Callable[[Any, Any, Any], Sequence[Any]],
        width: int = 4,
        *,
        replaces: bool = False,
    ) -> None:
        def make(first_column: int) -> ClauseElement:
            # Binding takes much of the time, so a blob's start and length share one parameter.
            start, length, id_ = (
                literal_column(text, sa.Integer)
                for text in ("(column1 >> 32)", "(column1 & 4294967295)", "column2")
            )
            blob = sa.func.substr(bindparam("blob"), start, length * literal_column(str(width)))
            rows = select(*values(id_, length, blob)[first_column:]).select_from(_list_table())
            insert = table.insert().prefix_with("OR REPLACE" if replaces else _NO_JOURNAL)
            return insert.from_select(table.c.keys()[first_column:], rows)

        self._with_ids, self._without_ids = Statement(partial(make, 0)), Statement(partial(make, 1))
        self._last_id, self._width = Statement(lambda: select(sa.func.max(table.c.id))), width

    def run(
        self, connection: Connection, ids: Ints, offsets: Ints, words: NDArray[Any], *bound: int
    ) -> None:
        """Insert one row for each id.

        The blob of row `i` holds the values `words[offsets[i]:offsets[i + 1]]`. `bound`
        holds the values of any parameters that come before the blob in the SQL.
        """
        data = np.ascontiguousarray(words, words.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
        places = self._width * offsets
        numbers, statement = np.column_stack((offsets[1:] - offsets[:-1], ids)), self._with_ids
        if self._come_next(connection, ids):
            # SQLite must search the table for an id that it is given, but not for one of its own.
            numbers, statement = numbers[:, :1], self._without_ids

        def parameters(start: int, stop: int) -> list[object]:
            numbers[start:stop, 0] |= places[start:stop] - places[start] + 1 << 32  # counted from 1
            blob = data[places[start] : places[stop]].data
            return [*bound, blob, *numbers[start:stop].ravel().tolist()]

        lengths = [(_variables(connection) - 2) // 2]  # each row takes up to two parameters
        if len(ids) >= 8 * _MOST_ROWS and connection.getlimit(_VARIABLES) > 2 * _MOST_ROWS + 1:
            lengths.insert(0, _MOST_ROWS)
        row = f"({','.join('?' * numbers.shape[1])})"
        for rows, starts in _statements_for(len(ids), *lengths):
            text = statement.text.replace(_LIST_MARK, f"(VALUES {','.join([row] * rows)})")
            connection.executemany(text, (parameters(start, start + rows) for start in starts))

    def _come_next(self, connection: Connection, ids: Ints) -> bool:
        """Return whether these are many ids, and just those that SQLite would give to new rows."""
        if len(ids) < _MOST_ROWS or not (np.diff(ids) == 1).all():
            return False
        return self._last_id.rows(connection) == [(ids.item(0) - 1,)]


class TableStatements:
    """The common statements on one table.

    `get`, `drop` and `pages` require the table's first column to be `id`.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.get = Statement(lambda: select(table).where(listed(table.c.id)))
        self.put = Statement(lambda: table.insert().prefix_with("OR REPLACE"))
        self.drop = Statement(lambda: table.delete().where(listed(table.c.id)))
        self.drop_span = Statement(lambda: table.delete().where(_in_span(table)))
        self.clear = Statement(table.delete)
        self._insert = Statement(lambda: table.insert().prefix_with(_NO_JOURNAL))
        self._page = Statement(
            lambda: (
                select(table)
                .where(_in_span(table))
                .order_by(table.c.id)
                .limit(bindparam("limit"))
                .offset(literal_column("0"))
            )
        )

    def insert_columns(self, connection: Connection, *columns: Sequence[object]) -> None:
        """Insert new rows, given one sequence of values for each column."""
        width = len(columns)
        flat: list[object] = [None] * (width * len(columns[0]))
        for number, column in enumerate(columns):
            flat[number::width] = column
        self._write(connection, self._insert, flat)

    def put_values(self, connection: Connection, flat: list[object]) -> None:
        """Insert or replace rows, given the values of all of them in one flat list."""
        self._write(connection, self.put, flat)

    def _write(self, connection: Connection, insert: Statement, flat: list[object]) -> None:
        """Write many rows with each statement, which is several times faster than one at a time."""
        width = len(self.table.c)
        most = _variables(connection) // width
        for rows, starts in _statements_for(len(flat) // width, most):
            text = insert.text + f",({','.join('?' * width)})" * (rows - 1)
            connection.executemany(text, (flat[width * at : width * (at + rows)] for at in starts))

    def pages(
        self, connection: Connection, length: int, span: Span = EVERY_ID
    ) -> Iterator[list[Row]]:
        """Yield the rows in order of id, `length` at a time. No cursor stays open in between."""
        low, high = span
        while low <= high and (rows := self._page.rows(connection, low, high, length)):
            if rows[-1][0] < low:
                raise DamageError(f"the table {self.table.name} is out of order")
            yield rows
            low = rows[-1][0] + 1

"""The names of the columns that an index was built from, by which later input is matched."""

from collections.abc import Sequence

from lshdb.store import schema
from lshdb.store.failures import DamageError
from lshdb.store.session import Session
from lshdb.store.sql import Connection, TableStatements

_TABLE = TableStatements(schema.column_names)


def read(session: Session) -> tuple[str, ...]:
    return session.cached(_read) if session.format_version >= 2 else ()


def write(connection: Connection, names: Sequence[str]) -> None:
    _TABLE.clear.rows(connection)
    _TABLE.put.run_many(connection, enumerate(names))


def _read(connection: Connection) -> tuple[str, ...]:
    names = tuple(name for rows in _TABLE.pages(connection, 1000) for _, name in rows)
    if not all(type(name) is str for name in names):
        raise DamageError("its column names are malformed")
    return names

"""Sizes, integrity and compaction of the file as a whole."""

import sqlite3
from contextlib import suppress

from sqlalchemy import Table, bindparam, func, select

from lshdb.store import schema
from lshdb.store.database import Database
from lshdb.store.session import pragma
from lshdb.store.sql import Connection, Statement

_BUCKETS = schema.buckets[0]
_BUCKET_SIZES = Statement(lambda: select(_BUCKETS.c.size, func.count()).group_by(_BUCKETS.c.size))
_LARGEST_BUCKETS = Statement(
    lambda: select(_BUCKETS.c.id).order_by(_BUCKETS.c.size.desc()).limit(bindparam("limit"))
)


def file_bytes(connection: Connection) -> int:
    return int(pragma(connection, "page_count") * pragma(connection, "page_size"))


def free_bytes(connection: Connection) -> int:
    return int(pragma(connection, "freelist_count") * pragma(connection, "page_size"))


def bytes_by_table(connection: Connection) -> dict[str, int]:
    """The pages of each table with its chunks and indexes; without `dbstat`, just its values."""
    tables = schema.metadata.tables
    try:
        sizes = connection.execute(
            "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) "
            "WHERE aggregate = 1 GROUP BY tbl_name"
        ).fetchall()
    except sqlite3.OperationalError:
        sizes = [(name, _value_bytes(connection, table)) for name, table in tables.items()]
    owners = {chunks.name: heads.name for heads, chunks in schema.LISTS}
    totals = {name: 0 for name in tables if name not in owners}
    for name, size in sizes:
        if name in tables:
            totals[owners.get(name, name)] += size
    return totals


def _value_bytes(connection: Connection, table: Table) -> int:
    statement = Statement(lambda: select(*(func.total(func.length(c)) for c in table.c)))
    return int(sum(statement.rows(connection)[0]))


def bucket_sizes(connection: Connection) -> list[tuple[int, int]]:
    """Each size, ascending, and how many buckets have it."""
    rows = _BUCKET_SIZES.rows(connection)
    return sorted((size, count) for size, count in rows if type(size) is int and size > 0)


def largest_buckets(connection: Connection, count: int) -> list[int]:
    return [digest for (digest,) in _LARGEST_BUCKETS.rows(connection, count, 0)]


def integrity_problems(connection: Connection) -> list[str]:
    try:
        lines = [
            str(line) for (line,) in connection.execute("PRAGMA integrity_check(3)").fetchall()
        ]
    except sqlite3.DatabaseError as failure:
        lines = [str(failure)]
    return [] if lines == ["ok"] else [" ".join(line.split())[:200] for line in lines]


def compact(database: Database) -> None:
    """Give free pages back. This only saves room, so another writer or a full disk may skip it."""
    with database.autocommit("rebuild") as session:
        database.empty_log(session)
        if free_bytes(session.connection):
            with suppress(sqlite3.OperationalError):
                session.connection.execute("VACUUM")
            database.empty_log(session)

"""The facts that `info` and `evaluate` report."""

import sqlite3
from collections import Counter
from typing import Any

from sqlalchemy import Table, func, select

from lshdb.families.banding import DIGEST_BITS
from lshdb.store import header, properties, schema
from lshdb.store.contents import Contents
from lshdb.store.lists import BUCKETS
from lshdb.store.names import KEYS
from lshdb.store.session import Session, pragma
from lshdb.store.sql import Connection, Statement, first_rows

_ID, _SIZE, _ = schema.buckets[0].c
_BUCKET_SIZES = Statement(lambda: select(_SIZE, func.count()).group_by(_SIZE).order_by(_SIZE))
_LARGEST_BUCKETS = Statement(lambda: first_rows(select(_ID).order_by(_SIZE.desc()), 5))


def summary(session: Session, contents: type[Contents]) -> dict[str, Any]:
    connection, settings = session.connection, session.settings
    counts, page_size = header.read_counts(connection), pragma(connection, "page_size")
    return {
        **{name: getattr(settings, name) for name in ("kind", "metric", "bands", "rows", "seed")},
        **({} if settings.width is None else {"width": settings.width}),
        **({"weighted": True, "repeats": settings.repeats} if settings.is_weighted else {}),
        "keys": counts.keys,
        **contents.facts(session, counts),
        "bytes": pragma(connection, "page_count") * page_size,
        "free_bytes": pragma(connection, "freelist_count") * page_size,
        "format_version": pragma(connection, "user_version"),
        "hash_scheme": session.family.scheme,
        "pending": contents.pending_rows(session),
        **_advice(session, counts.keys),
    }


def _advice(session: Session, keys: int) -> dict[str, str]:
    if not (provenance := properties.provenance(session)).is_outgrown(keys):
        return {}
    return {
        "advice": f"The index has grown from {provenance.chosen_for:,} to {keys:,} keys since its "
        "parameters were chosen; `lshdb rebuild --auto` chooses them again."
    }


def bucket_summary(connection: Connection) -> dict[str, Any]:
    """Return the number of buckets, a histogram of their sizes, and the largest few."""
    sizes: Counter[str] = Counter()
    for size, count in _BUCKET_SIZES.rows(connection):
        if type(size) is int and size > 0:
            # The histogram has a bin for size 1, and the other bins end below the powers of four.
            low = 4 ** ((size.bit_length() - 1) // 2)
            sizes["1" if size == 1 else f"{max(low, 2)}-{4 * low - 1}"] += count
    largest = []
    for (digest,) in _LARGEST_BUCKETS.rows(connection):
        keys = BUCKETS.read_one(connection, digest)
        (first,) = KEYS.names(connection, [int(keys[0])])
        largest.append({"size": len(keys), "band": digest >> DIGEST_BITS, "first_key": first})
    return {"buckets": sizes.total(), "bucket_sizes": dict(sizes), "largest_buckets": largest}


def bytes_by_table(connection: Connection) -> dict[str, int]:
    """Return the size of each table in bytes, including its chunks and indexes.

    If SQLite was built without `dbstat`, this counts the stored values instead of whole pages.
    """
    present = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    tables = {name: table for name, table in schema.metadata.tables.items() if name in present}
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

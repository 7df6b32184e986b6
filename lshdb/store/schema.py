"""The tables of the current format. docs/reference/file-format.md explains them.

A change here needs a revision in migrations/ and a new FORMAT_VERSION.
"""

from typing import Any

from sqlalchemy import Column, Float, Index, Integer, LargeBinary, MetaData, Table, Text

APPLICATION_ID = int.from_bytes(b"LSHD", "big")
FORMAT_VERSION = 3  # stored as PRAGMA user_version, and as text in the Alembic revision

metadata = MetaData()


def _table(table: str, *more: Column[Any] | Index, has_id: bool = True, **required: Any) -> Table:
    """Define a table with an `id`, then the `required` (NOT NULL) columns, and then `more`."""
    ids = [Column("id", Integer, primary_key=True)] if has_id else []
    columns = [Column(column, type_, nullable=False) for column, type_ in required.items()]
    return Table(table, metadata, *ids, *columns, *more)


def _names(table: str) -> Table:
    return _table(table, Index(f"{table}_by_name", "name", unique=True), name=Text)


def _lists(table: str, chunks: str) -> tuple[Table, Table]:
    """Define a table of head rows and its table of chunks.

    A head row's `ids` is NULL if the list is long and therefore stored in chunks.
    """
    by_list = Index(f"{chunks}_by_list", "list", "floor", unique=True)
    return (
        _table(table, Column("ids", LargeBinary), size=Integer),
        _table(chunks, by_list, has_id=False, list=Integer, floor=Integer, ids=LargeBinary),
    )


def _attributes(owner: str) -> Table:
    """Define a table of attribute values, in which each attribute's rows lie together.

    Its rows go by name and not by id, so they need not change when a rewrite renumbers the keys.
    The type BLOB makes SQLite keep each value as the number or text that it was given.
    """
    return Table(
        f"{owner}_attributes",
        metadata,
        *(Column(name, Text, primary_key=True) for name in ("attribute", owner)),
        Column("value", LargeBinary, nullable=False),
        Column("is_json", Integer, nullable=False),
        sqlite_with_rowid=False,
    )


settings = Table(
    "settings",
    metadata,
    *(Column(name, Text, nullable=False) for name in ("kind", "metric")),
    *(Column(name, Integer, nullable=False) for name in ("bands", "rows", "seed")),
    Column("width", Float),
    Column("dimensions", Integer),
    *(Column(name, Text, nullable=False) for name in ("scheme", "checksum")),
    Column("coefficients", LargeBinary, nullable=False),
)
counts = _table("counts", has_id=False, keys=Integer, entries=Integer)
keys = _names("keys")
members = _names("members")
sets = _lists("sets", "set_chunks")
vectors = _table("vectors", data=LargeBinary)
set_sizes = _table("set_sizes", data=LargeBinary)
inverted = _lists("inverted", "inverted_chunks")
signatures = _table("signatures", data=LargeBinary)
buckets = _lists("buckets", "bucket_chunks")
properties = Table(
    "properties",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
    sqlite_with_rowid=False,
)
pending_sets = _lists("pending_sets", "pending_set_chunks")
pending_inverted = _lists("pending_inverted", "pending_inverted_chunks")
size_changes = _table("size_changes", data=LargeBinary)
texts = _table("texts", Column("words", LargeBinary), data=LargeBinary)
text_settings = _table("text_settings", has_id=False, shingle=Text, threshold=Float)
sketch_centre = _table("sketch_centre", has_id=False, keys=Integer, data=LargeBinary)
sketches = _table(
    "sketches", Index("sketches_by_digest", "digest"), digest=Integer, data=LargeBinary
)
attribute_names = _table("attribute_names", owner=Text, name=Text)
text_rules = _table(
    "text_rules", has_id=False, version=Integer, strip_accents=Integer, keep_symbols=Integer
)
weighting = _table("weighting", has_id=False, repeats=Text)
set_totals = _table("set_totals", data=LargeBinary)
total_changes = _table("total_changes", data=LargeBinary)
merge_moves = _table("merge_moves", data=LargeBinary)
late_entries = _table("late_entries", data=LargeBinary)
key_attributes = _attributes("key")
member_attributes = _attributes("member")
LISTS = (sets, inverted, buckets, pending_sets, pending_inverted)

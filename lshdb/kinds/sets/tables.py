"""Sets and postings as readers see them: each merged list with its pending entries.

An entry is in one layer only. Signatures and buckets follow from the merged layer alone; names, set
sizes and counts from both. `merge_steps` says how a merge that is under way departs from that.

In a weighted index every entry of these tables has its edge's weight.
"""

from functools import cache
from typing import Any, NamedTuple

from numpy.typing import NDArray
from sqlalchemy import LargeBinary, case, cast, func

from lshdb.kinds.sets.variants import VARIANTS, Variant
from lshdb.store import properties, schema
from lshdb.store.entries import IDS, WEIGHTED_IDS, EntryType
from lshdb.store.list_reader import ListReader
from lshdb.store.lists import ListTable
from lshdb.store.names import KEYS, NameTable
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Lookup

MEMBERS = NameTable(schema.members)


class Layer(NamedTuple):
    """The two tables of either the merged edges or the pending ones."""

    sets: ListTable
    inverted: ListTable

    def postings(self, symmetric: bool) -> ListTable:
        """Return the table of the keys that hold each member. In a graph that is `sets`."""
        return self.sets if symmetric else self.inverted


class Overlay(ListReader):
    """A reader of merged lists together with their pending entries.

    A list's pending entries come after the others, so the lists from `read` may not be ascending.
    """

    def __init__(self, merged: ListTable, pending: ListTable) -> None:
        self.name, self.entry, self._tables = merged.name, merged.entry, (merged, pending)
        old, new = merged.head_table.c, pending.head_table.c
        both = cast(old.ids.op("||")(new.ids), LargeBinary)
        value = case(
            (new.size.is_(None), func.coalesce(old.ids, old.size)),
            (old.size.is_(None), func.coalesce(new.ids, new.size)),
            else_=func.coalesce(both, old.size + new.size),
        )
        self._ids_or_size = Lookup(value, merged.head_table, pending.head_table)

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        return [blob for table in self._tables for blob in table.whole(connection, lists)]

    def read_one(self, connection: Connection, list_id: int) -> NDArray[Any]:
        entries = super().read_one(connection, list_id)
        entries.sort()
        return entries

    def of_key(self, connection: Connection, key: str) -> tuple[int, NDArray[Any]] | None:
        id_ = KEYS.find(connection, [key]).get(key)
        return None if id_ is None else (id_, self.read_one(connection, id_))

    def missing(self, connection: Connection, lists: list[int]) -> list[int]:
        """Return the ids of the lists that neither table has."""
        found = self.short_or_size(connection, lists)
        return [id_ for id_, head in zip(lists, found, strict=True) if not head]


class SetTables:
    """The two layers of an index whose lists have one type of entry, and the overlays of both."""

    def __init__(self, entry: EntryType) -> None:
        self.entry = entry
        self.merged = Layer(ListTable(*schema.sets, entry), ListTable(*schema.inverted, entry))
        self.pending = Layer(
            ListTable(*schema.pending_sets, entry), ListTable(*schema.pending_inverted, entry)
        )
        self.all_sets, self.all_inverted = map(Overlay, self.merged, self.pending)


_with_entries = cache(SetTables)


def of(session: Session) -> SetTables:
    return _with_entries(WEIGHTED_IDS if session.settings.is_weighted else IDS)


def variant(session: Session) -> Variant:
    return VARIANTS[session.settings.kind]


def member_names(session: Session) -> NameTable:
    """Return the table that names the members. In a graph the members are the keys."""
    return KEYS if variant(session).symmetric else MEMBERS


def layers(session: Session) -> tuple[Layer, ...]:
    """Return the layers that the file has. Format 1 has no pending one."""
    both = of(session).merged, of(session).pending
    return both if session.format_version >= 2 else both[:1]


def has_pending(session: Session) -> bool:
    """Return whether any edge was pending at the start of this read or write."""
    return session.format_version >= 2 and session.cached(_has_pending)


def sets(session: Session) -> ListReader:
    """Return a reader of each key's members, pending ones included."""
    return session.cached(_readers)[0]


def postings(session: Session) -> ListReader:
    """Return a reader of the keys that hold each member. In a graph that is its own set."""
    return session.cached(_readers)[1]


def pending_edges(session: Session) -> int:
    """Return the number of edges that are pending now."""
    count = properties.read(session).get("pending", 0)
    if type(count) is not int or count < 0:
        raise properties.malformed()
    return count


def _has_pending(session: Session) -> bool:
    return not of(session).pending.sets.is_empty(session.connection)


def _readers(session: Session) -> tuple[ListReader, ListReader]:
    """Return the readers of the sets and of the postings, which skip an empty pending layer."""
    tables = of(session)
    readers = (tables.all_sets, tables.all_inverted) if has_pending(session) else tables.merged
    return readers[0], readers[0 if variant(session).symmetric else 1]

"""The lists that queries have read since the last write, kept in memory.

Queries meet the same popular members again and again, and fetching a list from SQLite's own cache
still takes a microsecond a row.
"""

from lshdb.arrays import RaggedArray
from lshdb.store import blobs
from lshdb.store.list_reader import Heads, ListReader
from lshdb.store.session import Session
from lshdb.store.sql import Connection

_CACHE_SHARE = 1 / 4  # of the size of SQLite's page cache
_ENTRY_BYTES = 120  # of a dict's entry, its key and an empty value


class RecentLists:
    """A reader of one table's lists. It starts afresh once it holds its share of the budget."""

    def __init__(self, table: ListReader, most_bytes: float) -> None:
        self._table, self._most_bytes, self._bytes = table, most_bytes, 0
        self._heads: dict[int, bytes | int] = {}
        self._long: dict[int, bytes] = {}

    @classmethod
    def of(cls, session: Session, table: ListReader) -> "RecentLists":
        known = session.cached(_by_table)
        if table not in known:
            known[table] = cls(table, _CACHE_SHARE * session.workspace.cache_bytes)
        return known[table]

    def heads(self, connection: Connection, lists: list[int]) -> Heads:
        """Do what `ListReader.heads` does."""
        found = self._short_or_size(connection, lists)
        short = [blob for blob in found if type(blob) is bytes and blob]
        if len(short) == len(found):
            return short, []
        sizes = zip(found, lists, strict=True)
        return short, [(size, id_) for size, id_ in sizes if type(size) is int]

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """Return each of some long lists as one blob, in which the ids need not be in order."""
        return [self._long.get(id_) or self._fetched(connection, id_) for id_ in lists]

    def read(self, connection: Connection, lists: list[int]) -> RaggedArray:
        """Do what `ListReader.read` does, except that a long list need not be in order."""
        found = zip(self._short_or_size(connection, lists), lists, strict=True)
        return blobs.to_lists(
            [
                blob
                if type(blob) is bytes
                else self._long.get(id_) or self._fetched(connection, id_)
                for blob, id_ in found
            ]
        )

    def _short_or_size(self, connection: Connection, lists: list[int]) -> list[bytes | int]:
        if self._bytes > self._most_bytes:
            self._heads, self._long, self._bytes = {}, {}, 0
        known = self._heads
        if missing := [id_ for id_ in lists if id_ not in known]:
            found = self._table.short_or_size(connection, missing)
            known.update(zip(missing, found, strict=True))
            self._bytes += _ENTRY_BYTES * len(found)
            self._bytes += sum([len(blob) for blob in found if type(blob) is bytes])
        return [known[id_] for id_ in lists]

    def _fetched(self, connection: Connection, list_id: int) -> bytes:
        whole = blobs.to_ids(self._table.chunks(connection, [list_id])).tobytes()
        if self._bytes + len(whole) <= 2 * self._most_bytes:
            self._long[list_id], self._bytes = whole, self._bytes + len(whole)
        return whole


def _by_table(session: Session) -> dict[ListReader, RecentLists]:
    return {}

"""The lists that queries have read since the last write, kept in memory.

Queries meet the same popular members again and again, and fetching a list from SQLite's own cache
still takes a microsecond a row.
"""

from typing import Any

from numpy.typing import NDArray

from lshdb.store.list_reader import ListReader
from lshdb.store.session import Session
from lshdb.store.sql import Connection

_CACHE_SHARE = 1 / 4  # of the size of SQLite's page cache
_ENTRY_BYTES = 120  # of a dict's entry, its key and an empty value


class RecentLists(ListReader):
    """A reader of one table's lists. It starts afresh once it holds its share of the budget."""

    def __init__(self, table: ListReader, most_bytes: float) -> None:
        self.name, self.entry = table.name, table.entry
        self._table, self._most_bytes, self._bytes = table, most_bytes, 0
        self._heads: dict[int, Any] = {}
        self._long: dict[int, bytes] = {}

    @classmethod
    def of(cls, session: Session, table: ListReader) -> "RecentLists":
        known = session.cached(_by_table)
        if table not in known:
            known[table] = cls(table, _CACHE_SHARE * session.workspace.cache_bytes)
        return known[table]

    def look_up(self, connection: Connection, lists: list[int]) -> list[Any]:
        if self._bytes > self._most_bytes:
            self._heads, self._long, self._bytes = {}, {}, 0
        known = self._heads
        if missing := [id_ for id_ in lists if id_ not in known]:
            found = self._table.look_up(connection, missing)
            known.update(zip(missing, found, strict=True))
            self._bytes += _ENTRY_BYTES * len(found)
            self._bytes += sum([len(blob) for blob in found if type(blob) is bytes])
        return [known[id_] for id_ in lists]

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        return [self._read_long(connection, id_) for id_ in lists]

    def of_key(self, connection: Connection, key: str) -> tuple[int, NDArray[Any]] | None:
        return self._table.of_key(connection, key)

    def _read_long(self, connection: Connection, list_id: int) -> bytes:
        if (whole := self._long.get(list_id)) is None:
            whole = self.entry.joined(self._table.chunks(connection, [list_id]))
            if self._bytes + len(whole) <= 2 * self._most_bytes:
                self._long[list_id], self._bytes = whole, self._bytes + len(whole)
        return whole


def _by_table(session: Session) -> dict[ListReader, RecentLists]:
    return {}

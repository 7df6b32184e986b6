"""A query's buckets or postings, read shortest first so that the longest may stay unread."""

from bisect import bisect_right
from itertools import accumulate
from typing import Protocol

from lshdb.arrays import Ids
from lshdb.store.entries import EntryType
from lshdb.store.list_reader import Heads
from lshdb.store.sql import Connection


class Lists(Protocol):
    entry: EntryType

    def heads(self, connection: Connection, lists: list[int]) -> Heads: ...

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]: ...


class ShortestFirst:
    """Some lists, `count` in number and with `total` entries.

    Most queries read them all, so they are only sorted once an order is needed.
    """

    _fetched = 0  # the number of long lists whose chunks have been read

    def __init__(self, connection: Connection, table: Lists, ids: list[int]) -> None:
        self._connection, self._table = connection, table
        self._short, self._long = short, long = table.heads(connection, ids)
        self.count, self.total = len(short), sum(map(len, short)) // table.entry.size
        self._chunks: list[bytes] = []
        self._totals: list[int] = []
        if long:
            long.sort()
            self.count += len(long)
            self.total += sum([size for size, _ in long])

    def totals(self) -> list[int]:
        """Return the number of entries in the n shortest lists, for each n from 0."""
        if not self._totals:
            self._short.sort(key=len)
            width = self._table.entry.size
            sizes = [len(blob) // width for blob in self._short] + [size for size, _ in self._long]
            self._totals = list(accumulate(sizes, initial=0))
        return self._totals

    def within(self, entries: float) -> int:
        """Return how many of the shortest lists hold at most so many entries between them."""
        return bisect_right(self.totals(), entries) - 1

    def entries(self, count: int) -> Ids:
        """Return the entries of the shortest lists, in no order. `count` must never fall."""
        if (long := count - len(self._short)) < 0:
            self.totals()
            return self._table.entry.to_array(self._short[:count])
        if long > self._fetched:
            more = [id_ for _, id_ in self._long[self._fetched : long]]
            self._chunks += self._table.chunks(self._connection, more)
            self._fetched = long
        return self._table.entry.to_array(self._short + self._chunks)

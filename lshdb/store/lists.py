"""Sorted lists: the tables `sets`, `inverted` and `buckets`, and the pending tables.

A short list is stored in its head row. A long list is stored in chunks, so that a change rewrites
only one chunk, and a search can learn the list's size without reading it. Each chunk has a floor,
and an entry belongs in the chunk with the greatest floor that is not above its id.
"""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import islice, pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Table, bindparam, case, func, literal_column, select

from lshdb.arrays import Ids, Ints, RaggedArray, ids_in, spans_of
from lshdb.store import blobs, schema, sql
from lshdb.store.entries import IDS, EntryType
from lshdb.store.failures import DamageError
from lshdb.store.list_reader import ListReader
from lshdb.store.names import checked_id
from lshdb.store.scans import ColumnScan, Page
from lshdb.store.sql import EVERY_ID, Connection, Row, Span, Statement, first_rows, listed

CHUNK_BYTES = 1984  # the maximum length of a blob, chosen so that two such rows fill a page
_TYPICAL_SIZE = 32  # of a list, by which a number of entries becomes one of rows
_ROWS_AT_ONCE = 8192  # the number of rows that are read or edited at a time

Pair = tuple[int, int]  # a list's id, and an entry of that list


class Edited(NamedTuple):
    """The outcome of editing one list."""

    size_before: int
    size: int
    edits: list[int]  # the edits that changed the list


class ListTable(ListReader):
    """A table of head rows, together with the table that holds the chunks of its long lists."""

    def __init__(self, heads: Table, chunks: Table, entry: EntryType = IDS) -> None:
        self.name, self.head_table, self.entry = heads.name, heads, entry
        self._heads = sql.TableStatements(heads)
        self._chunks = sql.TableStatements(chunks)
        self._ids_or_size = sql.Lookup(func.coalesce(heads.c.ids, heads.c.size), heads)
        self._by_key = sql.by_key(heads, heads.c.ids)
        self._scan = _scan_of(heads, entry)
        self._append = sql.SlicedInsert(heads, _head_row, entry.size)
        self._overwrite = sql.SlicedInsert(heads, _head_row, entry.size, replaces=True)
        owner, floor, ids = chunks.c
        of_list, at_floor = owner == bindparam("list"), floor == bindparam("floor")
        self._in_order = Statement(lambda: select(ids).where(listed(owner)).order_by(owner, floor))
        below = floor <= bindparam("id")
        self._covering = Statement(
            lambda: first_rows(select(floor, ids).where(of_list, below).order_by(floor.desc()), 1)
        )
        self._update_chunk = Statement(
            lambda: chunks.update().values(ids=bindparam("new")).where(of_list, at_floor)
        )
        self._drop_chunk = Statement(lambda: chunks.delete().where(of_list, at_floor))
        self._drop_chunks = Statement(lambda: chunks.delete().where(of_list))
        self._floors = Statement(lambda: select(chunks).where(of_list))
        short = select(heads.c.ids).where(
            heads.c.size > literal_column("1"), heads.c.ids.is_not(None)
        )
        self._shared = Statement(lambda: short.union_all(select(ids)))
        self._chunked = Statement(lambda: select(owner).distinct())

    @property
    def _longest(self) -> int:
        """The maximum number of entries in a row."""
        return CHUNK_BYTES // self.entry.size

    def find(self, connection: Connection, pairs: list[Pair]) -> list[int | None]:
        """Return the stored entry with the id of each pair's entry, or None if there is none."""
        lists = sorted({list_id for list_id, _ in pairs})
        heads = dict(zip(lists, self.short_or_size(connection, lists), strict=True))

        def stored(list_id: int, entry: int) -> int | None:
            if not isinstance(blob := heads[list_id], bytes):
                _, blob = self._chunk_for(connection, list_id, entry)
            return self.entry.find(blob, entry) if blob else None

        return list(starmap(stored, pairs))

    def absent(self, connection: Connection, pairs: list[Pair]) -> list[Pair]:
        """Return the pairs whose list has no entry with their id."""
        found = zip(pairs, self.find(connection, pairs), strict=True)
        return [pair for pair, entry in found if entry is None]

    def shared_entries(self, connection: Connection) -> Iterator[Ids]:
        """Yield, in batches, the entries of every list that has at least two."""
        with closing(connection.execute(self._shared.text)) as cursor:
            while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                yield self.entry.to_array([blob for (blob,) in rows])

    def is_empty(self, connection: Connection) -> bool:
        return not any(self._heads.pages(connection, 1))

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """Return the chunks of some long lists, with each list's chunks in order."""
        return [blob for (blob,) in self._in_order.rows_for(connection, lists)]

    def of_key(self, connection: Connection, key: str) -> tuple[int, NDArray[Any]] | None:
        for id_, blob in connection.execute(self._by_key.text, (key,)).fetchall():
            if type(blob) is not bytes or not blob:
                blob = self._filled(connection, id_, blob)
            return checked_id(id_), self.entry.to_array([blob])
        return None

    def pieces(self, connection: Connection, entries: int) -> Iterator[tuple[Ints, RaggedArray]]:
        """Yield all the lists with their ids, in order and in pieces of roughly so many entries.

        This scans ranges of ids, so it only suits a table whose ids have no long gaps.
        """
        rows = min(max(entries // _TYPICAL_SIZE, 1), _ROWS_AT_ONCE)
        for ids, sizes, data in self._scan.pages(connection, rows):
            ends = np.append(0, self.entry.size * np.maximum(sizes, 0).cumsum())
            ends[-1] = len(data)  # so that a surplus is noticed
            for start, stop in spans_of(np.append(0, abs(sizes).cumsum()), entries):
                part = Page(ids[start:stop], sizes[start:stop], data[ends[start] : ends[stop]])
                yield self._joined([self._lists_of_page(connection, part)])

    def load_from(self, connection: Connection, first: int, span: int) -> tuple[Ints, RaggedArray]:
        """Return the first list whose id is `first` or more, and those within a span after it."""
        pages = self._scan.pages(connection, span, within=(first, EVERY_ID[1]))
        return self._joined(self._lists_of_page(connection, page) for page in islice(pages, 1))

    def _lists_of_page(self, connection: Connection, page: Page) -> tuple[Ints, Ints, Ids]:
        """Return the ids, sizes and entries of a scanned page, with its long lists filled in."""
        ids, sizes, data = page
        pieces, done, ends = [], 0, self.entry.size * np.maximum(sizes, 0).cumsum()
        if ends[-1] != len(data):
            raise self._wrong_size()
        for place in np.flatnonzero(sizes <= 0).tolist():
            long = self._read_long(connection, ids.item(place))
            if not 0 < len(long) == -self.entry.size * sizes[place]:
                raise self._wrong_size()
            pieces += [data[done : ends[place]], long]
            done = ends[place]
        return ids, abs(sizes), self.entry.to_array([*pieces, data[done:]])

    def holds(self, connection: Connection, ids: Ints, lists: RaggedArray, span: Span) -> bool:
        """Return whether a range of the table consists of exactly these lists under these ids."""
        pages = self._heads.pages(connection, _ROWS_AT_ONCE, span)
        stored_ids, stored = self._joined(self._lists_of_rows(connection, rows) for rows in pages)
        return np.array_equal(stored_ids, ids) and stored.equals(lists)

    def _lists_of_rows(self, connection: Connection, rows: list[Row]) -> tuple[Ints, Ints, Ids]:
        """Return the ids, sizes and entries of some head rows, with the long lists filled in."""
        ids, sizes, data = zip(*rows, strict=True)
        if None in data:
            long = partial(self._read_long, connection)
            data = tuple(long(id_) if blob is None else blob for id_, _, blob in rows)
        counted = np.array(sizes)
        entries = self.entry.to_array(data)
        if counted.dtype.kind == "i" and counted.min() > 0 and counted.sum() == len(entries):
            return np.array(ids, np.int64), counted, entries
        raise self._wrong_size()

    def chunks_are_sound(self, connection: Connection) -> bool:
        """Return whether every chunk belongs to a long list and has a correct floor.

        With a wrong floor, an edit would look for an id in the wrong chunk.
        """
        owners = [owner for (owner,) in self._chunked.rows(connection)]
        if sorted(owners) != sorted(id_ for _, id_ in self.heads(connection, owners)[1]):
            return False
        for owner in owners:
            last = -1
            for _, floor, blob in sorted(self._floors.rows(connection, owner), key=self._floor):
                entries = self.entry.to_editable(blob)
                if not entries or not last < floor <= entries[0] >> self.entry.shift:
                    return False
                last = entries[-1] >> self.entry.shift
        return True

    def clear(self, connection: Connection) -> None:
        self._heads.clear.rows(connection)
        self._chunks.clear.rows(connection)

    def append(self, connection: Connection, ids: Ints, lists: RaggedArray) -> None:
        """Insert new lists, none of them empty. This is fastest if their ids ascend."""
        self._append.run(connection, ids, lists.offsets, lists.ids, self._longest)
        self._insert_chunks(connection, ids, lists)

    def replace(
        self, connection: Connection, ids: Ints, old: RaggedArray, new: RaggedArray
    ) -> None:
        """Write whole lists in place of the `old` ones. An empty list stands for an absent one.

        For many lists this is several times faster than `edit`, but it rewrites long ones too.
        """
        self._drop_chunks.run_many(connection, zip(ids[old.sizes > self._longest].tolist()))
        self._heads.drop.rows_for(connection, ids[new.sizes == 0].tolist())
        kept, lists = new.without_empty()
        self._overwrite.run(connection, ids[kept], lists.offsets, lists.ids, self._longest)
        self._insert_chunks(connection, ids[kept], lists)

    def _insert_chunks(self, connection: Connection, ids: Ints, lists: RaggedArray) -> None:
        longest = self._longest
        for position in np.flatnonzero(lists.sizes > longest).tolist():
            long = lists.at(position)
            floors = [0, *ids_in(long)[longest::longest].tolist()]
            owners = [int(ids[position])] * len(floors)
            pieces = blobs.cut(long, np.arange(len(floors) + 1) * longest)
            self._chunks.insert_columns(connection, owners, floors, pieces)

    def edit(self, connection: Connection, edits: Mapping[int, list[int]]) -> dict[int, Edited]:
        """Apply edits to lists in their order, and return the outcome for each list that changed.

        The edit `entry` adds that entry unless its id is there, and the edit `~entry` removes the
        one with that id. A list that becomes empty is deleted.
        """
        changed: dict[int, Edited] = {}
        entry, longest = self.entry, self._longest
        ordered = sorted(edits)  # so that each page of the table is visited only once
        for start in range(0, len(ordered), _ROWS_AT_ONCE):
            some = ordered[start : start + _ROWS_AT_ONCE]
            written: list[object] = []
            emptied = []
            for list_id, head in zip(some, self.short_or_size(connection, some), strict=True):
                entries: array[int] | None
                if isinstance(head, int):
                    done = self._edit_chunks(connection, list_id, edits[list_id])
                    before, size = head, head + sum(1 if edit >= 0 else -1 for edit in done)
                    entries = self._unchunk(connection, list_id) if size <= longest else None
                else:
                    entries = entry.to_editable(head)
                    before = len(entries)
                    done = [edit for edit in edits[list_id] if entry.apply(entries, edit)]
                    size = len(entries)
                    if size > longest:
                        self._write_chunks(connection, list_id, 0, entries)
                        entries = None
                if done:
                    changed[list_id] = Edited(before, size, done)
                    if size:
                        written += list_id, size, entries and entry.from_editable(entries)
                    else:
                        emptied.append(list_id)
            self._heads.put_values(connection, written)
            self._heads.drop.rows_for(connection, emptied)
        return changed

    def _edit_chunks(self, connection: Connection, list_id: int, edits: list[int]) -> list[int]:
        """Apply edits to a long list's chunks, and return the edits that changed something."""
        loaded: dict[int, array[int]] = {}
        dirty = set()
        done = []
        for edit in edits:
            floor, blob = self._chunk_for(connection, list_id, edit if edit >= 0 else ~edit)
            if floor not in loaded:
                loaded[floor] = self.entry.to_editable(blob)
            if self.entry.apply(loaded[floor], edit):
                dirty.add(floor)
                done.append(edit)
        for floor in dirty:
            if loaded[floor]:
                self._write_chunks(connection, list_id, floor, loaded[floor])
            else:
                self._drop_chunk.rows(connection, list_id, floor)
        return done

    def _chunk_for(self, connection: Connection, list_id: int, entry: int) -> tuple[int, bytes]:
        """Return the floor and the blob of the chunk in which an entry belongs."""
        rows = self._covering.rows(connection, list_id, entry >> self.entry.shift)
        return (self._floor((list_id, *rows[0])), rows[0][1]) if rows else (0, b"")

    def _write_chunks(
        self, connection: Connection, list_id: int, floor: int, entries: "array[int]"
    ) -> None:
        """Write the chunk at `floor`, split evenly into several if it has too many entries."""
        pieces = -(-len(entries) // self._longest)
        for start, stop in pairwise(len(entries) * piece // pieces for piece in range(pieces + 1)):
            blob = self.entry.from_editable(entries[start:stop])
            if start:
                self._chunks.put.rows(connection, list_id, entries[start] >> self.entry.shift, blob)
            # An update keeps the row in its page; a replacement would move it to the table's end.
            elif not connection.execute(self._update_chunk.text, (blob, list_id, floor)).rowcount:
                self._chunks.put.rows(connection, list_id, floor, blob)

    def _unchunk(self, connection: Connection, list_id: int) -> "array[int]":
        """Delete the chunks of a list that has become short, and return its entries."""
        entries = self.entry.to_editable(self._read_long(connection, list_id))
        self._drop_chunks.rows(connection, list_id)
        return entries

    def _joined(self, pages: Iterable[tuple[Ints, Ints, Ids]]) -> tuple[Ints, RaggedArray]:
        nothing = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, self.entry.dtype)
        owners, sizes, entries = map(np.concatenate, zip(nothing, *pages, strict=True))
        return owners, RaggedArray.from_sizes(sizes, entries)

    def _floor(self, chunk: Row) -> int:
        if type(chunk[1]) is not int:
            raise DamageError(f"a chunk of the table {self.name} is malformed")
        return chunk[1]


def _head_row(id_: Any, size: Any, blob: Any) -> tuple[Any, Any, Any]:
    return id_, size, case((size <= bindparam("most"), blob))


def _scan_of(heads: Table, entry: EntryType) -> ColumnScan:
    """Return a scan of head rows whose `numbers` are the lists' sizes, negated for long lists."""
    _, size, ids = heads.c
    fits = func.length(ids) == literal_column(str(entry.size)) * size
    return ColumnScan(ids, number=case((fits, size), (ids.is_(None), -size)))


BUCKETS = ListTable(*schema.buckets)

"""Sorted lists of ids: the tables `sets`, `inverted` and `buckets`, and the pending tables.

A short list is stored in its head row. A long list is stored in chunks, so that a change rewrites
only one chunk, and a search can learn the list's size without reading it. Each chunk has a floor,
and an id belongs in the chunk with the greatest floor that is not above it.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Table, bindparam, case, func, literal_column, select

from lshdb.arrays import Ids, Ints, RaggedArray, spans_of
from lshdb.store import blobs, schema, sql
from lshdb.store.failures import DamageError
from lshdb.store.list_reader import ListReader
from lshdb.store.names import checked_id
from lshdb.store.scans import ColumnScan, Page
from lshdb.store.sql import EVERY_ID, Connection, Row, Span, Statement, first_rows, listed

CHUNK = 496  # the maximum number of ids in a blob, chosen so that two such rows fill a page
_TYPICAL_SIZE = 32  # of a list, by which a number of entries becomes one of rows
_ROWS_AT_ONCE = 8192  # the number of rows that are read or edited at a time

Pair = tuple[int, int]  # a list's id, and one of the ids in that list


class Edited(NamedTuple):
    """The outcome of editing one list."""

    size_before: int
    size: int
    edits: list[int]  # the edits that changed the list


class ListTable(ListReader):
    """A table of head rows, together with the table that holds the chunks of its long lists."""

    def __init__(self, heads: Table, chunks: Table) -> None:
        self.name, self.head_table = heads.name, heads
        self._heads = sql.TableStatements(heads)
        self._chunks = sql.TableStatements(chunks)
        self._ids_or_size = sql.Lookup(func.coalesce(heads.c.ids, heads.c.size), heads)
        self._by_key = sql.by_key(heads, heads.c.ids)
        self._scan = _scan_of(heads)
        self._append = sql.SlicedInsert(heads, _head_row)
        self._overwrite = sql.SlicedInsert(heads, _head_row, replaces=True)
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

    def absent(self, connection: Connection, pairs: list[Pair]) -> list[Pair]:
        """Return the pairs whose id is not in their list."""
        lists = sorted({list_id for list_id, _ in pairs})
        heads = dict(zip(lists, self.short_or_size(connection, lists), strict=True))

        def is_absent(list_id: int, id_: int) -> bool:
            if not isinstance(blob := heads[list_id], bytes):
                rows = self._covering.rows(connection, list_id, id_)
                blob = rows[0][1] if rows else b""
            return id_ not in blobs.to_editable(blob)

        return [pair for pair in pairs if is_absent(*pair)]

    def shared_entries(self, connection: Connection) -> Iterator[Ids]:
        """Yield, in batches, the entries of every list that has at least two."""
        with closing(connection.execute(self._shared.text)) as cursor:
            while rows := cursor.fetchmany(_ROWS_AT_ONCE):
                yield blobs.to_ids([blob for (blob,) in rows])

    def is_empty(self, connection: Connection) -> bool:
        return not any(self._heads.pages(connection, 1))

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """Return the chunks of some long lists, with each list's chunks in order."""
        return [blob for (blob,) in self._in_order.rows_for(connection, lists)]

    def of_key(self, connection: Connection, key: str) -> tuple[int, Ids] | None:
        for id_, blob in connection.execute(self._by_key.text, (key,)).fetchall():
            if type(blob) is not bytes or not blob:
                blob = self._filled(connection, id_, blob)
            return checked_id(id_), blobs.to_ids([blob])
        return None

    def pieces(self, connection: Connection, entries: int) -> Iterator[tuple[Ints, RaggedArray]]:
        """Yield all the lists with their ascending ids, in pieces of roughly so many entries.

        This scans ranges of ids, so it only suits a table whose ids have no long gaps.
        """
        rows = min(max(entries // _TYPICAL_SIZE, 1), _ROWS_AT_ONCE)
        for ids, sizes, data in self._scan.pages(connection, rows):
            ends = np.append(0, 4 * np.maximum(sizes, 0).cumsum())
            ends[-1] = len(data)  # so that a surplus is noticed
            for start, stop in spans_of(np.append(0, abs(sizes).cumsum()), entries):
                part = Page(ids[start:stop], sizes[start:stop], data[ends[start] : ends[stop]])
                yield _joined([self._lists_of_page(connection, part)])

    def load_from(self, connection: Connection, first: int, span: int) -> tuple[Ints, RaggedArray]:
        """Return the first list whose id is `first` or more, and those within a span after it."""
        pages = self._scan.pages(connection, span, within=(first, EVERY_ID[1]))
        return _joined(self._lists_of_page(connection, page) for page in islice(pages, 1))

    def _lists_of_page(self, connection: Connection, page: Page) -> tuple[Ints, Ints, Ids]:
        """Return the ids, sizes and entries of a scanned page, with its long lists filled in."""
        ids, sizes, data = page
        pieces, done, ends = [], 0, 4 * np.maximum(sizes, 0).cumsum()
        if ends[-1] != len(data):
            raise self._wrong_size()
        for place in np.flatnonzero(sizes <= 0).tolist():
            long = self._read_long(connection, ids.item(place))
            if not 0 < len(long) == -sizes[place]:
                raise self._wrong_size()
            pieces += [data[done : ends[place]], long.data]
            done = ends[place]
        return ids, abs(sizes), blobs.to_ids([*pieces, data[done:]])

    def holds(self, connection: Connection, ids: Ints, lists: RaggedArray, span: Span) -> bool:
        """Return whether a range of the table consists of exactly these lists under these ids."""
        pages = self._heads.pages(connection, _ROWS_AT_ONCE, span)
        stored_ids, stored = _joined(self._lists_of_rows(connection, rows) for rows in pages)
        return np.array_equal(stored_ids, ids) and stored.equals(lists)

    def _lists_of_rows(self, connection: Connection, rows: list[Row]) -> tuple[Ints, Ints, Ids]:
        """Return the ids, sizes and entries of some head rows, with the long lists filled in."""
        ids, sizes, data = zip(*rows, strict=True)
        if None in data:
            long = partial(self._read_long, connection)
            data = tuple(long(id_) if blob is None else blob for id_, _, blob in rows)
        counted = np.array(sizes)
        entries = blobs.to_ids(data)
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
                ids = blobs.to_editable(blob)
                if not ids or not last < floor <= ids[0]:
                    return False
                last = ids[-1]
        return True

    def clear(self, connection: Connection) -> None:
        self._heads.clear.rows(connection)
        self._chunks.clear.rows(connection)

    def append(self, connection: Connection, ids: Ints, lists: RaggedArray) -> None:
        """Insert new lists, none of them empty. This is fastest if their ids ascend."""
        self._append.run(connection, ids, lists.offsets, lists.ids, CHUNK)
        self._insert_chunks(connection, ids, lists)

    def replace(
        self, connection: Connection, ids: Ints, old: RaggedArray, new: RaggedArray
    ) -> None:
        """Write whole lists in place of the `old` ones. An empty list stands for an absent one.

        For many lists this is several times faster than `edit`, but it rewrites long ones too.
        """
        self._drop_chunks.run_many(connection, zip(ids[old.sizes > CHUNK].tolist()))
        self._heads.drop.rows_for(connection, ids[new.sizes == 0].tolist())
        kept, lists = new.without_empty()
        self._overwrite.run(connection, ids[kept], lists.offsets, lists.ids, CHUNK)
        self._insert_chunks(connection, ids[kept], lists)

    def _insert_chunks(self, connection: Connection, ids: Ints, lists: RaggedArray) -> None:
        for position in np.flatnonzero(lists.sizes > CHUNK).tolist():
            long = lists.at(position)
            floors = [0, *long[CHUNK::CHUNK].tolist()]
            owners = [int(ids[position])] * len(floors)
            pieces = blobs.cut(long, np.arange(len(floors) + 1) * CHUNK)
            self._chunks.insert_columns(connection, owners, floors, pieces)

    def edit(self, connection: Connection, edits: Mapping[int, list[int]]) -> dict[int, Edited]:
        """Apply edits to lists, and return the outcome for each list that changed.

        The edit `id` adds that id, and the edit `~id` removes it. A list that becomes empty is
        deleted.
        """
        changed: dict[int, Edited] = {}
        ordered = sorted(edits)  # so that each page of the table is visited only once
        for start in range(0, len(ordered), _ROWS_AT_ONCE):
            some = ordered[start : start + _ROWS_AT_ONCE]
            written: list[object] = []
            emptied = []
            for list_id, head in zip(some, self.short_or_size(connection, some), strict=True):
                ids: array[int] | None
                if isinstance(head, int):
                    done = self._edit_chunks(connection, list_id, edits[list_id])
                    before, size = head, head + sum(1 if edit >= 0 else -1 for edit in done)
                    ids = self._unchunk(connection, list_id) if size <= CHUNK else None
                else:
                    ids = blobs.to_editable(head)
                    before = len(ids)
                    done = [edit for edit in edits[list_id] if _apply(ids, edit)]
                    size = len(ids)
                    if size > CHUNK:
                        self._write_chunks(connection, list_id, 0, ids)
                        ids = None
                if done:
                    changed[list_id] = Edited(before, size, done)
                    if size:
                        written += list_id, size, ids and blobs.from_editable(ids)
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
            rows = self._covering.rows(connection, list_id, edit if edit >= 0 else ~edit)
            floor = self._floor((list_id, *rows[0])) if rows else 0
            if floor not in loaded:
                loaded[floor] = blobs.to_editable(rows[0][1] if rows else b"")
            if _apply(loaded[floor], edit):
                dirty.add(floor)
                done.append(edit)
        for floor in dirty:
            if loaded[floor]:
                self._write_chunks(connection, list_id, floor, loaded[floor])
            else:
                self._drop_chunk.rows(connection, list_id, floor)
        return done

    def _write_chunks(
        self, connection: Connection, list_id: int, floor: int, ids: "array[int]"
    ) -> None:
        """Write the chunk at `floor`, split evenly into several if it has too many ids."""
        pieces = -(-len(ids) // CHUNK)
        for start, stop in pairwise(len(ids) * piece // pieces for piece in range(pieces + 1)):
            blob = blobs.from_editable(ids[start:stop])
            # An update keeps the row in its page; a replacement would move it to the table's end.
            update = self._update_chunk.text
            if start or not connection.execute(update, (blob, list_id, floor)).rowcount:
                self._chunks.put.rows(connection, list_id, ids[start] if start else floor, blob)

    def _unchunk(self, connection: Connection, list_id: int) -> "array[int]":
        """Delete the chunks of a list that has become short, and return its ids."""
        ids = blobs.to_editable(self._read_long(connection, list_id).tobytes())
        self._drop_chunks.rows(connection, list_id)
        return ids

    def _floor(self, chunk: Row) -> int:
        if type(chunk[1]) is not int:
            raise DamageError(f"a chunk of the table {self.name} is malformed")
        return chunk[1]


def _head_row(id_: Any, size: Any, blob: Any) -> tuple[Any, Any, Any]:
    return id_, size, case((size <= bindparam("most"), blob))


def _scan_of(heads: Table) -> ColumnScan:
    """Return a scan of head rows whose `numbers` are the lists' sizes, negated for long lists."""
    _, size, ids = heads.c
    fits = func.length(ids) == literal_column("4") * size
    return ColumnScan(ids, number=case((fits, size), (ids.is_(None), -size)))


def _joined(pages: Iterable[tuple[Ints, Ints, Ids]]) -> tuple[Ints, RaggedArray]:
    nothing = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.uint32))
    owners, sizes, ids = map(np.concatenate, zip(nothing, *pages, strict=True))
    return owners, RaggedArray.from_sizes(sizes, ids)


def _apply(ids: "array[int]", edit: int) -> bool:
    """Apply one edit to a sorted array, and return whether that changed it."""
    id_ = edit if edit >= 0 else ~edit
    place = bisect_left(ids, id_)
    if (place < len(ids) and ids[place] == id_) == (edit >= 0):
        return False
    if edit >= 0:
        ids.insert(place, id_)
    else:
        del ids[place]
    return True


BUCKETS = ListTable(*schema.buckets)

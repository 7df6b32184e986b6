"""The contents of an index of text. They wait in a spool, so that no job has to hold all."""

import logging
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, compress, count
from typing import Any, Self

import numpy as np
from sqlalchemy import func

from lshdb.arrays import Column, Ids, NameColumn, RaggedArray
from lshdb.display import counted
from lshdb.errors import UnknownKeyError
from lshdb.keys import some_of
from lshdb.kinds.text.documents import (
    Document,
    Record,
    as_record,
    documents,
    shingling_of,
    unknown_text_key,
)
from lshdb.kinds.text.normalizing import rules_of
from lshdb.kinds.text.shingles import Shingling, for_minhash, has_words
from lshdb.progress import Progress
from lshdb.settings import Settings, TextRules
from lshdb.store import header, schema
from lshdb.store.contents import Contents
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.names import KEYS, checked_id
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Lookup, Row, TableStatements
from lshdb.workspace import Spool, Workspace

TEXTS = TableStatements(schema.texts)
_PLAIN = Lookup(func.coalesce(schema.texts.c.words, schema.texts.c.data), schema.texts)
_RANGE_BYTES = 2**20  # shingled together; with less, the threads mostly wait for the interpreter
_PAGE = 32  # texts that are fetched together
_SCANNED_BYTES, _MOST_SCANNED = 2**18, 4096  # the bytes and the texts in one page of a scan
_BYTES_PER_SHINGLE = 6  # about a word and a space


class TextContents(Contents):
    """All the texts of an index, or of one batch, with their keys in memory."""

    keys: list[str]
    shingling: Shingling  # set by `load` or `adapt_to`

    def __init__(self, rules: TextRules, workspace: Workspace) -> None:
        """Make empty contents, whose records must have been normalised by these rules."""
        self.rules, self.workspace, self.keys = rules, workspace, []
        self._places: dict[str, int] = {}
        self._spool, self._end = Spool(workspace, np.uint8), 0
        # Each key has three numbers: where its record starts in the spool, the length of its text,
        # and the length of its plain text, which is 0 if the two are the same.
        self._spans = array("q")
        self._shingle_counts = array("q")  # 0 until it is shingled

    def __contains__(self, key: str) -> bool:
        return key in self._places

    @classmethod
    def empty(cls, settings: Settings) -> Self:
        return cls(rules_of(settings), Workspace())

    @classmethod
    def load(cls, session: Session) -> Self:
        loaded = cls(rules_of(session.settings), session.workspace)
        key_ids, keys = KEYS.load(session.connection)
        loaded.key_ids, loaded.shingling = key_ids, shingling_of(session.settings)
        rows = chain.from_iterable(TEXTS.pages(session.connection, _PAGE))
        for key_id, key, row in zip(key_ids.tolist(), keys, rows, strict=False):
            if row[0] == key_id:
                loaded.put(key, _record(row))
        if len(loaded.keys) != len(keys) or any(rows):
            raise DamageError("the table texts does not match the keys")
        return loaded

    @staticmethod
    def read_item(session: Session, key_id: int) -> Document:
        for row in TEXTS.get.rows_for(session.connection, [key_id]):
            return documents([_record(row)], shingling_of(session.settings))[0]
        raise DamageError("a key has no text")

    @staticmethod
    def facts(session: Session, counts: Counts) -> dict[str, Any]:
        settings, rules = session.settings, rules_of(session.settings)
        return {
            "shingle": settings.shingle,
            "threshold": settings.threshold,
            "strip_accents": rules.strip_accents,
            "keep_symbols": rules.keep_symbols,
            "text_rules": rules.version,
        }

    @staticmethod
    def unknown_key(session: Session, key: str) -> UnknownKeyError:
        return unknown_text_key(key)

    def put(self, key: str, record: Record) -> None:
        """Add a text. If its key is there already, the text is replaced and keeps its place."""
        if (place := self._places.get(key)) is None:
            self.extend([key], [record])
        else:
            self._spans[3 * place : 3 * place + 3] = self._spooled([record])
            self._shingle_counts[place] = 0

    def extend(self, keys: list[str], records: list[Record]) -> None:
        """Add texts under keys that are distinct and new."""
        self._spans += self._spooled(records)
        self._places.update(zip(keys, count(len(self.keys))))
        self.keys += keys
        self._shingle_counts.frombytes(bytes(8 * len(keys)))

    def _spooled(self, records: list[Record]) -> "array[int]":
        """Append records to the spool, and return their spans."""
        spans, parts = array("q"), list[bytes]()
        for record in records:
            data, plain = (record[0], b"") if _is_own_plain_text(record) else record
            spans.extend((self._end, len(data), len(plain)))
            parts += data, plain
            self._end += len(data) + len(plain)
        self._spool.append_bytes(b"".join(parts))
        return spans

    def adapt_to(self, settings: Settings) -> None:
        """Take the index's shingles, and normalise the texts again if its rules are others."""
        self.shingling = shingling_of(settings)
        self._shingle_counts = array("q", bytes(8 * len(self.keys)))
        if self.shingling.rules != self.rules:
            self._normalize_again(self.shingling.rules)

    def _normalize_again(self, rules: TextRules) -> None:
        wordless, self.rules = [], rules
        for start, stop in self.ranges(_RANGE_BYTES):
            for key, old in zip(self.keys[start:stop], self.records(start, stop), strict=True):
                if not has_words((new := as_record(old[0].decode(), rules))[1]):
                    wordless.append(key)
                elif new != old:
                    self.put(key, new)
        if wordless:
            logging.getLogger("lshdb").warning(
                "left out %s that the index's rules for text find no word in: %s",
                counted(len(wordless), "text"),
                some_of(wordless),
            )
            self._drop(set(wordless))

    def _drop(self, keys: set[str]) -> None:
        is_kept = [key not in keys for key in self.keys]
        self._spans = array("q", compress(self._spans, np.repeat(is_kept, 3)))
        self._shingle_counts = array("q", compress(self._shingle_counts, is_kept))
        self.rename(list(compress(self.keys, is_kept)))

    def rename(self, keys: list[str]) -> None:
        self.keys, self._places = keys, dict(zip(keys, range(len(keys)), strict=True))

    def records(self, start: int, stop: int) -> list[Record]:
        spans = np.array(self._spans[3 * start : 3 * stop]).reshape(-1, 3)
        # Records lie end to end unless one was replaced, and each such run takes one read.
        gaps = np.flatnonzero(spans[1:, 0] != spans[:-1].sum(axis=1)) + 1
        records = []
        for run in filter(len, np.split(spans, gaps)):
            whole, at = self._spool.read_bytes(run.item(0), int(run[:, 1:].sum())), 0
            for length, more in run[:, 1:].tolist():
                data, at = whole[at : at + length], at + length + more
                records.append((data, whole[at - more : at] if more else data))
        return records

    def plain_texts(self, start: int, stop: int) -> list[bytes]:
        return [plain for _, plain in self.records(start, stop)]

    def ranges(self, most: int) -> Iterator[tuple[int, int]]:
        sizes = np.array(self._spans[1::3]) + _RANGE_BYTES // most
        return RaggedArray.from_sizes(sizes, np.empty(0, np.uint32)).slices(_RANGE_BYTES)

    def items(self, start: int, stop: int) -> list[Document]:
        return documents(self.records(start, stop), self.shingling)

    def to_hash(self, start: int, stop: int) -> RaggedArray:
        shingles = self.shingling.hashes(self.plain_texts(start, stop))
        self._shingle_counts[start:stop] = array("q", shingles.sizes.tolist())
        return shingles._replace(ids=for_minhash(shingles.ids))

    @property
    def entries(self) -> int:
        """The number of shingles in all the texts, counting repeats."""
        for start, stop in self.ranges(_RANGE_BYTES):
            if 0 in self._shingle_counts[start:stop]:
                self.to_hash(start, stop)
        return sum(self._shingle_counts)

    @property
    def item_bytes(self) -> int:
        return sum(self._spans[1::3]) + sum(self._spans[2::3])

    def write(self, session: Session, progress: Progress) -> Iterator[int]:
        connection = session.connection
        TEXTS.clear.rows(connection)
        for start, stop in self.ranges(_RANGE_BYTES):
            write_texts(connection, range(start, stop), self.records(start, stop))
            yield stop

    def rows(self, values: int) -> Iterator[tuple[Column, Column]]:
        for start, stop in self.ranges(values):
            places = np.arange(stop - start)
            texts = [data.decode() for data, _ in self.records(start, stop)]
            yield NameColumn(self.keys, start + places), NameColumn(texts, places)


def write_texts(connection: Connection, ids: Iterable[int], records: list[Record]) -> None:
    values: list[object] = []
    for id_, record in zip(ids, records, strict=True):
        values += id_, record[0], None if _is_own_plain_text(record) else record[1]
    TEXTS.put_values(connection, values)


def _is_own_plain_text(record: Record) -> bool:
    return record[0] == record[1] and record[0].isascii()


def plain_texts(connection: Connection, ids: list[int]) -> list[bytes]:
    """Return the plain text of each of these keys."""
    texts = _PLAIN.values(connection, ids)
    if not all(type(text) is bytes for text in texts):
        raise DamageError("a key has no text")
    return texts


def plain_pages(session: Session) -> Iterator[tuple[Ids, list[bytes]]]:
    """Yield the ids and the plain texts of all keys, as many at a time as suit the cache."""
    counts = header.read_counts(session.connection)
    all_bytes = _BYTES_PER_SHINGLE * counts.entries + 1
    length = min(1 + _SCANNED_BYTES * counts.keys // all_bytes, _MOST_SCANNED)
    for rows in TEXTS.pages(session.connection, length):
        ids = np.array([checked_id(row[0]) for row in rows], np.uint32)
        yield ids, [_record(row)[1] for row in rows]


def _record(row: Row) -> Record:
    """Return the record that a row of `texts` holds. Raise `DamageError` if it is malformed."""
    _, data, words = row
    if type(data) is bytes and words is None and data.isascii():
        return data, data
    try:
        if data.decode() and words.decode():
            return data, words
    except (AttributeError, UnicodeDecodeError):
        pass
    raise DamageError("a text is malformed")

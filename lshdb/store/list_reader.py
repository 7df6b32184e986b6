"""Looking up lists, in one table or in an overlay of two."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import RaggedArray
from lshdb.store.entries import EntryType
from lshdb.store.failures import DamageError
from lshdb.store.sql import Connection, Lookup

# The blobs of the short lists, and the (size, id) of each long list.
Heads = tuple[list[bytes], list[tuple[int, int]]]


class ListReader(ABC):
    """Read access to sorted lists of entries. Each list has an id of its own.

    Every list has a head row. That row holds a short list's entries, but only the size of a long
    list, whose entries are stored in chunks. Entries are returned with their weights, if any.
    """

    name: str
    entry: EntryType
    _ids_or_size: Lookup

    @abstractmethod
    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """Return the chunks of some long lists, as blobs."""

    @abstractmethod
    def of_key(self, connection: Connection, key: str) -> tuple[int, NDArray[Any]] | None:
        """Return a key's id and its ascending list, or None if the key is not stored."""

    def look_up(self, connection: Connection, lists: list[int]) -> list[Any]:
        """Return each short list's blob, each long list's size, or else None, all unchecked."""
        return self._ids_or_size.values(connection, lists)

    def heads(self, connection: Connection, lists: list[int]) -> Heads:
        """Return the blobs of the short lists, and the size and id of the long ones.

        Lists that do not exist are left out.
        """
        found = self.look_up(connection, lists)
        short = [blob for blob in found if type(blob) is bytes]
        if len(short) == len(found):
            return short, []
        return short, [
            (self._size(size), id_)
            for size, id_ in zip(found, lists, strict=True)
            if type(size) is not bytes and size is not None
        ]

    def short_or_size(self, connection: Connection, lists: list[int]) -> list[bytes | int]:
        """Return a blob for each short list, a size for each long one, and b"" for the missing."""
        return [
            found if type(found) is bytes else b"" if found is None else self._size(found)
            for found in self.look_up(connection, lists)
        ]

    def sizes(self, connection: Connection, lists: list[int]) -> list[int]:
        """Return the number of entries in each list, which is 0 if it does not exist."""
        width = self.entry.size
        return [
            len(found) // width
            if type(found) is bytes
            else 0
            if found is None
            else self._size(found)
            for found in self.look_up(connection, lists)
        ]

    def whole(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """Return each list as one blob, which is empty if the list does not exist."""
        return [
            found
            if type(found) is bytes
            else b""
            if found is None
            else self._filled(connection, id_, None)
            for found, id_ in zip(self.look_up(connection, lists), lists, strict=True)
        ]

    def read_one(self, connection: Connection, list_id: int) -> NDArray[Any]:
        """Return one list. Raise `DamageError` if it does not exist."""
        (blob,) = self.look_up(connection, [list_id])
        return self.entry.to_array([self._filled(connection, list_id, blob)])

    def read(self, connection: Connection, lists: list[int]) -> RaggedArray:
        """Return several lists. Raise `DamageError` if one does not exist."""
        data = self.look_up(connection, lists)
        try:
            return self.entry.to_lists(data)
        except (TypeError, DamageError):  # one of the lists is long or missing
            return self.entry.to_lists(list(map(partial(self._filled, connection), lists, data)))

    def read_or_empty(self, connection: Connection, lists: list[int]) -> RaggedArray:
        """Return several lists, with an empty one for each that does not exist."""
        data = self.whole(connection, lists)
        sizes, rest = np.divmod(np.fromiter(map(len, data), np.int64, len(data)), self.entry.size)
        if rest.any():
            raise self._wrong_size()
        return RaggedArray.from_sizes(sizes, self.entry.to_array(data))

    def _filled(self, connection: Connection, list_id: int, blob: object) -> bytes:
        """Return a head row's blob if it holds the list, and otherwise the list's joined chunks."""
        if type(blob) is bytes and len(blob) >= self.entry.size:
            return blob
        if whole := self._read_long(connection, list_id):
            return whole
        raise DamageError(f"the table {self.name} lacks a list")

    def _read_long(self, connection: Connection, list_id: int) -> bytes:
        return self.entry.joined(self.chunks(connection, [list_id]))

    def _size(self, size: object) -> int:
        if type(size) is not int or size <= 0:
            raise self._wrong_size()
        return size

    def _wrong_size(self) -> DamageError:
        return DamageError(f"a list in the table {self.name} has the wrong size")

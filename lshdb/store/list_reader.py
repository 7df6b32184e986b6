"""Reading lists of ids by look-up, from one table or from an overlay of two."""

from abc import ABC, abstractmethod
from functools import partial

from lshdb.arrays import Ids, RaggedArray
from lshdb.store import blobs
from lshdb.store.failures import DamageError
from lshdb.store.sql import Connection, Lookup

Heads = tuple[list[bytes], list[tuple[int, int]]]  # short lists, and the (size, id) of long ones


class ListReader(ABC):
    name: str
    _ids_or_size: Lookup  # a short list's blob, or a long one's size

    @abstractmethod
    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """The blobs of long lists."""

    @abstractmethod
    def of_key(self, connection: Connection, key: str) -> tuple[int, Ids] | None:
        """The id and the ascending list of a key, if it is stored."""

    def heads(self, connection: Connection, lists: list[int]) -> Heads:
        """Those of the lists that exist."""
        found = self._ids_or_size.values(connection, lists)
        short = [blob for blob in found if type(blob) is bytes]
        if len(short) == len(found):
            return short, []
        return short, [
            (self._size(size), id_)
            for size, id_ in zip(found, lists, strict=True)
            if type(size) is not bytes and size is not None
        ]

    def short_or_size(self, connection: Connection, lists: list[int]) -> list[bytes | int]:
        """For each list its blob, which is empty if there is no such list, or else its size."""
        return [
            found if type(found) is bytes else b"" if found is None else self._size(found)
            for found in self._ids_or_size.values(connection, lists)
        ]

    def whole(self, connection: Connection, lists: list[int]) -> list[bytes]:
        """One blob for each list, empty if there is no such list."""
        return [
            found
            if type(found) is bytes
            else b""
            if found is None
            else self._filled(connection, id_, None)
            for found, id_ in zip(self._ids_or_size.values(connection, lists), lists, strict=True)
        ]

    def read_one(self, connection: Connection, list_id: int) -> Ids:
        """A list that must exist."""
        (blob,) = self._ids_or_size.values(connection, [list_id])
        return blobs.to_ids([self._filled(connection, list_id, blob)])

    def read(self, connection: Connection, lists: list[int]) -> RaggedArray:
        """Lists that must all exist."""
        data = self._ids_or_size.values(connection, lists)
        try:
            return blobs.to_lists(data)
        except (TypeError, DamageError):  # a long list, or a missing one
            return blobs.to_lists(list(map(partial(self._filled, connection), lists, data)))

    def _filled(self, connection: Connection, list_id: int, blob: object) -> bytes:
        """The blob from a head row, or in its place the list's chunks."""
        if type(blob) is bytes and len(blob) >= 4:
            return blob
        if whole := self._read_long(connection, list_id).tobytes():
            return whole
        raise DamageError(f"the table {self.name} lacks a list")

    def _read_long(self, connection: Connection, list_id: int) -> Ids:
        return blobs.to_ids(self.chunks(connection, [list_id]))

    def _size(self, size: object) -> int:
        if type(size) is not int or size <= 0:
            raise self._wrong_size()
        return size

    def _wrong_size(self) -> DamageError:
        return DamageError(f"a list in the table {self.name} has the wrong size")

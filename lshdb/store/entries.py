"""The two types of entry that a stored list may consist of: ids, and ids with weights."""

import sys
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import RaggedArray
from lshdb.store.failures import DamageError


class EntryType:
    """The conversion between blobs and little-endian entries, whose upper 32 bits are an id.

    Entries are matched by their ids alone. A blob is checked here before it is used.
    """

    def __init__(self, typecode: str) -> None:
        self._typecode, self.size = typecode, array(typecode).itemsize
        self.dtype = np.dtype(f"<u{self.size}")
        self.shift = 8 * self.size - 32  # the number of bits below the id
        self.weight_bits = (1 << self.shift) - 1

    def to_array(self, blobs: Sequence[Any]) -> NDArray[Any]:
        """Join the entries of all the blobs into one array, which may be changed in place."""
        try:
            return np.frombuffer(bytearray().join(blobs), self.dtype)
        except (TypeError, ValueError):
            raise _malformed() from None

    def to_lists(self, blobs: Sequence[Any]) -> RaggedArray:
        """Return one list for each blob. Raise `DamageError` if a blob is empty."""
        lengths = list(map(len, blobs))
        if lengths and min(lengths) < self.size:
            raise DamageError("a list of ids is missing")
        ends = np.fromiter(accumulate(lengths, initial=0), np.int64, len(blobs) + 1)
        return RaggedArray(ends // self.size, self.to_array(blobs))

    def joined(self, blobs: Sequence[Any]) -> bytes:
        try:
            whole = b"".join(blobs)
        except TypeError:
            raise _malformed() from None
        if len(whole) % self.size:
            raise _malformed()
        return whole

    def to_editable(self, blob: Any) -> "array[int]":
        """Return a blob's entries as an array in which single ones can be inserted and deleted."""
        entries = array(self._typecode)
        try:
            entries.frombytes(blob)
        except (TypeError, ValueError):
            raise _malformed() from None
        if sys.byteorder == "big":
            entries.byteswap()
        return entries

    @staticmethod
    def from_editable(entries: "array[int]") -> bytearray:
        if sys.byteorder == "big":
            entries = entries[:]
            entries.byteswap()
        return bytearray(entries)

    def find(self, blob: Any, entry: int) -> int | None:
        """Return the entry of an ascending list that has the same id as this one, or None."""
        entries, greatest = self.to_editable(blob), entry | self.weight_bits
        place = bisect_left(entries, greatest - self.weight_bits)
        return entries[place] if place < len(entries) and entries[place] <= greatest else None

    def apply(self, entries: "array[int]", edit: int) -> bool:
        """Add an entry to an ascending list, or remove `~edit`. Return whether that changed it."""
        greatest = (edit if edit >= 0 else ~edit) | self.weight_bits
        place = bisect_left(entries, greatest - self.weight_bits)
        if (place < len(entries) and entries[place] <= greatest) == (edit >= 0):
            return False
        if edit >= 0:
            entries.insert(place, edit)
        else:
            del entries[place]
        return True


IDS, WEIGHTED_IDS = EntryType("I"), EntryType("Q")


def _malformed() -> DamageError:
    return DamageError("a list of ids is malformed")

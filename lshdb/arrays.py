"""Array types, and ragged arrays of ids."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.packed_names import names_at

Ids = NDArray[np.uint32]
HashValues = NDArray[np.uint32]
Ints = NDArray[np.int64]
Packed = NDArray[np.uint64]  # (owner << 32) | id, so that pairs sort as plain numbers
Floats = NDArray[np.float64]
Matrix = NDArray[np.float32]
Weights = NDArray[np.float32]
Mask = NDArray[np.bool_]

_IDS_AT_ONCE = 1 << 17  # bounds the temporary arrays that copying lists needs
_PAIR, _WORD, _FLOAT = map(np.dtype, ("<u8", "<u4", "<f4"))


class RaggedArray(NamedTuple):
    """Lists of different lengths in one array. List `i` is `ids[offsets[i]:offsets[i + 1]]`.

    `ids` usually holds 32-bit ids, but may hold hashes, weights, or entries from `with_weights`.
    """

    offsets: Ints
    ids: NDArray[Any]

    @classmethod
    def from_sizes(cls, sizes: NDArray[Any], ids: NDArray[Any]) -> "RaggedArray":
        offsets = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=offsets[1:])
        return cls(offsets, ids)

    @classmethod
    def from_packed(cls, pairs: Packed, owners: int) -> "RaggedArray":
        """Make one list for each owner from 0 up to `owners`, given sorted (owner, id) pairs."""
        bounds = np.arange(owners + 1, dtype=np.uint64) << np.uint64(32)
        return cls(np.searchsorted(pairs, bounds), pairs.astype(np.uint32))

    @property
    def list_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    def at(self, position: int) -> Ids:
        return self.ids[self.offsets[position] : self.offsets[position + 1]]

    def owners(self) -> Ids:
        """Return the position of the list that each id belongs to."""
        return np.repeat(np.arange(self.list_count, dtype=np.uint32), self.sizes)

    def between(self, start: int, stop: int) -> "RaggedArray":
        """Return the lists from `start` up to `stop`, without copying their ids."""
        offsets = self.offsets[start : stop + 1]
        return RaggedArray(offsets - offsets[0], self.ids[offsets[0] : offsets[-1]])

    def take(self, positions: NDArray[Any]) -> "RaggedArray":
        """Return a copy of the lists at these positions."""
        starts = self.offsets[positions]
        sizes = self.offsets[positions + 1] - starts
        taken = RaggedArray.from_sizes(sizes, np.empty(int(sizes.sum()), self.ids.dtype))
        for start, stop in taken.slices(_IDS_AT_ONCE):
            begin, end = taken.offsets[start], taken.offsets[stop]
            places = np.repeat(starts[start:stop] - taken.offsets[start:stop], sizes[start:stop])
            taken.ids[begin:end] = self.ids[places + np.arange(begin, end)]
        return taken

    def inverted(self, universe: int) -> "RaggedArray":
        """Return one list for each id below `universe`: the positions of the lists that hold it."""
        pairs = pack(self.ids, self.owners())
        pairs.sort()
        return RaggedArray.from_packed(pairs, universe)

    def packed(self) -> Packed:
        return pack(self.owners(), self.ids)

    def edited(self, added: Packed, removed: Packed) -> "RaggedArray":
        """Return ascending lists with some sorted (position, id) pairs added and others removed."""
        pairs = self.packed()
        if len(removed):
            pairs = np.delete(pairs, pairs.searchsorted(removed[contains(pairs, removed)]))
        if len(added):
            added = added[~contains(pairs, added)]
            pairs = np.insert(pairs, pairs.searchsorted(added), added)
        return RaggedArray.from_packed(pairs, self.list_count)

    def without_weights(self) -> "RaggedArray":
        return RaggedArray(self.offsets, ids_in(self.ids))

    def without_empty(self) -> "tuple[Ints, RaggedArray]":
        """Return the positions of the lists that are not empty, and those lists."""
        used = np.flatnonzero(self.sizes)
        return used, RaggedArray.from_sizes(self.sizes[used], self.ids)

    def mapped(self, values: NDArray[Any]) -> "RaggedArray":
        """Return the same lists with `values[id]` in place of each id."""
        return RaggedArray(self.offsets, values[self.ids])

    def equals(self, other: "RaggedArray") -> bool:
        return np.array_equal(self.offsets, other.offsets) and np.array_equal(self.ids, other.ids)

    def slices(self, entries: int) -> Iterator[tuple[int, int]]:
        """Split the lists into (start, stop) ranges that hold about `entries` ids each."""
        return spans_of(self.offsets, entries)

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the sum of `values[id]` over each list. Integers are added in 64 bits."""
        sums = np.zeros(self.list_count, values[:0].sum().dtype)
        for start, stop in self.slices(_IDS_AT_ONCE):
            filled, (offsets, ids) = self.between(start, stop).without_empty()
            sums[start + filled] = np.add.reduceat(values.take(ids), offsets[:-1])
        return sums


NO_LISTS = RaggedArray(np.zeros(1, np.int64), np.empty(0, np.uint32))


class NameColumn(NamedTuple):
    """A column of names that stores each name once. Row `i` is `names[at[i]]`."""

    names: Sequence[str]
    at: NDArray[Any]

    def tolist(self) -> list[str]:
        return names_at(self.names, self.at)


Column = NameColumn | NDArray[Any]  # a matrix holds one vector in each row


def pack(owners: NDArray[Any], ids: NDArray[Any]) -> Packed:
    """Combine each owner and id into one 64-bit number, which sorts by owner and then by id."""
    pairs = owners.astype(np.uint64)
    pairs <<= np.uint64(32)
    pairs |= ids.astype(np.uint32, copy=False)
    return pairs


def unpack(pairs: Packed) -> tuple[Ids, Ids]:
    return (pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32)


def with_weights(ids: NDArray[Any], weights: Weights) -> Packed:
    """Return weighted entries, each an id in the upper half and a float32's bits in the lower.

    They sort by their ids. An entry without a weight is just its id.
    """
    return pack(ids, weights.view(np.uint32))


def are_weighted(entries: np.dtype[Any]) -> bool:
    return entries.itemsize == 8 and entries.kind == "u"


def ids_in(entries: NDArray[Any]) -> Ids:
    """Return a view of the ids of some entries, which may have weights or not."""
    if not are_weighted(entries.dtype):
        return entries
    return entries.astype(_PAIR, copy=False).view(_WORD)[1::2]


def weights_in(entries: Packed) -> Weights:
    """Return a view of the weights of some entries."""
    return entries.astype(_PAIR, copy=False).view(_FLOAT)[::2]


def with_ids(entries: NDArray[Any], ids: NDArray[Any]) -> NDArray[Any]:
    """Return entries that have other ids, and the same weights if they had any."""
    return with_weights(ids, weights_in(entries)) if are_weighted(entries.dtype) else ids


def run_bounds(values: NDArray[Any]) -> Ints:
    """Return the start of each run of equal values, and then the length of `values`."""
    edges = np.empty(len(values) + 1, np.bool_)
    edges[0] = edges[-1] = True
    np.not_equal(values[1:], values[:-1], out=edges[1:-1])
    return edges.nonzero()[0]


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sort `values` in place, and return each value once.

    This is faster than `numpy.unique`, and needs less memory.
    """
    values.sort()
    return without_repeats(values)


def without_repeats(ascending: NDArray[Any]) -> NDArray[Any]:
    first = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=first[1:])
    return ascending[first]


def spans_of(offsets: Ints, entries: int) -> Iterator[tuple[int, int]]:
    """Split the lists with these offsets into (start, stop) ranges of about so many entries."""
    cuts = np.searchsorted(offsets, np.arange(entries, offsets[-1], entries))
    return pairwise(sorted({0, *cuts.tolist(), len(offsets) - 1}))


def contains(ascending: NDArray[Any], values: NDArray[Any]) -> Mask:
    """Return a mask of the `values` that are in the sorted array `ascending`."""
    if not len(ascending):
        return np.zeros(len(values), np.bool_)
    found: Mask = ascending.take(ascending.searchsorted(values), mode="clip") == values
    return found

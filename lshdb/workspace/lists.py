"""Lists of ids whose entries are in a spool."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lshdb.arrays import Ids, Ints, Packed, RaggedArray, are_weighted, ids_in, pack, spans_of
from lshdb.workspace.budget import Workspace
from lshdb.workspace.sorting import sorted_distinct
from lshdb.workspace.spool import Spool


class SpooledLists:
    """The counterpart of `RaggedArray` for lists that need not fit in memory.

    A piece is a range of whole lists. No list is longer than the number of names, so even a hub's
    fits in memory.
    """

    def __init__(self, offsets: Ints, ids: Spool) -> None:
        self.offsets, self.ids, self.workspace = offsets, ids, ids.workspace

    @classmethod
    def from_pieces(
        cls, workspace: Workspace, pieces: Iterable[RaggedArray], dtype: DTypeLike = np.uint32
    ) -> Self:
        """Join consecutive ranges of lists."""
        ids, ends = Spool(workspace, dtype), [np.zeros(1, np.int64)]
        for piece in pieces:
            ends.append(piece.offsets[1:] + len(ids))
            ids.append(piece.ids)
        return cls(np.concatenate(ends), ids)

    @classmethod
    def taken(cls, workspace: Workspace, lists: RaggedArray, positions: NDArray[Any]) -> Self:
        """Copy the lists at some positions."""
        offsets = np.append(0, np.cumsum(lists.offsets[positions + 1] - lists.offsets[positions]))
        spans = spans_of(offsets, workspace.step)
        pieces = (lists.take(positions[start:stop]).ids for start, stop in spans)
        return cls(offsets, Spool.of(workspace, pieces, lists.ids.dtype))

    @classmethod
    def from_pairs(
        cls, workspace: Workspace, pairs: Iterable[Packed], count: int, owners: int
    ) -> Self:
        """Make an ascending list for each owner, from `count` unsorted pairs that may repeat."""
        return cls.from_sorted(workspace, sorted_distinct(workspace, pairs, count), owners)

    @classmethod
    def from_sorted(cls, workspace: Workspace, pairs: Iterable[Packed], owners: int) -> Self:
        """Make a list for each owner, from distinct pairs that come in ascending order."""
        ids, offsets, begun = Spool(workspace, np.uint32), workspace.zeros(owners + 1, np.int64), 0
        for piece in filter(len, pairs):
            while begun <= (last := piece.item(-1) >> 32):
                new = np.arange(begun, min(begun + workspace.step, last + 1), dtype=np.uint64)
                offsets[begun : begun + len(new)] = len(ids) + piece.searchsorted(new << 32)
                begun += len(new)
            ids.append(piece.astype(np.uint32))
        offsets[begun:] = len(ids)
        return cls(offsets, ids)

    @property
    def list_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def at(self, position: int) -> Ids:
        return self.ids[self.offsets[position] : self.offsets[position + 1]]

    def between(self, start: int, stop: int) -> RaggedArray:
        offsets = self.offsets[start : stop + 1]
        return RaggedArray(offsets - offsets[0], self.ids[offsets[0] : offsets[-1]])

    def padded(self, count: int) -> Self:
        """Return these lists, followed by as many empty ones as make up a count."""
        return type(self)(np.pad(self.offsets, (0, count - self.list_count), "edge"), self.ids)

    def without_weights(self) -> Self:
        """Return the ids of lists whose entries may have weights."""
        if not are_weighted(self.ids.dtype):
            return self
        ids = Spool.of(self.workspace, map(ids_in, self.ids.pieces()), np.uint32)
        return type(self)(self.offsets, ids)

    def spans(self, most_lists: int | None = None) -> Iterator[tuple[int, int]]:
        """Split the lists into ranges of about a step's entries, and of at most so many lists."""
        step = self.workspace.step
        for start, stop in spans_of(self.offsets, step):
            yield from pairwise([*range(start, stop, most_lists or step), stop])

    def pieces(self) -> Iterator[tuple[int, RaggedArray]]:
        """Yield consecutive ranges of the lists, each with the position of its first one."""
        return ((start, self.between(start, stop)) for start, stop in self.spans())

    def entries(self) -> Iterator[tuple[Ids, Ids]]:
        """Yield the entries in pieces, as the position of each one's list and its id."""
        return ((piece.owners() + np.uint32(start), piece.ids) for start, piece in self.pieces())

    def inverted(self, universe: int) -> Self:
        """Return one list for each id below `universe`: the positions of the lists that hold it."""
        pairs = (pack(ids, owners) for owners, ids in self.entries())
        return self.from_pairs(self.workspace, pairs, len(self.ids), universe)

    def combined(
        self, other: "SpooledLists", combine: Callable[[RaggedArray, RaggedArray], RaggedArray]
    ) -> Self:
        """Return what a function makes of each range of these lists and of as many others."""
        spans = spans_of(self.offsets + other.offsets, self.workspace.step)
        pieces = (combine(self.between(*span), other.between(*span)) for span in spans)
        return self.from_pieces(self.workspace, pieces, self.ids.dtype)

    def equals(self, other: "SpooledLists") -> bool:
        return np.array_equal(self.offsets, other.offsets) and all(
            piece.equals(other.between(start, start + piece.list_count))
            for start, piece in self.pieces()
        )

    def whole(self) -> RaggedArray:
        """Return all the lists at once, mapped into memory if they are on disk."""
        return RaggedArray(self.offsets, self.ids.array())


def postings_of(workspace: Workspace, lists: RaggedArray, only: Ids, universe: int) -> RaggedArray:
    """Invert the lists at some ascending positions, which keep those positions."""
    some = SpooledLists.taken(workspace, lists, only)
    pairs = (pack(ids, only[owners]) for owners, ids in some.entries())
    return SpooledLists.from_pairs(workspace, pairs, len(some.ids), universe).whole()


def renumbered(workspace: Workspace, lists: RaggedArray, numbers: NDArray[Any]) -> RaggedArray:
    """Return ascending lists with `numbers[id]` for each id, or without it if that is negative."""

    def pieces() -> Iterator[RaggedArray]:
        for start, stop in lists.slices(workspace.step):
            some = lists.between(start, stop)
            ids = numbers.take(some.ids)
            pairs = pack(some.owners()[ids >= 0], ids[ids >= 0])
            pairs.sort()
            yield RaggedArray.from_packed(pairs, stop - start)

    return SpooledLists.from_pieces(workspace, pieces()).whole()

"""On the executors: how many members each entry shares with each other entry of its block."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from lshdb.arrays import RaggedArray, contains, pack, run_bounds
from lshdb.spark.batches import group_numbers, member_lists, numbers
from lshdb.spark.blocks import Blocks
from lshdb.spark.plan import MAX_SET
from lshdb.spark.sets import fingerprints


class Overlaps:
    """The overlaps of many blocks as one sparse product: entries x places x positions.

    A position is an entry's position in its block, and a place is one member within one block.
    """

    def __init__(self, blocks: Blocks, exclude_neighbors: bool) -> None:
        self._is_query, self._excluding = blocks.is_query, exclude_neighbors
        self._bounds, self._block = blocks.bounds, group_numbers(blocks.bounds)
        self.firsts = blocks.bounds[self._block]
        self.widths = np.diff(blocks.bounds)[self._block]
        self.positions = (np.arange(len(self._block)) - self.firsts).astype(np.int32)

        sets, known = member_lists(blocks.entries["members"])
        ones = np.ones(len(sets.ids), np.int32)
        indices = (sets.ids.view(np.int32), sets.offsets.astype(np.int32))
        by_member = csr_array((ones, *indices), shape=(sets.total, len(known))).tocsc()
        holder = by_member.indices
        members = RaggedArray(by_member.indptr.astype(np.int64), holder.view(np.uint32)).owners()
        places = pack(members, self._block[holder])
        bounds = run_bounds(places).astype(np.int32)
        shape = (len(bounds) - 1, int(self.widths[-1]))
        self._holdings = csc_array((ones, holder, bounds), shape=(sets.total, shape[0])).tocsr()

        # What a whole block holds would make the product dense, so it is added afterwards. What
        # one entry holds alone adds only to its overlap with itself.
        postings, first_holder = np.diff(bounds), holder[bounds[:-1]]
        universal = postings == self.widths[first_holder]
        self._shared = np.bincount(self.firsts[first_holder[universal]], minlength=sets.total)
        self._shared = self._shared[self.firsts]
        useful = ~universal & (postings > 1)
        positions = self.positions[holder[np.repeat(useful, postings)]]
        ends = np.append(0, np.cumsum(postings * useful)).astype(np.int32)
        self._postings = csr_array((ones[: len(positions)], positions, ends), shape=shape)

        if exclude_neighbors:
            # Holding a key as a member outweighs any overlap with it.
            own = pc.index_in(fingerprints(blocks.entries["key"].to_pylist()), pa.array(known))
            own_places = pack(numbers(own.fill_null(len(known))), self._block)
            held = contains(places, own_places)
            cells = (places[bounds[:-1]].searchsorted(own_places[held]), self.positions[held])
            penalties = csr_array((np.full(held.sum(), MAX_SET, np.int32), cells), shape=shape)
            self._postings = self._postings - penalties

    def of(self, tile: slice) -> NDArray[np.int32]:
        """Shape (entries, positions), with 0 wherever the position cannot be a match of the entry."""
        product = self._holdings[tile] @ self._postings
        shape = (product.shape[0], int(self.widths[tile][-1]))
        overlap = csr_array((product.data, product.indices, product.indptr), shape=shape).toarray()
        overlap += self.by_position(self._shared, tile)
        overlap[np.arange(shape[0]), self.positions[tile]] = 0
        overlap[~self._is_query[tile]] = 0
        if self._excluding:
            np.maximum(overlap, 0, out=overlap)
        return overlap

    def by_position(self, values: NDArray[Any], tile: slice) -> NDArray[np.int32]:
        """Shape (entries, positions): the value of each entry's block mates, and 0 for empty positions."""
        block = self._block[tile]
        mates = slice(self._bounds[block[0]], self._bounds[block[-1] + 1])
        table = np.zeros((block[-1] - block[0] + 1, self.widths[tile][-1]), np.int32)
        table[self._block[mates] - block[0], self.positions[mates]] = values[mates]
        by_entry: NDArray[np.int32] = table[block - block[0]]
        return by_entry

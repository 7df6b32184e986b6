"""Lists of ids in which each entry has a weight."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import (
    Floats,
    Ids,
    Packed,
    RaggedArray,
    Weights,
    pack,
    run_bounds,
    weights_in,
    with_weights,
)
from lshdb.limits import too_heavy
from lshdb.workspace.budget import Workspace
from lshdb.workspace.lists import SpooledLists
from lshdb.workspace.sorting import sorted_records
from lshdb.workspace.spool import Spool

WeightedPairs = tuple[Packed, NDArray[Any]]


class WeightedLists(NamedTuple):
    lists: SpooledLists
    weights: Spool  # a float32 for each entry of the lists

    @classmethod
    def from_pairs(
        cls,
        workspace: Workspace,
        pieces: Iterable[WeightedPairs],
        count: int,
        owners: int,
        *,
        sums: bool = False,
    ) -> "WeightedLists":
        """Make an ascending list for each owner, from `count` unsorted pairs and their weights.

        A pair that repeats gets the sum of its weights, or else the last. It is left out if that
        is 0.
        """
        records = (
            np.column_stack((pairs, some.astype(float).view(np.uint64))) for pairs, some in pieces
        )
        weights = Spool(workspace, np.float32)

        def entries() -> Iterator[Packed]:
            for pairs, totals in _reduced(sorted_records(workspace, records, count), sums=sums):
                if totals.max(initial=0) > np.finfo(np.float32).max:
                    raise too_heavy()
                weights.append(totals[totals > 0])
                yield pairs[totals > 0]

        return cls(SpooledLists.from_sorted(workspace, entries(), owners), weights)

    @classmethod
    def from_entries(cls, entries: SpooledLists) -> "WeightedLists":
        """Take lists of weighted entries apart."""
        weights = Spool.of(entries.workspace, map(weights_in, entries.ids.pieces()), np.float32)
        return cls(entries.without_weights(), weights)

    def pieces(self) -> Iterator[tuple[int, RaggedArray]]:
        """Yield ranges of the lists as weighted entries, each with its first list's position."""
        for start, (offsets, ids) in self.lists.pieces():
            weights = self.weights_between(start, start + len(offsets) - 1)
            yield start, RaggedArray(offsets, with_weights(ids, weights))

    def weights_between(self, start: int, stop: int) -> Weights:
        """Return the weights of a range of the lists, end to end."""
        return self.weights[self.lists.offsets[start] : self.lists.offsets[stop]]

    def entries(self) -> Iterator[tuple[Ids, Ids, Weights]]:
        """Yield the entries in pieces, as their lists' positions, their ids and their weights."""
        for span, (owners, ids) in zip(self.lists.spans(), self.lists.entries(), strict=True):
            yield owners, ids, self.weights_between(*span)

    def inverted(self, universe: int) -> "WeightedLists":
        """Return one list for each id below `universe`: the positions of the lists that hold it."""
        pieces = ((pack(ids, owners), weights) for owners, ids, weights in self.entries())
        return self.from_pairs(self.lists.workspace, pieces, len(self.weights), universe)

    def renumbered(self, numbers: Ids) -> "WeightedLists":
        """Return the lists with `numbers[id]` for each id, in ascending order again."""
        pieces = ((pack(owners, numbers[ids]), weights) for owners, ids, weights in self.entries())
        return self.from_pairs(
            self.lists.workspace, pieces, len(self.weights), self.lists.list_count
        )

    def equals(self, other: "WeightedLists") -> bool:
        return self.lists.equals(other.lists) and all(
            np.array_equal(self.weights_between(*span), other.weights_between(*span))
            for span in self.lists.spans()
        )


def _reduced(records: Iterable[Packed], *, sums: bool) -> Iterator[tuple[Packed, Floats]]:
    """Yield each pair once, with the sum or the last of its weights, given sorted records."""
    carried = np.empty((0, 2), np.uint64)  # the last pair, which may go on in the next piece
    for piece in records:
        rows = np.concatenate((carried, piece))
        bounds, weights = run_bounds(rows[:, 0]), rows[:, 1].view(float)
        rows = rows[bounds[1:] - 1]
        if sums:  # one term at a time, so that the sums do not depend on where the pieces end
            runs = np.arange(len(rows)).repeat(np.diff(bounds))
            rows[:, 1] = np.bincount(runs, weights).view(np.uint64)
        carried = rows[-1:]
        yield rows[:-1, 0], rows[:-1, 1].view(float)
    yield carried[:, 0], carried[:, 1].view(float)

"""MinHash for weighted sets."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import (
    Floats,
    HashValues,
    Ints,
    Packed,
    RaggedArray,
    ids_in,
    weights_in,
    with_weights,
)
from lshdb.kinds.sets.hashing import MinHash, hash_members
from lshdb.settings import REPEAT_RULES, Settings, one_of

_AT_ONCE = 1 << 15  # values in one table, small enough for the processor's cache
_DROPPED_BITS = 12  # of a float32, which leaves its exponent and 11 bits of its fraction
_UPPER_HALF = np.uint64(0xFFFFFFFF << 32)


class WeightedMinHash(MinHash):
    """A value is the hash of the member with the least E / weight, where E is exponential.

    Each hash function draws a member's E from that member's hash. Two sets then agree with a
    probability of at least their weighted Jaccard similarity, so the stopping rule holds as it is.

    A member is given as a weighted entry, with its hash for an id.

    Moulton and Jiang, "Maximally consistent sampling and the Jaccard index of probability
    distributions", ICDM 2018.
    """

    scheme = "minhash-xxh64-affine32-exponential"

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        one_of("repeats", settings.repeats, REPEAT_RULES)

    def minima(self, hashes: NDArray[Any]) -> tuple[HashValues, Ints]:
        step, places = max(1, _AT_ONCE // len(hashes)), np.empty(self.words, np.int64)
        for first in range(0, self.words, step):
            some = slice(first, first + step)
            self._ranks(some, *_parts(hashes)).argmin(axis=1, out=places[some])
        return ids_in(hashes).take(places), places

    def signatures(self, items: RaggedArray) -> HashValues:
        signatures = np.empty((items.list_count, self.words), np.uint32)
        for start, stop in items.slices(_AT_ONCE):
            offsets, entries = items.between(start, stop)
            step, parts = max(1, _AT_ONCE // len(entries)), _parts(entries)
            columns = np.empty((self.words, stop - start), np.uint64)
            for first in range(0, self.words, step):
                some = slice(first, first + step)
                ranks = self._ranks(some, *parts)
                np.minimum.reduceat(ranks, offsets[:-1], axis=1, out=columns[some])
            signatures[start:stop] = columns.astype(np.uint32).T
        return signatures

    def winners(self, signatures: HashValues) -> HashValues:
        return signatures

    def signature(self, item: Any) -> HashValues:
        return self.minima(hashed(item))[0]

    def _ranks(self, functions: slice, hashes: HashValues, weights: Floats) -> Packed:
        """Return E / weight in the upper half of a number, and the member's hash in the lower one.

        Positive floats order as their bits do, and the hash breaks a tie alike in every set.
        """
        uniform = self._multipliers[functions, None] * hashes
        uniform += self._addends[functions, None]
        cells = uniform.astype(np.float32).view(np.int32) >> _DROPPED_BITS
        quotients = _exponentials().take(cells, mode="clip")
        quotients /= weights
        ranks: Packed = quotients.view(np.uint64)
        ranks &= _UPPER_HALF
        ranks |= hashes
        return ranks


def hashed(members: dict[str, float]) -> Packed:
    """Return a weighted set as the hash family takes it."""
    weights = np.fromiter(members.values(), np.float32, len(members))
    return with_weights(hash_members(members), weights)


def _parts(entries: NDArray[Any]) -> tuple[HashValues, Floats]:
    return ids_in(entries).copy(), weights_in(entries).astype(float)


@cache
def _exponentials() -> Floats:
    """Return E for a uniform 32-bit number, by the leading bits of that number as a float32.

    Logarithms differ in their last bit from one processor to the next, and signatures must not.
    Rounding a table of them to float32 removes that difference, and a table is quicker too.
    """
    first, last = np.array([1, 2**32], np.float32).view(np.int32) >> _DROPPED_BITS
    cells = np.arange(first, last, dtype=np.int32)
    middles = (cells << _DROPPED_BITS | 1 << _DROPPED_BITS - 1).view(np.float32).astype(float)
    table = np.zeros(last)
    table[first:] = (-np.log1p(-middles / 2**32)).astype(np.float32)
    return table

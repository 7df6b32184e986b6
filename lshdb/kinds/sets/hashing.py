"""MinHash: two sets agree on a hash value with probability equal to their Jaccard similarity."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from xxhash import xxh64_intdigest

from lshdb.arrays import HashValues, Ints, RaggedArray
from lshdb.families.family import Family
from lshdb.kinds.sets.measures import JACCARD
from lshdb.settings import Settings

_AT_ONCE = 1 << 16  # hash values in one table, small enough for the processor's cache


def hash_members(names: Collection[str]) -> HashValues:
    """Return a 32-bit hash of each member's text, which is the same in every file."""
    return hash_encoded(map(str.encode, names), len(names))


def hash_encoded(names: Iterable[bytes], count: int) -> HashValues:
    """Do what `hash_members` does for so many names in UTF-8."""
    return np.fromiter(map(xxh64_intdigest, names), np.uint64, count).astype(np.uint32)


class MinHash(Family):
    """MinHash, where hash `i` of a member is `a[i] * xxh64(text) + b[i]` modulo 2^32.

    Each `a[i]` is odd, which makes the function a permutation. So simple a one is enough because
    xxhash has already made its input random.

    Broder, "On the resemblance and containment of documents", SEQUENCES 1997.
    """

    scheme = "minhash-xxh64-affine32"
    measure, has_rule_of_thumb = JACCARD, True
    default_rows, row_choices = 1, (1, 2, 3, 4, 6)
    tuning_grid = "16x1,32x1,64x1,128x1,32x2,64x2,128x2,32x3,64x3,64x4"
    signature_budget = 256

    def __init__(self, settings: Settings, coefficients: bytes | None = None) -> None:
        super().__init__(settings)
        if coefficients is None:
            drawn = [xxh64_intdigest(b"%d" % i, settings.seed) | 1 for i in range(self.words)]
            coefficients = np.array(drawn, "<u8").tobytes()
        self.coefficients = coefficients
        pairs = np.frombuffer(coefficients, "<u4").reshape(self.words, 2)
        self._multipliers, self._addends = pairs.T.astype(np.uint32, order="C")

    @staticmethod
    def signature_words(bands: int, rows: int) -> int:
        return bands * rows

    def minima(self, hashes: HashValues) -> tuple[HashValues, Ints]:
        """Return one set's signature, and the position of the member that holds each value."""
        step = max(1, _AT_ONCE // len(hashes))
        places = np.empty(self.words, np.int64)
        for first in range(0, self.words, step):
            some = slice(first, first + step)
            table = self._multipliers[some, None] * hashes
            table += self._addends[some, None]
            table.argmin(axis=1, out=places[some])
        return hashes.take(places) * self._multipliers + self._addends, places

    def values(self, hashes: HashValues) -> HashValues:
        """Return every hash function's value for each hashed member, a row for each member."""
        table: HashValues = hashes[:, None] * self._multipliers + self._addends
        return table

    def winners(self, signatures: HashValues) -> HashValues:
        """Return the hash of the member that each value of some signatures came from."""
        inverses = [pow(multiplier, -1, 2**32) for multiplier in self._multipliers.tolist()]
        hashes: HashValues = (signatures - self._addends) * np.array(inverses, np.uint32)
        return hashes

    def signatures(self, items: RaggedArray) -> HashValues:
        """Return the signatures of non-empty sets whose ids come from `hash_members`."""
        signatures = np.empty((items.list_count, self.words), np.uint32)
        for start, stop in items.slices(_AT_ONCE):
            offsets, hashes = items.between(start, stop)
            step = max(1, 2 * _AT_ONCE // len(hashes))
            columns = np.empty((self.words, stop - start), np.uint32)
            for first in range(0, self.words, step):
                some = slice(first, first + step)
                table = self._multipliers[some, None] * hashes
                table += self._addends[some, None]
                np.minimum.reduceat(table, offsets[:-1], axis=1, out=columns[some])
            signatures[start:stop] = columns.T
        return signatures

    def signature(self, item: Any) -> HashValues:
        return self.signatures(RaggedArray(np.array([0, len(item)]), hash_members(item))).ravel()

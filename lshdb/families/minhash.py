"""MinHash: two sets agree on a hash value with probability equal to their Jaccard similarity."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh64_intdigest

from lshdb.arrays import Floats, HashValues, RaggedArray
from lshdb.settings import Settings

_AT_ONCE = 1 << 16  # hash values in one table, small enough for the processor's cache


def hash_members(names: Collection[str]) -> HashValues:
    """Members are hashed by their text, so that every file and machine agrees."""
    digests = np.fromiter(map(xxh64_intdigest, map(str.encode, names)), np.uint64, len(names))
    return digests.astype(np.uint32)


def jaccard(overlap: NDArray[Any], sizes: NDArray[Any], query_size: NDArray[Any] | int) -> Floats:
    scores: Floats = overlap / (sizes - overlap + query_size)
    return scores


class MinHash:
    """Hash `i` of a member is `a[i] * xxh64(text) + b[i]` modulo 2^32, with `a[i]` odd.

    So weak a permutation is enough because xxhash has made its input random.
    """

    scheme = "minhash-xxh64-affine32"
    sign = 1.0  # a higher score is a better match

    def __init__(self, settings: Settings, coefficients: bytes | None = None) -> None:
        self.settings = settings
        self.words = settings.bands * settings.rows
        if coefficients is None:
            drawn = [xxh64_intdigest(b"%d" % i, settings.seed) | 1 for i in range(self.words)]
            coefficients = np.array(drawn, "<u8").tobytes()
        self.coefficients = coefficients
        pairs = np.frombuffer(coefficients, "<u4").reshape(self.words, 2)
        self._multipliers, self._addends = pairs.T.astype(np.uint32, order="C")

    @staticmethod
    def collision_probability(scores: Floats, width: float | None = None) -> Floats:
        """The probability that one hash value agrees, for two items with each of these scores."""
        return scores

    def values(self, hashes: HashValues) -> HashValues:
        """Every hash function on each hashed member: shape (members, words)."""
        table: HashValues = hashes[:, None] * self._multipliers + self._addends
        return table

    def signatures(self, sets: RaggedArray) -> HashValues:
        """Shape (sets, words), for non-empty sets whose ids are `hash_members` values."""
        signatures = np.empty((sets.total, self.words), np.uint32)
        for start, stop in sets.slices(_AT_ONCE):
            offsets, hashes = sets.between(start, stop)
            step = max(1, 2 * _AT_ONCE // len(hashes))
            columns = np.empty((self.words, stop - start), np.uint32)
            for first in range(0, self.words, step):
                some = slice(first, first + step)
                table = self._multipliers[some, None] * hashes
                table += self._addends[some, None]
                np.minimum.reduceat(table, offsets[:-1], axis=1, out=columns[some])
            signatures[start:stop] = columns.T
        return signatures

    def signature(self, hashes: HashValues) -> HashValues:
        """The signature of one non-empty set."""
        signature: HashValues = self.signatures(RaggedArray(np.array([0, len(hashes)]), hashes))[0]
        return signature

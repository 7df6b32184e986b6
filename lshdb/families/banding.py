"""From signatures to buckets.

A bucket's key is the band's number in the top bits, then the top 52 bits of the 64-bit xxhash of
the band's words, seeded with that number. With the band in front, a build writes one band after
another in key order, and never holds all of them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh64_intdigest

from lshdb.arrays import HashValues, Ints, RaggedArray, run_bounds
from lshdb.families.xxh64 import xxh64_rows
from lshdb.limits import MAX_BANDS

DIGEST_BITS = 52
_DROPPED_BITS = 64 - DIGEST_BITS
_PREFIXES = np.arange(MAX_BANDS, dtype=np.uint64) << np.uint64(DIGEST_BITS)
_AT_ONCE = 1 << 15  # rows hashed together, few enough for the processor's cache


def band_digests(words: HashValues, bands: NDArray[Any] | int) -> Ints:
    """The bucket of each row of `words`, shape (items, words a band), in its band."""
    seeds = np.broadcast_to(np.asarray(bands, np.uint64), len(words))
    digests = np.empty(len(words), np.uint64)
    for start in range(0, len(words), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        hashed = xxh64_rows(words[some], seeds[some]) >> np.uint64(_DROPPED_BITS)
        digests[some] = hashed | (seeds[some] << np.uint64(DIGEST_BITS))
    return digests.view(np.int64)


def all_digests(signatures: HashValues, bands: int) -> Ints:
    """Every bucket of each signature: shape (items, bands)."""
    words = signatures.reshape(-1, signatures.shape[1] // bands)
    return band_digests(words, np.tile(np.arange(bands), len(signatures))).reshape(-1, bands)


def digests_of_one(signature: bytes, bands: int) -> list[int]:
    """`all_digests` for one stored signature, without the fixed cost of array operations."""
    pieces = np.frombuffer(signature, f"V{len(signature) // bands}").tolist()
    hashed = np.fromiter(map(xxh64_intdigest, pieces, range(bands)), np.uint64, bands)
    digests: list[int] = (hashed >> np.uint64(_DROPPED_BITS) | _PREFIXES[:bands]).tolist()
    return digests


def group_by_digest(digests: Ints) -> tuple[Ints, RaggedArray]:
    """One band's distinct digests, ascending, and for each the ascending positions that have it."""
    # A sort is several times faster than an argsort, so each position goes into the low bits.
    position_bits = np.uint64(max(len(digests).bit_length(), _DROPPED_BITS))
    packed = digests.view(np.uint64) << np.uint64(_DROPPED_BITS) >> position_bits << position_bits
    packed |= np.arange(len(digests), dtype=np.uint64)
    packed.sort()
    packed &= (np.uint64(1) << position_bits) - np.uint64(1)
    positions = packed.view(np.int64)
    ordered = digests.take(positions)
    if (ordered[1:] < ordered[:-1]).any():  # two digests differ only in those low bits
        order = np.argsort(ordered, kind="stable")
        positions, ordered = positions[order], ordered[order]
    bounds = run_bounds(ordered)
    return ordered[bounds[:-1]], RaggedArray(bounds, positions.astype(np.uint32))

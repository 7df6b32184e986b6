"""Turn signatures into buckets.

A signature is cut into bands, and each band is hashed to a *digest* that identifies a bucket. The
digest has the band's number in its top bits, followed by the top 52 bits of the 64-bit xxhash of
the band's words, seeded with that number. Because the band comes first, a build can write one band
after another in the table's order, and never has to hold all of them.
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
_AT_ONCE = 1 << 15  # This many rows are hashed together, which fits the processor's cache.


def band_digests(words: HashValues, bands: NDArray[Any] | int) -> Ints:
    """Return the digest of each row of `words`, which has the shape (items, words per band).

    `bands` is the number of the band that each row belongs to, or one number for all the rows.
    """
    seeds = np.broadcast_to(np.asarray(bands, np.uint64), len(words))
    digests = np.empty(len(words), np.uint64)
    for start in range(0, len(words), _AT_ONCE):
        some = slice(start, start + _AT_ONCE)
        hashed = xxh64_rows(words[some], seeds[some]) >> np.uint64(_DROPPED_BITS)
        digests[some] = hashed | (seeds[some] << np.uint64(DIGEST_BITS))
    return digests.view(np.int64)


def all_digests(signatures: HashValues, bands: int) -> Ints:
    """Return the digests of all the bands of each signature, in the shape (items, bands)."""
    words = signatures.reshape(-1, signatures.shape[1] // bands)
    return band_digests(words, np.tile(np.arange(bands), len(signatures))).reshape(-1, bands)


def digests_of_one(signature: bytes, bands: int) -> list[int]:
    """Return the digests of one stored signature.

    The result equals that of `all_digests`, whose array operations have too high a fixed cost for a
    single query.
    """
    pieces = np.frombuffer(signature, f"V{len(signature) // bands}").tolist()
    hashed = np.fromiter(map(xxh64_intdigest, pieces, range(bands)), np.uint64, bands)
    digests: list[int] = (hashed >> np.uint64(_DROPPED_BITS) | _PREFIXES[:bands]).tolist()
    return digests


def group_by_digest(digests: Ints) -> tuple[Ints, RaggedArray]:
    """Return one band's distinct digests, and for each the positions at which it occurs.

    Both the digests and each list of positions are in ascending order.
    """
    # A sort is several times faster than an argsort, so each position goes into the low bits.
    position_bits = np.uint64(max(len(digests).bit_length(), _DROPPED_BITS))
    packed = digests.view(np.uint64) << np.uint64(_DROPPED_BITS) >> position_bits << position_bits
    packed |= np.arange(len(digests), dtype=np.uint64)
    packed.sort()
    packed &= (np.uint64(1) << position_bits) - np.uint64(1)
    positions = packed.view(np.int64)
    ordered = digests.take(positions)
    if (ordered[1:] < ordered[:-1]).any():  # two digests differ only in the replaced bits
        order = np.argsort(ordered, kind="stable")
        positions, ordered = positions[order], ordered[order]
    bounds = run_bounds(ordered)
    return ordered[bounds[:-1]], RaggedArray(bounds, positions.astype(np.uint32))

"""All the signatures of an index, which come key by key and are needed band by band."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from lshdb.arrays import HashValues, Ints, RaggedArray
from lshdb.families.banding import DIGEST_BITS, band_digests, group_by_digest
from lshdb.workspace import Spool, Workspace

_MOST_PART_BITS = 4  # Each part takes a pass over the band's digests, so there are at most 16.
_LEAST_ENTRIES = 1 << 16  # So many hide the fixed cost of handing a part over and inserting it.

Part = tuple[tuple[int, int], Ints, RaggedArray]


class BandedSignatures:
    """A spool of signatures in which each slice is transposed, so a band takes one read of it."""

    def __init__(self, bands: int, workspace: Workspace) -> None:
        self.bands, self._words = bands, 1
        self._spool = Spool(workspace, np.uint32)
        self._slices: list[tuple[int, int]] = []  # each slice's offset, and its words per band

    def append(self, signatures: HashValues) -> None:
        self._words = signatures.shape[1] // self.bands
        self._slices.append((len(self._spool), signatures.size // self.bands))
        self._spool.append(signatures.reshape(-1, self.bands, self._words).swapaxes(0, 1))

    def band(self, band: int) -> HashValues:
        """Return one band of every signature, in the shape (keys, words per band)."""
        words, done = np.empty(len(self._spool) // self.bands, np.uint32), 0
        for start, length in self._slices:
            first = start + band * length
            words[done : done + length] = self._spool[first : first + length]
            done += length
        return words.reshape(-1, self._words)

    def buckets(self) -> Iterator[Part]:
        """Yield all the buckets in order, in parts of about a step's keys.

        A part comes as its least and greatest possible digest, its digests, and the positions of
        the keys in each. Where keys are few, a part spans several bands.
        """
        keys = len(self._spool) // (self.bands * self._words)
        together = max(1, min(_LEAST_ENTRIES, self._spool.workspace.step) // max(keys, 1))
        parts = self._parts_of_bands()
        while some := list(islice(parts, together)):
            yield some[0] if len(some) == 1 else _joined(some)

    def _parts_of_bands(self) -> Iterator[Part]:
        for band in range(self.bands):
            digests = band_digests(self.band(band), band)
            steps = max(len(digests) - 1, 0) // self._spool.workspace.step
            shift = DIGEST_BITS - min(steps.bit_length(), _MOST_PART_BITS)
            for low in range(band << DIGEST_BITS, band + 1 << DIGEST_BITS, 1 << shift):
                high = low + (1 << shift) - 1
                if not steps:
                    yield (low, high), *group_by_digest(digests)
                    continue
                keys = np.flatnonzero((digests >= low) & (digests <= high)).astype(np.uint32)
                some, places = group_by_digest(digests[keys])
                yield (low, high), some, places.mapped(keys)


def _joined(parts: list[Part]) -> Part:
    spans, digests, lists = zip(*parts, strict=True)
    sizes = np.concatenate([some.sizes for some in lists])
    keys = np.concatenate([some.ids for some in lists])
    return (spans[0][0], spans[-1][1]), np.concatenate(digests), RaggedArray.from_sizes(sizes, keys)

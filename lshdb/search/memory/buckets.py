"""The buckets of a snapshot, which are grouped anew from the signatures.

That is quicker than reading and checking the stored ones.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import NO_LISTS, HashValues, Ints, RaggedArray, contains
from lshdb.families import Family
from lshdb.families.banded import BandedSignatures
from lshdb.families.banding import DIGEST_BITS, band_digests, group_by_digest
from lshdb.resources import in_background
from lshdb.workspace import Spool, Workspace

_BLOCK = 1024  # rows that are transposed together, within the processor's cache


class Buckets(NamedTuple):
    family: Family | None  # a snapshot for exact search has none
    digests: Ints  # ascending
    groups: RaggedArray  # the groups in the bucket of each digest
    of_group: NDArray[np.int32]  # shape (groups, bands): positions in `digests`

    def find(self, signatures: HashValues) -> NDArray[np.int32]:
        """Return the buckets of other items as `of_group` has them, with -1 for an empty one."""
        by_band = signatures.reshape(len(signatures), self.of_group.shape[1], -1)
        wanted = _digests(
            np.concatenate(by_band), np.tile(np.arange(by_band.shape[1]), len(by_band))
        )
        found = np.where(contains(self.digests, wanted), self.digests.searchsorted(wanted), -1)
        return found.astype(np.int32).reshape(by_band.shape[:2])


NO_BUCKETS = Buckets(None, np.empty(0, np.int64), NO_LISTS, np.empty((0, 0), np.int32))


def by_band(
    family: Family, signatures: Iterable[HashValues], workspace: Workspace
) -> BandedSignatures:
    banded = BandedSignatures(family.settings.bands, workspace)
    for some in signatures:
        banded.append(some)
    return banded


def buckets_of(
    family: Family, banded: BandedSignatures, firsts: Ints, workspace: Workspace, threads: int
) -> Buckets:
    """Put the groups, given by their first keys, into the buckets of their signatures."""
    bands, groups = banded.bands, len(firsts)
    of_group = workspace.zeros((groups, bands), np.int32)
    ids, columns = (workspace.zeros((bands, groups), dtype) for dtype in (np.uint32, np.int32))

    def one_band(band: int) -> tuple[Ints, Ints]:
        digests, lists = group_by_digest(_digests(banded.band(band).take(firsts, axis=0), band))
        ids[band] = lists.ids
        columns[band, lists.ids] = lists.owners()
        return digests, lists.offsets[1:] + band * groups

    digests, offsets = Spool(workspace, np.int64), Spool(workspace, np.int64)
    offsets.append(np.zeros(1))
    for band, (some, ends) in enumerate(in_background(one_band, range(bands), threads)):
        columns[band] += len(digests)
        digests.append(some)
        offsets.append(ends)
    for start in range(0, groups, _BLOCK):
        of_group[start : start + _BLOCK] = columns[:, start : start + _BLOCK].T
    return Buckets(family, digests.array(), RaggedArray(offsets.array(), ids.ravel()), of_group)


def _digests(words: HashValues, bands: Ints | int) -> Ints:
    """Return the buckets' digests. Unlike in the file, a band of one word is not hashed."""
    if words.shape[1] > 1:
        return band_digests(words, bands)
    return words[:, 0].astype(np.int64) << (DIGEST_BITS - 32) | bands << DIGEST_BITS

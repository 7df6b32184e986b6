"""Load an index into arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import HashValues, Ints, RaggedArray
from lshdb.families import Family
from lshdb.families.banding import band_digests, group_by_digest
from lshdb.progress import Progress
from lshdb.resources import in_background, require_memory
from lshdb.search import costs
from lshdb.search.memory.groups import Groups
from lshdb.store import header
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session


class Buckets(NamedTuple):
    digests: Ints  # ascending
    groups: RaggedArray  # for each digest
    of_group: NDArray[np.int32]  # shape (groups, bands): positions in `digests`


class SnapshotArrays(NamedTuple):
    family: Family
    groups: Groups
    buckets: Buckets


def snapshot_bytes(session: Session, *, buckets: bool) -> int:
    """A generous estimate of the peak memory of loading and searching a snapshot."""
    counts, settings = header.read_counts(session.connection), session.settings
    per_band = costs.BAND_BYTES if settings.rows == 1 else costs.SELECTIVE_BAND_BYTES
    per_key = 4 * session.family.words + settings.bands * per_band if buckets else 0
    return costs.SNAPSHOT_BYTES.of(*counts, settings.dimensions) + counts.keys * per_key


def read_snapshot(
    session: Session, threads: int, buckets: bool, progress: Progress
) -> SnapshotArrays:
    job, remedy = "searching this index in memory", "query the file instead, or use `lshdb spark`"
    require_memory(snapshot_bytes(session, buckets=buckets), job, remedy)
    progress("Loading", 0, None)
    contents = session.kind.contents.load(session)
    groups = session.kind.groups(contents)
    signatures, bands = np.empty((0, 0), np.uint32), 0
    if buckets:
        signatures = SIGNATURES.load(session.connection, contents.key_ids, session.family.words)
        bands = session.settings.bands
    return SnapshotArrays(
        session.family, groups, _buckets(signatures, groups.firsts, bands, threads)
    )


def _buckets(signatures: HashValues, firsts: Ints, bands: int, threads: int) -> Buckets:
    """Grouping the signatures again is quicker than reading the buckets and checking their ids."""
    groups = len(firsts)
    step = signatures.shape[1] // max(bands, 1)
    ids = np.empty((bands, groups), np.uint32)
    by_band = np.empty((bands, groups), np.int32)

    def one_band(band: int) -> tuple[Ints, Ints]:
        words = np.ascontiguousarray(signatures[:, band * step : (band + 1) * step])
        digests, lists = group_by_digest(band_digests(words.take(firsts, axis=0), band))
        ids[band] = lists.ids
        by_band[band, lists.ids] = lists.owners()
        return digests, lists.offsets[1:] + band * groups

    digests, ends, before = [np.empty(0, np.int64)], [np.zeros(1, np.int64)], 0
    for band, (some, bounds) in enumerate(in_background(one_band, range(bands), threads)):
        by_band[band] += before
        before += len(some)
        digests.append(some)
        ends.append(bounds)
    lists = RaggedArray(np.concatenate(ends), ids.ravel())
    return Buckets(np.concatenate(digests), lists, np.ascontiguousarray(by_band.T))

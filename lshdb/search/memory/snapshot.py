"""An index as arrays.

Keys with the same set or vector form one *group*, and only groups are searched, so that a million
duplicates cost what one key does. Groups of sets are numbered by size, then by first key: every inverted
list is then in order of size, and exact search can stop part of the way down a celebrity's.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, HashValues, Ids, Ints, Matrix, RaggedArray
from lshdb.families import Family
from lshdb.families.banding import band_digests, group_by_digest
from lshdb.progress import Progress
from lshdb.resources import cores, in_background, require_memory
from lshdb.store import contents, header
from lshdb.store.contents import SetContents
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session

NO_LISTS = RaggedArray(np.zeros(1, np.int64), np.empty(0, np.uint32))
NO_VECTORS = np.empty((0, 0), np.float32)


class Buckets(NamedTuple):
    digests: Ints  # ascending
    groups: RaggedArray  # for each digest
    of_group: NDArray[np.int32]  # shape (groups, bands): positions in `digests`


class SnapshotArrays(NamedTuple):
    family: Family
    keys: list[str]
    members: list[str]
    group_of_key: Ids
    duplicates: RaggedArray  # each group's keys, ascending
    sets: RaggedArray  # each group's members
    postings: RaggedArray  # each member's groups
    vectors: Matrix  # each group's vector
    inverse_lengths: Floats  # NaN where float32 arithmetic on the vector is not safe
    buckets: Buckets


def snapshot_bytes(session: Session, *, buckets: bool) -> int:
    """A generous guess at the peak memory of loading and searching a snapshot."""
    counts, settings = header.read_counts(session.connection), session.settings
    a_key = 400 + 12 * (settings.dimensions or 0)
    if buckets:
        a_key += 4 * session.family.words + settings.bands * (20 if settings.rows == 1 else 44)
    return counts.keys * a_key + counts.entries * 28


def read_snapshot(session: Session, *, buckets: bool, progress: Progress) -> SnapshotArrays:
    require_memory(
        snapshot_bytes(session, buckets=buckets),
        "searching this index in memory",
        "query the file instead, or use `lshdb spark`",
    )
    progress("Loading", 0, None)
    data, key_ids, _ = contents.load(session)
    members: list[str] = []
    sets, postings, vectors = NO_LISTS, NO_LISTS, NO_VECTORS
    if isinstance(data, SetContents):
        group_of_key, firsts = _group(data.sets, data.sets.sizes)
        members, sets = data.members, data.sets.take(firsts)
        postings = sets.inverted(len(members))
    else:
        widths = np.full(len(data.keys), data.vectors.shape[1])
        words = (data.vectors + 0).view(np.uint32).ravel()  # + 0 makes -0.0 the same as 0.0
        group_of_key, firsts = _group(RaggedArray.from_sizes(widths, words), widths)
        vectors = data.vectors[firsts]
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=float))
    lengths[(lengths < 1e-20) | (lengths > 1e30)] = np.nan
    bands = session.settings.bands if buckets else 0
    signatures = np.empty((0, 0), np.uint32)
    if buckets:
        signatures = SIGNATURES.load(session.connection, key_ids, session.family.words)
    return SnapshotArrays(
        session.family,
        data.keys,
        members,
        group_of_key,
        RaggedArray(np.arange(len(data.keys) + 1), group_of_key).inverted(len(firsts)),
        sets,
        postings,
        vectors,
        1 / lengths,
        _buckets(signatures, firsts, bands),
    )


def _group(items: RaggedArray, sizes: Ints) -> tuple[Ids, Ints]:
    """Each item's group, and each group's first item."""
    data = items.ids.tobytes()
    seen: dict[bytes, int] = {}
    bounds: Iterable[tuple[int, int]] = pairwise((items.offsets * 4).tolist())
    first_of = [seen.setdefault(data[start:stop], at) for at, (start, stop) in enumerate(bounds)]
    firsts = np.fromiter(seen.values(), np.int64, len(seen))
    firsts = firsts[np.argsort(sizes[firsts], kind="stable")]
    numbers = np.empty(items.total, np.uint32)
    numbers[firsts] = np.arange(len(firsts))
    return numbers[np.array(first_of, np.int64)], firsts


def _buckets(signatures: HashValues, firsts: Ints, bands: int) -> Buckets:
    """Grouping the signatures again is quicker than reading the buckets, and needs no trust."""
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
    for band, (some, bounds) in enumerate(in_background(one_band, range(bands), cores())):
        by_band[band] += before
        before += len(some)
        digests.append(some)
        ends.append(bounds)
    lists = RaggedArray(np.concatenate(ends), ids.ravel())
    return Buckets(np.concatenate(digests), lists, np.ascontiguousarray(by_band.T))

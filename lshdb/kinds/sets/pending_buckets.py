"""A query's buckets while edges are pending, which the stored buckets may not reflect.

If a key agrees with the query in a band, either its stored bucket says so, or one of its pending
members holds one of the query's minima in that band. So a band's list is its bucket and the pending
postings of those members. Counts become upper bounds, which keeps the recall promise.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints, ids_in
from lshdb.families.banding import digests_of_one
from lshdb.kinds.sets import merge_state, tables
from lshdb.kinds.sets.hashing import MinHash
from lshdb.kinds.sets.signatures import MemberHashes, with_gains
from lshdb.store.entries import IDS
from lshdb.store.list_reader import Heads
from lshdb.store.lists import BUCKETS
from lshdb.store.session import Session
from lshdb.store.sql import Connection

_STEP = 2048  # keys whose signatures are computed together


class PendingBuckets:
    """A query's buckets with the pending keys added, as lists whose ids are the band digests."""

    entry = IDS

    def __init__(self, session: Session, hashed: NDArray[Any], ids: list[int]) -> None:
        """Take the query's members as the hash family does, with those that the index knows first.

        `ids` holds the ids of those known members.
        """
        self._session, bands = session, session.settings.bands
        self._pending = tables.of(session).pending
        self._postings = self._pending.postings(tables.variant(session).symmetric)
        self._signature, places = cast(MinHash, session.family).minima(hashed)
        self.digests = digests_of_one(self._signature.astype("<u4").tobytes(), bands)
        self._holders = {
            digest: {ids[place] for place in band if place < len(ids)}
            for digest, band in zip(self.digests, places.reshape(bands, -1).tolist(), strict=True)
        }

    def heads(self, connection: Connection, lists: list[int]) -> Heads:
        members = self._members(lists)
        pending = self._ids_by_member(members, self._postings.short_or_size(connection, members))
        short, long = [], []
        for digest, bucket in zip(lists, BUCKETS.short_or_size(connection, lists), strict=True):
            parts: list[Any] = [bucket, *map(pending.__getitem__, self._holders[digest])]
            try:
                short.append(b"".join(parts))
            except TypeError:  # one of them is the size of a long list
                long.append((sum(p if type(p) is int else len(p) >> 2 for p in parts), digest))
        return list(filter(None, short)), long

    def chunks(self, connection: Connection, lists: list[int]) -> list[bytes]:
        members = self._members(lists)
        pending = self._ids_by_member(members, self._postings.whole(connection, members))
        more = [pending[member] for digest in lists for member in self._holders[digest]]
        return BUCKETS.whole(connection, lists) + more

    def true_counts(self, ids: Ids, bounds: Ints) -> Ints:
        """Return how many buckets each key will share with the query once it is merged."""
        connection, counts = self._session.connection, bounds.copy()
        # During a merge, a key that has nothing pending may still be in a member's pending list.
        is_merging = self._session.cached(merge_state.read_state) is not None
        hashes = MemberHashes()
        for start in range(0, len(ids), _STEP):
            some = ids[start : start + _STEP]
            gains = self._pending.sets.read_or_empty(connection, some.tolist())
            if len(changed := np.flatnonzero((gains.sizes > 0) | is_merging)):
                places, gains = start + changed, gains.take(changed)
                signatures, _, _ = with_gains(self._session, ids[places], gains, hashes)
                agree = signatures == self._signature
                counts[places] = agree.reshape(len(places), len(self.digests), -1).all(2).sum(1)
        return counts

    def _ids_by_member(self, members: list[int], found: list[Any]) -> dict[int, Any]:
        """Return each member's blob of postings without any weights, or else the size found."""
        if (entry := self._postings.entry) is not IDS:
            found = [
                ids_in(entry.to_array([blob])).tobytes() if blob and type(blob) is bytes else blob
                for blob in found
            ]
        return dict(zip(members, found, strict=True))

    def _members(self, digests: list[int]) -> list[int]:
        """Return the query's members that hold one of its minima in these bands."""
        return list(set().union(*map(self._holders.__getitem__, digests)))

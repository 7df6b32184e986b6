"""The contents of an index of weighted sets."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import (
    Floats,
    HashValues,
    Ids,
    Mask,
    RaggedArray,
    contains,
    ids_in,
    pack,
    weights_in,
    with_weights,
)
from lshdb.families import Family
from lshdb.kinds.sets import tables
from lshdb.kinds.sets.contents import Pieces, SetContents
from lshdb.kinds.sets.edge_weights import totals
from lshdb.kinds.sets.loading import union
from lshdb.packed_names import PackedNames
from lshdb.progress import Progress
from lshdb.store.contents import Item
from lshdb.store.failures import DamageError
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session
from lshdb.workspace import Spool, SpooledLists, WeightedLists


class WeightedSetContents(SetContents):
    """All the sets of an index, with a weight for each entry of `sets`."""

    _pending: SpooledLists | None = None  # set by `merged_part`

    def __init__(
        self,
        keys: PackedNames,
        members: PackedNames,
        sets: SpooledLists,
        weights: Spool | None = None,
    ) -> None:
        super().__init__(keys, members, sets)
        none = Spool(self.workspace, np.float32)
        self.weighted = WeightedLists(sets, none if weights is None else weights)

    @property
    def item_bytes(self) -> int:
        return super().item_bytes + 8 * self.entries

    @classmethod
    def _of_entries(cls, keys: PackedNames, members: PackedNames, entries: SpooledLists) -> Self:
        sets, weights = WeightedLists.from_entries(entries)
        if not all(((some > 0) & np.isfinite(some)).all() for some in weights.pieces()):
            raise DamageError("a weight is not a positive number")
        return cls(keys, members, sets, weights)

    @staticmethod
    def read_item(session: Session, key_id: int) -> Item:
        entries = tables.sets(session).read_one(session.connection, key_id)
        names = tables.member_names(session).names(session.connection, ids_in(entries).tolist())
        return dict(zip(names, weights_in(entries).tolist(), strict=True))

    @cached_property
    def weighted_postings(self) -> WeightedLists:
        """The keys whose sets hold each member, with its weight in each."""
        return self.weighted if self.symmetric else self.weighted.inverted(len(self.members))

    @cached_property
    def postings(self) -> SpooledLists:
        return self.weighted_postings.lists

    def totals(self) -> Floats:
        """Return the sum of each set's weights."""
        sums = np.empty(len(self.keys))
        for start, stop in self.sets.spans():
            starts = self.sets.offsets[start:stop] - self.sets.offsets[start]
            weights = self.weighted.weights_between(start, stop)
            sums[start:stop] = np.add.reduceat(weights, starts, dtype=float)
        return sums

    def overlaps_with(self, key: int) -> Iterator[tuple[Ids, Floats]]:
        """Yield, for each of a key's members, its holders and the lesser of the two weights."""
        postings, own = self.weighted_postings, self.weighted.weights_between(key, key + 1)
        for member, weight in zip(self.sets.at(key).tolist(), own, strict=True):
            lesser = np.minimum(postings.weights_between(member, member + 1), weight)
            yield postings.lists.at(member), lesser

    def write(self, session: Session, progress: Progress) -> Iterator[int]:
        yield from super().write(session, progress)
        totals.replace_all(session, self.totals())

    def _set_entries(self) -> Pieces:
        return self.weighted.pieces()

    def _posting_entries(self) -> Pieces:
        return self.weighted_postings.pieces()

    def items(self, start: int, stop: int) -> list[Item]:
        weights = iter(self.weighted.weights_between(start, stop).tolist())
        return [dict(zip(names, weights, strict=False)) for names in super().items(start, stop)]

    def to_hash(self, start: int, stop: int) -> RaggedArray:
        offsets, hashes = super().to_hash(start, stop)
        return RaggedArray(
            offsets, with_weights(hashes, self.weighted.weights_between(start, stop))
        )

    def merged_part(self, session: Session) -> "WeightedSetContents":
        """Return the whole sets of the keys that have a signature, or that must have one."""
        is_hashed = self._hashed.sizes > 0
        for ids, _ in SIGNATURES.pages(session.connection, session.family.words):
            is_hashed[self.key_ids.searchsorted(ids[contains(self.key_ids, ids)])] = True
        used, sets = np.flatnonzero(is_hashed), self.sets.whole()
        weights = RaggedArray(sets.offsets, self.weighted.weights.array())
        some, their_weights, pending = (
            SpooledLists.taken(self.workspace, each, used)
            for each in (sets, weights, self._layers[1].whole())
        )
        part = WeightedSetContents(self.keys.take(used), self.members, some, their_weights.ids)
        part.key_ids, part._merge, part._pending = self.key_ids[used], self._merge, pending
        return part

    def may_differ(self, family: Family, start: int, stop: int) -> Mask:
        """Return the values that a pending member holds, which the stored ones may not show yet."""
        assert self._pending is not None
        pending = self._pending.between(start, stop).mapped(self._member_hashes).packed()
        values = family.signatures(self.to_hash(start, stop))
        held = pack(np.arange(stop - start).repeat(family.words), values.ravel())
        return contains(np.sort(pending), held).reshape(values.shape)

    def signatures(self, session: Session) -> Iterator[HashValues]:
        if not tables.has_pending(session):
            return super().signatures(session)
        return (signatures for _, _, signatures in self.hashed(session.family))

    def verify(self) -> None:
        if self.symmetric and not self.weighted.equals(self.weighted.inverted(len(self.keys))):
            raise DamageError("an edge is stored at only one of its ends, or with two weights")

    def table_checks(self, session: Session) -> dict[str, Callable[[], bool]]:
        def postings_agree() -> bool:
            stored = union(*self._stored_postings(session))
            return WeightedLists.from_entries(stored).equals(self.weighted_postings)

        checks = super().table_checks(session)
        checks["total weights"] = partial(totals.agree, session, self.key_ids, self.totals())
        return checks if self.symmetric else checks | {"inverted weights": postings_agree}

    def _further_columns(self, start: int, stop: int) -> list[NDArray[Any]]:
        return [self.weighted.weights_between(start, stop)]

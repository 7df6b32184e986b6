"""The contents of an index of sets, with their sizes and postings."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from lshdb.arrays import NO_LISTS, Column, HashValues, Ids, Ints, NameColumn, RaggedArray, contains
from lshdb.families.minhash import hash_members
from lshdb.kinds import Kind
from lshdb.store import set_sizes
from lshdb.store.contents import Contents
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.lists import INVERTED, SETS
from lshdb.store.names import KEYS, MEMBERS
from lshdb.store.session import Session
from lshdb.store.sql import Connection


class SetContents(Contents):
    """`sets` has, for each key, ascending positions in `members`."""

    member_ids: Ints  # once loaded

    def __init__(self, keys: list[str], members: list[str], sets: RaggedArray) -> None:
        self.keys, self.members, self.sets = keys, members, sets
        self.symmetric = members is keys
        self.entries = len(sets.ids)

    @classmethod
    def empty(cls, kind: Kind) -> Self:
        keys: list[str] = []
        return cls(keys, keys if kind.symmetric else [], NO_LISTS)

    @classmethod
    def load(cls, session: Session) -> Self:
        connection, symmetric = session.connection, session.kind.symmetric
        key_ids, keys = KEYS.load(connection)
        member_ids, members = (key_ids, keys) if symmetric else MEMBERS.load(connection)
        owners, sets = SETS.load(connection)
        if not np.array_equal(owners, key_ids):
            raise DamageError("the table sets does not match the keys")
        sets = RaggedArray(sets.offsets, _positions_in(member_ids, sets.ids))
        rising = sets.ids[1:] > sets.ids[:-1]
        rising[sets.offsets[1:-1] - 1] = True
        if not rising.all():
            raise DamageError("a set is out of order")
        loaded = cls(keys, members, sets)
        loaded.key_ids, loaded.member_ids = key_ids, member_ids
        return loaded

    @staticmethod
    def read_item(session: Session, key_id: int) -> list[str]:
        members = SETS.read_one(session.connection, key_id).tolist()
        return session.member_names.names(session.connection, members)

    @staticmethod
    def facts(session: Session, counts: Counts) -> dict[str, Any]:
        return {"edges": counts.entries // (1 + session.kind.symmetric)}

    @cached_property
    def postings(self) -> RaggedArray:
        """For each member, the keys whose sets hold it."""
        return self.sets if self.symmetric else self.sets.inverted(len(self.members))

    def write(self, connection: Connection) -> None:
        SETS.append(connection, np.arange(len(self.keys)), self.sets)
        set_sizes.replace_all(connection, self.sets.sizes)
        if not self.symmetric:
            MEMBERS.replace_all(connection, self.members)
            sizes, keys = self.postings.sizes, self.postings.ids
            used = np.flatnonzero(sizes)
            INVERTED.append(connection, used, RaggedArray.from_sizes(sizes[used], keys))
            MEMBERS.delete(connection, np.flatnonzero(sizes == 0).tolist())

    def to_hash(self, start: int, stop: int) -> RaggedArray:
        offsets, members = self.sets.between(start, stop)
        return RaggedArray(offsets, self._member_hashes.take(members))

    def rows(self, values: int) -> Iterator[tuple[Column, Column]]:
        """Each edge once, ordered so that a build enters the keys in their present order."""
        for start, stop in self.sets.slices(values):
            some = self.sets.between(start, stop)
            keys, members = some.owners() + np.uint32(start), some.ids
            if self.symmetric:
                # A node with no earlier neighbour entered in one edge with the node after it, so
                # each node's edges go from its latest earlier neighbour backwards.
                later, earlier = keys[members < keys], members[members < keys]
                order = np.lexsort((~earlier, later))
                keys, members = earlier[order], later[order]
            yield NameColumn(self.keys, keys), NameColumn(self.members, members)

    @property
    def name_lists(self) -> list[list[str]]:
        return [self.keys] if self.symmetric else [self.keys, self.members]

    def verify(self) -> None:
        if self.symmetric and not self.sets.equals(self.sets.inverted(len(self.keys))):
            raise DamageError("an edge is stored at only one of its ends")

    def table_checks(self, session: Session) -> dict[str, Callable[[], bool]]:
        def sizes_agree() -> bool:
            ids, sizes = set_sizes.load(session.connection)
            return np.array_equal(ids, self.key_ids) and np.array_equal(sizes, self.sets.sizes)

        def postings_agree() -> bool:
            return self.symmetric or INVERTED.holds(
                session.connection, self.member_ids, self.postings.mapped(self.key_ids)
            )

        return {"set sizes": sizes_agree, "inverted lists": postings_agree}

    @staticmethod
    def restore_lost_items(session: Session) -> None:
        """A set whose row is gone is still written in its members' postings."""
        key_ids, _ = KEYS.load(session.connection)
        lost = np.flatnonzero(~contains(SETS.load(session.connection)[0], key_ids))
        if len(lost):
            members, (offsets, ids) = session.postings.load(session.connection)
            sets = RaggedArray(offsets, _positions_in(key_ids, ids)).inverted(len(key_ids))
            edits = {int(key_ids[key]): members[sets.at(key)].tolist() for key in lost.tolist()}
            SETS.edit(session.connection, edits)

    @cached_property
    def _member_hashes(self) -> HashValues:
        return hash_members(self.members)


def _positions_in(stored: Ints, ids: Ids) -> Ids:
    """Where each id lies in the ascending `stored`, which must hold them all."""
    if not len(ids):
        return ids
    span = int(stored[-1]) + 1 if len(stored) else 0
    if ids.max() < span:
        if span == len(stored):
            return ids
        if span <= 4 * len(stored):
            table = np.full(span, -1, np.int32)
            table[stored] = np.arange(len(stored))
            if (positions := table[ids]).min() >= 0:
                return positions.view(np.uint32)
        elif contains(stored, ids).all():
            return stored.searchsorted(ids).astype(np.uint32)
    raise DamageError("a list names an id that does not exist")

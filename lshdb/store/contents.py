"""The data itself, from which every other table follows, as checked arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ids, Ints, Matrix, RaggedArray, contains
from lshdb.store.failures import DamageError
from lshdb.store.lists import SETS, ListTable
from lshdb.store.matrices import VECTORS
from lshdb.store.names import KEYS, MEMBERS
from lshdb.store.session import Session
from lshdb.store.sql import GREATEST_ID, LEAST_ID, Connection


class SetContents(NamedTuple):
    keys: list[str]  # in order of entry
    members: list[str]  # in a graph, the very list `keys`
    sets: RaggedArray  # for each key, ascending positions in `members`

    def edges(self, at_once: int) -> Iterator[tuple[Ids, Ids]]:
        """Each edge once, in an order that makes the keys enter in the order they have here."""
        for start, stop in self.sets.slices(at_once):
            some = self.sets.between(start, stop)
            keys, members = some.owners() + np.uint32(start), some.ids
            if self.members is self.keys:
                # A node with no earlier neighbour came in with the next one, so that edge leads.
                later, earlier = keys[members < keys], members[members < keys]
                order = np.lexsort((~earlier, later))
                keys, members = earlier[order], later[order]
            yield keys, members


class VectorContents(NamedTuple):
    keys: list[str]
    vectors: Matrix


Contents = SetContents | VectorContents


class Loaded(NamedTuple):
    contents: Contents
    key_ids: Ints  # the stored id of each key; deletions leave gaps
    member_ids: Ints


def load(session: Session) -> Loaded:
    """Everything that a compiled kernel will index with is in range once this returns."""
    connection, settings = session.connection, session.settings
    key_ids, keys = KEYS.load(connection)
    if settings.holds_vectors:
        vectors = VECTORS.load(connection, key_ids, settings.dimensions or 0)
        if settings.metric == "cosine" and not vectors.any(axis=1).all():
            raise DamageError("a vector is zero")
        return Loaded(VectorContents(keys, vectors), key_ids, key_ids[:0])
    member_ids, members = (key_ids, keys) if settings.kind == "graph" else MEMBERS.load(connection)
    owners, sets = load_lists(connection, SETS)
    if not np.array_equal(owners, key_ids):
        raise DamageError("the table sets does not match the keys")
    sets = RaggedArray(sets.offsets, positions_in(member_ids, sets.ids))
    rising = sets.ids[1:] > sets.ids[:-1]
    rising[sets.offsets[1:-1] - 1] = True
    if not rising.all():
        raise DamageError("a set is out of order")
    return Loaded(SetContents(keys, members, sets), key_ids, member_ids)


def load_lists(
    connection: Connection, table: ListTable, low: int = LEAST_ID, high: int = GREATEST_ID
) -> tuple[Ints, RaggedArray]:
    owners, sizes, ids = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0, np.uint32)]
    for found, lists in table.pages(connection, low, high):
        owners.append(found)
        sizes.append(lists.sizes)
        ids.append(lists.ids)
    return np.concatenate(owners), RaggedArray.from_sizes(
        np.concatenate(sizes), np.concatenate(ids)
    )


def positions_in(stored: Ints, ids: Ids) -> Ids:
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

"""The loading of the tables of lists, with every id checked and turned into a position."""

from collections.abc import Callable

import numpy as np

from lshdb.arrays import Ids, Ints, RaggedArray, contains, ids_in, with_ids
from lshdb.store.failures import DamageError
from lshdb.store.lists import ListTable
from lshdb.store.session import Session
from lshdb.workspace import Spool, SpooledLists

_MOST_SPARSE = 4  # ids with no more gaps than this factor are looked up in a table


def load_lists(session: Session, table: ListTable, list_ids: Ints, entry_ids: Ints) -> SpooledLists:
    """Load a list for each of `list_ids`, which may be empty, as positions in `entry_ids`.

    Entries that have weights keep them.
    """
    offsets, positions = np.zeros(len(list_ids) + 1, np.int64), positions_in(entry_ids)
    entries = Spool(session.workspace, table.entry.dtype.type)
    for owners, lists in table.pieces(session.connection, session.workspace.step):
        ids = ids_in(lists.ids)
        rising = ids[1:] > ids[:-1]
        rising[lists.offsets[1:-1] - 1] = True
        if not rising.all():
            raise DamageError("a set is out of order")
        places = list_ids.searchsorted(owners)
        if places[-1] == len(list_ids) or (list_ids[places] != owners).any():
            raise DamageError(f"the table {table.name} does not match the keys")
        offsets[places + 1] = lists.sizes
        entries.append(with_ids(lists.ids, positions(ids)))
    return SpooledLists(offsets.cumsum(out=offsets), entries)


def union(merged: SpooledLists, pending: SpooledLists | None = None) -> SpooledLists:
    """Return each key's merged and pending entries together, in ascending order."""
    return merged if pending is None or not len(pending.ids) else merged.combined(pending, united)


def united(merged: RaggedArray, pending: RaggedArray) -> RaggedArray:
    """Return the union of each ascending list with its counterpart. Entries may have weights."""
    pairs, more = merged.without_weights().packed(), pending.without_weights().packed()
    places = pairs.searchsorted(more)
    if len(pairs) and (pairs.take(places, mode="clip") == more).any():
        raise DamageError("an edge is both pending and merged")
    return RaggedArray(merged.offsets + pending.offsets, np.insert(merged.ids, places, pending.ids))


def positions_in(stored: Ints) -> Callable[[Ids], Ids]:
    """Return a function that gives the position of each id in the ascending `stored`.

    That function raises `DamageError` for an id that is not there.
    """
    span, table = int(stored[-1]) + 1 if len(stored) else 0, None
    if len(stored) < span <= _MOST_SPARSE * len(stored):
        table = np.full(span, -1, np.int32)
        table[stored] = np.arange(len(stored))

    def positions(ids: Ids) -> Ids:
        if ids.max() < span:
            if span == len(stored):
                return ids
            if table is None:
                if contains(stored, ids).all():
                    return stored.searchsorted(ids).astype(np.uint32)
            elif (found := table[ids]).min() >= 0:
                return found.view(np.uint32)
        raise DamageError("a list names an id that does not exist")

    return positions

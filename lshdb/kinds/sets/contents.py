"""The contents of an index of sets, with their sizes and postings."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import (
    Column,
    HashValues,
    Ints,
    NameColumn,
    RaggedArray,
    contains,
    ids_in,
    pack,
    spans_of,
    with_ids,
)
from lshdb.errors import UnknownKeyError
from lshdb.kinds.sets import merge_state, set_sizes, tables
from lshdb.kinds.sets.hashing import hash_encoded
from lshdb.kinds.sets.loading import load_lists, positions_in, union
from lshdb.kinds.sets.merge_state import MergeState, Stage
from lshdb.kinds.sets.tables import MEMBERS, Layer
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.packed_names import PackedNames
from lshdb.progress import Progress
from lshdb.settings import Settings
from lshdb.store import properties
from lshdb.store.contents import Contents, Item
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.lists import ListTable, Pair
from lshdb.store.matrices import SIGNATURES
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.store.sql import Connection, Span
from lshdb.workspace import SpooledLists, Workspace

Pieces = Iterator[tuple[int, RaggedArray]]  # ranges of lists as they are stored, with their starts


class SetContents(Contents):
    """All the sets of an index. `sets` lists each key's members as positions in `members`."""

    keys: PackedNames
    name_tables, bytes_per_name = (KEYS, MEMBERS), 72
    member_ids: Ints  # set by `load`
    _layers: list[SpooledLists]  # set by `load`: the part of `sets` that each layer holds
    _merge: MergeState | None  # set by `load`
    _hashed: SpooledLists  # set by `load`: the part that the stored signatures follow from

    def __init__(self, keys: PackedNames, members: PackedNames, sets: SpooledLists) -> None:
        self.keys, self.members, self.sets = keys, members, sets
        self.symmetric, self.workspace = members is keys, sets.workspace

    @property
    def entries(self) -> int:
        return len(self.sets.ids)

    @property
    def item_bytes(self) -> int:
        return self.entries * (4 if self.symmetric else 8)

    @classmethod
    def empty(cls, settings: Settings) -> Self:
        keys, sets = PackedNames(), SpooledLists.from_pieces(Workspace(), ())
        return cls(keys, keys if VARIANTS[settings.kind].symmetric else PackedNames(), sets)

    @classmethod
    def load(cls, session: Session) -> Self:
        connection, symmetric = session.connection, tables.variant(session).symmetric
        key_ids, keys = KEYS.load(connection)
        member_ids, members = (key_ids, keys) if symmetric else MEMBERS.load(connection)
        layers = [
            load_lists(session, layer.sets, key_ids, member_ids) for layer in tables.layers(session)
        ]
        loaded = cls._of_entries(keys, members, whole := union(*layers))
        if not loaded.sets.sizes.all():
            raise DamageError("the table sets does not match the keys")
        loaded.key_ids, loaded.member_ids = key_ids, member_ids
        layers = [loaded.sets if each is whole else each.without_weights() for each in layers]
        return loaded.in_layers(session, layers)

    def in_layers(self, session: Session, layers: list[SpooledLists]) -> Self:
        """Take note of the ids that each layer holds, and of how far a merge has come."""
        self._layers, self._merge, self._hashed = layers, None, layers[0]
        with suppress(DamageError):  # `table_checks` reports that, and a repair needs only the sets
            self._merge = merge_state.read_state(session)
        if self._merge:
            taken = self._taken(session, self._merge)
            self._hashed = union(layers[0], SpooledLists.from_pieces(session.workspace, taken))
        return self

    @classmethod
    def _of_entries(cls, keys: PackedNames, members: PackedNames, entries: SpooledLists) -> Self:
        """Return the contents whose sets are stored as these lists."""
        return cls(keys, members, entries)

    def _taken(self, session: Session, merge: MergeState) -> Iterator[RaggedArray]:
        """Yield the pending entries that a merge has already put into the signatures."""
        late = merge_state.late_entries(session.connection)
        for start, pending in self._layers[1].pieces():
            ids = self.key_ids[start : start + pending.list_count]
            taken, _ = merge_state.split_off_late(ids, pending.mapped(self.member_ids), late)
            is_hashed = merge.has_hashed(ids)
            members = self.member_ids.searchsorted(taken.ids[is_hashed.repeat(taken.sizes)])
            yield RaggedArray.from_sizes(taken.sizes * is_hashed, members.astype(np.uint32))

    @staticmethod
    def read_item(session: Session, key_id: int) -> Item:
        members = tables.sets(session).read_one(session.connection, key_id).tolist()
        return tables.member_names(session).names(session.connection, members)

    @staticmethod
    def facts(session: Session, counts: Counts) -> dict[str, Any]:
        return {"edges": counts.entries // tables.variant(session).entries_per_edge}

    @staticmethod
    def unknown_key(session: Session, key: str) -> UnknownKeyError:
        is_member = bool(MEMBERS.find(session.connection, [key]))
        return tables.variant(session).unknown_key(key, is_member=is_member)

    @staticmethod
    def stored_names(session: Session, names: list[str], *, are_keys: bool) -> Collection[str]:
        """Return the stored names. In a directed graph, one that is only followed is a node too."""
        found = KEYS.find(session.connection, names) if are_keys else {}
        if not are_keys or tables.variant(session).members_are_keys:
            found |= MEMBERS.find(session.connection, [name for name in names if name not in found])
        return found

    @staticmethod
    def pending_rows(session: Session) -> int:
        return tables.pending_edges(session)

    @staticmethod
    def list_tables(session: Session) -> list[ListTable]:
        return [table for layer in tables.layers(session) for table in layer]

    @cached_property
    def postings(self) -> SpooledLists:
        """The keys whose sets hold each member."""
        return self.sets if self.symmetric else self.sets.inverted(len(self.members))

    def write(self, session: Session, progress: Progress) -> Iterator[int]:
        connection, merged = session.connection, tables.of(session).merged
        for table in self.list_tables(session):
            table.clear(connection)
        properties.write(connection, pending=0)
        merge_state.clear(connection)
        for start, sets in self._set_entries():
            _append_lists(connection, merged.sets, start, sets)
            yield start + sets.list_count
        set_sizes.replace_all(connection, self.sets.sizes)
        if not self.symmetric:
            MEMBERS.replace_all(connection, self.members)
            for start, postings in self._posting_entries():
                _append_lists(connection, merged.inverted, start, postings)
            MEMBERS.delete(connection, np.flatnonzero(self.postings.sizes == 0).tolist())

    def _set_entries(self) -> Pieces:
        return self.sets.pieces()

    def _posting_entries(self) -> Pieces:
        return self.postings.pieces()

    def items(self, start: int, stop: int) -> list[Item]:
        offsets, ids = self.sets.between(start, stop)
        names = self.members.at(ids)
        return [names[first:last] for first, last in pairwise(offsets.tolist())]

    def to_hash(self, start: int, stop: int) -> RaggedArray:
        return self.sets.between(start, stop).mapped(self._member_hashes)

    def ranges(self, most: int) -> Iterator[tuple[int, int]]:
        return self.sets.spans(most)

    def merged_part(self, session: Session) -> "SetContents":
        if self._hashed is self.sets:
            return self
        used = np.flatnonzero(self._hashed.sizes)
        sets = SpooledLists(np.append(0, self._hashed.offsets[used + 1]), self._hashed.ids)
        part = SetContents(self.keys.take(used), self.members, sets)
        part.key_ids, part._merge = self.key_ids[used], self._merge
        return part

    def stored_buckets(
        self, session: Session, span: Span, digests: Ints, buckets: RaggedArray
    ) -> tuple[Ints, RaggedArray]:
        """Undo the moves that a merge has put into the signatures but not yet made."""
        if not self._merge:
            return digests, buckets
        moves = merge_state.moves_between(session, self._merge, *span)
        both = np.union1d(digests, moves.digests)
        sizes = np.zeros(len(both), np.int64)
        sizes[both.searchsorted(digests)] = buckets.sizes
        widened = RaggedArray.from_sizes(sizes, buckets.ids)
        used, undone = moves._replace(enters=~moves.enters).applied(both, widened).without_empty()
        return both[used], undone

    def signatures(self, session: Session) -> Iterator[HashValues]:
        if not tables.has_pending(session):
            yield from super().signatures(session)
            return
        family, is_hashed = session.family, self._hashed.sizes > 0
        for start, stop in self.ranges(max(1, self.workspace.step // family.words)):
            ids, had = self.key_ids[start:stop], is_hashed[start:stop]
            span = ids.item(0), ids.item(-1)
            signatures = np.full((len(ids), family.words), 2**32 - 1, np.uint32)
            if stored := [*SIGNATURES.rows_of(session.connection, ids[had], family.words, span)]:
                signatures[had] = np.concatenate(stored)
            changed, gains = self._layers[1].between(start, stop).without_empty()
            lowered = family.signatures(gains.mapped(self._member_hashes))
            signatures[changed] = np.minimum(lowered, signatures[changed], out=lowered)
            yield signatures

    def rows(self, values: int) -> Iterator[tuple[Column, ...]]:
        """Yield each edge once, in an order that makes a build enter the keys as they are now."""
        for start, stop in spans_of(self.sets.offsets, values):
            some = self.sets.between(start, stop)
            keys, members = some.owners() + np.uint32(start), some.ids
            order: Ints | slice = slice(None)
            if self.symmetric:
                # A node with no earlier neighbour entered in one edge with the node after it, so
                # each node's edges go from its latest earlier neighbour backwards.
                backward = np.flatnonzero(members < keys)
                order = backward[np.lexsort((~members[backward], keys[backward]))]
                keys, members = members, keys
            ends = NameColumn(self.keys, keys[order]), NameColumn(self.members, members[order])
            yield *ends, *(column[order] for column in self._further_columns(start, stop))

    def _further_columns(self, start: int, stop: int) -> list[NDArray[Any]]:
        """Return whatever else the entries of a range of sets have, as columns of an export."""
        return []

    @property
    def name_lists(self) -> list[PackedNames]:
        return [self.keys] if self.symmetric else [self.keys, self.members]

    def verify(self) -> None:
        if self.symmetric and not self.sets.equals(self.sets.inverted(len(self.keys))):
            raise DamageError("an edge is stored at only one of its ends")

    def table_checks(self, session: Session) -> dict[str, Callable[[], bool]]:
        def sizes_agree() -> bool:
            ids, sizes = set_sizes.load(session)
            return np.array_equal(ids, self.key_ids) and np.array_equal(sizes, self.sets.sizes)

        def stored_postings() -> Iterator[SpooledLists]:
            return map(SpooledLists.without_weights, self._stored_postings(session))

        def postings_agree() -> bool:
            expected = (sets.inverted(len(self.members)) for sets in self._layers)
            return all(map(SpooledLists.equals, stored_postings(), expected))

        def pending_agree() -> bool:
            entries = self.entries - len(self._layers[0].ids)
            return tables.pending_edges(session) * (1 + self.symmetric) == entries

        def all_postings_agree() -> bool:
            return self.symmetric or union(*stored_postings()).equals(self.postings)

        def late_are_pending() -> bool:
            late, found = merge_state.late_entries(session.connection), 0
            for keys, members in self._layers[1].entries():
                entries = pack(self.key_ids[keys], self.member_ids[members])
                found += int(np.count_nonzero(contains(entries, late)))
            is_counted = (self._merge and self._merge.stage is Stage.SETS) or pending_agree()
            return bool(is_counted and found == len(late))

        checks: dict[str, Callable[[], bool]] = {
            "set sizes": sizes_agree,
            "pending edges": pending_agree,
        }
        checks["merge"] = lambda: merge_state.read_state(session) == self._merge
        if self._merge:  # an entry and its posting may then lie in different layers
            return checks | {
                "pending edges": late_are_pending,
                "inverted lists": all_postings_agree,
            }
        is_verified = self.symmetric and not tables.has_pending(session)
        return checks if is_verified else checks | {"inverted lists": postings_agree}

    def _stored_postings(self, session: Session) -> Iterator[SpooledLists]:
        """Yield the postings of each layer."""
        for layer in tables.layers(session):
            yield load_lists(session, layer.postings(self.symmetric), self.member_ids, self.key_ids)

    @staticmethod
    def restore_lost_items(session: Session) -> None:
        """Write each set whose row is gone again, from the postings of its members."""
        connection = session.connection
        key_ids, _ = KEYS.load(connection)
        for layer in tables.layers(session):
            # Damaged postings restore nothing, and only matter if a set is then still missing.
            with suppress(DamageError):
                entries = list(_entries_without_a_set(session, layer, key_ids))
                for other in tables.layers(session):  # during a merge, it may have the entry
                    entries = other.sets.absent(connection, entries)
                edits = defaultdict(list)
                for key, entry in entries:
                    edits[key].append(entry)
                layer.sets.edit(connection, edits)

    @cached_property
    def _member_hashes(self) -> HashValues:
        return hash_encoded(self.members.encoded(), len(self.members))


def _append_lists(connection: Connection, table: ListTable, start: int, lists: RaggedArray) -> None:
    """Insert the lists that are not empty, each under its position after a start."""
    used, filled = lists.without_empty()
    table.append(connection, start + used, filled)


def _entries_without_a_set(session: Session, layer: Layer, key_ids: Ints) -> Iterator[Pair]:
    """Yield a key and its entry for each of a layer's postings whose key has no row there."""
    connection, step, positions = session.connection, session.workspace.step, positions_in(key_ids)
    has_set = np.zeros(len(key_ids) + 1, np.bool_)
    for owners, _ in layer.sets.pieces(connection, step):
        has_set[key_ids.searchsorted(owners[contains(key_ids, owners)])] = True
    for members, keys in layer.postings(tables.variant(session).symmetric).pieces(connection, step):
        is_lost = ~has_set[positions(ids_in(keys.ids))]
        postings = keys.ids[is_lost]
        lost = ids_in(postings), with_ids(postings, members[keys.owners()[is_lost]])
        yield from zip(*(each.tolist() for each in lost), strict=True)

"""Add edges to the sets of a whole index, or remove them, by sorting all their entries."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ids, Packed, RaggedArray, pack
from lshdb.ingest.changes import Changes
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.variants import Variant
from lshdb.packed_names import PackedNames
from lshdb.readers import Edges
from lshdb.workspace import NameIndex, SpooledLists

_UNUSED = np.uint32(2**32 - 1)
_NO_PAIRS = np.empty(0, np.uint64)
_ROWS_AT_ONCE = 1 << 16  # so few are numbered together that most of their names are known by then


def without_self_loops(rows: Ids, variant: Variant) -> Ids:
    """Return the rows that are edges of this kind."""
    if variant.members_are_keys and (loops := rows[:, 0] == rows[:, 1]).any():
        return rows.compress(~loops, axis=0)
    return rows


class NumberedEdges(NamedTuple):
    """The names of an index once some edges are added, and where those edges' names are in them."""

    keys: PackedNames
    members: PackedNames
    key_numbers: Ids
    member_numbers: Ids
    edges: int  # the number of rows that are no self-loops

    @classmethod
    def of(cls, old: SetContents, edges: Edges, variant: Variant) -> "NumberedEdges":
        keys, count = _Numbering(old.keys, edges.names), 0
        members = keys if variant.symmetric else _Numbering(old.members, edges.names)
        for start in range(0, len(edges.rows), _ROWS_AT_ONCE):
            rows = without_self_loops(edges.rows[start : start + _ROWS_AT_ONCE], variant)
            count += len(rows)
            keys.note(rows.ravel() if variant.symmetric else rows[:, 0])
            if not variant.symmetric:
                members.note(rows[:, 1])
        names = keys.finish()
        others = names if variant.symmetric else members.finish()
        return cls(names, others, keys.numbers, members.numbers, count)

    def ends(self, rows: Ids) -> tuple[Ids, Ids]:
        return self.key_numbers.take(rows[:, 0]), self.member_numbers.take(rows[:, 1])


class SetsWithEdges(SetContents):
    """The sets of an index with some edges added.

    The names are numbered at once. The entries are sorted only when `sets` is first used, so that a
    build can write the keys meanwhile.
    """

    def __init__(self, old: SetContents, edges: Edges, variant: Variant) -> None:
        numbered = NumberedEdges.of(old, edges, variant)
        self.keys, self.members = numbered.keys, numbered.members
        self.symmetric, self.workspace = variant.symmetric, edges.rows.workspace
        self._rows, self._edges = len(edges.rows), numbered.edges
        self._before = len(old.keys), old.entries
        old_entries = (pack(*entries) for entries in old.sets.entries())
        self._entries = chain(old_entries, _entries(edges, variant, numbered))

    @cached_property
    def sets(self) -> SpooledLists:  # type: ignore[override]
        count = self._before[1] + self._edges * (1 + self.symmetric)
        return SpooledLists.from_pairs(self.workspace, self._entries, count, len(self.keys))

    def changes(self) -> Changes:
        keys, entries = self._before
        added = (self.entries - entries) // (1 + self.symmetric)
        return Changes(
            added,
            unchanged=self._edges - added,
            self_loops=self._rows - self._edges,
            keys_added=len(self.keys) - keys,
        )


def without_edges(old: SetContents, edges: Edges, variant: Variant) -> tuple[SetContents, Changes]:
    """Return new contents from which the edges are removed, and the counts of what changed."""
    no_sets = SpooledLists.from_pieces(old.workspace, ())
    leaving = SetsWithEdges(SetContents(old.keys, old.members, no_sets), edges, variant)
    left = old.sets.padded(len(leaving.keys)).combined(
        leaving.sets, lambda stored, gone: stored.edited(_NO_PAIRS, gone.packed())
    )
    new, listed = without_unused(SetContents(old.keys, old.members, left)), leaving.changes()
    removed = (old.entries - new.entries) // variant.entries_per_edge
    return new, Changes(
        removed=removed,
        unchanged=listed.added + listed.unchanged - removed,
        self_loops=listed.self_loops,
        keys_removed=len(old.keys) - len(new.keys),
    )


class _Numbering:
    """Numbers for the names of some edges, which follow the stored ones in order of first use."""

    def __init__(self, stored: PackedNames, names: PackedNames) -> None:
        self._stored, self._names = stored, names
        self.numbers: Ids = np.full(len(names), _UNUSED)  # these are final after `finish`
        self._order = [np.empty(0, np.uint32)]

    def note(self, uses: Ids) -> None:
        """Take note of the next uses of the names."""
        new = uses[self.numbers.take(uses) == _UNUSED]
        turns = np.arange(len(new), dtype=np.uint32)
        np.minimum.at(self.numbers, new, turns)
        self._order.append(new[self.numbers.take(new) == turns])

    def finish(self) -> PackedNames:
        """Return the stored names, followed by the new ones."""
        order = np.concatenate(self._order)
        if not self._stored:
            self.numbers[order] = np.arange(len(order), dtype=np.uint32)
            return self._names.take(order)
        index = NameIndex(self._stored.copy())
        self.numbers[order] = index.enter_names(self._names, order)
        return index.names


def _entries(edges: Edges, variant: Variant, numbered: NumberedEdges) -> Iterator[Packed]:
    for piece in edges.rows.pieces():
        owners, ids = numbered.ends(without_self_loops(piece, variant))
        yield pack(owners, ids)
        if variant.symmetric:
            yield pack(ids, owners)


def without_unused(contents: SetContents) -> SetContents:
    """Return the contents without empty sets, and without the members that no set holds."""
    is_held = np.zeros(len(contents.members), np.bool_)
    for ids in contents.sets.ids.pieces():
        is_held[ids] = True
    keys = members = contents.keys.take(np.flatnonzero(contents.sets.sizes))
    if not contents.symmetric:
        members = contents.members.take(np.flatnonzero(is_held))
    numbers = is_held.cumsum(dtype=np.uint32) - np.uint32(1)

    def renumbered() -> Iterator[RaggedArray]:
        for _, piece in contents.sets.pieces():
            yield piece.without_empty()[1].mapped(numbers)

    return SetContents(keys, members, SpooledLists.from_pieces(contents.workspace, renumbered()))

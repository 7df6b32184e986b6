"""The items of a snapshot, each kind in its own way.

Keys with the same set or vector form one *group*, and only groups are searched, so that a million
duplicates cost what one key does.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from lshdb.arrays import NO_LISTS, Floats, Ids, Ints, Matrix, RaggedArray, pack
from lshdb.kinds import Item
from lshdb.search.memory.kernels.layout import NO_VECTORS, Job
from lshdb.store.sets import SetContents
from lshdb.store.vectors import VectorContents


class Groups(ABC):
    """A subclass is made from its kind's `Contents`, and fills the arrays that it needs."""

    sets = postings = NO_LISTS  # each group's members; each member's groups
    vectors: Matrix = NO_VECTORS
    inverse_lengths: Floats = np.empty(0)  # NaN where float32 arithmetic on the vector is not safe

    @abstractmethod
    def __init__(self, contents: Any) -> None: ...

    @abstractmethod
    def item(self, group: int) -> Item: ...

    @abstractmethod
    def with_stored(self, job: Job, groups: Ids, exclude_neighbors: bool) -> Job:
        """The job with these groups' items as its queries."""

    @abstractmethod
    def with_unstored(self, job: Job, item: Any, exclude_neighbors: bool) -> Job:
        """The job with this item as its query."""

    def has_member(self, name: str) -> bool:
        return False

    @cached_property
    def key_numbers(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    def _group(self, keys: list[str], items: RaggedArray) -> None:
        """Number the groups by the length of their item, and then by their first key."""
        data, bounds = items.ids.tobytes(), pairwise((items.offsets * 4).tolist())
        seen: dict[bytes, int] = {}
        first_of = [seen.setdefault(data[low:high], at) for at, (low, high) in enumerate(bounds)]
        firsts = np.fromiter(seen.values(), np.int64, len(seen))
        self.keys, self.firsts = keys, firsts[np.argsort(items.sizes[firsts], kind="stable")]
        numbers = np.empty(items.list_count, np.uint32)
        numbers[self.firsts] = np.arange(len(firsts))
        self.of_key: Ids = numbers[np.array(first_of, np.int64)]


class SetGroups(Groups):
    """Postings come in order of set size, so exact search can stop part of the way down a hub's."""

    def __init__(self, contents: SetContents) -> None:
        self._group(contents.keys, contents.sets)
        self._members, self._symmetric = contents.members, contents.symmetric
        self.sets = contents.sets.take(self.firsts)
        self.postings = self.sets.inverted(len(self._members))

    def item(self, group: int) -> list[str]:
        return [self._members[member] for member in self.sets.at(group).tolist()]

    def with_stored(self, job: Job, groups: Ids, exclude_neighbors: bool) -> Job:
        sets = self.sets.take(groups)
        excluded = self._as_keys(sets) if exclude_neighbors else NO_LISTS
        return job._replace(sets=sets, sizes=sets.sizes, excluded=excluded)

    def with_unstored(self, job: Job, item: list[str], exclude_neighbors: bool) -> Job:
        numbers = self._member_numbers
        known = np.array(sorted(numbers[name] for name in item if name in numbers), np.uint32)
        sets = RaggedArray(np.array([0, len(known)]), known)
        excluded = self._as_keys(sets) if exclude_neighbors else NO_LISTS
        return job._replace(sets=sets, sizes=np.array([len(item)]), excluded=excluded)

    def has_member(self, name: str) -> bool:
        return name in self._member_numbers

    def _as_keys(self, sets: RaggedArray) -> RaggedArray:
        """The same sets with each member as the key of that name, where there is one."""
        if self._symmetric:
            return sets
        keys = self._key_of_member[sets.ids]
        pairs = pack(sets.owners()[keys >= 0], keys[keys >= 0])
        return RaggedArray.from_packed(np.sort(pairs), sets.list_count)

    @cached_property
    def _member_numbers(self) -> dict[str, int]:
        if self._symmetric:
            return self.key_numbers
        return {member: number for number, member in enumerate(self._members)}

    @cached_property
    def _key_of_member(self) -> Ints:
        return np.array([self.key_numbers.get(name, -1) for name in self._members], int)


class VectorGroups(Groups):
    def __init__(self, contents: VectorContents) -> None:
        words = (contents.vectors + 0).view(np.uint32).ravel()  # + 0 makes -0.0 the same as 0.0
        offsets = np.arange(len(contents.keys) + 1) * (contents.dimensions or 0)
        self._group(contents.keys, RaggedArray(offsets, words))
        self.vectors = contents.vectors[self.firsts]
        lengths = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors, dtype=float))
        self.inverse_lengths = 1 / np.where((lengths < 1e-20) | (lengths > 1e30), np.nan, lengths)

    def item(self, group: int) -> Matrix:
        return np.array(self.vectors[group])

    def with_stored(self, job: Job, groups: Ids, exclude_neighbors: bool) -> Job:
        return job._replace(vectors=self.vectors.take(groups, axis=0))

    def with_unstored(self, job: Job, item: Matrix, exclude_neighbors: bool) -> Job:
        return job._replace(vectors=np.array([item], np.float32))

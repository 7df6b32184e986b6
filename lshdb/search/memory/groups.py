"""The items of a snapshot, each kind in its own way.

Keys with the same set or vector form one *group*, and only groups are searched, so that a million
duplicates cost what one key does.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from lshdb.arrays import NO_LISTS, Floats, Ids, Ints, Matrix, RaggedArray, pack, run_bounds
from lshdb.kinds import Item
from lshdb.measures import Measure
from lshdb.search import costs
from lshdb.search.memory.kernels.sets import SetQueries, Sets
from lshdb.search.memory.kernels.vectors import Vectors
from lshdb.search.request import Query
from lshdb.store.sets import SetContents
from lshdb.store.vectors import VectorContents


class Groups(ABC):
    """A subclass is made from its kind's `Contents`."""

    items: Any  # for `Tables.items`
    as_queries: Any  # the same items, for `Job.queries`
    member_count = 0

    @abstractmethod
    def __init__(self, contents: Any, measure: Measure) -> None: ...

    @abstractmethod
    def item(self, group: int) -> Item: ...

    @abstractmethod
    def queries_for(self, item: Any) -> Any:
        """`Job.queries` for an item that is not stored."""

    @abstractmethod
    def exact_times(self, queries: Any, query: Query) -> tuple[Ints, Floats]:
        """Each query's members or dimensions, and the microseconds of exact search for it."""

    def neighbors(self, queries: Any) -> RaggedArray:
        """For each query, the keys that its members name."""
        return NO_LISTS

    def has_member(self, name: str) -> bool:
        return False

    @cached_property
    def own_neighbors(self) -> RaggedArray:
        return self.neighbors(self.as_queries)

    @cached_property
    def key_numbers(self) -> dict[str, int]:
        return dict(zip(self.keys, range(len(self.keys)), strict=True))

    def _group(self, keys: list[str], items: RaggedArray, hashes: NDArray[np.uint64]) -> None:
        """Number the groups by the length of their item, and then by their first key."""
        own, sizes = np.arange(len(keys)), items.sizes
        order = hashes.argsort()
        bounds = run_bounds(hashes[order])
        first_of = np.empty_like(own)
        first_of[order] = np.repeat(np.minimum.reduceat(order, bounds[:-1]), np.diff(bounds))
        later = np.flatnonzero(first_of != own)
        if not items.take(later).equals(items.take(first_of[later])):
            first_of = own  # two hashes collide: duplicates are then merely slower
        firsts = np.flatnonzero(first_of == own)
        self.keys, self.firsts = keys, firsts[np.argsort(sizes[firsts], kind="stable")]
        numbers = np.empty(len(keys), np.uint32)
        numbers[self.firsts] = np.arange(len(firsts))
        self.of_key: Ids = numbers[first_of]


class SetGroups(Groups):
    """Postings come in order of set size, so exact search can stop part of the way down a hub's."""

    def __init__(self, contents: SetContents, measure: Measure) -> None:
        self._members, self._symmetric = contents.members, contents.symmetric
        self.member_count, (offsets, ids) = len(contents.members), contents.sets
        hashes = np.add.reduceat(_random_words(self.member_count).take(ids), offsets[:-1])
        self._group(contents.keys, contents.sets, hashes)
        sets = contents.sets.take(self.firsts)
        self.items = Sets(sets, sets.inverted(self.member_count))
        self.as_queries = SetQueries(sets, sets.sizes)

    def item(self, group: int) -> list[str]:
        return [self._members[member] for member in self.items.members.at(group).tolist()]

    def queries_for(self, item: list[str]) -> SetQueries:
        numbers = self._member_numbers
        known = np.array(sorted(numbers[name] for name in item if name in numbers), np.uint32)
        return SetQueries(RaggedArray(np.array([0, len(known)]), known), np.array([len(item)]))

    def exact_times(self, queries: SetQueries, query: Query) -> tuple[Ints, Floats]:
        (offsets, members), bounds = queries.members, self.items.postings.offsets
        lengths = np.minimum(
            bounds[1:].take(members) - bounds.take(members), costs.KERNEL_LONGEST_LIST
        )
        entries = np.diff(np.append(0, lengths.cumsum())[offsets])
        # A threshold skips its share of the lists, and those are the longest.
        counted = entries * (1 - query.min_score) ** 3
        return queries.sizes, costs.postings_time(costs.KERNEL, queries.sizes, counted)

    def neighbors(self, queries: SetQueries) -> RaggedArray:
        sets = queries.members
        if self._symmetric:
            return sets
        keys = self._key_of_member[sets.ids]
        pairs = pack(sets.owners()[keys >= 0], keys[keys >= 0])
        return RaggedArray.from_packed(np.sort(pairs), sets.list_count)

    def has_member(self, name: str) -> bool:
        return name in self._member_numbers

    @cached_property
    def _member_numbers(self) -> dict[str, int]:
        if self._symmetric:
            return self.key_numbers
        return {member: number for number, member in enumerate(self._members)}

    @cached_property
    def _key_of_member(self) -> Ints:
        return np.array([self.key_numbers.get(name, -1) for name in self._members], int)


class VectorGroups(Groups):
    def __init__(self, contents: VectorContents, measure: Measure) -> None:
        words = (contents.vectors + 0).view(np.uint32)  # + 0 makes -0.0 the same as 0.0
        hashes = np.fromiter(map(xxh3_64_intdigest, words), np.uint64, len(words))
        offsets = np.arange(len(words) + 1) * words.shape[1]
        self._group(contents.keys, RaggedArray(offsets, words.ravel()), hashes)
        self.as_queries = vectors = contents.vectors[self.firsts]
        lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors, dtype=float))
        inverses = 1 / np.where((lengths < 1e-20) | (lengths > 1e30), np.nan, lengths)
        self.items = Vectors(vectors, inverses, measure.angular)

    def item(self, group: int) -> Matrix:
        return np.array(self.items.values[group])

    def queries_for(self, item: Matrix) -> Matrix:
        return np.array([item], np.float32)

    def exact_times(self, queries: Matrix, query: Query) -> tuple[Ints, Floats]:
        scan = costs.scan_time(costs.KERNEL, *self.items.values.shape)
        return np.full(len(queries), queries.shape[1]), np.full(len(queries), scan)


def _random_words(count: int) -> NDArray[np.uint64]:
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)

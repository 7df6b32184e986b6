"""The sets of a snapshot."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, RaggedArray, Weights, pack, unpack
from lshdb.errors import UnknownKeyError
from lshdb.kinds.sets import costs
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.kernels import (
    HUBS,
    INLINED_JACCARD,
    SCORE_SIGNATURE,
    SetQueries,
    Sets,
    SetScratch,
)
from lshdb.kinds.sets.measures import jaccard
from lshdb.kinds.sets.numbered_sets import NumberedSets
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.recommending import best_members
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.measures import Measure
from lshdb.search.costs import KERNEL, time_estimates
from lshdb.search.memory.groups import Arrangement, Groups
from lshdb.search.memory.kernels.compiler import address_of
from lshdb.search.request import Query
from lshdb.search.results import Ranking
from lshdb.settings import Settings
from lshdb.store.contents import Contents, Item
from lshdb.workspace import Workspace
from lshdb.workspace.lists import postings_of, renumbered


class NumberedSetGroups(Groups):
    """Sets of numbered members, which is how a snapshot holds both sets and texts.

    Postings are ordered by set size, so exact search can stop part of the way down a hub's list.
    Nearly every shingle of a text is a member of its own, so even the arrays with an entry for each
    member come from the workspace.
    """

    bytes_per_key = Groups.bytes_per_key + 12  # for its size and the bits of its hubs

    def _index(self, contents: Contents, sets: RaggedArray, member_count: int) -> None:
        """Put equal sets into groups, and make the postings of those groups."""
        self._member_count, workspace = member_count, contents.workspace
        self._group(
            contents, *self._identities(contents, sets, _random_words(workspace, member_count))
        )
        distinct = self._taken(sets, self.firsts)
        postings = distinct.inverted(member_count).whole()
        self.items = Sets(
            distinct.whole(),
            postings,
            distinct.sizes.astype(np.uint32),
            *_hubs(workspace, postings, len(self.firsts)),
        )
        self.as_queries = SetQueries(self.items.members, distinct.sizes)

    def _identities(
        self, contents: Any, sets: RaggedArray, words: NDArray[np.uint64]
    ) -> tuple[RaggedArray, NDArray[np.uint64]]:
        """Return what makes two sets equal, and its hashes, given a random word for each member."""
        return sets, sets.sums(words)

    def scoring(self, measure: Any) -> int:
        if measure.kernel is jaccard:
            return INLINED_JACCARD
        return address_of(measure.kernel, SCORE_SIGNATURE)

    def new_scratch(self) -> SetScratch:
        return SetScratch(
            marks=self.workspace.zeros(self._member_count, np.uint8),
            overlaps=np.zeros(len(self.firsts), np.int32),
            lists=self.workspace.zeros(self._member_count, np.uint32),
        )

    def narrowed(self, groups: Ids) -> Sets:
        postings = postings_of(self.workspace, self.items.members, groups, self._member_count)
        narrowed: Sets = self.items._replace(postings=postings)
        return narrowed

    def is_empty(self, item: Item) -> bool:
        return not len(item)

    def searched_by(self, measure: Measure) -> Arrangement:
        return self._ranked if measure.member_weight else self

    def scorable(self, keys: Ints, measure: Measure) -> ScorableSets:
        sets = self.items.members.take(self.of_key[keys])
        if not measure.member_weight:
            return ScorableSets(sets)
        return ScorableSets(sets, len(self.keys), self.member_frequencies.take(sets.ids))

    def frequencies(self, item: Item) -> Ints:
        places, members = self._known(item)
        frequencies = np.zeros(len(item), np.int64)
        frequencies[places] = self.member_frequencies.take(members)
        return frequencies

    @abstractmethod
    def _known(self, item: Item) -> tuple[Ints, Ids]:
        """Return the positions of the item's members that the index knows, and their numbers."""

    @cached_property
    def member_frequencies(self) -> Ids:
        """The number of keys that hold each member."""
        copies = np.bincount(self.of_key, minlength=len(self.firsts))
        return self._for_each_member(lambda postings: postings.sums(copies))

    @cached_property
    def _costly_lengths(self) -> Ids:
        """The length of each member's postings, as far as exact search is likely to read them."""
        return self._for_each_member(
            lambda postings: np.minimum(postings.sizes, costs.KERNEL_LONGEST_LIST)
        )

    def _for_each_member(self, values_of: Callable[[RaggedArray], Ints]) -> Ids:
        """Return a number for each member, which a function finds from a range of postings."""
        between = self.items.postings.between
        return self.workspace.computed(
            self._member_count, np.uint32, lambda part: values_of(between(part.start, part.stop))
        )

    @cached_property
    def _ranked(self) -> Arrangement:
        from lshdb.kinds.sets.rarity_groups import RankedGroups

        return RankedGroups(self, self.member_frequencies)

    def estimates(self, queries: SetQueries, query: Query) -> tuple[Floats, Floats]:
        entries = queries.members.sums(self._costly_lengths)
        # A threshold skips its share of the lists, and those are the longest.
        counted = entries * (1 - query.min_score) ** 3
        exact = costs.postings_time(KERNEL, queries.sizes, counted)
        return time_estimates(query.in_memory, queries.sizes, exact)


class SetGroups(NumberedSetGroups):
    """The sets of a snapshot whose members have names."""

    def __init__(self, contents: SetContents, settings: Settings) -> None:
        self._packed_keys, self._members = contents.keys, contents.members
        self._variant = VARIANTS[settings.kind]
        self._index(contents, contents.sets.whole(), len(contents.members))

    def item(self, key: int) -> Item:
        return self._members.at(self.items.members.at(self.of_key[key]))

    def contents(self) -> SetContents:
        return SetContents(
            self._packed_keys, self._members, self._taken(self.items.members, self.of_key)
        )

    def recommend(
        self, item: list[str], key: str | None, peers: Ints, scores: Floats, k: int
    ) -> Ranking:
        numbers = self.member_numbers
        own = [*item, key] if self._variant.members_are_keys else item
        known = [numbers[name] for name in own if name in numbers]
        members, totals = best_members(*self._sets_of(peers), scores, known, k)
        return self._members.at(members), totals.tolist()

    def queries_for(self, items: list[list[str]]) -> SetQueries:
        numbers = self.member_numbers
        known = [sorted([numbers[name] for name in item if name in numbers]) for item in items]
        ids = np.fromiter(chain.from_iterable(known), np.uint32)
        members = RaggedArray.from_sizes(np.array(list(map(len, known))), ids)
        return SetQueries(members, np.array(list(map(len, items))))

    def queries_from(self, arrays: NumberedSets) -> SetQueries:
        return SetQueries(arrays.known()[0], np.diff(arrays.offsets))

    def neighbors(self, queries: SetQueries) -> RaggedArray:
        if self._variant.symmetric:
            return queries.members
        return renumbered(self.workspace, queries.members, self._key_of_member)

    def unknown_key(self, key: str) -> UnknownKeyError:
        return self._variant.unknown_key(key, is_member=key in self.member_numbers)

    def _sets_of(self, keys: Ints) -> tuple[RaggedArray, Weights | None]:
        """Return the sets of some keys, and the weights of their members if they have any."""
        return self.items.members.take(self.of_key[keys]), None

    def _known(self, item: list[str]) -> tuple[Ints, Ids]:
        numbers = np.array([self.member_numbers.get(name, -1) for name in item], np.int64)
        return (numbers >= 0).nonzero()[0], numbers[numbers >= 0].astype(np.uint32)

    @cached_property
    def member_numbers(self) -> dict[str, int]:
        if self._variant.symmetric:
            return self.key_numbers
        return {member: number for number, member in enumerate(self._members)}

    @cached_property
    def _key_of_member(self) -> Ints:
        return np.array([self.key_numbers.get(name, -1) for name in self._members], int)


def _hubs(
    workspace: Workspace, postings: RaggedArray, groups: int
) -> tuple[NDArray[np.uint8], NDArray[np.uint64]]:
    """Give a bit to each of the members with the longest postings, and those bits to each group."""
    longest = np.empty(0, np.uint64)  # as (length, member) pairs
    for part in workspace.steps(postings.list_count):
        sizes = postings.between(part.start, part.stop).sizes
        longest = np.append(longest, pack(sizes, np.arange(part.start, part.stop)))
        if len(longest) > HUBS:
            longest = np.partition(longest, -HUBS)[-HUBS:]
    bits, held = workspace.zeros(postings.list_count, np.uint8), np.zeros(groups, np.uint64)
    bits.fill(HUBS)
    for bit, member in enumerate(unpack(longest)[1].tolist()):
        bits[member] = bit
        held[postings.at(member)] |= np.uint64(1 << bit)
    return bits, held


def _random_words(workspace: Workspace, count: int) -> NDArray[np.uint64]:
    draw = np.random.PCG64(0).random_raw
    return workspace.computed(count, np.uint64, lambda part: draw(part.stop - part.start))

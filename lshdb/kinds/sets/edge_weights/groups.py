"""The weighted sets of a snapshot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ints, RaggedArray, Weights, ids_in, weights_in, with_weights
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.edge_weights.kernels import (
    MOST_LEADERS,
    WeightedQueries,
    WeightedSets,
    WeightedSetScratch,
)
from lshdb.kinds.sets.edge_weights.measures import factors_of, terms_of, uses_weights
from lshdb.kinds.sets.groups import SetGroups
from lshdb.kinds.sets.kernels import SCORE_SIGNATURE, SetQueries
from lshdb.kinds.sets.numbered_sets import NumberedSets
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.weighting import added_in_order
from lshdb.measures import Measure
from lshdb.search.memory.groups import Arrangement
from lshdb.search.memory.kernels.compiler import address_of
from lshdb.search.request import Query
from lshdb.settings import Settings
from lshdb.store.contents import Item
from lshdb.workspace import Spool, WeightedLists
from lshdb.workspace.lists import renumbered
from lshdb.workspace.sorting import ranking


class WeightedSetGroups(SetGroups):
    """Sets in which equal ones also have equal weights. Their own arrangement ignores those."""

    bytes_per_key = SetGroups.bytes_per_key + 64  # for the totals, and each thread's sums

    def __init__(self, contents: WeightedSetContents, settings: Settings) -> None:
        super().__init__(contents, settings)
        sets, weights = contents.weighted
        distinct = self._taken(RaggedArray(sets.offsets, weights.array()), self.firsts)
        self._weights = distinct.whole()
        self._arranged: dict[object, Arrangement] = {}

    def item(self, key: int) -> Item:
        weights = self._weights.at(self.of_key[key]).tolist()
        return dict(zip(super().item(key), weights, strict=True))

    def contents(self) -> WeightedSetContents:
        plain, weights = super().contents(), self._taken(self._weights, self.of_key)
        return WeightedSetContents(plain.keys, plain.members, plain.sets, weights.ids)

    def searched_by(self, measure: Measure) -> Arrangement:
        if not uses_weights(measure):
            return super().searched_by(measure)
        if (terms := (measure.multiplies, measure.member_weight)) not in self._arranged:
            self._arranged[terms] = WeightedArrangement(self, measure)
        return self._arranged[terms]

    def scorable(self, keys: Ints, measure: Measure) -> ScorableSets:
        weights = self._weights.take(self.of_key[keys]).ids
        return super().scorable(keys, measure)._replace(weights=weights)

    def weighted_lists(self) -> WeightedLists:
        """Return a copy of the groups' sets."""
        every = np.arange(len(self.firsts))
        sets, weights = (self._taken(each, every) for each in (self.items.members, self._weights))
        return WeightedLists(sets, weights.ids)

    def _identities(
        self, contents: Any, sets: RaggedArray, words: NDArray[np.uint64]
    ) -> tuple[RaggedArray, NDArray[np.uint64]]:
        entries, hashes = Spool(contents.workspace, np.uint64), np.empty(sets.list_count, np.uint64)
        for start, stop in contents.sets.spans():
            offsets, ids = sets.between(start, stop)
            some = with_weights(ids, contents.weighted.weights_between(start, stop))
            entries.append(some)
            hashes[start:stop] = np.add.reduceat(words.take(ids) * (2 * some + 1), offsets[:-1])
        return RaggedArray(sets.offsets, entries.array()), hashes

    def _sets_of(self, keys: Ints) -> tuple[RaggedArray, Weights | None]:
        return self.items.members.take(self.of_key[keys]), self._weights.take(self.of_key[keys]).ids


class WeightedArrangement(Arrangement):
    """The groups as the kernels search them by all the measures that have one sort of terms.

    For `tfidf` the members are renumbered, the rarest first, since that is the order of its sums.
    """

    def __init__(self, groups: WeightedSetGroups, measure: Measure) -> None:
        self._plain, self._measure = groups, measure
        self.keys, self.firsts, self.workspace = groups.keys, groups.firsts, groups.workspace
        frequencies, self._sets = groups.member_frequencies, groups.weighted_lists()
        # The member that has each new number, and the new number of each member.
        self._members = self._numbers = np.arange(len(frequencies), dtype=np.uint32)
        if measure.member_weight:
            self._members, self._numbers = ranking(self.workspace, frequencies)
            self._sets = self._sets.renumbered(self._numbers)
        factors = factors_of(measure, len(self.keys), frequencies[self._members])
        self._factors = factors if measure.member_weight else np.empty(0)
        totals = np.empty(len(self.firsts))
        for start, sets in self._sets.lists.pieces():
            weights = self._sets.weights_between(start, stop := start + sets.list_count)
            totals[start:stop] = self._totals(sets, weights, np.zeros(sets.list_count))
        postings = self._sets.inverted(len(frequencies))
        if measure.multiplies:
            postings = _over_lengths(postings, np.sqrt(totals))
        self.as_queries = WeightedQueries(*_whole(self._sets), totals)
        self.items = WeightedSets(
            *_whole(self._sets), *_whole(postings), measure.multiplies, self._factors, totals
        )

    def scoring(self, measure: Any) -> int:
        return address_of(measure.kernel, SCORE_SIGNATURE)

    def new_scratch(self) -> WeightedSetScratch:
        members, groups = len(self._members), len(self.firsts)
        return WeightedSetScratch(
            np.zeros(members),
            np.zeros(groups),
            np.empty(members, np.uint32),
            np.empty(members + 1),
            np.empty(MOST_LEADERS),
        )

    def queries_for(self, items: list[dict[str, float]]) -> WeightedQueries:
        numbers, entries, unknown = self._plain.member_numbers, [], np.zeros(len(items))
        factor = factors_of(self._measure, len(self.keys), np.zeros(1))
        for row, item in enumerate(items):
            weights = np.fromiter(item.values(), np.float32, len(item))
            ids = np.array([numbers.get(name, -1) for name in item], np.int64)
            others = weights[ids < 0]
            terms = terms_of(self._measure, others, others, factor)
            unknown[row] = added_in_order(np.zeros(len(terms), np.int64), terms, 1)[0]
            entries.append(np.sort(with_weights(self._numbers[ids[ids >= 0]], weights[ids >= 0])))
        joined = np.concatenate(entries)
        known, weights = ids_in(joined).copy(), weights_in(joined).copy()
        sets = RaggedArray.from_sizes(np.array(list(map(len, entries))), known)
        return WeightedQueries(sets, weights, self._totals(sets, weights, unknown))

    def queries_from(self, arrays: NumberedSets) -> WeightedQueries:
        """Return the queries for a measure without member weights.

        A total adds the terms in the order given, so it has the bits of the same set's stored one.
        """
        assert not self._measure.member_weight
        sets, is_known = arrays.known()
        whole = RaggedArray(arrays.offsets, arrays.members.astype(np.uint32))
        totals = self._totals(whole, arrays.weights, np.zeros(sets.list_count))
        return WeightedQueries(sets, arrays.weights[is_known], totals)

    def neighbors(self, queries: WeightedQueries) -> RaggedArray:
        return self._plain.neighbors(self._as_plain(queries))

    def estimates(self, queries: WeightedQueries, query: Query) -> tuple[Floats, Floats]:
        return self._plain.estimates(self._as_plain(queries), query)

    def _as_plain(self, queries: WeightedQueries) -> SetQueries:
        sets = queries.members
        if self._measure.member_weight:
            sets = renumbered(self.workspace, sets, self._members)
        return SetQueries(sets, sets.sizes)

    def _totals(self, sets: RaggedArray, weights: Weights, start: Floats) -> Floats:
        """Return the overlap of each set with itself, adding its terms to a start."""
        factors = self._factors.take(sets.ids) if len(self._factors) else 1.0
        terms = np.concatenate((start, terms_of(self._measure, weights, weights, factors)))
        owners = np.concatenate((np.arange(len(start)), sets.owners()))
        return added_in_order(owners, terms, len(start))


def _over_lengths(postings: WeightedLists, lengths: Floats) -> WeightedLists:
    """Divide each weight by the length of its group's vector, rounding up so that bounds hold."""
    scaled = (
        np.nextafter((weights / lengths.take(groups)).astype(np.float32), np.float32(np.inf))
        for _, groups, weights in postings.entries()
    )
    return postings._replace(weights=Spool.of(postings.lists.workspace, scaled, np.float32))


def _whole(lists: WeightedLists) -> tuple[RaggedArray, Weights]:
    return lists.lists.whole(), lists.weights.array()

"""The sets of a snapshot, arranged for the measures that weigh members."""

from functools import cache
from typing import Any

import numpy as np

from lshdb.arrays import Floats, Ids, RaggedArray
from lshdb.kinds.sets import costs
from lshdb.kinds.sets.kernels import SCORE_SIGNATURE, SetQueries
from lshdb.kinds.sets.rarity_kernels import RankedSets, RarityScoring, RarityScratch
from lshdb.kinds.sets.weighting import Weighting, added_in_order
from lshdb.measures import Measure
from lshdb.search.costs import KERNEL
from lshdb.search.memory.groups import Arrangement
from lshdb.search.memory.kernels.compiler import address_of
from lshdb.search.request import Query
from lshdb.workspace.lists import postings_of, renumbered
from lshdb.workspace.sorting import ranking


class RankedGroups(Arrangement):
    """The same groups with their members renumbered by *rank*, the rarest first.

    Each set then lists its members in the order in which weights must be added.
    """

    def __init__(self, plain: Arrangement, frequencies: Ids) -> None:
        self._plain, self.keys, self.firsts = plain, plain.keys, plain.firsts
        self.workspace = workspace = plain.workspace
        self._member_of_rank, self._rank_of_member = ranking(workspace, frequencies)
        self._frequencies = workspace.computed(
            len(frequencies), np.uint32, lambda ranks: frequencies.take(self._member_of_rank[ranks])
        )
        sets = renumbered(workspace, plain.items.members, self._rank_of_member)
        every = np.arange(len(self.firsts), dtype=np.uint32)
        self.items = RankedSets(sets, postings_of(workspace, sets, every, len(frequencies)))
        self.as_queries = SetQueries(sets, sets.sizes)
        self._scoring = cache(self._new_scoring)

    def scoring(self, measure: Measure) -> RarityScoring:
        return self._scoring(measure)

    def new_scratch(self) -> RarityScratch:
        marks, left = (self.workspace.zeros(len(self._frequencies) + n, float) for n in (0, 1))
        return RarityScratch(marks, np.zeros(len(self.firsts)), left, np.empty(8))

    def narrowed(self, groups: Ids) -> RankedSets:
        sets = self.items.members
        return RankedSets(sets, postings_of(self.workspace, sets, groups, len(self._frequencies)))

    def queries_for(self, items: list[Any]) -> SetQueries:
        return self._by_rank(self._plain.queries_for(items))

    def queries_from(self, arrays: Any) -> SetQueries:
        return self._by_rank(self._plain.queries_from(arrays))

    def neighbors(self, queries: SetQueries) -> RaggedArray:
        members = renumbered(self.workspace, queries.members, self._member_of_rank)
        return self._plain.neighbors(queries._replace(members=members))

    def estimates(self, queries: SetQueries, query: Query) -> tuple[Floats, Floats]:
        entries = queries.members.sums(self._frequencies)
        time: Floats = costs.postings_time(KERNEL, queries.sizes, entries)
        return time, time

    def _by_rank(self, queries: SetQueries) -> SetQueries:
        members = renumbered(self.workspace, queries.members, self._rank_of_member)
        return queries._replace(members=members)

    def _new_scoring(self, measure: Measure) -> RarityScoring:
        assert measure.kernel
        weighting, sets = Weighting(measure, len(self.keys)), self.items.members
        weights = self.workspace.computed(
            len(self._frequencies), float, lambda ranks: weighting.weights(self._frequencies[ranks])
        )
        totals = np.empty(sets.list_count)
        for start, stop in sets.slices(self.workspace.step):
            some = sets.between(start, stop)
            totals[start:stop] = added_in_order(some.owners(), weights.take(some.ids), stop - start)
        return RarityScoring(
            address_of(measure.kernel, SCORE_SIGNATURE),
            weighting.needs_totals,
            weights,
            weighting.weights(np.zeros(1)).item(),
            totals,
        )

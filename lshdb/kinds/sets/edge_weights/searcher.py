"""A query among weighted sets on the file.

Exact search is that of `rarity_search`. The postings have no weights, so a key collects the
query's own term for each member that it shares. That bounds its score, by the Cauchy-Schwarz
inequality where terms are products, and the keys whose bounds are high enough are then scored.
Where a term is the lesser of two weights, `LesserWeightSearcher` has tighter bounds.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, RaggedArray, Weights
from lshdb.kinds.sets import tables, weight_lists
from lshdb.kinds.sets.edge_weights.measures import factors_of, sums_of, terms_of
from lshdb.kinds.sets.edge_weights.totals import TotalCache
from lshdb.kinds.sets.hashing import hash_members
from lshdb.kinds.sets.member_lists import StoredLists
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.rarity_search import BATCH_GROWTH, RaritySetSearcher
from lshdb.kinds.sets.searcher import SetSearcher, is_among
from lshdb.kinds.sets.weighting import SLACK
from lshdb.search.disk.searcher import LARGEST_BATCH
from lshdb.store.failures import DamageError
from lshdb.store.session import Session

_EXACT_FACTOR = 2  # exact search takes so many times as long as without weights, for lack of sizes
_NO_FREQUENCIES = np.empty(0, np.uint32)


class WeightIgnoringSearcher(RaritySetSearcher):
    """A search by a measure that ignores the weights, though what it recommends does not."""

    def _peers(self) -> tuple[RaggedArray, Weights | None]:
        return weight_lists.read(self.session.connection, self.ids.tolist())


class EdgeWeightSearcher(WeightIgnoringSearcher):
    _needs_sets = True

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        sets, weights = weight_lists.read(session.connection, key_ids)
        return ScorableSets(sets, weights=weights)

    def exact_time(self) -> float:
        return _EXACT_FACTOR * SetSearcher.exact_time(self)

    def exact_is_quicker_than(self, microseconds: float) -> bool:
        return SetSearcher.exact_is_quicker_than(self, microseconds)

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        measure = self._measure
        sets, weights = weight_lists.read(self.session.connection, ids.tolist())
        owners, frequencies = sets.owners(), self._frequencies(sets.ids)
        factors = factors_of(measure, self.lists.keys, frequencies)
        own_terms = terms_of(measure, weights, weights, factors)
        totals = sums_of(measure, owners, own_terms, frequencies, len(ids))
        shared = is_among(self.session, self.members, sets.ids).nonzero()[0]
        if measure.member_weight:
            factors, frequencies = factors[shared], frequencies[shared]
        asked = self._weights[self.members.searchsorted(sets.ids[shared])]
        terms = terms_of(measure, asked, weights[shared], factors)
        overlaps = sums_of(measure, owners[shared], terms, frequencies, len(ids))
        self.offer(ids, measure.score(overlaps, totals, self._total))

    @cached_property
    def _known_and_unknown(self) -> tuple[Weights, Weights]:
        """The weights of the query's `members`, and of those that the index does not know."""
        connection = self.session.connection
        if self.own is not None:
            own, weights = weight_lists.read(connection, [self.own])
            if not np.array_equal(own.ids, self.members):
                raise DamageError("the table weights does not match the sets")
            return weights, weights[:0]
        others = dict(self._target)
        names = tables.member_names(self.session).names(connection, self.members.tolist())
        return np.array(list(map(others.pop, names)), "f"), np.array(list(others.values()), "f")

    @property
    def _weights(self) -> Weights:
        return self._known_and_unknown[0]

    @cached_property
    def _own_terms(self) -> tuple[Floats, float]:
        """The term that each known member has with itself, and the sum over all members."""
        measure, (known, unknown) = self._measure, self._known_and_unknown
        weights = np.concatenate((unknown, known))
        frequencies = np.concatenate((np.zeros(len(unknown)), self._frequencies(self.members)))
        factors = factors_of(measure, self.lists.keys, frequencies)
        terms = terms_of(measure, weights, weights, factors)
        total = sums_of(measure, np.zeros(len(terms), np.int64), terms, frequencies, 1)
        return terms[len(unknown) :], total.item()

    @property
    def _total(self) -> float:
        return self._own_terms[1]

    def _frequencies(self, members: Ids) -> NDArray[Any]:
        return self.lists.frequencies(members) if self._measure.member_weight else _NO_FREQUENCIES

    def _query_weights(self, frequencies: Ints, order: Ints) -> tuple[Floats, float]:
        return self._own_terms[0][order], self._total

    def _score_within(self, ids: Ids, most: Floats, least: Floats) -> None:
        self.score(ids)

    def _hashed(self, names: list[str]) -> NDArray[Any]:
        return weight_lists.joined(hash_members(names), np.concatenate(self._known_and_unknown))


class LesserWeightSearcher(EdgeWeightSearcher):
    """A search by Jaccard and its like, in which a great total weight rules a key out."""

    def promising(self, ids: Ids) -> Mask:
        return self._bounds(self._total, self._least_totals(ids)) >= self.min_score

    @cached_property
    def _own_terms(self) -> tuple[Floats, float]:
        known, unknown = self._known_and_unknown
        terms = np.concatenate((unknown, known), dtype=float)
        return terms[len(unknown) :], terms.cumsum().item(-1) if len(terms) else 0.0

    def _postings_of(self, lists: slice) -> tuple[Ids, Floats]:
        if not tables.variant(self.session).symmetric:
            return super()._postings_of(lists)
        # In a graph a member's postings are its own set, whose weights give the true terms.
        sets, weights = weight_lists.read(
            self.session.connection, self._terms.members[lists].tolist()
        )
        return sets.ids, np.minimum(self._terms.weights[lists].repeat(sets.sizes), weights)

    def _settle(self, ids: Ids, shared: Floats, read: int) -> bool:
        left, totals = self._terms.left.item(read), self._least_totals(ids)
        bounds, batch = self._bounds(shared + left, totals), self.first_batch()
        likely = (bounds >= self.min_score).nonzero()[0]
        # The keys that have the most to show so far go first, since they raise `min_score`.
        guesses = self._bounds(shared, totals) if left else bounds
        while len(likely):
            if self.is_full and left and not self._can_finish_by_scoring(len(likely), read):
                return False
            if len(likely) > batch:
                likely = likely.take(guesses.take(likely).argpartition(-batch))
            self.score(ids.take(likely[-batch:]))
            likely, batch = likely[:-batch], min(BATCH_GROWTH * batch, LARGEST_BATCH)
            likely = likely[bounds.take(likely) >= self.min_score]
        return not left or self._best_case(left) < self.min_score

    def _least_totals(self, ids: Ids) -> Floats:
        return self.session.cached(TotalCache).of(ids)

    def _bounds(self, most: Any, totals: Floats) -> Floats:
        """Return the best score of sets that overlap at most, and weigh at least, so much."""
        bounds: Floats = self._score(most, np.maximum(totals, most)) * SLACK
        return bounds


class TfidfSearcher(EdgeWeightSearcher):
    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        items, lists = super().scorable(session, key_ids), session.cached(StoredLists)
        frequencies = lists.frequencies(items.sets.ids).astype(np.uint32)
        return items._replace(keys=lists.keys, frequencies=frequencies)

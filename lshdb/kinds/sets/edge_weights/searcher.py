"""A query among weighted sets on the file.

Exact search is that of `rarity_search`, with the query's own terms as the members' weights. The
postings carry weights, so a key collects its true terms. With the stored bound on its total weight
they bound its score closely, and only the few keys that may win are scored from their sets.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, Weights, weights_in, with_weights
from lshdb.kinds.sets import tables
from lshdb.kinds.sets.edge_weights.measures import factors_of, sums_of, terms_of
from lshdb.kinds.sets.edge_weights.totals import TotalCache
from lshdb.kinds.sets.hashing import hash_members
from lshdb.kinds.sets.member_lists import StoredLists
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.rarity_search import BATCH_GROWTH, RaritySetSearcher
from lshdb.kinds.sets.searcher import SetSearcher, is_among
from lshdb.kinds.sets.weighting import SLACK
from lshdb.search.disk.allowed import Allowed
from lshdb.search.disk.searcher import LARGEST_BATCH
from lshdb.search.request import Query
from lshdb.store.session import Session

_EXACT_FACTOR = 2  # exact search takes so many times as long as without weights
_NO_FREQUENCIES, _NO_WEIGHTS = np.empty(0, np.uint32), np.empty(0, np.float32)


class WeightedSetSearcher(RaritySetSearcher):
    """The search, for a subclass that bounds the scores of one sort of terms."""

    _weights: Weights  # of `members`
    _unknown: Weights  # of the query's members that the index does not know

    def __init__(self, session: Session, query: Query, target: Any, among: Allowed | None) -> None:
        super().__init__(session, query, target, among)
        if self.own is not None:
            self._weights, self._unknown = weights_in(self._stored_entries), _NO_WEIGHTS
        else:
            others = dict(target)
            names = tables.member_names(session).names(session.connection, self.members.tolist())
            self._weights = np.array(list(map(others.pop, names)), np.float32)
            self._unknown = np.array(list(others.values()), np.float32)
        self._own_terms, self._total = self._terms_with_itself()

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        sets, weights = session.cached(StoredLists).weighted_sets(key_ids)
        return ScorableSets(sets, weights=weights)

    def exact_time(self) -> float:
        return _EXACT_FACTOR * SetSearcher.exact_time(self)

    def exact_is_quicker_than(self, microseconds: float) -> bool:
        return SetSearcher.exact_is_quicker_than(self, microseconds)

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        measure, (sets, weights) = self._measure, self.lists.weighted_sets(ids.tolist())
        owners, frequencies = np.arange(len(ids)).repeat(sets.sizes), self._frequencies(sets.ids)
        factors = factors_of(measure, self.lists.keys, frequencies)
        asked = is_among(self.session, self.members, sets.ids, self._weights)
        terms = (terms_of(measure, own, weights, factors) for own in (asked, weights))
        overlaps, totals = (sums_of(measure, owners, each, frequencies, len(ids)) for each in terms)
        self.offer(ids, measure.score(overlaps, totals, self._total))

    @abstractmethod
    def _bounds(self, ids: Ids, shared: Floats, left: float) -> tuple[Floats, Floats]:
        """Return the greatest score of each key, and a guess at it by which to rank them.

        `shared` is the overlap so far, and `left` that of the unread part of the query with itself.
        """

    def _terms_with_itself(self) -> tuple[Floats, float]:
        """Return the term that each known member has with itself, and the sum over all members."""
        measure, unknown = self._measure, len(self._unknown)
        weights = np.concatenate((self._unknown, self._weights))
        frequencies = self._frequencies(self.members)
        if measure.member_weight:
            frequencies = np.concatenate((np.zeros(unknown), frequencies))
        factors = factors_of(measure, self.lists.keys, frequencies)
        terms = terms_of(measure, weights, weights, factors)
        total = sums_of(measure, np.zeros(len(terms), np.int64), terms, frequencies, 1)
        return terms[unknown:], total.item()

    def _frequencies(self, members: Ids) -> NDArray[Any]:
        return self.lists.frequencies(members) if self._measure.member_weight else _NO_FREQUENCIES

    def _query_weights(self, frequencies: Ints, order: Ints) -> tuple[Floats, float]:
        return self._own_terms[order], self._total

    def _weights_of(self, entries: NDArray[Any], read: int) -> Floats:
        if self._measure.member_weight:  # true terms would need the lengths of the other vectors
            return super()._weights_of(entries, read)
        own = self._weights.take(self._terms.places[:read]).repeat(self._terms.frequencies[:read])
        return terms_of(self._measure, own, weights_in(entries), 1.0)

    def _settle(self, ids: Ids, shared: Floats, read: int) -> bool:
        left = self._terms.left.item(read)
        batch = self.first_batch() // (1 if left else 2) + 1  # with nothing left, guesses are good
        bounds, guesses = self._bounds(ids, shared, left)
        likely = (bounds >= self.min_score).nonzero()[0]
        # The keys that have the most to show so far go first, since they raise `min_score`.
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

    def _hashed(self, names: list[str]) -> NDArray[Any]:
        return with_weights(hash_members(names), np.concatenate((self._weights, self._unknown)))


class LesserWeightSearcher(WeightedSetSearcher):
    """A search by Jaccard and its like, in which a great total weight rules a key out."""

    def promising(self, ids: Ids) -> Mask:
        everything = np.full(len(ids), self._total)
        return self._best_score(everything, self._least_totals(ids)) >= self.min_score

    def _bounds(self, ids: Ids, shared: Floats, left: float) -> tuple[Floats, Floats]:
        totals = self._least_totals(ids)
        so_far = self._best_score(shared, totals)
        return (self._best_score(shared + left, totals) if left else so_far), so_far

    def _best_score(self, most: Floats, totals: Floats) -> Floats:
        """Return the best score of sets that overlap at most, and weigh at least, so much."""
        bounds: Floats = self._measure.score(most, np.maximum(totals, most), self._total) * SLACK
        return bounds


class CosineSearcher(WeightedSetSearcher):
    """A search by the cosine of two vectors of weights.

    Both bounds come from the Cauchy-Schwarz inequality. A vector of n weights is at least as long
    as their sum over the root of n, and the unread lists add at most their share of the query's
    length.
    """

    def _bounds(self, ids: Ids, shared: Floats, left: float) -> tuple[Floats, Floats]:
        so_far = shared * np.sqrt(self._sizes(ids) / self._total) / self._least_totals(ids)
        return (so_far + math.sqrt(left / self._total)) * SLACK, so_far


class TfidfSearcher(WeightedSetSearcher):
    """A search by the cosine with rarer members weighted up, which no stored total bounds.

    A key collects the query's own terms, and scores no more than that part of the query would.
    """

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        items, lists = super().scorable(session, key_ids), session.cached(StoredLists)
        frequencies = lists.frequencies(items.sets.ids).astype(np.uint32)
        return items._replace(keys=lists.keys, frequencies=frequencies)

    def _bounds(self, ids: Ids, shared: Floats, left: float) -> tuple[Floats, Floats]:
        return self._best_case(shared + left), shared

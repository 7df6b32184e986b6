"""Exact search on the file by a measure that weighs members.

The query's postings are read rarest member first, and each key that they name collects the members'
weights. Rare members weigh the most and have the shortest lists, so the weight that is *left*
falls quickly. Once a key that shared all of it would still be no match, the remaining lists, which
are the hubs', stay unread. The keys that were met are then scored from their sets, best bound
first, until no bound reaches the k-th score.

This is the MaxScore pruning of Turtle and Flood, "Query evaluation: strategies and optimizations",
Information Processing and Management, 1995.
"""

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, ids_in, pack, unpack
from lshdb.kinds.sets import costs, tables
from lshdb.kinds.sets.member_lists import MemberLists, StoredLists
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.searcher import SetSearcher, is_among
from lshdb.kinds.sets.weighting import SLACK, Weighting, added_in_order
from lshdb.search.costs import FEW_ENTRIES, FILE, counting_time, scoring_time
from lshdb.search.disk.searcher import LARGEST_BATCH, Searcher
from lshdb.store.failures import DamageError
from lshdb.store.session import Session

# Tuned round figures, which bear on speed only.
_ROUND_GROWTH = 4  # a round reads up to so many times the entries of all before it
BATCH_GROWTH = 4  # each batch of scores is this many times the size of the one before


class _Terms(NamedTuple):
    """The query's known members, rarest first."""

    places: Ints  # in `RaritySearch.members`
    members: Ids
    frequencies: Ints
    weights: Floats
    entries: Ints  # entry n is the length of the first n lists
    left: Floats  # entry n is the weight of the members from n on
    total: float  # the weight of the whole query, with its unknown members


class RaritySearch(Searcher):
    """The search, for a subclass that supplies the lists and the query's members."""

    members: Ids  # the query's members that the index knows, ascending

    @property
    @abstractmethod
    def lists(self) -> MemberLists: ...

    def exact_time(self) -> float:
        return float(costs.postings_time(FILE, self.size, self._terms.entries[-1]))

    def exact_is_quicker_than(self, microseconds: float) -> bool:
        return self.exact_time() < microseconds

    def promising(self, ids: Ids) -> Mask | None:
        return None

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        weighting, sets = self._weighting, self.lists.sets(ids)
        owners, is_shared = sets.owners(), is_among(self.session, self.members, sets.ids) > 0
        frequencies = self.lists.frequencies(sets.ids[is_shared])
        totals = shared = weighting.sums(owners[is_shared], frequencies, len(ids))
        if weighting.needs_totals:
            totals = weighting.sums(owners, self.lists.frequencies(sets.ids), len(ids))
        self.offer(ids, self._score(shared, totals))

    def finish_exactly(self) -> None:
        terms, read = self._terms, 0
        while read < len(terms.members):
            read = self._lists_to_read(read)
            entries = self.lists.postings(terms.members[:read])
            if len(entries) != terms.entries[read]:
                raise DamageError("a list does not have the length that is stored for it")
            weights = self._weights_of(entries, read)
            if self._settle(*self._collected(ids_in(entries), weights), read):
                return

    @cached_property
    def _weighting(self) -> Weighting:
        return Weighting(self.query.measure, self.lists.keys)

    @cached_property
    def _terms(self) -> _Terms:
        frequencies = self.lists.frequencies(self.members).astype(np.int64)
        order = frequencies.argsort(kind="stable")
        frequencies, (known, total) = frequencies[order], self._query_weights(frequencies, order)
        entries, left = np.zeros(len(order) + 1, np.int64), np.zeros(len(order) + 1)
        frequencies.cumsum(out=entries[1:])
        known[::-1].cumsum(out=left[-2::-1])
        return _Terms(order, self.members[order], frequencies, known, entries, left, total)

    def _query_weights(self, frequencies: Ints, order: Ints) -> tuple[Floats, float]:
        """Return the weights of the known members in some order, and that of the whole query."""
        unknown = np.zeros(self.size - len(order), np.int64)
        weights = self._weighting.weights(np.concatenate((unknown, frequencies[order])))
        return weights[len(unknown) :], weights.cumsum()[-1]

    def _score(self, shared: Any, totals: Any) -> Any:
        return self.query.measure.score(shared, totals, self._terms.total)

    def _best_case(self, shared: Any) -> Any:
        """Return the greatest score of any set that shares at most so much weight."""
        return self._score(shared, shared) * SLACK

    def _lists_to_read(self, read: int) -> int:
        """Return how many lists the next round should have read in all."""
        entries, left = self._terms.entries, self._terms.left[:-1]
        if entries.item(-1) <= FEW_ENTRIES:
            return len(left)
        needed = int(np.count_nonzero(self._best_case(left) >= self.min_score))
        most = entries[max(needed, read + 1)] + FEW_ENTRIES / 2
        if self.query.k < entries[-1]:  # the k-th score may yet rise, and then fewer are needed
            most = min(most, max(FEW_ENTRIES, _ROUND_GROWTH * entries[read]))
        return max(int(entries.searchsorted(most, "right")) - 1, read + 1)

    def _weights_of(self, entries: NDArray[Any], read: int) -> Floats:
        """Return the weight that each entry of the first so many lists collects."""
        return self._terms.weights[:read].repeat(self._terms.frequencies[:read])

    def _collected(self, entries: Ids, weights: Floats) -> tuple[Ids, Floats]:
        """Return the eligible keys in the lists that were read, and the weight that each shares."""
        if self.among is not None:
            allowed = self.among.holds(entries)
            entries, weights = entries[allowed], weights[allowed]
        pairs = pack(entries, np.arange(len(entries), dtype=np.uint32))
        pairs.sort()
        keys, places = unpack(pairs)
        is_first = np.ones(len(keys), np.bool_)
        np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
        ids = keys.compress(is_first)
        shared = added_in_order(is_first.cumsum(), weights.take(places), 1)[1:]
        keep = self.is_eligible(ids)
        self.candidates = int(np.count_nonzero(keep)) + self.scored
        return ids[keep], shared[keep]

    def _settle(self, ids: Ids, shared: Floats, read: int) -> bool:
        """Score the keys that could match, unless more lists should be read first.

        Return whether the search is then complete.
        """
        left, needs_sets = self._terms.left.item(read), self._weighting.needs_totals
        if not (left or needs_sets):
            self.offer(ids, self._score(shared, shared))
            return True
        if not needs_sets:
            self.raise_min_score(self._score(shared, shared))
        ranked, batch = (-shared).argsort(), self.first_batch()
        ids, shared = ids[ranked], shared[ranked]
        most = shared + left
        bounds = -self._best_case(most)  # negated, so that they ascend
        done = 0
        while done < (reach := int(bounds.searchsorted(-self.min_score, "right"))):
            if done and left and not self._can_finish_by_scoring(reach - done, read):
                return False
            stop = min(done + batch, reach)
            self._score_within(ids[done:stop], most[done:stop], shared[done:stop])
            done, batch = stop, min(BATCH_GROWTH * batch, LARGEST_BATCH)
        return not left or self._best_case(left) < self.min_score

    def _can_finish_by_scoring(self, keys: int, read: int) -> bool:
        """Return whether no unread list is needed, and scoring so many keys beats reading on."""
        terms = self._terms
        if self._best_case(terms.left[read]) >= self.min_score:
            return False
        return scoring_time(FILE, keys, self.size) < counting_time(FILE, 0, terms.entries[-1])

    def _score_within(self, ids: Ids, most: Floats, least: Floats) -> None:
        """Score the keys that can reach `min_score` if they share between so much weight."""
        if self._weighting.needs_totals:
            totals = self.lists.totals(self._weighting, ids)
            self.raise_min_score(self._score(least, totals) / SLACK)
            ids = ids[self._score(np.minimum(most, totals), totals) * SLACK >= self.min_score]
        self.score(ids)


class RaritySetSearcher(RaritySearch, SetSearcher):
    @cached_property
    def lists(self) -> StoredLists:
        return self.session.cached(StoredLists)

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        return session.cached(StoredLists).scorable(np.array(key_ids, np.uint32))

    @staticmethod
    def frequencies(session: Session, items: list[list[str]]) -> list[Any]:
        ids = tables.member_names(session).find(session.connection, list(set().union(*items)))
        found = session.cached(StoredLists).frequencies(np.array(list(ids.values()), np.uint32))
        by_name = dict(zip(ids, found.tolist(), strict=True))
        return [np.array([by_name.get(name, 0) for name in item], np.int64) for item in items]

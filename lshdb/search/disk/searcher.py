"""The state of one query on the file: who may match, who was scored, and the best so far."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Mask, contains, run_bounds
from lshdb.families.banding import digests_of_one
from lshdb.search import costs
from lshdb.search.disk.allowed import Allowed
from lshdb.search.disk.lists import ShortestFirst
from lshdb.search.request import Query
from lshdb.search.results import Ranking
from lshdb.settings import Settings
from lshdb.store.header import Counts
from lshdb.store.lists import BUCKETS
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session

LARGEST_BATCH = 2048  # the most keys whose items are read and scored together

_NO_IDS = np.empty(0, np.uint32)
_NO_SCORES = np.empty(0)
_FEW_SCORES = 32  # these are sorted in less time than it takes to select among them
_MANY_ENTRIES = 4096  # from here on, a counter for every key may be quicker than a sort


class Searcher(ABC):
    """One query on the file. A subclass scores keys, and searches without the buckets."""

    has_hubs: bool  # whether one popular member can cause an outsized bucket
    cannot_match: bool  # whether the query is empty, or the index has never held an item
    size: int  # the query's number of members or dimensions

    own: int | None = None  # the query's key id, if it is stored
    excluded: Ids | None = None  # keys that must not match, ascending
    ids, signed_scores = _NO_IDS, _NO_SCORES  # the best keys so far, best first
    candidates = scored = 0

    def __init__(self, session: Session, query: Query, target: Any, among: Allowed | None) -> None:
        """Prepare to search for a stored key or an item. Only keys `among` these may match."""
        self.session, self.query, self.among = session, query, among
        self._target, self.min_score = target, query.min_score
        self._done: list[Ids] = []

    @staticmethod
    @abstractmethod
    def typical_times(counts: Counts, settings: Settings, method: str) -> tuple[float, float]:
        """Estimate the microseconds of one query on such a file, and of loading a snapshot."""

    @staticmethod
    def keys_worth_querying(session: Session, query: Query) -> list[str] | None:
        """Return the keys that could have a match, or None if that is not quick to tell."""
        return None

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> Any:
        """Read some keys' items for `Kind.score_pairs`, or return None if `read_item` serves."""
        return None

    @staticmethod
    def frequencies(session: Session, items: list[Any]) -> list[Any]:
        """Return, for each item, how many keys hold each of its members.

        Only a searcher for measures that weigh members has this.
        """
        raise NotImplementedError

    def buckets(self) -> ShortestFirst:
        """Return a list for each band, with at least the keys that share the query's bucket."""
        connection, family = self.session.connection, self.session.family
        if self.own is None:
            signature = family.signature(self._target).astype("<u4").tobytes()
        else:
            signature = SIGNATURES.blob(connection, self.own, family.words)
        return ShortestFirst(connection, BUCKETS, digests_of_one(signature, family.settings.bands))

    def sharing(self, least: int) -> tuple[Ids, Ints]:
        """Return the eligible keys that share at least so many buckets, and their counts."""
        buckets = self.buckets()
        return self.count_keys(buckets.entries(buckets.count), least)

    @abstractmethod
    def score(self, ids: Ids) -> None:
        """Score distinct, eligible keys and `offer` them."""

    @abstractmethod
    def finish_exactly(self) -> None:
        """Find every match that is still missing."""

    @abstractmethod
    def exact_time(self) -> float:
        """Estimate the microseconds that `finish_exactly` would take."""

    def route(self) -> str:
        """Return the query's method, with "auto" decided, or the name of a route of the kind's."""
        if self.query.method != "auto":
            return self.query.method
        break_even = costs.break_even(self.query.on_file, self.size)
        return "exact" if self.exact_is_quicker_than(break_even) else "lsh"

    def estimates(self) -> tuple[float, float]:
        """Return the expected microseconds of the methods lsh and exact."""
        return costs.time_estimates(self.query.on_file, self.size, self.exact_time())

    def recommend(self, k: int) -> Ranking:
        """Return the best members that the matches hold. Only a kind with edges has this."""
        raise NotImplementedError

    def search_own_route(self) -> bool:
        """Search by a route that only this kind has. Return whether the promise is then kept."""
        return False

    def exact_is_quicker_than(self, microseconds: float) -> bool:
        """Compare `exact_time` with a time. A subclass may know the answer at less cost."""
        return self.exact_time() < microseconds

    def promising(self, ids: Ids) -> Mask | None:
        """Return which keys could reach `min_score`, or None if only scoring them would tell."""
        return None

    @property
    def is_full(self) -> bool:
        return len(self.ids) == self.query.k

    def is_eligible(self, ids: Ids) -> Mask:
        """Return which of these ascending keys pass the filter and have not been scored yet."""
        if self.own is None:
            mask = np.ones(len(ids), np.bool_)
        else:
            mask = ids > self.own if self.query.filter.later_keys_only else ids != self.own
        if self.among is not None:
            mask &= self.among.holds(ids)
        if self.excluded is not None:
            mask &= ~contains(self.excluded, ids)
        if self._done and len(ids):
            done = np.concatenate(self._done)
            places = ids.searchsorted(done)
            mask[places[ids.take(places, mode="clip") == done]] = False
        return mask

    def count_keys(self, entries: Ids, least: int = 1) -> tuple[Ids, Ints]:
        """Return the eligible keys that occur at least so often, ascending, and their counts.

        This may sort `entries` in place.
        """
        among = self.among
        if among is not None and len(among.ids) <= costs.STRICT_SHARE * self.session.key_count:
            entries = entries[among.holds(entries)]
        if len(entries) > _MANY_ENTRIES and self._is_dense(entries):
            counts = np.bincount(entries)
            places = (counts >= max(least, 1)).nonzero()[0]
            met = int(np.count_nonzero(counts))
            ids, counts = places.astype(np.uint32), counts[places]
        else:
            entries.sort()
            ids, counts, met = _runs(entries, least)
        keep = self.is_eligible(ids)
        counts = counts[keep]
        self.candidates = max(self.candidates, met - len(ids) + len(counts))
        return ids[keep], counts

    def _is_dense(self, entries: Ids) -> bool:
        """Return whether a counter for every key would be about as small as the entries."""
        keys = self.session.key_count
        return keys < 2 * len(entries) and entries.max() < 4 * len(entries)

    def offer(self, ids: Ids, scores: Floats) -> None:
        """Take note of these keys' signed scores, and keep the best k."""
        self._done.append(ids)
        self.scored += len(ids)
        k = self.query.k
        if len(ids) > 2 * k + _FEW_SCORES:  # a selection first makes the sort below shorter
            self.raise_min_score(scores)
        keep = (scores >= self.min_score).nonzero()[0]
        if not len(keep):
            return
        ids, scores = ids[keep], scores[keep]
        if len(self.ids):
            ids = np.concatenate((self.ids, ids))
            scores = np.concatenate((self.signed_scores, scores))
        order = np.lexsort((ids, -scores))[:k]
        self.ids, self.signed_scores = ids[order], scores[order]
        if len(order) == k:
            self.min_score = self.signed_scores.item(-1)

    def raise_min_score(self, scores: Floats) -> None:
        """Raise `min_score` to the k-th of some scores that distinct, eligible keys reach."""
        if len(scores) >= (k := self.query.k):
            scores = scores.copy()
            scores.partition(-k)
            self.min_score = max(self.min_score, scores.item(-k))

    def score_all(self, ids: Ids) -> None:
        """Score eligible keys in bounded batches."""
        for start in range(0, len(ids), LARGEST_BATCH):
            some = ids[start : start + LARGEST_BATCH]
            if (mask := self.promising(some)) is not None:
                some = some[mask]
            self.score(some)

    def first_batch(self) -> int:
        """Return how many keys to score before the stopping rule is first applied.

        About twice k keys bring the k-th score close to its final value.
        """
        return min(2 * self.query.k, LARGEST_BATCH // 4) + 4


def _runs(ascending: Ids, least: int) -> tuple[Ids, Ints, int]:
    """Return the ids that occur at least so often, their counts, and the number of distinct ids."""
    if least <= 1 or not len(ascending):
        bounds = run_bounds(ascending)
        return ascending.take(bounds[:-1]), bounds[1:] - bounds[:-1], len(bounds) - 1
    # Dropping the first `least - 1` of each id is one comparison, and leaves few.
    later = ascending[least - 1 :]
    ids, counts, _ = _runs(later.compress(later == ascending[: 1 - least]), 1)
    return ids, counts + (least - 1), int(np.count_nonzero(ascending[1:] != ascending[:-1])) + 1

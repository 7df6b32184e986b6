"""The state of one query on the file: who may match, who was scored, and the best so far."""

from abc import ABC, abstractmethod

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Mask, contains, run_bounds
from lshdb.search.request import Query
from lshdb.store.session import Session

SCORE_COST = 150  # bucket entries that can be counted in the time that scoring one key takes
_NO_IDS = np.empty(0, np.uint32)
_NO_SCORES = np.empty(0)


class Searcher(ABC):
    """Subclasses know how to score keys, and how to search without the buckets."""

    perfect: float  # the signed_score of a twin

    def __init__(self, session: Session, query: Query) -> None:
        self.session = session
        self.query = query
        self.own: int | None = None
        self.later_only = False
        self.among: Ids | None = None
        self.excluded: Ids | None = None
        self.ids, self.signed_scores = _NO_IDS, _NO_SCORES  # the best so far, best first
        self.min_score = query.min_score
        self.candidates = self.scored = 0
        self._done: list[Ids] = []

    @abstractmethod
    def sign(self) -> bytes:
        """The signature of a query that is not stored."""

    @abstractmethod
    def score(self, ids: Ids) -> None:
        """Score distinct, open keys and `offer` them."""

    @abstractmethod
    def finish_exactly(self) -> None:
        """Find every match that is still missing."""

    @abstractmethod
    def exact_cost(self) -> int:
        """A guess at the time of `finish_exactly`, in bucket entries."""

    def promising(self, ids: Ids) -> Mask | None:
        """Which keys could reach the min_score, if that can be told without scoring them."""
        return None

    @property
    def is_full(self) -> bool:
        return len(self.ids) == self.query.k

    def is_open(self, ids: Ids) -> Mask:
        """Which keys pass the filters and are not scored yet."""
        if self.own is None:
            mask = np.ones(len(ids), np.bool_)
        else:
            mask = ids > self.own if self.later_only else ids != self.own
        if self.among is not None:
            mask &= contains(self.among, ids)
        if self.excluded is not None:
            mask &= ~contains(self.excluded, ids)
        if self._done:
            mask &= ~contains(np.sort(np.concatenate(self._done)), ids)
        return mask

    def tally(self, entries: Ids) -> tuple[Ids, Ints]:
        """The open keys among `entries`, ascending, and how often each occurs."""
        entries = entries.copy()
        entries.sort()
        bounds = run_bounds(entries)
        ids, counts = entries.take(bounds[:-1]), bounds[1:] - bounds[:-1]
        keep = self.is_open(ids)
        ids = ids[keep]
        self.candidates = max(self.candidates, len(ids) + self.scored)
        return ids, counts[keep]

    def offer(self, ids: Ids, signed_scores: Floats) -> None:
        self._done.append(ids)
        self.scored += len(ids)
        keep = (signed_scores >= self.min_score).nonzero()[0]
        if not len(keep):
            return
        if len(keep) < len(ids):
            ids, signed_scores = ids[keep], signed_scores[keep]
        if len(self.ids):
            ids, signed_scores = (
                np.concatenate((self.ids, ids)),
                np.concatenate((self.signed_scores, signed_scores)),
            )
        k = self.query.k
        if len(ids) > 8 * k + 64:
            best = signed_scores >= np.partition(signed_scores, -k)[-k]
            ids, signed_scores = ids[best], signed_scores[best]
        order = np.lexsort((ids, -signed_scores))[:k]
        self.ids, self.signed_scores = ids.take(order), signed_scores.take(order)
        if len(order) == k:
            self.min_score = float(self.signed_scores[-1])

    def score_all(self, ids: Ids) -> None:
        """Score open keys in bounded batches."""
        for start in range(0, len(ids), 2048):
            some = ids[start : start + 2048]
            if (mask := self.promising(some)) is not None:
                some = some[mask]
            self.score(some)

    def first_batch(self) -> int:
        """How many keys to score before the min_score is first looked at."""
        return min(2 * self.query.k, 512) + 4

"""The state of one query on the file: who may match, who was scored, and the best so far."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Mask, contains, run_bounds
from lshdb.search.request import Query
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import Session

_NO_IDS = np.empty(0, np.uint32)
_NO_SCORES = np.empty(0)


class Searcher(ABC):
    """Subclasses know how to score keys, and how to search without the buckets."""

    has_hubs: bool  # whether an outsized bucket is the work of one popular member, and says little
    cannot_match: bool  # for an empty query, or an index that has never held an item

    def __init__(self, session: Session, query: Query, target: Any, among: Ids | None) -> None:
        """`target` is the id of a stored key, or an item. Only keys `among` these may match."""
        self.session, self.query, self.among = session, query, among
        self._target, self.own = target, target if isinstance(target, int) else None
        self.excluded: Ids | None = None
        self.ids, self.signed_scores = _NO_IDS, _NO_SCORES  # the best so far, best first
        self.min_score = query.min_score
        self.candidates = self.scored = 0
        self._done: list[Ids] = []

    def signature(self) -> bytes:
        family = self.session.family
        if self.own is None:
            return family.signature(self._target).astype("<u4").tobytes()
        return SIGNATURES.read(self.session.connection, [self.own], family.words).tobytes()

    @abstractmethod
    def score(self, ids: Ids) -> None:
        """Score distinct, eligible keys and `offer` them."""

    @abstractmethod
    def finish_exactly(self) -> None:
        """Find every match that is still missing."""

    @abstractmethod
    def exact_cost(self) -> int:
        """An estimate of the time of `finish_exactly`, in bucket entries."""

    def promising(self, ids: Ids) -> Mask | None:
        """Which keys could reach `min_score`, if that can be told without scoring them."""
        return None

    @property
    def is_full(self) -> bool:
        return len(self.ids) == self.query.k

    def is_eligible(self, ids: Ids) -> Mask:
        """Which keys pass the filters and are not scored yet."""
        if self.own is None:
            mask = np.ones(len(ids), np.bool_)
        else:
            mask = ids > self.own if self.query.later_keys_only else ids != self.own
        if self.among is not None:
            mask &= contains(self.among, ids)
        if self.excluded is not None:
            mask &= ~contains(self.excluded, ids)
        if self._done:
            mask &= ~contains(np.sort(np.concatenate(self._done)), ids)
        return mask

    def count_keys(self, entries: Ids) -> tuple[Ids, Ints]:
        """The eligible keys among `entries`, ascending, and how often each occurs."""
        entries = entries.copy()
        entries.sort()
        bounds = run_bounds(entries)
        ids, counts = entries.take(bounds[:-1]), bounds[1:] - bounds[:-1]
        keep = self.is_eligible(ids)
        ids = ids[keep]
        self.candidates = max(self.candidates, len(ids) + self.scored)
        return ids, counts[keep]

    def offer(self, ids: Ids, scores: Floats) -> None:
        """Take note of these keys' signed scores, and keep the best k."""
        self._done.append(ids)
        self.scored += len(ids)
        keep = (scores >= self.min_score).nonzero()[0]
        if not len(keep):
            return
        if len(keep) < len(ids):
            ids, scores = ids[keep], scores[keep]
        if len(self.ids):
            ids = np.concatenate((self.ids, ids))
            scores = np.concatenate((self.signed_scores, scores))
        k = self.query.k
        if len(ids) > 8 * k + 64:
            best = scores >= np.partition(scores, -k)[-k]
            ids, scores = ids[best], scores[best]
        order = np.lexsort((ids, -scores))[:k]
        self.ids, self.signed_scores = ids.take(order), scores.take(order)
        if len(order) == k:
            self.min_score = float(self.signed_scores[-1])

    def score_all(self, ids: Ids) -> None:
        """Score eligible keys in bounded batches."""
        for start in range(0, len(ids), 2048):
            some = ids[start : start + 2048]
            if (mask := self.promising(some)) is not None:
                some = some[mask]
            self.score(some)

    def first_batch(self) -> int:
        """How many keys to score before the stopping rule is first applied."""
        return min(2 * self.query.k, 512) + 4

"""A query among sets on the file: exact scores, and exact search through the postings.

A member's *postings* list the keys that hold it, so counting the postings of all the query's
members gives every overlap. But a hub's list is long, and usually need not be read. If a match must
share at least t of the query's n members, it lies in one of any n - t + 1 lists. So the search
counts the shortest lists first: the *prefix*. A key's count so far gives a least score, and with
the number of unread lists and the key's size, a greatest one. The least scores raise `min_score`,
which raises t and shortens the prefix. Keys whose greatest score is too low are dropped, and the
others are scored from their sets.

This is the pruning by prefix and by size of Chaudhuri, Ganti and Kaushik, "A primitive operator for
similarity joins in data cleaning", ICDE 2006, and of Bayardo, Ma and Srikant, "Scaling up all pairs
similarity search", WWW 2007.
"""

from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Ints, Mask, ids_in, weights_in
from lshdb.kinds.sets import costs, tables
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.hashing import hash_members
from lshdb.kinds.sets.measures import upper_bound
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.pending_buckets import PendingBuckets
from lshdb.kinds.sets.recommending import best_members
from lshdb.kinds.sets.set_sizes import SizeCache
from lshdb.search.costs import FEW_ENTRIES, FILE, SNAPSHOT_KEY_US, counting_time, scoring_time
from lshdb.search.disk.allowed import Allowed
from lshdb.search.disk.lists import ShortestFirst
from lshdb.search.disk.searcher import Searcher
from lshdb.search.request import Query
from lshdb.search.results import Ranking
from lshdb.settings import Settings
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.names import KEYS
from lshdb.store.recent_lists import RecentLists
from lshdb.store.session import Session

# Tuned round figures, which bear on speed only.
_PREFIX_FACTOR = 2  # so many times the prefix's entries are counted, since each list rules keys out
_LOOK_GROWTH = 8  # while the k-th score may still rise, a round counts so many times the last one
_MANY_SINGLES, _LEAST_SIZE = 1000, 6  # from so many entries and members on, `_repeats_suffice`
_ALL_AT_ONCE = 4 * FEW_ENTRIES  # postings with no more entries than this are counted in one round

_ONE = np.ones(1, np.uint8)


class SetSearcher(Searcher):
    has_hubs = True
    _fetched_postings: ShortestFirst | None = None

    def __init__(self, session: Session, query: Query, target: Any, among: Allowed | None) -> None:
        super().__init__(session, query, target, among)
        connection, self._measure = session.connection, query.measure
        if isinstance(target, str):
            if (stored := tables.sets(session).of_key(connection, target)) is None:
                raise SetContents.unknown_key(session, target)
            self.own, self._stored_entries = stored
            self.members = ids_in(self._stored_entries)
            self.size = len(self.members)
        else:  # members that the index does not know still count in the size
            self.members = tables.member_names(session).known_ids(connection, list(target))
            self.size = len(target)
        self.cannot_match = not self.size
        if query.filter.exclude_neighbors:
            self.excluded = self.members
            if not tables.variant(session).symmetric:
                names = tables.member_names(session).names(connection, self.members.tolist())
                self.excluded = KEYS.known_ids(connection, names)

    @staticmethod
    def typical_times(counts: Counts, settings: Settings, method: str) -> tuple[float, float]:
        size = counts.entries / max(counts.keys, 1)
        searching = costs.postings_time(FILE, size, min(2 * size * size, counts.entries))
        return searching, counts.keys * SNAPSHOT_KEY_US

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        return ScorableSets(tables.sets(session).read(session.connection, key_ids))

    def buckets(self) -> ShortestFirst:
        if not tables.has_pending(self.session):
            return super().buckets()
        pending = self._pending()
        return ShortestFirst(self.session.connection, pending, pending.digests)

    def sharing(self, least: int) -> tuple[Ids, Ints]:
        ids, counts = super().sharing(least)
        if not tables.has_pending(self.session):
            return ids, counts
        counts = self._pending().true_counts(ids, counts)
        return ids[counts >= least], counts[counts >= least]

    def _pending(self) -> PendingBuckets:
        ids = self.members.tolist()
        names = tables.member_names(self.session).names(self.session.connection, ids)
        if self.own is None:
            names = list(dict.fromkeys([*names, *self._target]))
        return PendingBuckets(self.session, self._hashed(names), ids)

    def _hashed(self, names: list[str]) -> NDArray[Any]:
        """Return the query's members, given in this order, as the hash family takes them."""
        return hash_members(names)

    def recommend(self, k: int) -> Ranking:
        connection = self.session.connection
        names = tables.member_names(self.session)
        known = self.members.tolist()
        if self.own is not None and tables.variant(self.session).members_are_keys:
            known += names.find(connection, [self._target]).values()
        peers = tables.sets(self.session).read(connection, self.ids.tolist())
        weights = weights_in(peers.ids) if self.session.settings.is_weighted else None
        members, scores = best_members(
            peers.without_weights(), weights, self.signed_scores, known, k
        )
        return names.names(connection, members.tolist()), scores.tolist()

    def exact_time(self) -> float:
        postings = self._postings()
        if (entries := postings.total) > FEW_ENTRIES:
            shared = self._least_shared()
            if self._may_raise_min_score():
                shared = max(shared, round(costs.TYPICAL_KTH_SCORE * self.size))
            prefix = postings.totals()[max(postings.count + 1 - shared, 0)]
            entries = min(entries, _PREFIX_FACTOR * prefix + int(FEW_ENTRIES))
        return float(costs.postings_time(FILE, self.size, entries))

    def exact_is_quicker_than(self, microseconds: float) -> bool:
        looking_up = costs.postings_time(FILE, self.size, 0)
        return looking_up < microseconds and self.exact_time() < microseconds

    def promising(self, ids: Ids) -> Mask | None:
        bounds: Floats = upper_bound(self._measure, self.size, self._sizes(ids), self.size)
        return bounds >= self.min_score

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        table = RecentLists.of(self.session, tables.sets(self.session))
        sets = table.read(self.session.connection, ids.tolist())
        shared = is_among(self.session, self.members, sets.ids)
        overlaps = np.add.reduceat(shared, sets.offsets[:-1], dtype=np.int64)
        self.offer(ids, self._measure.score(overlaps, sets.sizes, self.size))

    def finish_exactly(self) -> None:
        """Count the shortest postings, until no key outside them can reach `min_score`."""
        postings, counted = self._postings(), 0
        while True:
            counted = self._lists_to_count(counted)
            left = postings.count - counted
            entries, least = postings.entries(counted), self._least_shared() - left
            if least <= 1 and not left and self._repeats_suffice(entries):
                return None
            ids, counts = self.count_keys(entries, least)
            sizes = self._sizes(ids)
            scores = self._measure.score(counts.astype(float), sizes, self.size)
            if not left:
                return self.offer(ids, scores)
            bounds = upper_bound(self._measure, counts + left, sizes, self.size)
            if self._verify(ids, scores, bounds, left):
                return None

    def _repeats_suffice(self, entries: Ids) -> bool:
        """Offer the keys that all the postings hold twice or more. Return whether no other can win.

        Most keys share only one member, and this spares the work on them.
        """
        if (
            len(entries) < _MANY_SINGLES
            or self.size < _LEAST_SIZE
            or not self._may_raise_min_score()
        ):
            return False
        ids, counts = self.count_keys(entries, 2)
        self.offer(ids, self._measure.score(counts.astype(float), self._sizes(ids), self.size))
        return self._least_shared() > 1

    def _lists_to_count(self, counted: int) -> int:
        """Return how many of the shortest lists the next round should count in all."""
        postings = self._postings()
        if postings.total <= _ALL_AT_ONCE:
            return postings.count
        totals = postings.totals()
        prefix = max(postings.count + 1 - self._least_shared(), counted + 1)
        entries = _PREFIX_FACTOR * totals[prefix] + FEW_ENTRIES / 2
        if self._may_raise_min_score():  # a first look at the shortest lists may shorten the prefix
            entries = min(entries, max(FEW_ENTRIES, _LOOK_GROWTH * totals[counted]))
        if totals[-1] - entries <= 2 * FEW_ENTRIES:  # too few would be left to be worth a round
            return postings.count
        return max(postings.within(entries), counted + 1)

    def _verify(self, ids: Ids, least: Floats, most: Floats, lists_left: int) -> bool:
        """Score the keys whose greatest scores reach `min_score`, unless more counting is quicker.

        Return whether the search is then complete.
        """
        self.raise_min_score(least)
        likely, batch = (most >= self.min_score).nonzero()[0], self.first_batch()
        # A key in none of the lists read so far shares at most the members that are left.
        is_complete = lists_left < self._least_shared()
        if self._may_raise_min_score() and len(likely) > (2 * batch if is_complete else batch):
            # Scoring the most promising keys first raises `min_score`, which rules others out.
            likely = likely.take(least.take(likely).argpartition(-batch))
            self.score(ids.take(likely[-batch:]))
            likely = likely[:-batch]
            likely = likely[most.take(likely) >= self.min_score]
            is_complete = lists_left < self._least_shared()
        counting = counting_time(FILE, 0, self._postings().total)
        if not is_complete or scoring_time(FILE, len(likely), self.size) > counting:
            return False
        self.score_all(ids.take(likely))
        return True

    def _may_raise_min_score(self) -> bool:
        return not self.is_full and self.query.k < self._postings().total

    def _postings(self) -> ShortestFirst:
        if self._fetched_postings is None:
            session, members = self.session, self.members.tolist()
            table = RecentLists.of(session, tables.postings(session))
            self._fetched_postings = ShortestFirst(session.connection, table, members)
        return self._fetched_postings

    def _sizes(self, ids: Ids) -> Floats:
        return self.session.cached(SizeCache).of(ids)

    def _least_shared(self) -> int:
        """Return the fewest members that a set of any size must share to reach `min_score`."""
        score, size = self._measure.score, self.size
        if score(1, 1, size) >= self.min_score:
            return 1
        return bisect_left(range(size), self.min_score, 1, key=lambda n: score(n, n, size))


def is_among(session: Session, members: Ids, ids: Ids, marks: Any = _ONE) -> NDArray[Any]:
    """Return the mark of each id that is one of some ascending members, and 0 for the others.

    `marks` has one mark for each member, or one for all.
    """
    # Greater ids are clipped to the table's last entry, which is always 0.
    length = members.item(-1) + 2
    table = session.scratch.pop(marks.dtype, None)
    if table is None or len(table) < length:
        table = np.zeros(length + length // 2, marks.dtype)
    try:
        table.put(members, marks)
    except IndexError:
        raise DamageError("a set is out of order") from None
    found: NDArray[Any] = table.take(ids, mode="clip")
    table.put(members, 0)
    session.scratch[marks.dtype] = table
    return found

"""A query among sets on the file: exact scores, and exact search through the postings.

Exact search prunes by prefix and by size, as in Chaudhuri, Ganti and Kaushik, "A primitive operator
for similarity joins in data cleaning", ICDE 2006, and Bayardo, Ma and Srikant, "Scaling up all
pairs similarity search", WWW 2007.
"""

from typing import Any

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Mask
from lshdb.search import costs
from lshdb.search.disk.searcher import Searcher
from lshdb.search.request import Query
from lshdb.store.failures import DamageError
from lshdb.store.lists import SETS
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.store.set_sizes import SizeCache


class SetSearcher(Searcher):
    has_hubs = True

    def __init__(self, session: Session, query: Query, target: Any, among: Ids | None) -> None:
        super().__init__(session, query, target, among)
        connection, self._measure = session.connection, session.measure
        if isinstance(target, int):
            self.members = SETS.read_one(connection, target)
            self._size = len(self.members)
        else:  # members that the index does not know still count in the size
            self.members = session.member_names.known_ids(connection, target)
            self._size = len(target)
        self.cannot_match = not self._size
        if query.exclude_neighbors:
            self.excluded = self.members
            if not session.kind.symmetric:
                names = session.member_names.names(connection, self.members.tolist())
                self.excluded = KEYS.known_ids(connection, names)

    def exact_cost(self) -> int:
        return costs.EXACT_ENTRIES + costs.EXACT_MEMBER_ENTRIES * len(self.members)

    def promising(self, ids: Ids) -> Mask:
        return self._bounds(self._size, self._sizes(ids)) >= self.min_score

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        sets = SETS.read(self.session.connection, ids.tolist())
        # Marks the query's members. Greater ids are clipped to the last entry, which stays 0.
        length = int(self.members[-1]) + 2
        marks = self.session.scratch.pop("marks", None)
        if marks is None or len(marks) < length:
            marks = np.zeros(length + length // 2, np.uint8)
        try:
            marks.put(self.members, 1)
        except IndexError:
            raise DamageError("a set is out of order") from None
        shared = marks.take(sets.ids, mode="clip")
        marks.put(self.members, 0)
        self.session.scratch["marks"] = marks
        overlaps = np.add.reduceat(shared, sets.offsets[:-1], dtype=np.int64)
        self.offer(ids, self._measure.score(overlaps, sets.sizes, self._size))

    def finish_exactly(self) -> None:
        """Count the shortest postings, until no key outside them can reach `min_score`."""
        connection, postings = self.session.connection, self.session.postings
        entries, unread = postings.heads(connection, self.members.tolist())
        ids, counts = self.count_keys(entries)
        if unread and not self.is_full:
            likeliest = np.argsort(-counts, kind="stable")[: self.first_batch()]
            self.score(ids[likeliest])
            ids, counts = np.delete(ids, likeliest), np.delete(counts, likeliest)
        while unread:
            # A key in none of the lists read so far shares at most the members that are left.
            needed = sum(self._is_enough(left) for left in range(1, len(unread) + 1))
            if not needed:
                if self._verify(ids, counts, len(unread), sum(size for size, _ in unread)):
                    return
                needed = (len(unread) + 1) // 2
            more = postings.read_long(connection, [member for _, member in unread[:needed]])
            entries, unread = np.concatenate((entries, more)), unread[needed:]
            ids, counts = self.count_keys(entries)
        likely = self._is_enough(counts)
        # Every list is counted, so the bounds are the scores.
        self.offer(ids[likely], self._bounds(counts[likely], self._sizes(ids[likely])))

    def _verify(self, ids: Ids, counts: Ints, lists_left: int, entries_left: int) -> bool:
        """Score the keys that the unread lists could lift to `min_score`, if that is cheaper."""
        most = counts + lists_left
        likely = self._is_enough(most)
        ids, most, sizes = ids[likely], most[likely], self._sizes(ids[likely])
        bounds = self._bounds(most, sizes)
        batch = self.first_batch()
        while (likely := bounds >= self.min_score).any():
            ids, bounds, most = ids[likely], bounds[likely], most[likely]
            if batch > self.first_batch() and len(ids) * costs.SCORE_ENTRIES > entries_left:
                return False
            order = np.lexsort((-bounds, -most))
            self.score(ids[order[:batch]])
            ids, bounds, most = ids[order[batch:]], bounds[order[batch:]], most[order[batch:]]
            batch = min(4 * batch, 2048)
        return True

    def _sizes(self, ids: Ids) -> Ints:
        return self.session.cached(SizeCache).of(ids)

    def _is_enough(self, shared: Any) -> Any:
        """Whether a set that shares so many members could reach `min_score`, whatever its size."""
        return self._measure.score(shared, shared, self._size) >= self.min_score

    def _bounds(self, most_shared: Ints | int, sizes: Ints) -> Floats:
        return np.asarray(self._measure.upper_bound(most_shared, sizes, self._size))

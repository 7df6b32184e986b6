"""A Jaccard query on the file: exact scores, and exact search through the inverted lists."""

import numpy as np

from lshdb.arrays import Floats, Ids, Ints, Mask
from lshdb.families import MinHash
from lshdb.families.minhash import hash_members, jaccard
from lshdb.search.disk.searcher import SCORE_COST, Searcher
from lshdb.search.request import Query
from lshdb.store.failures import DamageError
from lshdb.store.lists import SETS
from lshdb.store.session import Session
from lshdb.store.set_sizes import SizeCache


class SetSearcher(Searcher):
    perfect = 1.0

    def __init__(
        self, session: Session, query: Query, members: Ids, names: list[str] | None = None
    ) -> None:
        """`members` are ascending ids. An unstored set also has `names`, known here or not."""
        super().__init__(session, query)
        self.members = members
        self._names = names
        self._size = len(members if names is None else names)

    def sign(self) -> bytes:
        family = self.session.family
        assert isinstance(family, MinHash)
        assert self._names
        return family.signature(hash_members(self._names)).astype("<u4").tobytes()

    def exact_cost(self) -> int:
        return 6000 + 400 * len(self.members)

    def promising(self, ids: Ids) -> Mask:
        sizes = self._sizes(ids)
        return np.minimum(sizes, self._size) / np.maximum(sizes, self._size) >= self.min_score

    def score(self, ids: Ids) -> None:
        if not len(ids) or not len(self.members):
            return
        sets = SETS.read(self.session.connection, ids.tolist())
        # A table of the query's members. Its last entry, never set, answers for all greater ids.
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
        self.offer(ids, jaccard(overlaps, sets.sizes, self._size))

    def finish_exactly(self) -> None:
        """Count the shortest inverted lists, until no key outside them can reach the min_score."""
        connection, postings = self.session.connection, self.session.postings
        entries, unread = postings.heads(connection, self.members.tolist())
        ids, counts = self.tally(entries)
        if unread and not self.is_full:
            likeliest = np.argsort(-counts, kind="stable")[: self.first_batch()]
            self.score(ids[likeliest])
            ids, counts = np.delete(ids, likeliest), np.delete(counts, likeliest)
        while unread:
            # A key in none of the lists read so far shares at most the members that are left.
            needed = sum(left / self._size >= self.min_score for left in range(1, len(unread) + 1))
            if not needed:
                if self._verify(ids, counts, len(unread), sum(size for size, _ in unread)):
                    return
                needed = (len(unread) + 1) // 2
            more = postings.read_long(connection, [member for _, member in unread[:needed]])
            entries, unread = np.concatenate((entries, more)), unread[needed:]
            ids, counts = self.tally(entries)
        likely = counts / self._size >= self.min_score
        self.offer(ids[likely], self._scores(counts[likely], self._sizes(ids[likely])))

    def _verify(self, ids: Ids, counts: Ints, lists_left: int, entries_left: int) -> bool:
        """Score the keys that the unread lists could lift to the min_score, if that is cheaper."""
        most = counts + lists_left
        likely = most / self._size >= self.min_score
        ids, most, sizes = ids[likely], most[likely], self._sizes(ids[likely])
        bounds = self._scores(np.minimum(most, sizes), sizes)
        batch = self.first_batch()
        while (likely := bounds >= self.min_score).any():
            ids, bounds, most = ids[likely], bounds[likely], most[likely]
            if batch > self.first_batch() and len(ids) * SCORE_COST > entries_left:
                return False
            order = np.lexsort((-bounds, -most))
            self.score(ids[order[:batch]])
            ids, bounds, most = ids[order[batch:]], bounds[order[batch:]], most[order[batch:]]
            batch = min(4 * batch, 2048)
        return True

    def _sizes(self, ids: Ids) -> Ints:
        return self.session.cached(SizeCache).of(ids)

    def _scores(self, overlaps: Ints, sizes: Ints) -> Floats:
        # The minimum changes nothing in a sound file; in a damaged one it rules out 1 / 0.
        return jaccard(np.minimum(overlaps, sizes), sizes, self._size)

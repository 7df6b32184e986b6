"""A text query on the file. No shingle is stored, so candidates are shingled again to be scored."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from lshdb.arrays import Ids, contains
from lshdb.errors import DiskFullError
from lshdb.kinds.sets.costs import postings_time
from lshdb.kinds.sets.member_lists import MemberLists
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.rarity_search import RaritySearch
from lshdb.kinds.sets.weighting import Weighting
from lshdb.kinds.text.contents import TextContents, plain_pages, plain_texts
from lshdb.kinds.text.documents import Document, shingling_of
from lshdb.kinds.text.shingle_lists import ShingleLists, numbered
from lshdb.kinds.text.shingles import Hashes
from lshdb.measures import Measure
from lshdb.search import costs
from lshdb.search.disk.allowed import Allowed
from lshdb.search.disk.searcher import Searcher
from lshdb.search.request import Query
from lshdb.settings import Settings
from lshdb.store import header
from lshdb.store.failures import DamageError
from lshdb.store.header import Counts
from lshdb.store.lists import BUCKETS
from lshdb.store.names import KEYS
from lshdb.store.session import Session

_MOST_SCORED = 256  # candidates that are read together
# The share of the texts that hold an average shingle of a query, by the shingles' unit.
_TYPICAL_SHARE = {"chars": 0.02, "words": 0.001}


class TextSearcher(Searcher):
    has_hubs = False

    def __init__(self, session: Session, query: Query, target: Any, among: Allowed | None) -> None:
        super().__init__(session, query, target, among)
        if isinstance(target, str):
            (self.own,) = TextContents.find_keys(session, [target])
        self.cannot_match = self.own is None and not len(target)

    @cached_property
    def _document(self) -> Document:
        """The query. A stored one is read only if it has a candidate, which most have not."""
        document: Document = self._target
        return document if self.own is None else TextContents.read_item(self.session, self.own)

    @property
    def size(self) -> int:  # type: ignore[override]
        return len(self._document)

    @staticmethod
    def typical_times(counts: Counts, settings: Settings, method: str) -> tuple[float, float]:
        scan = counts.entries * costs.SHINGLE_US
        searching = (
            scan if method == "exact" else 32 * costs.FILE.stage + 8 * scan / max(counts.keys, 1)
        )
        return searching, 3 * scan + counts.keys * costs.SNAPSHOT_KEY_US

    @staticmethod
    def keys_worth_querying(session: Session, query: Query) -> list[str] | None:
        """Return the keys that share enough buckets to have a match, or None to search all.

        Most texts share too few buckets with any other, and so never need to be shingled.
        """
        if query.method not in ("lsh", "auto") or not query.buckets_needed:
            return None
        shared = np.zeros(KEYS.limit(session.connection), np.int64)
        for entries in BUCKETS.shared_entries(session.connection):
            if entries.max(initial=0) >= len(shared):
                raise DamageError("a bucket names a key that does not exist")
            np.add.at(shared, entries, 1)
        return KEYS.names(
            session.connection, np.flatnonzero(shared >= query.buckets_needed).tolist()
        )

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        sets = shingling_of(session.settings).sets(plain_texts(session.connection, key_ids))
        return ScorableSets(numbered(session.workspace, [sets])[1].whole())

    def exact_time(self) -> float:
        return 8 * costs.FILE.stage + self.session.cached(_shingle_count) * costs.SHINGLE_US

    def score(self, ids: Ids) -> None:
        for start in range(0, len(ids), _MOST_SCORED):
            some = ids[start : start + _MOST_SCORED]
            self._offer_texts(some, plain_texts(self.session.connection, some.tolist()))

    def finish_exactly(self) -> None:
        for ids, plain in plain_pages(self.session):
            if len(places := self.is_eligible(ids).nonzero()[0].tolist()):
                self._offer_texts(ids[places], [plain[place] for place in places])
                self._done.pop()  # a scan meets no key twice
        self.candidates = self.session.key_count - (self.own is not None)

    def _offer_texts(self, ids: Ids, plain: list[bytes]) -> None:
        sets = self._document.shingling.sets(plain)
        overlaps = np.add.reduceat(
            contains(self._document.hashes, sets.ids), sets.offsets[:-1], dtype=int
        )
        self.offer(ids, self.query.measure.score(overlaps, sets.sizes, self.size))


class RarityTextSearcher(RaritySearch, TextSearcher):
    """A search by a measure that weighs shingles, which needs to know how many texts hold each."""

    def __init__(self, session: Session, query: Query, target: Any, among: Allowed | None) -> None:
        super().__init__(session, query, target, among)
        if not self.cannot_match:
            self._lists = _lists_for(session, query.measure, self._document.hashes)
            _, self.members = self._lists.shingles.known(self._document.hashes)

    @property
    def lists(self) -> MemberLists:
        return self._lists

    @staticmethod
    def typical_times(counts: Counts, settings: Settings, method: str) -> tuple[float, float]:
        """Estimate a query on the shingles' lists. Making those costs as much as a snapshot."""
        size = counts.entries / max(counts.keys, 1)
        entries = size * counts.keys * _TYPICAL_SHARE[shingling_of(settings).unit]
        return postings_time(costs.FILE, size, entries), counts.keys * costs.SNAPSHOT_KEY_US

    @classmethod
    def scorable(cls, session: Session, key_ids: list[int]) -> ScorableSets:
        return session.cached(ShingleLists).scorable(np.array(key_ids, np.uint32))

    @staticmethod
    def frequencies(session: Session, items: list[Document]) -> list[Any]:
        lists = _lists_for(
            session, None, np.unique(np.concatenate([each.hashes for each in items]))
        )
        found = [np.zeros(len(item), np.int64) for item in items]
        for item, frequencies in zip(items, found, strict=True):
            places, members = lists.shingles.known(item.hashes)
            frequencies[places] = lists.frequencies(members)
        return found


def _lists_for(session: Session, measure: Measure | None, hashes: Hashes) -> ShingleLists:
    """Return lists that have at least these shingles, and all if the measure needs them.

    A scan for a few shingles costs less than making all the lists. So those are made only from the
    second use after a write, and only if memory or the disk has room for them.
    """
    is_repeated = next(session.cached(_uses)) > 0
    if measure and Weighting(measure, 0).needs_totals:
        return session.cached(ShingleLists)
    if is_repeated:
        with suppress(DiskFullError):
            return session.cached(ShingleLists)
    return ShingleLists(session, only=hashes)


def _uses(session: Session) -> Iterator[int]:
    return count()


def _shingle_count(session: Session) -> int:
    return header.read_counts(session.connection).entries

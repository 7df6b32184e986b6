"""The three methods on the file, written once for every family."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ids, pack
from lshdb.families.banding import digests_of_one
from lshdb.search.costs import SCORE_ENTRIES
from lshdb.search.disk.searcher import Searcher
from lshdb.search.stopping_rule import score_steps
from lshdb.store.lists import BUCKETS

_FEW_KEYS = 200  # with no more keys allowed than this, scoring them all is the quickest way
_OUTSIZED = 4  # times the query's median bucket


class Route(NamedTuple):
    name: str
    buckets_read: int = 0
    buckets_skipped: int = 0


def run_method(searcher: Searcher) -> Route:
    """Leave the answer in `searcher`."""
    query, bands, among = searcher.query, searcher.session.settings.bands, searcher.among
    if query.method != "buckets" and among is not None and len(among) <= _FEW_KEYS:
        searcher.score_all(among[searcher.is_eligible(among)])
        searcher.candidates = searcher.scored
        return Route("exact")
    if query.method == "exact":
        searcher.finish_exactly()
        return Route("exact")
    digests = digests_of_one(searcher.signature(), bands)
    entries, unread = BUCKETS.heads(searcher.session.connection, digests)
    if query.method == "buckets":
        ids, counts = searcher.count_keys(_with_buckets(searcher, entries, unread))
        ids, counts = ids[counts >= query.min_bands], counts[counts >= query.min_bands]
        searcher.candidates = len(ids)
        ids = ids[np.argsort(-counts, kind="stable")]  # the likeliest first, to raise min_score
        searcher.score(ids[: searcher.first_batch()])
        searcher.score_all(ids[searcher.first_batch() :])
        return Route("buckets", bands)
    return _with_promise(searcher, entries, unread)


def _with_promise(searcher: Searcher, entries: Ids, unread: list[tuple[int, int]]) -> Route:
    """Try without the outsized buckets, then with them if that is cheap, then exactly."""
    bands = searcher.session.settings.bands
    budget = searcher.exact_cost()
    if unread:
        short = bands - len(unread)
        median = unread[bands // 2 - short][0] if short <= bands // 2 else len(entries) // short
        ordinary = [bucket for bucket in unread if bucket[0] <= _OUTSIZED * median]
        if not searcher.has_hubs and _total(unread) <= budget:
            ordinary = unread
        if len(entries) + _total(ordinary) <= 2 * budget:
            entries, unread = _with_buckets(searcher, entries, ordinary), unread[len(ordinary) :]
    if _rerank(searcher, entries, len(unread), min(budget, _total(unread)) if unread else budget):
        return Route("lsh", bands - len(unread), len(unread))
    if unread and _total(unread) <= budget:
        entries, unread = _with_buckets(searcher, entries, unread), []
        if _rerank(searcher, entries, 0, budget):
            return Route("lsh", bands)
    searcher.finish_exactly()
    return Route("lsh+exact", bands - len(unread), len(unread))


def _rerank(searcher: Searcher, entries: Ids, skipped: int, budget: int) -> bool:
    """Score candidates, most shared buckets first. True if the promise is then kept.

    A match may lie in every skipped bucket, so it needs that many fewer among those counted. Gives
    up when scoring the rest would cost more than `budget`, the cost of the next way to an answer.
    """
    settings = searcher.session.settings
    steps = score_steps(settings, searcher.query.recall)
    ids, counts = searcher.count_keys(entries)
    top = len(entries)  # no count is higher, even in a damaged file
    ranked = pack(top - counts, ids)  # ascending means most buckets, then first entered
    batch = searcher.first_batch()
    while True:
        required = bisect_right(steps, searcher.min_score) - skipped
        if required > 1:
            ranked = ranked[ranked < max(top - required + 1, 0) << 32]
        if not len(ranked):
            return required > 0
        if searcher.is_full or required > 0:
            if required > 0 and (mask := searcher.promising(ranked.astype(np.uint32))) is not None:
                ranked = ranked[mask]
            # While few candidates are scored, one more batch may raise min_score past the rest.
            early = searcher.scored * SCORE_ENTRIES * 4 < budget
            if not early and (required < 1 or len(ranked) * SCORE_ENTRIES > 2 * budget):
                return False
        if len(ranked) <= 2 * batch and searcher.scored:
            batch = len(ranked)
        elif len(ranked) > batch:
            ranked.partition(batch)
        searcher.score(ranked[:batch].astype(np.uint32))
        ranked, batch = ranked[batch:], min(3 * batch, 2048)
        perfect = searcher.is_full and searcher.min_score == searcher.session.measure.perfect
        if perfect and skipped < settings.bands:
            return True  # duplicates share every bucket, so they came in order of entry


def _with_buckets(searcher: Searcher, entries: Ids, buckets: list[tuple[int, int]]) -> Ids:
    if not buckets:
        return entries
    more = BUCKETS.read_long(searcher.session.connection, [digest for _, digest in buckets])
    return np.concatenate((entries, more))


def _total(buckets: list[tuple[int, int]]) -> int:
    return sum(size for size, _ in buckets)

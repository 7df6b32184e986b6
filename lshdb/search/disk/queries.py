"""From keys to searchers, and from searchers to answers."""

import numpy as np

from lshdb.kinds import Item
from lshdb.search.disk import buckets
from lshdb.search.disk.searcher import Searcher
from lshdb.search.engine import Target
from lshdb.search.request import Request, checked_query
from lshdb.search.results import NO_ANSWER, Answer, Block
from lshdb.store.names import KEYS
from lshdb.store.session import Session

_BLOCK_MATCHES = 1 << 16


class DiskSearch:
    """One request, ready for any number of queries in one transaction."""

    def __init__(self, session: Session, request: Request) -> None:
        self._session, self._among = session, None
        self._query = checked_query(request, session.settings)
        if request.among is not None:
            self._among = KEYS.known_ids(session.connection, request.among)

    def answer(self, target: Target) -> Answer:
        item = self._session.key_ids([target])[0] if isinstance(target, str) else target
        searcher = self._searcher(item)
        if searcher.cannot_match:
            return NO_ANSWER
        route = buckets.search(searcher)
        return Answer(
            KEYS.names(self._session.connection, searcher.ids.tolist()),
            (searcher.signed_scores * self._session.measure.direction).tolist(),
            route.name,
            (route.buckets_read, route.buckets_skipped, searcher.candidates, searcher.scored),
        )

    def block(self, ids: list[int]) -> Block:
        """The matches of these stored keys; of only the first ones, if they have very many."""
        found, scores, matches = [], [], 0
        for searcher in map(self._searcher, ids):
            buckets.search(searcher)
            found.append(searcher.ids)
            scores.append(searcher.signed_scores)
            if (matches := matches + len(searcher.ids)) > _BLOCK_MATCHES:
                break
        queries = len(found)
        used, places = np.unique(np.concatenate([ids[:queries], *found]), return_inverse=True)
        return Block(
            KEYS.names(self._session.connection, used.tolist()),
            places[:queries],
            np.array([len(some) for some in found]),
            places[queries:],
            np.concatenate(scores) * self._session.measure.direction,
        )

    def _searcher(self, target: int | Item) -> Searcher:
        return self._session.kind.searcher(self._session, self._query, target, self._among)

"""Queries answered by indexed look-ups in the file."""

import numpy as np

from lshdb.arrays import Ids, Matrix
from lshdb.search.disk import buckets
from lshdb.search.disk.searcher import Searcher
from lshdb.search.disk.sets import SetSearcher
from lshdb.search.disk.vectors import VectorSearcher
from lshdb.search.engine import Target, unknown_key
from lshdb.search.request import Request, checked_query
from lshdb.search.results import Answer, Block
from lshdb.store.lists import SETS
from lshdb.store.matrices import VECTORS
from lshdb.store.names import KEYS, NameTable
from lshdb.store.session import Session


class DiskSearch:
    """One request, ready for any number of queries in one transaction."""

    def __init__(self, session: Session, request: Request) -> None:
        self._session = session
        self._request = request
        self._goal = checked_query(request, session.settings)
        self._among = None if request.among is None else self._known(KEYS, request.among)

    def answer(self, target: Target) -> Answer:
        if isinstance(target, str):
            (own,) = key_ids(self._session, [target])
            searcher = self._stored(own)
        elif isinstance(target, list):
            members = self._known(self._session.member_names, target)
            searcher = SetSearcher(self._session, self._goal, members, target)
        else:
            searcher = VectorSearcher(self._session, self._goal, target)
        never_filled = (
            isinstance(searcher, VectorSearcher) and not self._session.settings.dimensions
        )
        if never_filled or not len(target):
            return Answer([], [], "exact", (0, 0, 0, 0))
        route = self._run(searcher)
        return Answer(
            KEYS.names(self._session.connection, searcher.ids.tolist()),
            (searcher.signed_scores * self._session.family.sign).tolist(),
            route.name,
            (route.buckets_read, route.buckets_skipped, searcher.candidates, searcher.scored),
        )

    def block(self, ids: list[int]) -> Block:
        """The matches of the first of these stored keys: as many as make a block of modest size."""
        found, signed_scores, rows = [], [], 0
        for own in ids:
            searcher = self._stored(own)
            self._run(searcher)
            found.append(searcher.ids)
            signed_scores.append(searcher.signed_scores)
            if (rows := rows + len(searcher.ids)) > 1 << 16:
                break
        queries = len(found)
        used, places = np.unique(np.concatenate([ids[:queries], *found]), return_inverse=True)
        return Block(
            KEYS.names(self._session.connection, used.tolist()),
            places[:queries],
            np.array([len(matches) for matches in found]),
            places[queries:],
            np.concatenate(signed_scores) * self._session.family.sign,
        )

    def _stored(self, own: int) -> Searcher:
        session = self._session
        searcher: Searcher
        if session.settings.holds_vectors:
            searcher = VectorSearcher(session, self._goal, _vector(session, own))
        else:
            searcher = SetSearcher(session, self._goal, SETS.read_one(session.connection, own))
        searcher.own, searcher.later_only = own, self._request.later_keys_only
        return searcher

    def _run(self, searcher: Searcher) -> buckets.Route:
        searcher.among = self._among
        if self._request.exclude_neighbors and isinstance(searcher, SetSearcher):
            searcher.excluded = searcher.members
            if (members := self._session.member_names) is not KEYS:
                names = members.names(self._session.connection, searcher.members.tolist())
                searcher.excluded = self._known(KEYS, names)
        return buckets.run(searcher)

    def _known(self, table: NameTable, names: list[str]) -> Ids:
        return np.array(sorted(table.find(self._session.connection, names).values()), np.uint32)


def key_ids(session: Session, keys: list[str]) -> list[int]:
    found = KEYS.find(session.connection, keys)
    try:
        return [found[key] for key in keys]
    except KeyError as missing:
        raise unknown_key(missing.args[0]) from None


def item(session: Session, key_id: int) -> list[str] | Matrix:
    if session.settings.holds_vectors:
        return _vector(session, key_id).copy()
    return session.member_names.names(
        session.connection, SETS.read_one(session.connection, key_id).tolist()
    )


def _vector(session: Session, key_id: int) -> Matrix:
    vector: Matrix = VECTORS.read(session.connection, [key_id], session.settings.dimensions or 0)[0]
    return vector

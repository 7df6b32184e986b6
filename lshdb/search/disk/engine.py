"""The engine behind an open index: look-ups in the file, or a snapshot where that pays."""

import logging
from collections.abc import Iterator
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from lshdb.arrays import Ids
from lshdb.errors import TooLargeError
from lshdb.kinds import Item
from lshdb.progress import Progress, silent
from lshdb.resources import thread_count
from lshdb.search import costs
from lshdb.search.disk.buckets import run_method
from lshdb.search.engine import Target
from lshdb.search.request import Request, checked_query
from lshdb.search.results import NO_ANSWER, Answer, Block, Blocks
from lshdb.settings import Settings
from lshdb.store import header
from lshdb.store.database import Database
from lshdb.store.names import KEYS
from lshdb.store.session import Session

if TYPE_CHECKING:
    from lshdb.search.memory.engine import MemoryEngine

_QUERIES_PER_BLOCK = 128
_MATCHES_PER_BLOCK = 1 << 16


class DiskEngine:
    def __init__(self, database: Database) -> None:
        self._database = database

    @property
    def settings(self) -> Settings:
        with self._database.read() as session:
            return session.settings

    def count(self) -> int:
        with self._database.read() as session:
            return header.read_counts(session.connection).keys

    def has(self, key: str) -> bool:
        with self._database.read() as session:
            return bool(KEYS.find(session.connection, [key]))

    def keys(self) -> Iterator[str]:
        with self._database.read() as session:
            return iter(KEYS.load(session.connection)[1])

    def items(self, keys: list[str]) -> list[Item]:
        with self._database.read() as session:
            return [session.kind.contents.read_item(session, id_) for id_ in session.key_ids(keys)]

    def answer(self, target: Target, request: Request) -> Answer:
        with self._database.read() as session:
            query = checked_query(request, session.settings)
            searcher = session.kind.searcher(session, query, target, _among(session, request))
            if searcher.cannot_match:
                return NO_ANSWER
            estimates = searcher.estimates() if request.explain else NO_ANSWER.estimates
            route, read, skipped = run_method(searcher)
            names = KEYS.names(session.connection, searcher.ids.tolist())
            scores = searcher.signed_scores
            if session.measure.direction < 0:
                scores = -scores
        effort = read, skipped, max(searcher.candidates, searcher.scored), searcher.scored
        return Answer(names, scores.tolist(), route, effort, estimates)

    def snapshot(
        self, threads: int | None = None, buckets: bool = True, progress: Progress = silent
    ) -> "MemoryEngine":
        from lshdb.search.memory.snapshot import read_snapshot

        with self._database.read() as session:
            loaded = read_snapshot(session, thread_count(threads), buckets, progress)
        from lshdb.search.memory.engine import MemoryEngine

        return MemoryEngine(loaded)

    def blocks(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        with self._database.read() as session:
            checked_query(request, session.settings)
            if keys is not None:
                session.key_ids(keys)
        fast = self._snapshot_for(None if keys is None else len(keys), request, progress)
        return (fast.blocks if fast else self._from_file)(keys, request, progress)

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        from lshdb.search.components import clusters_of, component_labels, numbered_pairs

        checked_query(request, self.settings)
        if fast := self._snapshot_for(None, request, progress):
            return fast.clusters(request, progress)
        keys = list(self.keys())
        pairs = numbered_pairs(self._from_file(None, request, progress), keys)
        return clusters_of(component_labels(len(keys), (pair[:2] for pair in pairs)), keys)

    def _snapshot_for(
        self, queries: int | None, request: Request, progress: Progress
    ) -> "MemoryEngine | None":
        """If one pays for so many queries, or for those of every key, and fits in memory."""
        with self._database.read() as session:
            keys, entries = header.read_counts(session.connection)
            dimensions = session.settings.dimensions
        if not costs.snapshot_pays(
            keys if queries is None else queries, keys, entries, dimensions, request.method
        ):
            return None
        try:
            return self.snapshot(request.threads, request.method != "exact", progress)
        except TooLargeError as failure:
            cause = str(failure).partition(";")[0]
            logging.getLogger("lshdb").warning("%s; searching the file, which is slower", cause)
            return None

    def _from_file(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        """No transaction stays open between blocks, so a slow consumer blocks no writer.

        Keys are looked up by name for each block, since a write in between may renumber them.
        """
        names = list(self.keys()) if keys is None else keys
        done = 0
        while some := names[done : done + _QUERIES_PER_BLOCK]:
            with self._database.read() as session:
                if keys is None:
                    some = list(takewhile(KEYS.find(session.connection, some).__contains__, some))
                if not some:  # the next key has been deleted since
                    done += 1
                    continue
                block = _block(session, request, some)
            done += len(block.queries)
            progress("Searching", done, len(names))
            yield block


def _among(session: Session, request: Request) -> Ids | None:
    return None if request.among is None else KEYS.known_ids(session.connection, request.among)


def _block(session: Session, request: Request, keys: list[str]) -> Block:
    """The matches of these stored keys; of only the first ones, if they have very many."""
    query, among = checked_query(request, session.settings), _among(session, request)
    ids, found, scores, matches = [], [], [], 0
    for key in keys:
        run_method(searcher := session.kind.searcher(session, query, key, among))
        ids.append(searcher.own)
        found.append(searcher.ids)
        scores.append(searcher.signed_scores)
        if (matches := matches + len(searcher.ids)) > _MATCHES_PER_BLOCK:
            break
    queries = len(found)
    used, places = np.unique(np.concatenate([np.array(ids), *found]), return_inverse=True)
    return Block(
        KEYS.names(session.connection, used.tolist()),
        places[:queries],
        np.array([len(some) for some in found]),
        places[queries:],
        np.concatenate(scores) * session.measure.direction,
    )

"""The engine behind an open index: look-ups in the file, or a snapshot where that pays."""

import logging
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.attributes.columns import Attributes
from lshdb.attributes.conditions import Condition
from lshdb.attributes.tables import StoredAttributes
from lshdb.errors import TooLargeError
from lshdb.measures import Measure
from lshdb.progress import Progress, silent
from lshdb.resources import thread_count
from lshdb.search import costs
from lshdb.search.components import clusters_of, component_labels, numbered, numbered_pairs
from lshdb.search.disk.allowed import allowed_keys
from lshdb.search.disk.buckets import run_method
from lshdb.search.disk.searcher import Searcher
from lshdb.search.duplicates import duplicates
from lshdb.search.engine import SearchableKind, Target, Unstored, checked_target
from lshdb.search.loading import load_all
from lshdb.search.request import Filter, Query, Request, checked_query
from lshdb.search.results import (
    NO_ANSWER,
    Answer,
    Block,
    Blocks,
    Duplicate,
    Effort,
    Ranking,
)
from lshdb.settings import Settings
from lshdb.store import header, properties
from lshdb.store.contents import Contents, Item
from lshdb.store.database import Database
from lshdb.store.names import KEYS
from lshdb.store.session import Session

if TYPE_CHECKING:
    from lshdb.search.memory.engine import MemoryEngine

_QUERIES_PER_BLOCK = 128
_MATCHES_PER_BLOCK = 1 << 16


class DiskEngine:
    def __init__(
        self,
        database: Database,
        kind_with: Callable[[Settings], SearchableKind],
        most_bytes: float = math.inf,
    ) -> None:
        """Take a function that finds the kind, since another index may overwrite this one.

        A long job loads a snapshot only if that holds at most `most_bytes` of items in memory.
        """
        self._database, self._kind_with, self._most_bytes = database, kind_with, most_bytes
        self.workspace = database.workspace

    @property
    def settings(self) -> Settings:
        with self._database.read() as session:
            return session.settings

    @property
    def provenance(self) -> properties.Provenance:
        with self._database.read() as session:
            return properties.provenance(session)

    def checked(self, request: Request) -> Query:
        with self._database.read() as session:
            allowed_keys(session, Filter(where=request.filter.where))  # checks the attributes
            return self._query(session, request)

    def contents(self, job: str, progress: Progress) -> Contents:
        with self._database.read() as session:
            return load_all(session, self._kind(session).contents, job, progress)

    def count(self) -> int:
        with self._database.read() as session:
            return header.read_counts(session.connection).keys

    def has(self, key: str) -> bool:
        with self._database.read() as session:
            return bool(KEYS.find(session.connection, [key]))

    def stored(self, keys: list[str]) -> Collection[str]:
        with self._database.read() as session:
            return KEYS.find(session.connection, keys).keys()

    def keys(self, where: tuple[Condition, ...] = ()) -> Iterator[str]:
        with self._database.read() as session:
            if (allowed := allowed_keys(session, Filter(where=where))) is None:
                return iter(KEYS.load(session.connection)[1])
            return iter(KEYS.names(session.connection, allowed.ids.tolist()))

    @contextmanager
    def attributes(self, owner: str) -> Iterator[Attributes]:
        with self._database.read() as session:
            yield StoredAttributes(session, owner)

    def scorable(self, keys: list[str], measure: Measure) -> Any:
        with self._database.read() as session:
            kind = self._kind(session)
            ids = kind.contents.find_keys(session, keys)
            items = kind.searcher_for(measure).scorable(session, ids)
            return (
                [kind.contents.read_item(session, id_) for id_ in ids] if items is None else items
            )

    def frequencies(self, items: list[Item], measure: Measure) -> tuple[int, list[Ints]]:
        with self._database.read() as session:
            searcher = self._kind(session).searcher_for(measure)
            return session.key_count, searcher.frequencies(session, items)

    def items(self, keys: list[str]) -> list[Item]:
        with self._database.read() as session:
            contents = self._kind(session).contents
            return [contents.read_item(session, id_) for id_ in contents.find_keys(session, keys)]

    def answer(self, target: str | Unstored, request: Request) -> Answer:
        with self._database.read() as session:
            searcher = self._searcher(session, target, request)
            if searcher.cannot_match:
                return NO_ANSWER
            estimates = searcher.estimates() if request.explain else NO_ANSWER.estimates
            route, read, skipped = run_method(searcher)
            names = KEYS.names(session.connection, searcher.ids.tolist())
            scores = searcher.signed_scores
            if session.measure.direction < 0:
                scores = -scores
        effort = Effort(read, skipped, searcher.candidates, searcher.scored)
        return Answer(names, scores.tolist(), route, effort, estimates)

    def snapshot(
        self, threads: int | None, progress: Progress, only_for: Request | None = None
    ) -> "MemoryEngine":
        """Load the index into memory: all of it, or only what one request needs."""
        from lshdb.search.memory.snapshot import Parts, read_snapshot

        with self._database.read() as session:
            kind, parts = self._kind(session), Parts()
            if only_for:
                tested = [condition.attribute for condition in only_for.filter.where]
                parts = Parts(self._query(session, only_for).method != "exact", tested)
            loaded = read_snapshot(session, kind, thread_count(threads), parts, progress)
        from lshdb.search.memory.engine import MemoryEngine

        return MemoryEngine(loaded, kind)

    def blocks(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        asked = self._worth_querying(request) if keys is None else keys
        if keys is not None:
            self.checked(request)
            with self._database.read() as session:
                self._kind(session).contents.find_keys(session, keys)
        if fast := self._snapshot_for(None if asked is None else len(asked), request, progress):
            return fast.blocks(keys, request, progress)
        return self._from_file(asked, request, progress, may_be_gone=keys is None)

    def match(self, items: Contents, request: Request, progress: Progress) -> Blocks:
        self.checked(request)
        fast = self._snapshot_for(len(items.keys), request, progress)
        return (fast.match if fast else self._match_on_file)(items, request, progress)

    def recommend(self, target: str | Unstored, peers: Request, k: int) -> Ranking:
        with self._database.read() as session:
            searcher = self._searcher(session, target, peers)
            if not searcher.cannot_match:
                run_method(searcher)
            return searcher.recommend(k)

    def duplicates(self, request: Request, progress: Progress) -> Iterator[Duplicate]:
        asked = self._worth_querying(request)
        direction = self.checked(request).measure.direction
        if fast := self._snapshot_for(None if asked is None else len(asked), request, progress):
            return fast.duplicates(request, progress)
        keys = self._database.keys() if asked is None else asked
        numbers = numbered(keys)

        def search(some: Ints) -> Iterator[tuple[int, Ints, Ints, Floats]]:
            names = [keys[key] for key in some.tolist()]
            for block in self._from_file(names, request, silent, may_be_gone=True):
                ((queries, matches, scores),) = numbered_pairs([block], keys, numbers)
                yield numbers[block.names[block.queries[-1]]], queries, matches, scores

        return duplicates(keys, search, direction, progress)

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        asked = self._worth_querying(request)
        if fast := self._snapshot_for(None if asked is None else len(asked), request, progress):
            return fast.clusters(request, progress)
        keys = self._database.keys() if asked is None else asked
        blocks = self._from_file(keys, request, progress, may_be_gone=True)
        pairs = numbered_pairs(blocks, keys)
        return clusters_of(component_labels(len(keys), (pair[:2] for pair in pairs)), keys)

    def _kind(self, session: Session) -> SearchableKind:
        return self._kind_with(session.settings)

    def _query(self, session: Session, request: Request) -> Query:
        return checked_query(request, session.settings, self._kind(session))

    def _searcher(self, session: Session, target: str | Unstored, request: Request) -> Searcher:
        settings, kind = session.settings, self._kind(session)
        checked = checked_target(target, settings, kind)
        query = checked_query(request, settings, kind)
        return kind.searcher_for(query.measure)(
            session, query, checked, allowed_keys(session, request.filter)
        )

    def _worth_querying(self, request: Request) -> list[str] | None:
        """Return the keys that could have a match, or None to search for all keys."""
        query, filter_ = self.checked(request), request.filter
        with self._database.read() as session:
            keys = (
                self._kind(session).searcher_for(query.measure).keys_worth_querying(session, query)
            )
        if not (filter_.where and filter_.later_keys_only):
            return keys
        passing = self.keys(filter_.where)
        return list(passing if keys is None else filter(set(keys).__contains__, passing))

    def _snapshot_for(
        self, queries: int | None, request: Request, progress: Progress
    ) -> "MemoryEngine | None":
        """Return a snapshot if it pays for so many queries (None means all keys) and can be had."""
        with self._database.read() as session:
            counts = header.read_counts(session.connection)
            kind, query = self._kind(session), self._query(session, request)
            times = kind.searcher_for(query.measure).typical_times(
                counts, session.settings, query.method
            )
        if not costs.snapshot_pays(counts.keys if queries is None else queries, *times):
            return None
        if not (query.measure.kernel and kind.groups):
            return None
        if counts.entries * kind.groups.bytes_per_entry > self._most_bytes:
            return None
        try:
            return self.snapshot(request.threads, progress, request)
        except TooLargeError as failure:
            cause = str(failure).partition(";")[0]
            logging.getLogger("lshdb").warning("%s; searching the file, which is slower", cause)
            return None

    def _from_file(
        self, keys: list[str] | None, request: Request, progress: Progress, *, may_be_gone: bool
    ) -> Blocks:
        """Search for keys block by block. With `may_be_gone`, those deleted meanwhile are skipped.

        No transaction stays open between blocks, so a slow consumer blocks no writer. Keys are
        looked up by name for each block, since a write in between may renumber them.
        """
        names = list(self.keys()) if keys is None else keys
        done = 0
        while some := names[done : done + _QUERIES_PER_BLOCK]:
            with self._database.read() as session:
                if may_be_gone:
                    some = list(takewhile(KEYS.find(session.connection, some).__contains__, some))
                if not some:  # the next key has been deleted since
                    done += 1
                    continue
                block = self._block(session, request, some)
            done += len(block.queries)
            progress("Searching", done, len(names))
            yield block

    def _match_on_file(self, items: Contents, request: Request, progress: Progress) -> Blocks:
        for start, stop in items.ranges(_QUERIES_PER_BLOCK):
            while start < stop:
                with self._database.read() as session:
                    block = self._block(session, request, items.items(start, stop))
                queries = start + np.arange(len(block.counts))
                start += len(queries)
                progress("Searching", start, len(items.keys))
                yield block._replace(queries=queries, unstored=items)

    def _block(self, session: Session, request: Request, targets: Sequence[Target]) -> Block:
        """Search for some targets, and stop early once they have very many matches.

        Only stored targets are entered in the block's `queries`.
        """
        query, among = self._query(session, request), allowed_keys(session, request.filter)
        new_searcher = self._kind(session).searcher_for(query.measure)
        stored, found, scores, matches = [], [], [], 0
        for target in targets:
            if not (searcher := new_searcher(session, query, target, among)).cannot_match:
                run_method(searcher)
            stored += [] if searcher.own is None else [searcher.own]
            found.append(searcher.ids)
            scores.append(searcher.signed_scores)
            if (matches := matches + len(searcher.ids)) > _MATCHES_PER_BLOCK:
                break
        used, places = np.unique(
            np.concatenate([np.array(stored, int), *found]), return_inverse=True
        )
        return Block(
            KEYS.names(session.connection, used.tolist()),
            places[: len(stored)],
            np.array([len(some) for some in found]),
            places[len(stored) :],
            np.concatenate(scores) * session.measure.direction,
        )

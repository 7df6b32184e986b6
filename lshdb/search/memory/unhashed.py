"""The engine behind a snapshot of a source, which makes its buckets when a search needs them."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from lshdb.arrays import Ints
from lshdb.families import Family
from lshdb.progress import Progress, silent
from lshdb.resources import thread_count
from lshdb.search.costs import HASHING_KEY_US
from lshdb.search.engine import SearchableKind, Unstored
from lshdb.search.memory.buckets import buckets_of, by_band
from lshdb.search.memory.engine import MemoryEngine
from lshdb.search.memory.snapshot import SnapshotArrays, threads_within
from lshdb.search.request import Query, Request, checked_query
from lshdb.search.results import Answer, Blocks, Duplicate, Ranking
from lshdb.store.contents import Contents

_MOST_PLANS = 16  # the choices of the method auto that are remembered


class UnhashedEngine(MemoryEngine):
    """An engine that passes each search on to one without buckets, or to one with them.

    Until that is made, the bands and rows in its settings may be placeholders.
    """

    def __init__(
        self, arrays: SnapshotArrays, kind: SearchableKind, choose: Callable[[Contents], Family]
    ) -> None:
        """Take a function that chooses the hash family for the contents."""
        super().__init__(arrays, kind)
        self._arrays, self._choose, self._lock = arrays, choose, Lock()
        self._exact = MemoryEngine(arrays, kind)
        self._hashed: MemoryEngine | None = None
        self._buckets_pay = lru_cache(_MOST_PLANS)(self._estimate_whether_buckets_pay)

    def checked(self, request: Request) -> Query:
        engine, request = self._route(request)
        return engine.checked(request)

    def answer(self, target: str | Unstored, request: Request) -> Answer:
        engine, request = self._route(request)
        return engine.answer(target, request)

    def blocks_at(self, keys: Ints, request: Request, progress: Progress = silent) -> Blocks:
        engine, request = self._route(request)
        return engine.blocks_at(keys, request, progress)

    def match_arrays(self, arrays: Any, count: int, request: Request) -> Blocks:
        engine, request = self._route(request)
        return engine.match_arrays(arrays, count, request)

    def match(self, items: Contents, request: Request, progress: Progress) -> Blocks:
        engine, request = self._route(request)
        return engine.match(items, request, progress)

    def recommend(self, target: str | Unstored, peers: Request, k: int) -> Ranking:
        engine, peers = self._route(peers)
        return engine.recommend(target, peers, k)

    def duplicates(self, request: Request, progress: Progress) -> Iterator[Duplicate]:
        engine, request = self._route(request)
        return engine.duplicates(request, progress)

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        engine, request = self._route(request)
        return engine.clusters(request, progress)

    def _route(self, request: Request) -> tuple[MemoryEngine, Request]:
        """Return the engine for a request, and the request to run there.

        The choice does not depend on whether the buckets exist yet, so a call always gives the same
        lists.
        """
        # Only the real number of bands tells whether `min_bands` is in range.
        plain = request if request.min_bands is None else replace(request, min_bands=None)
        query = checked_query(plain, self._arrays.settings, self._kind)
        if query.method == "exact":
            return self._exact, request
        if (
            query.method == "auto"
            and request.min_bands in (None, 1)
            and not self._buckets_pay(query)
        ):
            return self._exact, request.by("exact")
        with self._lock:
            self._hashed = self._hashed or self._with_buckets(thread_count(request.threads))
        return self._hashed, request

    def _estimate_whether_buckets_pay(self, query: Query) -> bool:
        """Return whether buckets would save a search for every key more than they cost to make."""
        lsh, exact = self._groups.estimates(self._groups.as_queries, query)
        return bool(np.maximum(exact - lsh, 0).sum() > HASHING_KEY_US * self.count())

    def _with_buckets(self, threads: int) -> MemoryEngine:
        groups, contents, workspace = copy(self._groups), self._groups.contents(), self.workspace
        family = self._choose(contents)
        banded = by_band(family, (some for _, _, some in contents.hashed(family)), workspace)
        groups.compute_more(family.settings, contents)
        threads = threads_within(workspace, threads, self.count())
        buckets = buckets_of(family, banded, groups.firsts, workspace, threads)
        self.settings = family.settings
        arrays = self._arrays._replace(settings=family.settings, groups=groups, buckets=buckets)
        return MemoryEngine(arrays, self._kind)

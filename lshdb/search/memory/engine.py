"""The engine behind a snapshot: it turns requests into jobs for the kernels."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache, partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from lshdb.arrays import NO_LISTS, Floats, HashValues, Ints, RaggedArray, distinct, pack
from lshdb.attributes.columns import OF_KEYS, Attributes
from lshdb.attributes.conditions import Condition
from lshdb.errors import OptionError
from lshdb.keys import offer_nearest
from lshdb.measures import Measure
from lshdb.packed_names import names_at
from lshdb.progress import Progress, silent
from lshdb.resources import thread_count
from lshdb.search.components import clusters_of, component_labels
from lshdb.search.costs import STRICT_SHARE
from lshdb.search.duplicates import duplicates
from lshdb.search.engine import SearchableKind, Target, Unstored, checked_target
from lshdb.search.memory.groups import Arrangement, Groups
from lshdb.search.memory.kernels.batch import search_kernel
from lshdb.search.memory.kernels.layout import EXACT, FOUND, ROUTES, Bytes, Job, Scratch, Tables
from lshdb.search.memory.runner import Runner
from lshdb.search.memory.snapshot import SnapshotArrays, threads_within
from lshdb.search.request import Query, Request, checked_query
from lshdb.search.results import (
    NO_ANSWER,
    Answer,
    Block,
    Blocks,
    Duplicate,
    Effort,
    Ranking,
)
from lshdb.store.contents import Contents, Item

_MOST_JOBS = 16  # jobs are remembered, since planning one takes a pass over the index
_MOST_FILTERS = 16  # so are the keys that pass a filter
_FIRST_UNSTORED = np.array([~0])
_ALLOW_ALL = np.empty(0, np.uint8)
_NO_FLOORS = np.empty(0)
_ITEMS_AT_ONCE = 1 << 14
_NO_PLAN = np.empty(0, np.bool_)


class _Setup(NamedTuple):
    """An arrangement of the groups, with the tables and the kernel that search it."""

    groups: Arrangement
    tables: Tables
    runner: Runner


class MemoryEngine:
    def __init__(self, arrays: SnapshotArrays, kind: SearchableKind) -> None:
        self.settings, self._groups, self._buckets, self.provenance, self._attributes = arrays
        groups = self._groups
        self._kind, self.workspace = kind, groups.workspace
        self._direction = kind.search_measure(None, self.settings).direction
        self._setups: dict[Arrangement, _Setup] = {}
        self._jobs: dict[Query, tuple[_Setup, Job]] = {}
        self._passing = lru_cache(_MOST_FILTERS)(
            partial(_passing, groups, self._attributes[OF_KEYS])
        )
        self._narrowed = lru_cache(_MOST_FILTERS)(partial(_narrowed, groups, self._passing))

    def checked(self, request: Request) -> Query:
        if request.filter.where:
            self._passing(request.filter.where)  # checks the attributes
        return checked_query(request, self.settings, self._kind)

    def contents(self, job: str, progress: Progress) -> Contents:
        return self._groups.contents()

    def count(self) -> int:
        return len(self._groups.keys)

    def has(self, key: str) -> bool:
        return key in self._groups.key_numbers

    def stored(self, keys: list[str]) -> Collection[str]:
        return self._groups.key_numbers.keys() & keys

    def keys(self, where: tuple[Condition, ...] = ()) -> Iterator[str]:
        keys = self._groups.keys
        return compress(keys, self._passing(where).tolist()) if where else iter(keys)

    def attributes(self, owner: str) -> AbstractContextManager[Attributes]:
        return nullcontext(self._attributes[owner])

    def scorable(self, keys: list[str], measure: Measure) -> Any:
        return self._groups.scorable(self._numbers(keys), measure)

    def frequencies(self, items: list[Item], measure: Measure) -> tuple[int, list[Ints]]:
        return self.count(), list(map(self._groups.frequencies, items))

    def items(self, keys: list[str]) -> list[Item]:
        return list(map(self._groups.item, self._numbers(keys).tolist()))

    def answer(self, target: str | Unstored, request: Request) -> Answer:
        return self._answer(checked_target(target, self.settings, self._kind), request)

    def blocks(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        numbers = self._every_query(request) if keys is None else self._numbers(keys)
        return self.blocks_at(numbers, request, progress)

    def blocks_at(self, keys: Ints, request: Request, progress: Progress = silent) -> Blocks:
        """Search for the keys at some positions. Any floors go by the positions of all keys."""
        return self._run(*self._job(request), request, keys, progress)

    def match_arrays(self, arrays: Any, count: int, request: Request) -> Blocks:
        """Search for so many unstored items, without making a Python object of each.

        `Arrangement.queries_from` takes the arrays. Unless the method is exact, they must also be
        what the hash family takes.
        """
        (setup, job), family = self._job(request), self._buckets.family
        signatures = family.signatures(arrays) if family and request.method != "exact" else None
        job = self._for_unstored(setup, job, request, setup.groups.queries_from(arrays), signatures)
        return self._run_unstored(setup, job, request, count)

    def match(self, items: Contents, request: Request, progress: Progress) -> Blocks:
        (setup, job), family = self._job(request), self._buckets.family

        def blocks() -> Blocks:
            for start, stop in items.ranges(_ITEMS_AT_ONCE) if self.count() else ():
                signatures = family.signatures(items.to_hash(start, stop)) if family else None
                queries = setup.groups.queries_for(items.items(start, stop))
                prepared = self._for_unstored(setup, job, request, queries, signatures)
                for block in self._run_unstored(setup, prepared, request, stop - start):
                    yield block._replace(queries=start + block.queries, unstored=items)
                progress("Searching", stop, len(items.keys))

        return blocks()

    def recommend(self, target: str | Unstored, peers: Request, k: int) -> Ranking:
        checked = checked_target(target, self.settings, self._kind)
        found, key = self._answer(checked, peers), target if isinstance(target, str) else None
        item = checked if key is None else self.items([key])[0]
        return self._groups.recommend(
            item, key, self._numbers(found.names), np.array(found.scores), k
        )

    def duplicates(self, request: Request, progress: Progress) -> Iterator[Duplicate]:
        (setup, job), asked = self._job(request), self._every_query(request)
        places = np.zeros(self.count(), np.int64)
        places[asked] = np.arange(len(asked))

        def search(some: Ints) -> Iterator[tuple[int, Ints, Ints, Floats]]:
            for block in self._run(setup, job, request, asked[some], silent):
                queries, matches = places[block.repeated_queries()], places[block.keys]
                yield places.item(block.queries[-1]), queries, matches, block.scores

        names = list(self.keys(request.filter.where))
        return duplicates(names, search, self._direction, progress)

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        """Search for one key of each group only, since equal items have the same matches.

        Two keys of each group may match, because equal items can score below the threshold.
        """
        asked, groups = self._every_query(request), len(self._groups.firsts)
        group_of = self._groups.of_key[asked]
        by_group = RaggedArray.from_packed(np.sort(pack(group_of, asked)), groups)
        is_early = np.arange(len(asked)) - by_group.offsets[:-1].repeat(by_group.sizes) < 2
        first_two = RaggedArray.from_sizes(np.minimum(by_group.sizes, 2), by_group.ids[is_early])
        first_of = by_group.ids[by_group.offsets[group_of]].astype(np.int64)
        setup, job = self._job(request)
        setup = setup._replace(tables=setup.tables._replace(duplicates=first_two))
        job = job._replace(k=max(len(first_two.ids), 1))
        blocks = self._run(setup, job, request, asked[asked == first_of], progress)
        labels = component_labels(self.count(), ((b.repeated_queries(), b.keys) for b in blocks))
        has_a_match = np.bincount(labels)[labels[first_of]] > 1
        names = list(self.keys(request.filter.where))
        return clusters_of(labels[np.where(has_a_match, first_of, asked)], names)

    def _answer(self, target: Target, request: Request) -> Answer:
        setup, job = self._job(request)
        if isinstance(target, str):
            keys = self._numbers([target])
        elif self.count() and not self._groups.is_empty(target):
            family = self._buckets.family
            signatures = family.signature(target)[None] if family else None
            queries = setup.groups.queries_for([target])
            job = self._for_unstored(setup, job, request, queries, signatures)
            keys = _FIRST_UNSTORED
        else:
            return NO_ANSWER
        _, out = setup.runner.once(setup.tables, job, keys)
        ((found, route, *effort),) = out.reports.tolist()
        scores = out.scores[:found]
        return Answer(
            names_at(self._groups.keys, out.keys[:found]),
            (scores if self._direction > 0 else -scores).tolist(),
            self._groups.routes[route],
            Effort._make(effort),
            self._estimates(setup, job, request, keys[0])
            if request.explain
            else NO_ANSWER.estimates,
        )

    def _run(
        self, setup: _Setup, job: Job, request: Request, keys: Ints, progress: Progress
    ) -> Blocks:
        done = 0
        threads = threads_within(self.workspace, thread_count(request.threads), self.count())
        batches = setup.groups.batches(job, keys, threads)
        runs = (setup.runner.over(setup.tables, *batch, threads) for batch in batches)
        for some, out in (results for run in runs for results in run):
            done += len(some)
            progress("Searching", done, len(keys))
            scores = out.scores * self._direction
            yield Block(self._groups.keys, some, out.reports[:, FOUND], out.keys, scores)

    def _job(self, request: Request) -> tuple[_Setup, Job]:
        """Return a request's setup and its job, which can be asked about any stored key."""
        query = self.checked(request)
        if (prepared := self._jobs.get(query)) is None:
            if len(self._jobs) >= _MOST_JOBS:
                self._jobs.clear()
            prepared = self._jobs[query] = self._new_job(query)
        if request.floors is not None:
            prepared = prepared[0], prepared[1]._replace(floors=request.floors)
        among, where = request.filter.among, request.filter.where
        if among is None and not where:
            return prepared
        # Under a strict filter the k-th score is low, so that a top k would read the hubs' lists.
        is_top_k = query.k < self.count() and query.method != "buckets"
        setup, job = prepared
        if where and is_top_k and (items := self._narrowed(setup.groups, where)):
            setup = setup._replace(tables=setup.tables._replace(items=items))
            job = job._replace(method=EXACT)
        allowed = self._passing(where) if among is None else _flagged(self._groups, among)
        if among is not None and where:
            allowed &= self._passing(where)
        return setup, job._replace(allowed=allowed)

    def _every_query(self, request: Request) -> Ints:
        """Return the keys that a job over the whole index asks about."""
        if request.filter.where and request.filter.later_keys_only:
            return self._passing(request.filter.where).nonzero()[0]
        return np.arange(self.count())

    def _new_job(self, query: Query) -> tuple[_Setup, Job]:
        if query.measure.kernel is None:
            raise OptionError(
                f"the measure {query.measure.name} has no kernel, so it cannot be used in memory; "
                "search the file"
            )
        groups = self._groups.searched_by(query.measure)
        if groups not in self._setups:
            self._setups[groups] = self._new_setup(groups)
        job = Job(
            k=max(1, min(query.k, self.count())),
            min_score=query.min_score,
            floors=_NO_FLOORS,
            scoring=groups.scoring(query.measure),
            method=ROUTES.index(query.method),
            min_bands=query.min_bands,
            steps=np.array(query.steps),
            allowed=_ALLOW_ALL,
            later_only=query.filter.later_keys_only,
            queries=groups.as_queries,
            buckets=self._buckets.of_group,
            excluded=groups.own_neighbors if query.filter.exclude_neighbors else NO_LISTS,
            prefers_exact=_NO_PLAN,
        )
        return self._setups[groups], groups.planned(job, query)

    def _new_setup(self, groups: Arrangement) -> _Setup:
        sizes = self.count(), len(groups.firsts), self.settings.bands
        kernel = search_kernel(groups.items.__class__)
        runner = Runner(kernel, lambda: Scratch.sized_for(*sizes, groups.new_scratch()))
        tables = Tables(
            groups.items, self._groups.of_key, self._groups.duplicates, self._buckets.groups
        )
        return _Setup(groups, tables, runner)

    def _estimates(
        self, setup: _Setup, job: Job, request: Request, key: int
    ) -> tuple[float, float]:
        query, queries = self.checked(request), job.queries
        if key >= 0:
            queries = setup.groups.queries_for([self._groups.item(key)])
        lsh, exact = setup.groups.estimates(queries, query)
        return lsh.item(), exact.item()

    def _run_unstored(self, setup: _Setup, job: Job, request: Request, count: int) -> Blocks:
        """Search for the items of a job from `_for_unstored`, which the blocks number from 0."""
        blocks = self._run(setup, job, request, ~np.arange(count), silent)
        return (block._replace(queries=~block.queries) for block in blocks)

    def _for_unstored(
        self,
        setup: _Setup,
        job: Job,
        request: Request,
        queries: Any,
        signatures: HashValues | None,
    ) -> Job:
        """Return a job that asks about these queries in place of the stored groups."""
        query = self.checked(request)
        if signatures is not None and query.method != "exact":
            job = job._replace(buckets=self._buckets.find(signatures))
        job = job._replace(
            queries=queries,
            excluded=setup.groups.neighbors(queries)
            if request.filter.exclude_neighbors
            else NO_LISTS,
        )
        return setup.groups.planned(job, query)

    def _numbers(self, keys: list[str]) -> Ints:
        numbers = self._groups.key_numbers
        try:
            return np.array([numbers[key] for key in keys], np.int64)
        except KeyError as missing:
            (key,) = missing.args
            raise offer_nearest(self._groups.unknown_key(key), lambda: [*self.keys()]) from None


def _passing(groups: Groups, attributes: Attributes, conditions: tuple[Condition, ...]) -> Bytes:
    return _flagged(groups, attributes.passing(conditions))


def _narrowed(
    groups: Groups,
    passing: Callable[[tuple[Condition, ...]], Bytes],
    arrangement: Arrangement,
    conditions: tuple[Condition, ...],
) -> Any:
    """Return the items for an exact search under a strict filter, or None for the usual search."""
    keys = passing(conditions).nonzero()[0]
    if len(keys) > STRICT_SHARE * len(groups.keys):
        return None
    return arrangement.narrowed(distinct(groups.of_key[keys]))


def _flagged(groups: Groups, names: list[str]) -> Bytes:
    """Return a flag for each key, which is 1 if it is one of the names."""
    flags, numbers = np.zeros(len(groups.keys), np.uint8), groups.key_numbers
    flags[[numbers[name] for name in names if name in numbers]] = 1
    return flags

"""The engine behind a snapshot: it turns requests into jobs for the kernels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lshdb.arrays import Ints, RaggedArray, contains
from lshdb.families.banding import all_digests
from lshdb.keys import unknown_key
from lshdb.kinds import KINDS, Item
from lshdb.measures import MEASURES
from lshdb.progress import Progress
from lshdb.resources import thread_count
from lshdb.search.components import clusters_of, component_labels
from lshdb.search.engine import Target
from lshdb.search.memory.kernels.layout import NO_VECTORS, ROUTES, Job, Tables
from lshdb.search.memory.runner import Runner
from lshdb.search.memory.snapshot import SnapshotArrays
from lshdb.search.request import Request, checked_query
from lshdb.search.results import NO_ANSWER, Answer, Block, Blocks
from lshdb.search.stopping_rule import score_steps


class MemoryEngine:
    def __init__(self, arrays: SnapshotArrays) -> None:
        self._family, self._groups, self._buckets = _, groups, buckets = arrays
        self.settings = self._family.settings
        self._runner = Runner(self.settings.bands)
        self._tables = Tables(
            list(MEASURES).index(self.settings.metric),
            groups.vectors is NO_VECTORS,
            RaggedArray(np.arange(self.count() + 1), groups.of_key).inverted(len(groups.firsts)),
            groups.sets,
            groups.postings,
            buckets.groups,
            groups.vectors,
            groups.inverse_lengths,
        )

    def count(self) -> int:
        return len(self._groups.keys)

    def has(self, key: str) -> bool:
        return key in self._groups.key_numbers

    def keys(self) -> Iterator[str]:
        return iter(self._groups.keys)

    def items(self, keys: list[str]) -> list[Item]:
        return list(map(self._groups.item, self._groups.of_key[self._numbers(keys)].tolist()))

    def answer(self, target: Target, request: Request) -> Answer:
        job = self._job(request)
        if isinstance(target, str):
            job = self._for_keys(job, request, self._numbers([target]))
        elif len(target) and self.count():
            job = self._for_unstored(job, request, target)
        else:
            return NO_ANSWER
        out = self._runner.once(self._tables, job)
        route, read, skipped, candidates, scored = out.reports[0].tolist()
        return Answer(
            [self._groups.keys[key] for key in out.keys.tolist()],
            (out.scores * self._family.measure.direction).tolist(),
            ROUTES[route],
            (read, skipped, max(candidates, scored), scored),
        )

    def blocks(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        numbers = np.arange(self.count()) if keys is None else self._numbers(keys)
        return self._run(self._tables, self._job(request), request, numbers, progress)

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        """Duplicates are always in one cluster, so each group's first key stands for the rest."""
        firsts = self._groups.firsts
        alone = RaggedArray(np.arange(len(firsts) + 1), firsts.astype(np.uint32))
        job = self._job(request)._replace(k=max(len(firsts), 1))
        blocks = self._run(self._tables._replace(duplicates=alone), job, request, firsts, progress)
        labels = component_labels(self.count(), ((b.repeated_queries(), b.keys) for b in blocks))
        return clusters_of(labels[firsts][self._groups.of_key], self._groups.keys)

    def _run(
        self, tables: Tables, job: Job, request: Request, keys: Ints, progress: Progress
    ) -> Blocks:
        done, threads = 0, thread_count(request.threads)
        job_for = partial(self._for_keys, job, request)
        for some, out in self._runner.over(tables, job_for, keys, threads):
            done += len(some)
            progress("Searching", done, len(keys))
            scores = out.scores * self._family.measure.direction
            yield Block(self._groups.keys, some, out.counts, out.keys, scores)

    def _job(self, request: Request) -> Job:
        """A job without queries."""
        query = checked_query(request, self.settings)
        allowed = np.zeros(0 if request.among is None else self.count(), np.uint8)
        if request.among:
            numbers = self._groups.key_numbers
            allowed[[numbers[key] for key in request.among if key in numbers]] = 1
        k, steps = max(1, min(query.k, self.count())), score_steps(self.settings, query.recall)
        method, later_only = ROUTES.index(query.method), query.later_keys_only
        return Job(k, query.min_score, method, query.min_bands, steps, allowed, later_only)

    def _for_keys(self, job: Job, request: Request, keys: Ints) -> Job:
        groups = self._groups.of_key[keys]
        job = job._replace(own=keys, buckets=self._buckets.of_group.take(groups, axis=0))
        return self._groups.with_stored(job, groups, request.exclude_neighbors)

    def _for_unstored(self, job: Job, request: Request, item: Item) -> Job:
        digests = self._buckets.digests
        wanted = all_digests(self._family.signature(item)[None], self.settings.bands)
        buckets = np.where(contains(digests, wanted), digests.searchsorted(wanted), -1)
        job = job._replace(own=np.array([-1]), buckets=buckets.astype(np.int32))
        return self._groups.with_unstored(job, item, request.exclude_neighbors)

    def _numbers(self, keys: list[str]) -> Ints:
        try:
            return np.fromiter(map(self._groups.key_numbers.__getitem__, keys), np.int64, len(keys))
        except KeyError as missing:
            (key,) = missing.args
            is_node = KINDS[self.settings.kind].members_are_keys
            raise unknown_key(
                key, is_member=self._groups.has_member(key), is_node=is_node
            ) from None

"""The engine behind a snapshot: it turns requests into jobs for the kernels."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lshdb.arrays import Ints, Matrix, RaggedArray, contains, pack
from lshdb.families import MinHash
from lshdb.families.banding import all_digests
from lshdb.families.minhash import hash_members
from lshdb.progress import Progress
from lshdb.search.components import clusters_of, component_labels
from lshdb.search.engine import Target, unknown_key
from lshdb.search.memory.kernels.layout import ROUTES, Job, Tables
from lshdb.search.memory.runner import Runner
from lshdb.search.memory.snapshot import NO_LISTS, NO_VECTORS, SnapshotArrays
from lshdb.search.request import METHODS, Request, checked_query
from lshdb.search.results import Answer, Block
from lshdb.search.stopping_rule import score_steps
from lshdb.settings import METRICS, Settings


class MemoryEngine:
    def __init__(self, arrays: SnapshotArrays) -> None:
        self._arrays = arrays
        self._runner = Runner(self.settings.bands)
        self._tables = Tables(
            METRICS.index(self.settings.metric),
            arrays.duplicates,
            arrays.sets,
            arrays.postings,
            arrays.buckets.groups,
            arrays.vectors,
            arrays.inverse_lengths,
        )

    @property
    def settings(self) -> Settings:
        return self._arrays.family.settings

    def count(self) -> int:
        return len(self._arrays.keys)

    def has(self, key: str) -> bool:
        return key in self._key_numbers

    def keys(self) -> Iterator[str]:
        return iter(self._arrays.keys)

    def items(self, keys: list[str]) -> list[list[str] | Matrix]:
        arrays = self._arrays
        groups = arrays.group_of_key[self._numbers(keys)].tolist()
        if self.settings.holds_vectors:
            return [arrays.vectors[group].copy() for group in groups]
        return [[arrays.members[at] for at in arrays.sets.at(group).tolist()] for group in groups]

    def answer(self, target: Target, request: Request) -> Answer:
        job = self._job(request)
        if isinstance(target, str):
            job = self._for_keys(job, request, self._numbers([target]))
        elif len(target) and self.count():
            job = self._for_unstored(job, request, target)
        else:
            return Answer([], [], "exact", (0, 0, 0, 0))
        out = self._runner.once(self._tables, job)
        route, read, skipped, candidates, scored = out.reports[0].tolist()
        return Answer(
            [self._arrays.keys[key] for key in out.keys.tolist()],
            (out.scores * self._arrays.family.sign).tolist(),
            ROUTES[route],
            (read, skipped, max(candidates, scored), scored),
        )

    def blocks(
        self, keys: list[str] | None, request: Request, threads: int, progress: Progress
    ) -> Iterator[Block]:
        numbers = np.arange(self.count()) if keys is None else self._numbers(keys)
        return self._run(self._tables, self._job(request), request, numbers, threads, progress)

    def clusters(self, request: Request, threads: int, progress: Progress) -> Iterator[list[str]]:
        """Twins are always in one cluster, so each group's first key stands for the rest."""
        arrays = self._arrays
        firsts = arrays.duplicates.ids[arrays.duplicates.offsets[:-1]]
        tables = self._tables._replace(duplicates=RaggedArray(np.arange(len(firsts) + 1), firsts))
        job = self._job(request)._replace(k=max(len(firsts), 1))
        blocks = self._run(tables, job, request, firsts.astype(np.int64), threads, progress)
        labels = component_labels(self.count(), ((b.repeated_queries(), b.keys) for b in blocks))
        return clusters_of(labels[firsts][arrays.group_of_key], arrays.keys)

    def _run(
        self, tables: Tables, job: Job, request: Request, keys: Ints, threads: int, report: Progress
    ) -> Iterator[Block]:
        def job_for(some: Ints) -> Job:
            return self._for_keys(job, request, some)

        done = 0
        for some, out in self._runner.over(tables, job_for, keys, threads) if len(keys) else ():
            done += len(some)
            report("Searching", done, len(keys))
            scores = out.scores * self._arrays.family.sign
            yield Block(self._arrays.keys, some, out.counts, out.keys, scores)

    def _job(self, request: Request) -> Job:
        """A job without queries."""
        query = checked_query(request, self.settings)
        allowed = np.zeros(0 if request.among is None else self.count(), np.uint8)
        if request.among:
            numbers = self._key_numbers
            allowed[[numbers[key] for key in request.among if key in numbers]] = 1
        none = np.empty(0, np.int64)
        return Job(
            max(1, min(query.k, self.count())),
            query.min_score,
            METHODS.index(query.method),
            query.min_bands,
            score_steps(self.settings, query.recall),
            allowed,
            request.later_keys_only,
            none,
            NO_LISTS,
            none,
            NO_VECTORS,
            np.empty((0, 0), np.int32),
            NO_LISTS,
        )

    def _for_keys(self, job: Job, request: Request, keys: Ints) -> Job:
        arrays = self._arrays
        groups = arrays.group_of_key[keys]
        job = job._replace(own=keys, buckets=arrays.buckets.of_group.take(groups, axis=0))
        if self.settings.holds_vectors:
            return job._replace(vectors=arrays.vectors.take(groups, axis=0))
        sets = arrays.sets.take(groups)
        excluded = self._as_keys(sets) if request.exclude_neighbors else NO_LISTS
        return job._replace(sets=sets, sizes=sets.sizes, excluded=excluded)

    def _for_unstored(self, job: Job, request: Request, target: list[str] | Matrix) -> Job:
        family, digests = self._arrays.family, self._arrays.buckets.digests
        if isinstance(family, MinHash):
            assert isinstance(target, list)
            numbers = self._member_numbers
            known = np.array(sorted(numbers[name] for name in target if name in numbers), np.uint32)
            sets = RaggedArray(np.array([0, len(known)]), known)
            excluded = self._as_keys(sets) if request.exclude_neighbors else NO_LISTS
            job = job._replace(sets=sets, sizes=np.array([len(target)]), excluded=excluded)
            signatures = family.signature(hash_members(target))[None]
        else:
            job = job._replace(vectors=np.array([target], np.float32))
            signatures = family.signatures(job.vectors)
        wanted = all_digests(signatures, self.settings.bands)
        buckets = np.where(contains(digests, wanted), digests.searchsorted(wanted), -1)
        return job._replace(own=np.array([-1]), buckets=buckets.astype(np.int32))

    def _as_keys(self, sets: RaggedArray) -> RaggedArray:
        """The keys that the members of these sets are."""
        if self.settings.kind == "graph":
            return sets
        keys = self._key_of_member[sets.ids]
        pairs = pack(sets.owners()[keys >= 0], keys[keys >= 0])
        return RaggedArray.from_packed(np.sort(pairs), sets.total)

    def _numbers(self, keys: list[str]) -> Ints:
        try:
            return np.fromiter(map(self._key_numbers.__getitem__, keys), np.int64, len(keys))
        except KeyError as missing:
            raise unknown_key(missing.args[0]) from None

    @cached_property
    def _key_numbers(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self._arrays.keys)}

    @cached_property
    def _member_numbers(self) -> dict[str, int]:
        if self._arrays.members is self._arrays.keys:
            return self._key_numbers
        return {member: number for number, member in enumerate(self._arrays.members)}

    @cached_property
    def _key_of_member(self) -> Ints:
        return np.array([self._key_numbers.get(name, -1) for name in self._arrays.members], int)

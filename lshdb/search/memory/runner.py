"""Run the search kernel over many queries: on several threads, in order, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from lshdb.arrays import Ints
from lshdb.search.memory.kernels.batch import search_batch
from lshdb.search.memory.kernels.layout import REPORTED, Bytes, Job, Results, Scratch, Tables

_MOST_QUERIES = 1024  # in one call of the kernel
_ROWS = 1 << 17  # matches after which a call returns early


class Runner:
    def __init__(self, bands: int) -> None:
        self._bands = bands
        self._spare: list[Scratch] = []

    def once(self, tables: Tables, job: Job, stop: Bytes | None = None) -> Results:
        """The matches of the job's first queries, or of all if they fit."""
        try:
            scratch = self._spare.pop()
        except IndexError:
            scratch = Scratch.sized_for(tables, self._bands)
        queries = len(job.own)
        room = min(queries * job.k, _ROWS + job.k)
        out = Results(
            np.empty(queries, np.int64),
            np.empty(room, np.int64),
            np.empty(room),
            np.empty((queries, REPORTED), np.int64),
        )
        done = search_batch(tables, job, scratch, out, np.zeros(1, "u1") if stop is None else stop)
        self._spare.append(scratch)
        rows = out.counts[:done].sum()
        return Results(out.counts[:done], out.keys[:rows], out.scores[:rows], out.reports[:done])

    def over(
        self, tables: Tables, job_for: Callable[[Ints], Job], keys: Ints, threads: int
    ) -> Iterator[tuple[Ints, Results]]:
        """Some of `keys` and their matches, until all are answered."""
        if len(keys) and not self._spare:  # compile on this thread: Ctrl-C reaches no other
            self.once(tables, job_for(keys[:0]))
        stop = np.zeros(1, np.uint8)
        shares = 8 * threads if threads > 1 else 1  # enough for the threads to finish together
        step = max(1, min(_MOST_QUERIES, len(keys) // shares))
        executor = ThreadPoolExecutor(threads)
        pending: deque[tuple[Ints, Future[Results]]] = deque()

        def start(some: Ints) -> tuple[Ints, Future[Results]]:
            return some, executor.submit(lambda: self.once(tables, job_for(some), stop))

        ahead = 4 * threads if threads > 1 else 1  # one thread takes turns with the caller
        try:
            while pending or len(keys):
                while len(keys) and len(pending) < ahead:
                    pending.append(start(keys[:step]))
                    keys = keys[step:]
                some, future = pending.popleft()
                out = future.result()
                yield some[: (done := len(out.counts))], out
                if done < len(some):
                    pending.appendleft(start(some[done:]))
                    step = done
                elif len(keys) > 64 * step:
                    step = min(_MOST_QUERIES, step + step // 8 + 1)
        finally:
            stop[0] = 1
            executor.shutdown(cancel_futures=True)

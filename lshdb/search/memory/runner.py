"""The running of a kernel over many queries: on several threads, in order, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack

import numpy as np

from lshdb.arrays import Ints
from lshdb.resources import generator_threads
from lshdb.search.memory.kernels.layout import FOUND, REPORTED, Bytes, Job, Results, Scratch, Tables

_MOST_QUERIES = 1024  # the most queries in one call of the kernel
_ROWS = 1 << 17  # a call returns early once it has found so many matches
_GO_ON = np.zeros(1, np.uint8)  # a flag to stop that is never set


class Runner:
    def __init__(self, kernel: Callable[..., int], new_scratch: Callable[[], Scratch]) -> None:
        self._kernel, self._new_scratch = kernel, new_scratch
        self._spare_by_process: dict[int, list[Scratch]] = {}

    @property
    def _spare(self) -> list[Scratch]:
        """The unused working memory. It may be in mapped files, which a fork must not share."""
        return self._spare_by_process.setdefault(os.getpid(), [])

    def once(
        self, tables: Tables, job: Job, keys: Ints, stop: Bytes = _GO_ON
    ) -> tuple[int, Results]:
        """Call the kernel once. Return how many of the keys it answered, and its output arrays."""
        try:
            scratch = self._spare.pop()
        except IndexError:
            scratch = self._new_scratch()
        room = min(len(keys) * job.k, _ROWS + job.k)
        reports = np.empty((len(keys), REPORTED), np.int64)
        out = Results(reports, np.empty(room, np.int64), np.empty(room))
        done = self._kernel(tables, job, scratch, out, keys, stop)
        self._spare.append(scratch)
        return done, out

    def over(
        self, tables: Tables, job: Job, keys: Ints, threads: int
    ) -> Iterator[tuple[Ints, Results]]:
        """Yield runs of `keys` with their matches, in order, until all are answered."""
        if len(keys) and not self._spare:  # compile on this thread: Ctrl-C reaches no other
            self.once(tables, job, keys[:0])
        stop = np.zeros(1, np.uint8)
        shares = 8 * threads if threads > 1 else 1  # enough for the threads to finish together
        step = max(1, min(_MOST_QUERIES, len(keys) // shares))
        pending: deque[tuple[Ints, Future[tuple[int, Results]]]] = deque()

        def start(some: Ints) -> tuple[Ints, Future[tuple[int, Results]]]:
            return some, executor.submit(self.once, tables, job, some, stop)

        ahead = 4 * threads if threads > 1 else 1  # one thread takes turns with the caller
        with generator_threads(threads) as executor, ExitStack() as at_end:
            at_end.callback(stop.fill, 1)
            while pending or len(keys):
                while len(keys) and len(pending) < ahead:
                    pending.append(start(keys[:step]))
                    keys = keys[step:]
                some, future = pending.popleft()
                done, out = future.result()
                rows = out.reports[:done, FOUND].sum()
                yield some[:done], Results(out.reports[:done], out.keys[:rows], out.scores[:rows])
                if done < len(some):  # the output was full, so later calls get fewer queries
                    pending.appendleft(start(some[done:]))
                    step = done
                elif len(keys) > 64 * step:  # grow again, slowly, unless the end is near
                    step = min(_MOST_QUERIES, step + step // 8 + 1)

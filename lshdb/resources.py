"""The machine's memory and cores, and work spread over threads."""

import ctypes
import gc
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice, repeat, takewhile
from pathlib import Path
from typing import TypeVar

from lshdb.settings import whole_number

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    return cores() if threads is None else whole_number("threads", threads, 1, 1024)


@contextmanager
def collection_paused() -> Iterator[None]:
    """Pause garbage collection for the length of this block.

    Use it for short work that makes many objects and no cycles, and would otherwise set off full
    collections.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def generator_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """Yield threads for a generator, which waits for them at its end unless it is abandoned.

    The garbage collector may close an abandoned generator on any thread, even one that holds a lock
    that waiting needs. So the work must be safe to finish after its consumer has gone.
    """
    executor, waits = ThreadPoolExecutor(count), True
    try:
        yield executor
    except GeneratorExit:
        waits = False
        raise
    finally:
        executor.shutdown(waits, cancel_futures=True)


def in_background(
    work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int = 1
) -> Iterator[_Result]:
    """Yield `work(item)` for each item in order, computing the results on other threads.

    The threads stay only one item each ahead of the consumer, which bounds the memory used.
    """
    pending: deque[Future[_Result]] = deque()
    with generator_threads(threads) as executor:
        for item in items:
            pending.append(executor.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def in_parallel(work: Callable[[slice], None], count: int, least: int) -> None:
    """Split the positions below a count among the cores, and do some work on each part.

    A part has at least `least` positions. This thread takes the first, since for short work a
    thread that only waits is slow to wake.
    """
    parts = min(cores(), count // least) if count >= 2 * least else 1
    first, *others = (slice(count * at // parts, count * (at + 1) // parts) for at in range(parts))
    if not others:
        work(first)
        return
    with ThreadPoolExecutor(len(others)) as executor:
        results = executor.map(work, others)
        work(first)
        deque(results, maxlen=0)  # which raises any error of the other threads


def prefetched(items: Iterator[_Item]) -> Iterator[_Item]:
    """Yield the items of an iterator, which another thread produces one step ahead."""
    ahead = in_background(lambda _: list(islice(items, 1)), repeat(None))
    return chain.from_iterable(takewhile(bool, ahead))


def physical_memory() -> tuple[int, int]:
    """Return the machine's total and free memory in bytes.

    Only Windows reports free memory here. Elsewhere, both numbers are the total.
    """
    if hasattr(os, "sysconf"):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        return total, total
    status = (ctypes.c_uint64 * 8)(64)  # Windows's MEMORYSTATUSEX, which starts with its length
    if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):  # type: ignore[attr-defined]
        raise OSError("Windows does not tell the size of its memory")
    return status[1], status[2]


def free_memory() -> float:
    """Return the bytes that this process can still use, under the tightest limit that is known."""
    room = [float("inf")]
    with suppress(OSError, ValueError):
        room.append(physical_memory()[1])
    with suppress(OSError, ValueError):
        room.append(1024 * _proc_number("/proc/meminfo", "MemAvailable:"))
    for name, used in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        with suppress(OSError, ValueError):
            room.append(_proc_number("/proc/self/limits", name) - _process_bytes(used))
    for limit in _cgroup_limits():
        with suppress(OSError, ValueError):
            room.append(int(limit.read_text()) - _process_bytes("VmRSS:"))
    return min(room)


def _cgroup_limits() -> list[Path]:
    """Return the files that may hold the memory limits of this process's control groups."""
    root = Path("/sys/fs/cgroup")
    limits = [root / "memory.max", root / "memory/memory.limit_in_bytes"]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                group = Path(line[4:])
                limits += [root / level / "memory.max" for level in (group, *group.parents)]
    return limits


def _process_bytes(label: str) -> int:
    """Return one of this process's memory figures from /proc, in bytes."""
    return 1024 * _proc_number("/proc/self/status", label)


def _proc_number(path: str, label: str) -> int:
    """Return the number after `label` in a file from /proc."""
    for line in Path(path).read_text().splitlines():
        if line.startswith(label):
            return int(line[len(label) :].split()[0])
    raise ValueError(label)

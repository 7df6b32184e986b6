"""The compiling of the kernels by one of an executor's Python workers, for all of them."""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numba
from numba.core.caching import FunctionCache
from pyspark.core.files import SparkFiles

_compiled: set[tuple[Hashable, ...]] = set()  # what this worker has run before


@contextmanager
def compiled_once(*kernels: Hashable) -> Iterator[bool]:
    """Yield whether the kernels are new to this worker. If so, the other workers wait meanwhile.

    They then find the kernels in Numba's cache, which moves to the executor's own folder if neither
    the package's folder nor the user's can be written.
    """
    if kernels in _compiled:
        yield False
        return
    folder = _executor_folder()
    try:
        FunctionCache(_executor_folder)
    except RuntimeError:
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = os.path.join(folder, "numba")
    with open(os.path.join(folder, "lshdb-kernels.lock"), "ab") as lock:
        _wait_for(lock)
        yield True
    _compiled.add(kernels)


def _executor_folder() -> str:
    return SparkFiles.getRootDirectory()


def _wait_for(lock: IO[bytes]) -> None:
    with suppress(ImportError, OSError):  # without locks, two workers may both compile
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX)

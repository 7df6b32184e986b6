"""The memory budget of an index or a job, and how it is shared out."""

import math
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, Protocol, Self
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lshdb import resources
from lshdb.display import megabytes
from lshdb.errors import OptionError, TooLargeError
from lshdb.keys import quote
from lshdb.workspace.temporary import TemporaryFiles

Size = str | int | None  # such as "500MB", or a number of bytes, or None for the default

_VARIABLE = "LSHDB_MEMORY"
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([kmgt])(i?))?b?\s*", re.IGNORECASE | re.ASCII)

# The arrays with an entry for each key may take this share of the budget. Of what they leave,
# spools may hold the second share, and spools and a sort together the third. The rest is for
# SQLite's cache and for the temporary arrays of a step.
_KEY_SHARE, _HELD_SHARE, _SORT_SHARE = 0.6, 0.3, 0.55
_TRIFLE = 0.01  # so small a share of the budget is not worth measuring the free memory again
_CACHE_SHARE, _MOST_CACHE_BYTES = 1 / 16, 128 * 2**20
_BYTES_PER_STEP_VALUE, _SHORTEST_STEP, _LONGEST_STEP = 1024, 2**8, 2**20


class _Holder(Protocol):
    @property
    def nbytes(self) -> int: ...


class Workspace:
    """A memory budget, and a place for the temporary files that keep a job within it.

    limit: the bytes that the user allows, which is infinite by default.
    longest_spool: the bytes beyond which a spool moves to a file even if the budget has room.
    """

    def __init__(self, limit: float = math.inf, folder: str | None = None) -> None:
        self.limit, self.files = limit, TemporaryFiles(folder)
        self.longest_spool = math.inf
        self._holders: WeakValueDictionary[int, _Holder] = WeakValueDictionary()
        self._reserved, self._measured = 0.0, 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """Send only the limit to another process, which has its own memory and its own folders."""
        return type(self), (self.limit,)

    @classmethod
    def of(cls, memory: Size, beside: str | None = None) -> Self:
        """Return the workspace for the option `memory`, with its files beside the given one."""
        folder = beside and os.path.dirname(os.path.realpath(beside))
        if memory is not None:
            return cls(_as_bytes("memory", memory), folder)
        given = os.environ.get(_VARIABLE)
        return cls(_as_bytes(_VARIABLE, given) if given else math.inf, folder)

    @property
    def memory(self) -> float:
        """The budget in bytes: the limit, or less if less was free when that was last measured."""
        return self._measured or self._measure()

    @property
    def step(self) -> int:
        """The number of values to work on at a time."""
        return int(min(max(self.memory / _BYTES_PER_STEP_VALUE, _SHORTEST_STEP), _LONGEST_STEP))

    @property
    def cache_bytes(self) -> int:
        """The size of the page cache of one connection."""
        return int(min(self.memory * _CACHE_SHARE, _MOST_CACHE_BYTES))

    def sort_bytes(self) -> int:
        """Return the memory that a sort may take now."""
        return int(max(_SORT_SHARE * (self._measure() - self._reserved) - self._held(), 0))

    def fits(self, key_bytes: float) -> bool:
        """Return whether a job can hold so many bytes that cannot move to disk."""
        return key_bytes <= _KEY_SHARE * self._measure()

    def reserve(self, key_bytes: float, job: str, alternative: str = "") -> None:
        """Set aside what a job cannot move to disk. Raise `TooLargeError` if that does not fit."""
        if self.fits(key_bytes):
            self._reserved = key_bytes
            return
        needed = math.ceil(key_bytes / _KEY_SHARE / 1e6)
        cause = f"{megabytes(self.memory)} is free; free more or raise the process's limits"
        if self.memory == self.limit:
            cause = f"the budget is {megabytes(self.limit)}; give --memory {needed}MB (memory=)"
        raise TooLargeError(
            f"{job} needs about {needed:,} MB of memory, and {cause}"
            + (f", or {alternative}" if alternative else "")
        )

    def has_room_for(self, more: float) -> bool:
        """Return whether arrays that could move to disk may take so many more bytes of memory."""
        wanted = self._held() + more
        memory = self.memory if wanted < _TRIFLE * self.memory else self._measure()
        return wanted <= _HELD_SHARE * (memory - self._reserved)

    def count(self, holder: _Holder) -> None:
        """Count an object's bytes against the budget for as long as it lives."""
        self._holders[id(holder)] = holder

    def steps(self, count: int) -> Iterator[slice]:
        """Split the positions below a count into consecutive steps."""
        step = self.step
        return (slice(start, min(start + step, count)) for start in range(0, count, step))

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """Return a new array, which is a mapped temporary file if memory has no room for it."""
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if size > self.step and not self.has_room_for(size):
            return np.frombuffer(self.files.new_mapping(size), dtype).reshape(shape)
        self.count(array := np.zeros(shape, dtype))
        return array

    def computed(
        self, count: int, dtype: DTypeLike, values_at: Callable[[slice], NDArray[Any]]
    ) -> NDArray[Any]:
        """Return an array like that of `zeros`, which a function has filled a step at a time."""
        array = self.zeros(count, dtype)
        for part in self.steps(count):
            array[part] = values_at(part)
        return array

    def _held(self) -> int:
        holders = (reference() for reference in self._holders.valuerefs())
        return sum(holder.nbytes for holder in holders if holder is not None)

    def _measure(self) -> float:
        self._measured = max(min(self.limit, resources.free_memory() + self._held()), 1)
        return self._measured


def _as_bytes(name: str, size: object) -> int:
    count = size if isinstance(size, int | np.integer) and not isinstance(size, bool) else 0
    if isinstance(size, str) and (parts := _SIZE.fullmatch(size[:40])):
        power = " kmgt".index((parts[2] or " ").lower())
        count = int(float(parts[1]) * (1024 if parts[3] else 1000) ** power)
    if count < 1:
        raise OptionError(f"{name} must be a size such as 500MB or 2GB, not {quote(size)}")
    return int(count)

"""An array that grows at its end, and moves to a temporary file when the budget has no room."""

import io
import mmap
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from threading import Lock
from typing import IO, Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lshdb.workspace.budget import Workspace

_GROWTH = 1.25  # a spool asks for room for so many times its size, since asking takes time


class Spool:
    """Rows of one type and shape, which can be appended and read back by slices.

    The first rows may be in a file, and the others are in memory. Threads may read at once.
    """

    def __init__(self, workspace: Workspace, dtype: DTypeLike, row_shape: tuple[int, ...] = ()):
        self.workspace, self.dtype, self.row_shape = workspace, np.dtype(dtype), row_shape
        self._row_bytes = np.dtype((self.dtype, row_shape)).itemsize
        self._file: IO[bytes] | None = None
        self._file_bytes, self._tail, self._granted = 0, bytearray(), 0.0
        self._lock = Lock()

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        pieces: Iterable[NDArray[Any]],
        dtype: DTypeLike,
        row_shape: tuple[int, ...] = (),
    ) -> Self:
        spool = cls(workspace, dtype, row_shape)
        for piece in pieces:
            spool.append(piece)
        return spool

    def __len__(self) -> int:
        return (self._file_bytes + len(self._tail)) // max(self._row_bytes, 1)

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        """Return a copy of consecutive rows."""
        start, stop, _ = rows.indices(len(self))
        copy = np.empty((max(stop - start, 0), *self.row_shape), self.dtype)
        self._read_into(copy.reshape(-1).view(np.uint8).data, start * self._row_bytes)
        return copy

    @property
    def nbytes(self) -> int:
        """The bytes that are in memory."""
        return len(self._tail)

    @property
    def is_on_disk(self) -> bool:
        return self._file is not None

    def append(self, rows: NDArray[Any]) -> None:
        self.append_bytes(np.ascontiguousarray(rows, self.dtype).reshape(-1).view(np.uint8).data)

    def append_bytes(self, data: bytes | memoryview) -> None:
        """Append whole rows in their raw form."""
        size = len(self._tail) + len(data)
        if size <= self._granted or self._may_hold(size):
            self._tail += data
        else:
            self._write(data)

    def read_bytes(self, start: int, count: int) -> bytes:
        """Return so many bytes of the rows' raw form, which is quicker than a short slice."""
        data = bytearray(count)
        self._read_into(memoryview(data), start)
        return bytes(data)

    def pieces(self) -> Iterator[NDArray[Any]]:
        """Yield all the rows, about a step's worth of values at a time."""
        step = max(1, self.workspace.step * self.dtype.itemsize // max(self._row_bytes, 1))
        return (self[start : start + step] for start in range(0, len(self), step))

    def array(self) -> NDArray[Any]:
        """Return all the rows without copying them. No more can be appended afterwards."""
        data: Any = self._tail
        if self._file:
            self._write(b"")
            with self.workspace.files.explained():
                data = mmap.mmap(self._file.fileno(), self._file_bytes)
        array = np.frombuffer(data, self.dtype)
        # The array counts against the budget only through this spool, which must live as long.
        weakref.finalize(array, len, self).atexit = False
        return array.reshape(len(self), *self.row_shape)

    def as_file(self) -> IO[bytes]:
        """Return a file object that reads the rows' raw form, and can seek."""
        return io.BufferedReader(_Reader(self._read_into, self._file_bytes + len(self._tail)))

    def _may_hold(self, size: int) -> bool:
        """Return whether the rows in memory may grow to so many bytes."""
        workspace, wanted = self.workspace, _GROWTH * size
        self._granted = max(self._granted, workspace.step)
        if size <= self._granted:
            return True
        most = workspace.longest_spool
        if self._file or size > most or not workspace.has_room_for(wanted - self.nbytes):
            return False
        workspace.count(self)
        self._granted = min(wanted, most)
        return True

    def _write(self, data: bytes | memoryview) -> None:
        """Move the rows in memory to the file, and then write some more."""
        files = self.workspace.files
        with self._lock, files.explained(self._file_bytes + len(self._tail) + len(data)):
            if self._file is None:
                self._file = files.new_file()
                weakref.finalize(self, self._file.close)
            self._file.seek(self._file_bytes)
            for rest in (memoryview(self._tail), memoryview(data)):
                while rest:
                    rest = rest[self._file.write(rest) :]
            self._file_bytes, self._tail, self._granted = self._file.tell(), bytearray(), 0

    def _read_into(self, target: memoryview, start: int) -> None:
        with self._lock:
            while target and start < self._file_bytes:
                assert self._file
                count = _read_at(self._file, target[: self._file_bytes - start], start)
                target, start = target[count:], start + count
            if target:
                target[:] = memoryview(self._tail)[start - self._file_bytes :][: len(target)]


class _Reader(io.RawIOBase):
    def __init__(self, read_into: Callable[[memoryview, int], None], size: int) -> None:
        self._read_into, self._size, self._at = read_into, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        place = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._at, os.SEEK_END: self._size}[whence]
        if place < 0:
            raise OSError("cannot seek before the start")
        self._at = place
        return place

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer)[: max(self._size - self._at, 0)]
        self._read_into(target, self._at)
        self._at += len(target)
        return len(target)


def _read_at(file: Any, target: memoryview, start: int) -> int:
    if hasattr(os, "preadv"):  # which does not use the position that a fork shares
        return os.preadv(file.fileno(), [target], start)
    file.seek(start)
    return int(file.readinto(target))

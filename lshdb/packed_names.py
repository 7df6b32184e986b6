"""Names in one buffer of UTF-8, which takes a fraction of the memory of Python strings."""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from itertools import chain
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

PADDING = 256  # so many bytes follow the names, so that a window on the last one stays in range
_NAMES_AT_ONCE = 1 << 13
_FEW_NAMES = 64  # these are fetched one by one in less time than it takes to set up arrays


class PackedNames(Sequence[str]):
    """A list of names that can only grow. Each name in `data` is followed by a NUL.

    The buffers are NumPy's, because it asks for huge pages, in which a look-up is twice as quick.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.data, self._offsets = np.zeros(2 * PADDING, np.uint8), np.zeros(8, np.int64)
        self._count = self.size = 0  # the names, and the bytes that they take with their NULs
        if joined := "\0".join(names):
            self.extend_joined(joined.encode())

    @classmethod
    def from_fields(cls, data: Any, starts: NDArray[Any], ends: NDArray[Any]) -> Self:
        """Return the names that lie between some offsets in a buffer."""
        names = cls()
        names.extend_fields(data, starts, ends)
        return names

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, at: int) -> str: ...

    @overload
    def __getitem__(self, at: slice) -> list[str]: ...

    def __getitem__(self, at: int | slice) -> str | list[str]:
        places = range(len(self))[at]
        if isinstance(places, int):
            return self.raw(places).decode()
        return self._joined(places.start, places.stop).decode().split("\0")[:-1][:: places.step]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(piece.decode().split("\0")[:-1] for piece in self.pieces())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.find(name) is not None

    def find(self, name: str) -> int | None:
        """Return the position of a name, or None. This is a scan, so it suits only a few."""
        wanted = b"\0%s\0" % name.encode(errors="replace")
        for number, piece in enumerate(self.pieces()):
            joined = b"\0" + piece
            if (place := joined.find(wanted)) >= 0:
                return number * _NAMES_AT_ONCE + joined.count(0, 0, place)
        return None

    def raw(self, position: int) -> bytes:
        return self._joined(position, position + 1)[:-1]

    def pieces(self, start: int = 0) -> Iterator[bytes]:
        """Yield the names from a position on, a bounded number at a time, each with its NUL."""
        starts = range(start, len(self), _NAMES_AT_ONCE)
        return (self._joined(at, min(at + _NAMES_AT_ONCE, len(self))) for at in starts)

    def encoded(self) -> Iterator[bytes]:
        """Iterate over the names in UTF-8."""
        return chain.from_iterable(piece.split(b"\0")[:-1] for piece in self.pieces())

    def bounds(self, positions: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the offsets in `data` at which the names at some positions start and end."""
        return self._offsets.take(positions), self._offsets[1:].take(positions) - 1

    def take(self, positions: NDArray[Any]) -> Self:
        taken = type(self)()
        for start in range(0, len(positions), _NAMES_AT_ONCE):
            taken.extend_fields(self.data, *self.bounds(positions[start : start + _NAMES_AT_ONCE]))
        return taken

    def copy(self) -> Self:
        return deepcopy(self)

    def at(self, positions: NDArray[Any]) -> list[str]:
        """Return the names at some positions as strings."""
        if len(positions) < _FEW_NAMES:
            return [self.raw(position).decode() for position in positions.tolist()]
        return self.take(positions)[:]

    def append(self, name: str) -> None:
        data, start = name.encode() + b"\0", self.size
        self._grow(1, len(data))
        self.data.data[start : self.size] = data
        self._offsets[self._count] = self.size

    def extend_joined(self, joined: bytes) -> None:
        """Append names that are separated by NULs."""
        data = np.frombuffer(joined + b"\0", np.uint8)
        self._extend(data, np.flatnonzero(data == 0) + 1)

    def extend_fields(self, data: Any, starts: NDArray[Any], ends: NDArray[Any]) -> None:
        """Append the names that lie between some offsets in a buffer."""
        for at in range(0, len(starts), _NAMES_AT_ONCE):
            some = slice(at, at + _NAMES_AT_ONCE)
            sizes = ends[some] - starts[some] + 1
            stops = sizes.cumsum()
            places = np.repeat(ends[some] + 1 - stops, sizes) + np.arange(stops[-1])
            gathered = np.frombuffer(data, np.uint8).take(places, mode="clip")
            gathered[stops - 1] = 0
            self._extend(gathered, stops)

    def _extend(self, data: NDArray[np.uint8], stops: NDArray[np.int64]) -> None:
        first, start = self._count + 1, self.size
        self._grow(len(stops), len(data))
        self.data[start : self.size], self._offsets[first : self._count + 1] = data, start + stops

    def _grow(self, names: int, size: int) -> None:
        self._count, self.size = self._count + names, self.size + size
        if self._count >= len(self._offsets):
            self._offsets = _enlarged(self._offsets, self._count + 1)
        if self.size + PADDING > len(self.data):
            self.data = _enlarged(self.data, self.size + PADDING)

    def _joined(self, start: int, stop: int) -> bytes:
        return self.data[self._offsets.item(start) : self._offsets.item(stop)].tobytes()


def _enlarged(values: NDArray[Any], least: int) -> NDArray[Any]:
    enlarged = np.empty(least + least // 2, values.dtype)
    enlarged[: len(values)] = values
    return enlarged


def names_at(names: Sequence[str], positions: NDArray[Any]) -> list[str]:
    """Return the names at some positions of a list, whether or not it is packed."""
    if isinstance(names, PackedNames):
        return names.at(positions)
    return list(map(names.__getitem__, positions.tolist()))


def letters_in(names: Sequence[str]) -> int:
    """Return the total length of some names."""
    if isinstance(names, PackedNames):
        return names.size - len(names)
    return sum(map(len, names))


def has_repeats(names: Sequence[str]) -> bool:
    """Return whether a name occurs twice, without holding all of them as strings."""
    hashes = np.fromiter(map(hash, names), np.int64, len(names))
    ordered = np.sort(hashes)
    alike = np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])
    suspects = names_at(names, np.flatnonzero(alike))
    return len(set(suspects)) < len(suspects)

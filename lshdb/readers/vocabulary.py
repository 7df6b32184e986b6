"""One id for each distinct name, across batches and files."""

import sys
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints, distinct
from lshdb.keys import as_key
from lshdb.limits import MAX_KEY_CHARACTERS
from lshdb.packed_names import PackedNames
from lshdb.workspace import NameIndex, Workspace

Decode = Callable[[bytes], str]

_DIRECT_LIMIT = 2**24  # numbers below this are looked up by position, in a table of up to 64 MB
_FEW_NUMBERS = 1000  # looked up by name in less time than it takes to allocate a large table
_BYTES_PER_CACHED = 1000  # of the budget, for each spelling that the dict may hold


class Vocabulary(dict[str, int]):
    """Maps any spelling of a name to its place in `names`, checking each spelling once.

    The dict is only a cache, for rows that come one by one. Whole columns go by arrays.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.names = PackedNames()
        self.direct_limit = min(_DIRECT_LIMIT, 32 * workspace.step)
        self._index, self._most_cached = NameIndex(self.names), workspace.memory / _BYTES_PER_CACHED
        self._uncached = 0  # the dict has every name from this position on
        self._direct: Ids = np.zeros(0, np.uint32)  # id + 1 for each small number, or 0
        self._numbers = 0  # how many of the names came through that table
        self._spellings: dict[Decode, tuple[NameIndex, array[int]]] = {}
        self._lists: dict[int, tuple[Sequence[str], Ids]] = {}

    def __missing__(self, spelling: str) -> int:
        name = as_key(spelling)
        if self._index.indexed < self._uncached:
            self._index.update()
        if name != spelling:
            found = self[name]
        elif self._uncached and (stored := self._index.find(name.encode())) is not None:
            found = stored
        else:
            found = len(self.names)
            self.names.append(name)
        if len(self) > self._most_cached:
            self.clear()
            self._uncached = len(self.names)
        self[spelling] = found
        return found

    def ids_of_fields(self, data: bytes, starts: Ints, ends: Ints, decode: Decode | None) -> Ids:
        """Return the ids of the names that `decode` makes of some fields in a buffer.

        Without `decode`, the fields are UTF-8 as they stand.
        """
        lengths = ends - starts
        if (
            not decode
            and data.isascii()
            and 0 < lengths.min() <= lengths.max() < MAX_KEY_CHARACTERS
        ):
            return self._noted(self._index.enter(data, starts, ends))
        decode = decode or bytes.decode
        index, ids = self._spellings.setdefault(decode, (NameIndex(PackedNames()), array("I")))

        def translate(new: PackedNames) -> None:
            names = PackedNames(as_key(decode(new.raw(at))) for at in range(len(new)))
            ids.frombytes(self._noted(self._index.enter_names(names)).tobytes())

        spellings = index.enter(data, starts, ends, translate)
        return np.frombuffer(ids, np.uint32).take(spellings)

    def ids_of_list(self, names: Sequence[str]) -> Ids:
        """Return the ids of a list of valid names, which is looked up only the first time."""
        if id(names) not in self._lists:
            packed = names if isinstance(names, PackedNames) else PackedNames(names)
            self._lists[id(names)] = names, self._noted(self._index.enter_names(packed))
        return self._lists[id(names)][1]

    def ids_of_numbers(self, numbers: NDArray[Any]) -> Ids:
        """Return the ids of an array of integers, which is not empty, in the same shape."""
        highest, is_signed = int(numbers.max()), numbers.min() < 0
        if numbers.size < _FEW_NUMBERS and highest > _FEW_NUMBERS * 64:
            known = [self[str(value)] for value in numbers.ravel().tolist()]
            return np.array(known, np.uint32).reshape(numbers.shape)
        if highest >= self.direct_limit or is_signed:
            data = numbers.astype(np.int64 if is_signed else np.uint64).tobytes()
            starts, decode = np.arange(0, len(data), 8), _SIGNED if is_signed else _UNSIGNED
            return self.ids_of_fields(data, starts, starts + 8, decode).reshape(numbers.shape)
        numbers = numbers.astype(np.intp, copy=False)
        if highest >= len(self._direct):
            table = np.zeros(1 << highest.bit_length(), np.uint32)
            table[: len(self._direct)] = self._direct
            self._direct = table
        ids: Ids = self._direct.take(numbers)
        if not ids.all():
            missing = np.flatnonzero(ids == 0)
            unseen = numbers.take(missing)
            new = distinct(unseen.copy())
            self._direct[new] = self._ids_of_new_numbers(new) + 1
            ids.put(missing, self._direct.take(unseen))
        ids -= 1
        return ids

    def _ids_of_new_numbers(self, numbers: Ints) -> Ids:
        names = map(str, numbers.tolist())
        if self._numbers < len(self.names):  # one of them may have come as text
            return self._noted(self._index.enter_names(PackedNames(names)))
        self.names.extend_joined("\0".join(names).encode())
        first, self._numbers = self._numbers, len(self.names)
        return self._noted(np.arange(first, self._numbers, dtype=np.uint32))

    def _noted(self, ids: Ids) -> Ids:
        """Note that names may have been added behind the dict's back, and return their ids."""
        self._uncached = len(self.names)
        return ids


def _digits(field: bytes, *, is_signed: bool) -> str:
    return str(int.from_bytes(field, sys.byteorder, signed=is_signed))


_SIGNED, _UNSIGNED = partial(_digits, is_signed=True), partial(_digits, is_signed=False)

"""Blobs of little-endian 32-bit values. What comes from a file is checked here before use."""

import sys
from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints, RaggedArray
from lshdb.store.failures import DamageError

_WORD = np.dtype("<u4")


def to_ids(blobs: Sequence[Any]) -> Ids:
    """The values of all the blobs, end to end, in an array that may be sorted in place."""
    try:
        return np.frombuffer(bytearray().join(blobs), _WORD)
    except (TypeError, ValueError):
        raise DamageError("a list of ids is malformed") from None


def to_lists(blobs: Sequence[Any]) -> RaggedArray:
    """One list for each blob, which must not be empty."""
    lengths = list(map(len, blobs))
    if lengths and min(lengths) < 4:
        raise DamageError("a list of ids is missing")
    ends = np.fromiter(accumulate(lengths, initial=0), np.int64, len(blobs) + 1)
    return RaggedArray(ends >> 2, to_ids(blobs))


def to_matrix(blobs: Sequence[Any], width: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    try:
        return np.frombuffer(b"".join(blobs), dtype).reshape(len(blobs), width)
    except (TypeError, ValueError):
        raise DamageError("a row has the wrong length") from None


def cut(values: NDArray[Any], offsets: Ints) -> list[bytearray]:
    """One blob for each pair of offsets. The driver binds a bytearray faster than bytes."""
    data = bytearray(values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes())
    return [data[start:stop] for start, stop in pairwise((offsets * 4).tolist())]


def to_editable(blob: Any) -> "array[int]":
    ids = array("I")
    try:
        ids.frombytes(blob)
    except (TypeError, ValueError):
        raise DamageError("a list of ids is malformed") from None
    if sys.byteorder == "big":
        ids.byteswap()
    return ids


def from_editable(ids: "array[int]") -> bytearray:
    if sys.byteorder == "big":
        ids = ids[:]
        ids.byteswap()
    return bytearray(ids)

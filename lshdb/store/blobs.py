"""Conversion between arrays and blobs of little-endian 32-bit values.

A blob that comes from a file is checked here before it is used.
"""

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
    """Join the values of all the blobs into one array, which may be sorted in place."""
    try:
        return np.frombuffer(bytearray().join(blobs), _WORD)
    except (TypeError, ValueError):
        raise DamageError("a list of ids is malformed") from None


def to_lists(blobs: Sequence[Any]) -> RaggedArray:
    """Return one list for each blob. Raise `DamageError` if a blob is empty."""
    lengths = list(map(len, blobs))
    if lengths and min(lengths) < 4:
        raise DamageError("a list of ids is missing")
    ends = np.fromiter(accumulate(lengths, initial=0), np.int64, len(blobs) + 1)
    return RaggedArray(ends >> 2, to_ids(blobs))


def to_matrix(blobs: Sequence[Any], width: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return a matrix with one row of `width` values for each blob."""
    try:
        return np.frombuffer(b"".join(blobs), dtype).reshape(len(blobs), width)
    except (TypeError, ValueError):
        raise DamageError("a row has the wrong length") from None


def cut(values: NDArray[Any], offsets: Ints) -> list[bytearray]:
    """Cut an array into blobs, one between each offset and the next.

    The blobs are bytearrays, which the driver binds faster than bytes.
    """
    data = bytearray(values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes())
    return [data[start:stop] for start, stop in pairwise((offsets * 4).tolist())]


def to_editable(blob: Any, typecode: str = "I") -> "array[int]":
    """Return a blob's ids as an array in which single ids can be inserted and deleted."""
    ids = array(typecode)
    try:
        ids.frombytes(blob)
    except (TypeError, ValueError):
        raise DamageError("a list of ids is malformed") from None
    if sys.byteorder == "big":
        ids.byteswap()
    return ids


def from_editable(ids: "array[int]") -> bytearray:
    """Return the blob for an array that came from `to_editable`."""
    if sys.byteorder == "big":
        ids = ids[:]
        ids.byteswap()
    return bytearray(ids)

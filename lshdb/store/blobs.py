"""Conversion between arrays and blobs of little-endian 32-bit values.

A blob that comes from a file is checked here before it is used.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints
from lshdb.store.entries import IDS
from lshdb.store.failures import DamageError


def to_ids(blobs: Sequence[Any]) -> Ids:
    """Join the values of all the blobs into one array, which may be sorted in place."""
    return IDS.to_array(blobs)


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
    return [data[start:stop] for start, stop in pairwise((offsets * values.itemsize).tolist())]

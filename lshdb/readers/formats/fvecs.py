"""The fvecs files of the TEXMEX corpora."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.limits import MAX_DIMENSIONS
from lshdb.readers.format import Format
from lshdb.readers.formats.npy import PART_BYTES, TRUNCATED
from lshdb.readers.objects.matrices import read_array_vectors
from lshdb.readers.streams import Stream


def _parts(stream: Stream) -> Iterator[NDArray[Any]]:
    """Each vector is its length as an int32 and then its float32 values, little-endian."""
    report, done = stream.report, 0
    if not stream.head:
        return
    width = int.from_bytes(stream.head[:4], "little")
    if not 0 < width <= MAX_DIMENSIONS:
        raise report.error(
            f"the first vector claims {width:,} dimensions and the limit is from 1 to "
            f"{MAX_DIMENSIONS:,}; check that this is an fvecs file"
        )
    row_bytes = 4 * (width + 1)
    while data := stream.read(PART_BYTES // row_bytes * row_bytes):
        rows = np.frombuffer(data, "<i4", len(data) // row_bytes * (width + 1))
        rows = rows.reshape(-1, width + 1)
        if (wrong := np.flatnonzero(rows[:, 0] != width)).size:
            raise report.error(
                f"the vector has another length than the {width:,} of the first; "
                "give all the same length",
                done + int(wrong[0]) + 1,
            )
        done += len(rows)
        if len(data) % row_bytes:
            raise report.error(TRUNCATED, done + 1)
        yield rows[:, 1:].view("<f4")


FVECS = Format(
    "fvecs",
    {"vector": lambda file, sink: read_array_vectors(_parts(file.stream), sink, "fvecs")},
    suffixes=(".fvecs",),
    binary=True,
)

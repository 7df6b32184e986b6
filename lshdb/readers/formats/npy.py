"""NumPy's npy files, a range of rows at a time."""

import io
import sys
import tokenize
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.limits import MAX_LINE_BYTES
from lshdb.readers.format import Format
from lshdb.readers.objects import matrices
from lshdb.readers.streams import Stream

PART_BYTES = 2**22
TRUNCATED = "the file is truncated; get a whole copy"


def _parts(stream: Stream) -> Iterator[NDArray[Any]]:
    report = stream.report
    shape, by_column, dtype = _header(stream)
    if dtype.hasobject:
        raise report.error(
            "the array holds pickled objects, which are never loaded; save numbers or text"
        )
    matrices.check_two_dimensional(shape, report)
    count, width = shape
    row_bytes = width * dtype.itemsize
    if count < 0 or not 0 < row_bytes <= MAX_LINE_BYTES or dtype.shape:
        raise report.error(f"the shape {shape} is empty or beyond the limit; check the array")
    # An array stored column by column has no row that is whole before its end.
    step = max(1, count if by_column else PART_BYTES // row_bytes)
    for start in range(0, count, step):
        size = min(step, count - start) * row_bytes
        if len(data := stream.read(size)) < size:
            raise report.error(TRUNCATED)
        if dtype.kind == "U" and np.frombuffer(data, dtype.str[0] + "u4").max() > sys.maxunicode:
            raise report.error("the array's text is damaged; get a fresh copy")
        yield np.frombuffer(data, dtype).reshape((-1, width), order="F" if by_column else "C")
    if stream.read(1):  # reading to the end also has an archive verify its checksum
        raise report.error("more data follows the array; save one array a file")


def _header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        major, _ = np.lib.format.read_magic(io.BytesIO(stream.read(8)))
        size = stream.read(2 if major == 1 else 4)
        header = io.BytesIO(size + stream.read(min(int.from_bytes(size, "little"), 2**16)))
        if major == 1:
            return np.lib.format.read_array_header_1_0(header)
        return np.lib.format.read_array_header_2_0(header)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise stream.report.error(
            "this is not an npy file, or its start is damaged; write it with numpy.save"
        ) from None


NPY = Format(
    "npy",
    {
        "edge": lambda file, sink: matrices.read_array_edges(_parts(file.stream), sink, "npy"),
        "vector": lambda file, sink: matrices.read_array_vectors(_parts(file.stream), sink, "npy"),
    },
    lambda file: file.stream.head.startswith(b"\x93NUMPY"),
    binary=True,
)

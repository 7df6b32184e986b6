"""Binary arrays, as npy and fvecs files, a range of rows at a time, and SciPy's sparse npz."""

import io
import sys
import tokenize
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.limits import MAX_DIMENSIONS, MAX_LINE_BYTES
from lshdb.readers.format import Format, InputFile
from lshdb.readers.objects import matrices
from lshdb.readers.report import printable
from lshdb.readers.sink import Sink
from lshdb.readers.streams import Stream

_PART_BYTES = 2**22
_TRUNCATED = "the file is truncated; get a whole copy"


def npy_parts(stream: Stream) -> Iterator[NDArray[Any]]:
    report = stream.report
    shape, by_column, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise report.error("pickled objects are never loaded; save an array of numbers or text")
    matrices.check_two_dimensional(shape, report)
    count, width = shape
    row_bytes = width * dtype.itemsize
    if count < 0 or not 0 < row_bytes <= MAX_LINE_BYTES or dtype.shape:
        raise report.error(f"the shape {shape} is empty or beyond the limit; check the array")
    # An array stored column by column has no row that is whole before its end.
    step = max(1, count if by_column else _PART_BYTES // row_bytes)
    for start in range(0, count, step):
        size = min(step, count - start) * row_bytes
        if len(data := stream.read(size)) < size:
            raise report.error(_TRUNCATED)
        if dtype.kind == "U" and np.frombuffer(data, dtype.str[0] + "u4").max() > sys.maxunicode:
            raise report.error("the array's text is damaged; get a fresh copy")
        yield np.frombuffer(data, dtype).reshape((-1, width), order="F" if by_column else "C")
    if stream.read(1):  # reading to the end also has an archive verify its checksum
        raise report.error("more data follows the array; save one array a file")


def _npy_header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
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
        "edge": lambda file, sink: matrices.read_array_edges(npy_parts(file.stream), sink, "npy"),
        "vector": lambda file, sink: matrices.read_array_vectors(
            npy_parts(file.stream), sink, "npy"
        ),
    },
    lambda file: file.stream.head.startswith(b"\x93NUMPY"),
    binary=True,
)


def _read_npz(file: InputFile, sink: Sink) -> Iterable[bool]:
    if not file.stream.package:  # numpy.savez of one array is a zip archive of one npy file
        return NPY.read(file, sink)
    from scipy.sparse import load_npz

    try:
        matrix: Any = load_npz(file.stream.seekable())  # which loads no pickles
        if hasattr(matrix, "check_format"):  # SciPy's own loops trust the indices
            matrix.check_format(full_check=True)
    except (ValueError, KeyError, TypeError, AttributeError, NotImplementedError) as error:
        raise sink.report.error(
            f"this is no whole SciPy matrix ({printable(str(error)[:80])}); write it with save_npz"
        ) from None
    return matrices.SPARSE.read(matrix, sink)


NPZ = Format(
    "npz",
    dict.fromkeys(NPY.readers, _read_npz),
    lambda file: "format.npy" in file.stream.package,
    binary=True,
)


def _fvecs(stream: Stream) -> Iterator[NDArray[Any]]:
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
    while data := stream.read(_PART_BYTES // row_bytes * row_bytes):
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
            raise report.error(_TRUNCATED, done + 1)
        yield rows[:, 1:].view("<f4")


FVECS = Format(
    "fvecs",
    {"vector": lambda file, sink: matrices.read_array_vectors(_fvecs(file.stream), sink, "fvecs")},
    suffixes=(".fvecs",),
    binary=True,
)

"""Binary arrays: npy and fvecs, a range of rows at a time, and the matrices in npz and mat."""

import io
import re
import sys
import tokenize
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Mask
from lshdb.limits import MAX_DIMENSIONS, MAX_LINE_BYTES
from lshdb.readers import matrices
from lshdb.readers.copying import whole_mask
from lshdb.readers.format import NOT_PROSE, Format, InputFile
from lshdb.readers.report import listed, printable
from lshdb.readers.streams import Stream
from lshdb.readers.table import Cells, Table

_GRAPH_NAMES = ("net", "network", "a", "adj", "adjacency")  # of variables in mat files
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


def read_npy(file: InputFile) -> Iterable[Table]:
    return matrices.array_tables(npy_parts(file.stream), file, "npy")


def _copy_npy(file: InputFile, keep: Mask, output: IO[bytes]) -> None:
    with file.reopened() as again:
        shape, _, dtype = _npy_header(again.stream)
    matrices.check_two_dimensional(shape, file.report)
    mask, descr = whole_mask(keep, shape[0]), np.lib.format.dtype_to_descr(dtype)
    header = {"descr": descr, "fortran_order": False, "shape": (int(mask.sum()), shape[1])}
    np.lib.format.write_array_header_1_0(output, header)
    for part in npy_parts(file.stream):
        output.write(part[mask[: len(part)]].tobytes())
        mask = mask[len(part) :]


def _checked(matrix: Any) -> Any:
    """Return a matrix after checking its indices, if it has any. SciPy's own loops trust them."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _read_npz(file: InputFile) -> Iterable[Table]:
    if not file.stream.package:  # numpy.savez of one array is a zip archive of one npy file
        return read_npy(file)
    with file.report.on_failure("this is no whole SciPy matrix", "write it with save_npz"):
        matrix = _checked(_load_npz(file))
    return matrices.sparse_tables(matrix, file)


def _load_npz(file: InputFile) -> Any:
    """Load a matrix as SciPy saves it, or by its parts, such as `adj_data` and `adj_shape`."""
    from scipy import sparse

    if "format.npy" in file.stream.package:
        return sparse.load_npz(file.stream.seekable())  # which loads no pickles
    arrays = np.load(file.stream.seekable())
    prefixes = [name.removesuffix("indptr") for name in arrays if name.endswith("indptr")]
    wanted = "adj" if file.expects is Cells.NAMES else "attr"
    prefix = min(prefixes, key=lambda each: not each.startswith(wanted))
    *parts, shape = (arrays[prefix + each] for each in ("data", "indices", "indptr", "shape"))
    return sparse.csr_array(tuple(parts), shape=tuple(shape))


def _read_mat(file: InputFile) -> Iterable[Table]:
    from scipy import io as scipy_io
    from scipy import sparse

    remedy = "if it is of version 7.3, save it with -v7"
    with file.report.on_failure("this is no whole MATLAB file", remedy):
        content: Any = file.stream.seekable()  # SciPy's stubs allow only a path
        variables = scipy_io.loadmat(content, struct_as_record=False)
        matrix = _checked(_only_matrix(dict(_matrices_in(variables)), file))
    if matrices.is_sparse(matrix):
        return matrices.sparse_tables(matrix, file, "mat")
    if file.expects is Cells.NAMES:
        is_square = len(set(matrix.shape)) == 1 and (len(matrix) > 2 or not matrix.all())
        if is_square or file.options.input_format == "matrix":
            return matrices.sparse_tables(sparse.coo_array(matrix), file, "mat")
        is_whole = (matrix == np.round(matrix)).all()  # MATLAB's numbers are floats by default
        matrix = matrix.astype(np.int64) if is_whole else matrix
    return matrices.array_tables([matrix], file, "mat")


def _only_matrix(found: dict[str, Any], file: InputFile) -> Any:
    """Return the one matrix of a mat file, or the one that is named or stored as a graph is."""
    names = list(found)
    if file.expects is Cells.NAMES:
        usual = [name for name in names if name.casefold() in _GRAPH_NAMES]
        names = usual[:1] or [name for name in names if matrices.is_sparse(found[name])] or names
    if len(names) != 1:
        held = f"{len(names)} matrices ({listed(names)})"
        raise file.report.error(f"it holds {held}; save the one to read alone")
    file.report.wrappings.append(f"variable {printable(names[0])}")
    return found[names[0]]


def _matrices_in(variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the matrices among a mat file's variables and in its structs, such as `Problem.A`."""
    for name, value in variables.items():
        if getattr(value, "ndim", 0) != 2:
            continue
        if value.dtype.kind in "biuf" and min(value.shape) > 1:
            yield name, value
        elif value.dtype == object and value.size == 1:
            yield from _matrices_in(getattr(value.item(), "__dict__", {}))


def _fvecs(stream: Stream) -> Iterator[NDArray[Any]]:
    """Yield the vectors. Each is its length as an int32 and then its values, little-endian."""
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


NPY = Format(
    "npy",
    read_npy,
    lambda file: file.stream.head.startswith(b"\x93NUMPY"),
    holds=NOT_PROSE,
    binary=True,
    copy=_copy_npy,
)
NPZ = Format(
    "npz",
    _read_npz,
    lambda file: any(name.endswith(("format.npy", "indptr.npy")) for name in file.stream.package),
    holds=NOT_PROSE,
    binary=True,
)
MAT = Format(
    "mat",
    _read_mat,
    lambda file: re.match(rb"MATLAB \d\.\d MAT-file", file.stream.head),
    holds=NOT_PROSE,
    binary=True,
)
FVECS = Format(
    "fvecs",
    lambda file: matrices.array_tables(_fvecs(file.stream), file, "fvecs"),
    suffixes=(".fvecs",),
    holds=(Cells.NUMBERS,),
    binary=True,
)

"""Edges and vectors from dense and sparse matrices."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.errors import InputError, InputTypeError
from lshdb.kinds.vectors import check_length
from lshdb.readers.columns import edge_columns
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format
from lshdb.readers.objects.frames import add_columns
from lshdb.readers.options import position_of
from lshdb.readers.report import Report
from lshdb.readers.sink import Sink
from lshdb.readers.vector_sink import VectorSink, batch_rows


def _is_sparse(source: object) -> bool:
    return hasattr(source, "tocsr")


def check_two_dimensional(shape: tuple[int, ...], report: Report) -> None:
    if len(shape) != 2:
        raise report.error(f"the array has the shape {shape}; give one of rows and columns")


def read_array_edges(parts: Iterable[NDArray[Any]], sink: EdgeSink, label: str) -> Iterator[bool]:
    """`parts` are the consecutive row ranges of one array."""
    report, done = sink.report, 0
    for part in parts:
        check_two_dimensional(part.shape, report)
        width = part.shape[1]
        key, member = columns = edge_columns(report, None, width, guess=False)
        if part.dtype.kind not in "iuUTO":
            raise report.error(
                InputTypeError(
                    f"keys must be ints or text, not {part.dtype}; convert the array with "
                    "astype(), or use the kind vectors"
                )
            )
        report.description = f"{label}, {report.describe_columns(columns, None, width)}"
        for start in range(0, len(part), sink.batch_rows):
            rows = part[start : start + sink.batch_rows]
            add_columns(sink, rows[:, key], rows[:, member], done + start + 1)
            yield False
        done += len(part)


def _read_sparse_edges(matrix: Any, sink: EdgeSink) -> None:
    report = sink.report
    check_two_dimensional(matrix.shape, report)
    sink.swapped = report.options.swaps_ends("a sparse matrix")
    report.description = "sparse matrix, rows and columns numbered from 0"
    entries = matrix.tocoo()
    if not entries.has_canonical_format:  # repeated entries add up, perhaps to zero
        entries = entries.copy()
        entries.sum_duplicates()
    for start in range(0, len(entries.data), sink.batch_rows):
        span = slice(start, start + sink.batch_rows)
        if (stored := entries.data[span] != 0).any():
            add_columns(sink, entries.row[span][stored], entries.col[span][stored], 1)


def read_array_vectors(parts: Iterable[Any], sink: VectorSink, label: str) -> None:
    """`parts` are the consecutive row ranges of one dense or sparse matrix."""
    report, options, done = sink.report, sink.report.options, 0
    for part in parts:
        check_two_dimensional(part.shape, report)
        count, width = part.shape
        key = None if options.key is None else position_of(options.key, None, width)
        chosen = [position_of(column, None, width) for column in options.chosen]
        try:
            check_length(len(chosen) or width - (key is not None), sink.dimensions)
        except InputError as error:
            raise report.error(error) from None
        places = chosen or [place for place in range(width) if place != key]
        used = report.describe_columns(places, None, width, key)
        numbered = "rows numbered, " if key is None else ""
        report.description = f"{label}, {numbered}{used}"
        for start in range(0, count, batch_rows(width)):
            rows = part[start : start + batch_rows(width)]
            rows = rows.toarray() if _is_sparse(rows) else rows
            keys = None if key is None else list(map(_whole_as_int, rows[:, key].tolist()))
            values = rows if key is None and not chosen else rows[:, places]
            sink.add_matrix(keys, values, done + start + 1)
        done += count


def _whole_array(source: NDArray[Any], sink: Sink) -> list[NDArray[Any]]:
    if np.any(getattr(source, "mask", False)):
        raise sink.report.error("the array has masked values; fill them in, or drop their rows")
    is_empty = source.shape[:1] == (0,) or (isinstance(sink, EdgeSink) and not source.size)
    return [] if is_empty else [np.asarray(source)]  # numpy.matrix would index in its own way


def _whole_as_int(value: object) -> object:
    """In an array of floats, the ids are floats too."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


ARRAY = Format(
    "array",
    {
        "edge": lambda a, sink: read_array_edges(_whole_array(a, sink), sink, "array"),
        "vector": lambda a, sink: read_array_vectors(_whole_array(a, sink), sink, "array"),
    },
    lambda source: isinstance(source, np.ndarray),
)
SPARSE = Format(
    "sparse matrix",
    {
        "edge": _read_sparse_edges,
        "vector": lambda matrix, sink: read_array_vectors([matrix.tocsr()], sink, "sparse matrix"),
    },
    _is_sparse,
)

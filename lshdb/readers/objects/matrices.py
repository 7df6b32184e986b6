"""Edges and vectors from dense and sparse matrices."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.errors import InputError, InputTypeError
from lshdb.readers.delimited.edge_layout import edge_columns
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.objects.frames import add_columns
from lshdb.readers.options import position_of
from lshdb.readers.report import Report
from lshdb.readers.vector_sink import VectorSink, batch_rows, check_length


def is_sparse(source: object) -> bool:
    return hasattr(source, "tocsr")


def check_two_dimensional(shape: tuple[int, ...], report: Report) -> None:
    if len(shape) != 2:
        raise report.error(f"the array has the shape {shape}; give one of rows and columns")


def read_array_edges(
    parts: Iterable[NDArray[Any]], sink: EdgeSink, report: Report, label: str
) -> Iterator[bool]:
    """`parts` are the consecutive row ranges of one array."""
    done = 0
    for part in parts:
        check_two_dimensional(part.shape, report)
        width = part.shape[1]
        if width < 2 or (width > 2 and report.options.columns is None):
            raise report.error(
                f"the array has {width} columns and an edge has two; give the shape (edges, 2), "
                "choose two with --columns, or use the kind vectors"
            )
        if part.dtype.kind not in "iuUTO":
            raise report.error(
                InputTypeError(
                    f"keys must be ints or text, not {part.dtype}; convert the array with "
                    "astype(), or use the kind vectors"
                )
            )
        key, member = columns = edge_columns(report.options, None, width)
        report.description = f"{label}, {report.describe_columns(columns, None, width)}"
        for start in range(0, len(part), sink.batch_rows):
            rows = part[start : start + sink.batch_rows]
            add_columns(sink, report, rows[:, key], rows[:, member], done + start + 1)
            yield False
        done += len(part)


def read_sparse_edges(matrix: Any, sink: EdgeSink, report: Report) -> None:
    check_two_dimensional(matrix.shape, report)
    sink.turned = report.options.turns_round("a sparse matrix")
    report.description = "sparse matrix, rows and columns numbered from 0"
    entries = matrix.tocoo()
    if not entries.has_canonical_format:  # repeated entries add up, perhaps to zero
        entries = entries.copy()
        entries.sum_duplicates()
    for start in range(0, len(entries.data), sink.batch_rows):
        span = slice(start, start + sink.batch_rows)
        if (stored := entries.data[span] != 0).any():
            add_columns(sink, report, entries.row[span][stored], entries.col[span][stored], 1)


def read_array_vectors(parts: Iterable[Any], sink: VectorSink, report: Report, label: str) -> None:
    """`parts` are the consecutive row ranges of one dense or sparse matrix."""
    options, done = report.options, 0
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
        numbered = "rows numbered, " if key is None else ""
        report.description = (
            f"{label}, {numbered}{report.describe_columns(places, None, width, key)}"
        )
        for start in range(0, count, batch_rows(width)):
            rows = part[start : start + batch_rows(width)]
            rows = rows.toarray() if is_sparse(rows) else rows
            keys = None if key is None else list(map(_whole_as_int, rows[:, key].tolist()))
            values = rows if key is None and not chosen else rows[:, places]
            sink.add_matrix(keys, values, done + start + 1)
        done += count


def plain_array(source: NDArray[Any], report: Report) -> NDArray[Any]:
    """Without the habits of subclasses such as `numpy.matrix`."""
    if np.any(getattr(source, "mask", False)):
        raise report.error("the array has masked values; fill them in, or leave their rows out")
    return np.asarray(source)


def _whole_as_int(value: object) -> object:
    """In an array of floats, the ids are floats too."""
    return int(value) if isinstance(value, float) and value.is_integer() else value

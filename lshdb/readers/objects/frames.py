"""Data frames and Arrow tables as plain columns, without importing their libraries."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.errors import InputError
from lshdb.keys import as_key
from lshdb.readers.cells import is_packed_vector, listed_values
from lshdb.readers.checks import Table
from lshdb.readers.columns import ROWS_JUDGED, edge_columns, vector_columns, weight_column
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format
from lshdb.readers.objects.pandas_index import warn_of_ignored_labels, with_index_as_key
from lshdb.readers.text_sink import TextSink
from lshdb.readers.texts import text_columns
from lshdb.readers.vector_sink import VectorSink, batch_rows

TEXT_ROWS = 512  # read at a time
_SAMPLED_ROWS = 50  # for the checks


class Frame:
    """A pandas or Polars data frame, or an Arrow table or record batch."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self._labels = list(getattr(table, "column_names", None) or table.columns)
        self.names = [str(label) for label in self._labels]
        self.rows = len(table)

    def column(self, place: int, start: int, stop: int) -> NDArray[Any]:
        if hasattr(self._table, "iloc"):
            part = self._table.iloc[start:stop, place]
        elif hasattr(self._table, "column_names"):
            part = self._table.column(place)[start:stop]
        else:
            part = self._table[self._labels[place]][start:stop]
        values = np.asarray(part)
        if values.dtype.kind == "f" and np.isnan(values).any():
            # A gap turns a column of ints into floats; as objects only the gap is a bad row.
            items = part.to_pylist() if hasattr(part, "to_pylist") else part.to_list()
            return np.array(items, object)
        return values


def add_columns(
    sink: EdgeSink,
    keys: NDArray[Any],
    members: NDArray[Any],
    first: int,
    weights: NDArray[Any] | None = None,
) -> None:
    """Add two columns, which start at row `first` of their source."""
    if keys.dtype.kind in "iu" and members.dtype.kind in "iu":
        kept = slice(None) if weights is None else sink.weights.kept(weights)
        if kept is not None:
            if len(keys := keys[kept]):
                ids = [sink.vocabulary.ids_of_numbers(column) for column in (keys, members[kept])]
                sink.add_ids(np.stack(ids, axis=1))
            return
    for row, (key, member) in enumerate(zip(_items(keys), _items(members), strict=True), first):
        try:
            if weights is not None and not sink.weights.keeps(weights[row - first]):
                continue
            if isinstance(member, list | np.ndarray):
                sink.add_set(key, member)
            elif isinstance(key, list | np.ndarray):
                for owner in [as_key(owner) for owner in key]:
                    sink.add(owner, member)
            else:
                sink.add(key, member)
        except InputError as error:
            sink.report.reject(error, row)


def read_frame_edges(tables: Iterable[Any], sink: EdgeSink, label: str) -> Iterator[bool]:
    """`tables` are the consecutive row ranges of one table."""
    report, done = sink.report, 0
    for frame in map(Frame, tables):
        names, width = frame.names, len(frame.names)
        if width < 2 and not frame.rows:
            continue
        columns = edge_columns(report, names, width)
        weight = weight_column(report, names, width, columns)
        report.description = (
            f"{label}, {report.describe_columns(columns, names, width, weight=weight)}"
        )
        if not done:
            cells = [
                map(_as_text, _items(frame.column(at, 0, _SAMPLED_ROWS))) for at in range(width)
            ]
            sink.table = Table(list(zip(*cells, strict=True)), columns, names)
        for start in range(0, frame.rows, sink.batch_rows):
            stop = start + sink.batch_rows
            keys, members = (frame.column(at, start, stop) for at in columns)
            weights = None if weight is None else frame.column(weight, start, stop)
            add_columns(sink, keys, members, done + start + 1, weights)
            yield False
        done += frame.rows


def read_frame_vectors(tables: Iterable[Any], sink: VectorSink, label: str) -> None:
    report, layout, done = sink.report, None, 0
    for table in filter(len, tables):
        frame = Frame(with_index_as_key(table, report.options, done))
        width = len(frame.names)
        if layout is None:
            columns = [_as_cells(frame.column(at, 0, ROWS_JUDGED)) for at in range(width)]
            layout = vector_columns(report, frame.names, width, list(zip(*columns, strict=True)))
            report.description = f"{label}, {layout.description}"
            if layout.key is None:
                warn_of_ignored_labels(table, report)
        step = min(batch_rows(width), 2**12)  # one column may hold a whole vector
        for start in range(0, frame.rows, step):
            parts = [frame.column(at, start, start + step) for at in layout.values]
            keys = None
            if layout.key is not None:
                keys = _items(frame.column(layout.key, start, start + step))
            sink.add_matrix(
                keys, _unpacked(parts[0]) if layout.packed else _as_rows(parts), done + start + 1
            )
        done += frame.rows


def read_frame_texts(tables: Iterable[Any], sink: TextSink, label: str) -> Iterator[bool]:
    report, done = sink.report, 0
    for table in filter(len, tables):
        frame = Frame(with_index_as_key(table, report.options, done))
        layout = text_columns(report, frame.names, len(frame.names))
        report.description = f"{label}, {layout.description}"
        if layout.key is None:
            warn_of_ignored_labels(table, report)
        places = [place for place in (layout.key, *layout.texts) if place is not None]
        for start in range(0, frame.rows, TEXT_ROWS):
            columns = [_items(frame.column(place, start, start + TEXT_ROWS)) for place in places]
            for number, cells in enumerate(zip(*columns, strict=True), done + start + 1):
                try:
                    layout.add(sink, dict(zip(places, cells, strict=True)), number)
                except InputError as error:
                    report.reject(error, number)
            yield False
        done += frame.rows


def _items(column: NDArray[Any]) -> list[Any]:
    # tolist() would turn a time into a count of nanoseconds, which passes for a key.
    return list(column) if column.dtype.kind in "mM" else column.tolist()


def _as_cells(column: NDArray[Any]) -> list[str]:
    """Values as a text file would show them, so that one set of rules serves both."""
    if column.dtype.kind in "mM":
        return [f"time {value}" for value in column]
    return [_as_cell(value) for value in column.tolist()]


def _as_cell(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return "text" if len(value) and isinstance(value[0], str) else "[0.5]"
    if isinstance(value, str):
        return value if is_packed_vector(value) else f"text {value}"
    return "0.5" if isinstance(value, bool) else str(value)


def _as_text(value: object) -> str:
    """For the checks. A real list is read member by member, so is not a name that holds one."""
    return "" if isinstance(value, list | np.ndarray) or value is None else str(value)


def _unpacked(column: NDArray[Any]) -> NDArray[Any]:
    """Vectors that were saved as text become lists. What does not parse is left to be refused."""
    if column.dtype.kind not in "OUT":
        return column
    vectors = column.astype(object)
    for row, cell in enumerate(vectors):
        if isinstance(cell, str) and (values := listed_values(cell)):
            with suppress(ValueError):
                vectors[row] = list(map(float, values))
    return vectors


def _as_rows(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    if len(columns) == 1 and any(np.ndim(value) for value in columns[0]):
        return columns[0]
    numeric = all(column.dtype.kind in "biuf" for column in columns)
    return np.column_stack(columns if numeric else [column.astype(object) for column in columns])


FRAME = Format(
    "data frame",
    {
        "edge": lambda frame, sink: read_frame_edges([frame], sink, "data frame"),
        "vector": lambda frame, sink: read_frame_vectors([frame], sink, "data frame"),
        "text": lambda frame, sink: read_frame_texts([frame], sink, "data frame"),
    },
    lambda source: hasattr(source, "columns") and hasattr(source, "shape"),
)

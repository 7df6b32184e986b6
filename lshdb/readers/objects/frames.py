"""Data frames and Arrow tables as plain columns, without importing their libraries."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.errors import InputError
from lshdb.keys import as_key
from lshdb.readers.columns import ROWS_JUDGED, edge_columns, vector_columns
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format
from lshdb.readers.vector_sink import VectorSink, batch_rows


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


def add_columns(sink: EdgeSink, keys: NDArray[Any], members: NDArray[Any], first: int) -> None:
    """Add two columns, which start at row `first` of their source."""
    if keys.dtype.kind in "iu" and members.dtype.kind in "iu":
        ids = [sink.vocabulary.ids_of_numbers(column) for column in (keys, members)]
        sink.add_ids(np.stack(ids, axis=1))
        return
    for row, (key, member) in enumerate(zip(_items(keys), _items(members), strict=True), first):
        try:
            if isinstance(member, list | np.ndarray):
                sink.add_set(key, member)
            elif isinstance(key, list | np.ndarray):
                for owner in [as_key(owner) for owner in key]:
                    sink.add(owner, member)
            else:
                sink.add(key, member)
        except InputError as error:
            sink.report.reject(error, row)


def read_frame_edges(
    frames: Iterable[Frame], sink: EdgeSink, label: str, guess: bool = False
) -> Iterator[bool]:
    report, done = sink.report, 0
    for frame in frames:
        width = len(frame.names)
        if width < 2 and not frame.rows:
            continue
        columns = edge_columns(report, frame.names, width, guess=guess)
        report.description = f"{label}, {report.describe_columns(columns, frame.names, width)}"
        for start in range(0, frame.rows, sink.batch_rows):
            keys, members = (frame.column(at, start, start + sink.batch_rows) for at in columns)
            add_columns(sink, keys, members, done + start + 1)
            yield False
        done += frame.rows


def read_frame_vectors(frames: Iterable[Frame], sink: VectorSink, label: str) -> None:
    report, layout, done = sink.report, None, 0
    for frame in filter(lambda frame: frame.rows, frames):
        width = len(frame.names)
        if layout is None:
            columns = [_as_cells(frame.column(at, 0, ROWS_JUDGED)) for at in range(width)]
            layout = vector_columns(report, frame.names, width, list(zip(*columns, strict=True)))
            report.description = f"{label}, {layout.description}"
        step = min(batch_rows(width), 2**12)  # one column may hold a whole vector
        for start in range(0, frame.rows, step):
            parts = [frame.column(at, start, start + step) for at in layout.values]
            keys = None
            if layout.key is not None:
                keys = _items(frame.column(layout.key, start, start + step))
            sink.add_matrix(keys, _as_rows(parts), done + start + 1)
        done += frame.rows


def _items(column: NDArray[Any]) -> list[Any]:
    # tolist() would turn a time into a count of nanoseconds, which passes for a key.
    return list(column) if column.dtype.kind in "mM" else column.tolist()


def _as_cells(column: NDArray[Any]) -> list[str]:
    """Values as a text file would show them, so that one set of rules serves both."""
    if column.dtype.kind in "mM":
        return [f"time {value}" for value in column]
    return [_as_cell(value) for value in column.tolist()]


def _as_cell(value: object) -> str:
    if isinstance(value, list | tuple | np.ndarray | bool):
        return "0.5"
    return f"text {value}" if isinstance(value, str) else str(value)


def _keyed(frame: Any, sink: VectorSink) -> Frame:
    """A pandas index holds the keys, unless it only counts rows or the options name others."""
    if not hasattr(frame, "iloc") or sink.report.options.key_column is not None:
        return Frame(frame)
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        return Frame(frame)
    keyed = frame.copy(deep=False)
    keyed.insert(frame.shape[1], "key", frame.index, allow_duplicates=True)
    return Frame(keyed)


def _as_rows(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    if len(columns) == 1 and any(np.ndim(value) for value in columns[0]):
        return columns[0]
    numeric = all(column.dtype.kind in "biuf" for column in columns)
    return np.column_stack(columns if numeric else [column.astype(object) for column in columns])


FRAME = Format(
    "data frame",
    {
        "edge": lambda frame, sink: read_frame_edges([Frame(frame)], sink, "data frame"),
        "vector": lambda frame, sink: read_frame_vectors([_keyed(frame, sink)], sink, "data frame"),
    },
    lambda source: hasattr(source, "columns") and hasattr(source, "shape"),
)

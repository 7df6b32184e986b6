"""Data frames and Arrow record batches as a table. They are known by what they offer."""

import json
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from lshdb.keys import quote
from lshdb.readers.column_names import is_row_number
from lshdb.readers.columnar import ColumnBatch, batch_rows
from lshdb.readers.report import listed
from lshdb.readers.table import Batch, Cells, Input, Table, peeked

_LOST_LABELS = (
    "the rows were numbered from 1, not by their labels; to keep those as keys, name the index, "
    "or else reset it"
)
_LOST_END = "the index {} was not read; name the two ends with columns=, which may include it"
_STALE_RANGE = (
    "the pandas metadata describes an index for other rows, as after a filter or a slice, so it "
    "was ignored and the rows were numbered from 1; keep the index as a column, with "
    "reset_index(), or give --key-column none"
)


class _Index(NamedTuple):
    """The pandas index of a frame, or of the frame that an Arrow table was made from."""

    name: str | None = None  # this is None unless the index holds keys
    is_column: bool = False  # Arrow stores an index as a column, unless it is a range
    labels: range | None = None
    doubt: str = ""


def is_frame(source: Any) -> bool:
    if hasattr(source, "iloc"):
        return bool(source.ndim == 2)
    return hasattr(type(source), "get_columns") or hasattr(type(source), "num_columns")


def holds_keys(index: Any) -> bool:
    """Say whether a pandas index holds keys. One of ints and without a name only counts rows."""
    return index.name is not None or index.dtype.kind not in "iu"


def doubt_about_labels(index: Any) -> str:
    """Return the warning for numbering rows to which a filter or a sort has left other labels."""
    return "" if np.array_equal(index, np.arange(len(index))) else _LOST_LABELS


def frame_tables(
    frames: Iterable[Any], given: Input, label: str = "data frame", rows: int | None = None
) -> Iterator[Table]:
    """Yield the table whose consecutive parts are these frames. `rows` is its length, if known."""
    filled = (_with_levels(each, given) for each in frames if not is_frame(each) or len(each))
    held, frames = peeked(filled, bool)
    if not held:
        return
    own_names, index, options = _names(held[0]), _index_of(held[0], rows), given.options
    is_wanted = index.name in options.named or not (
        options.key_column or given.expects is Cells.NAMES
    )
    adds_index = index.name is not None and is_wanted and not index.is_column
    names = [*own_names, *[str(index.name)] * adds_index]
    step = batch_rows(given, len(names))

    def batches() -> Iterator[Batch]:
        done = 0
        for frame in frames:
            columns = _in_order(frame, own_names, given)
            if adds_index:
                span = index.labels[done : done + len(frame)] if index.labels else None
                columns.append(np.array(span) if span else frame.index.to_flat_index().array)
            for start in range(0, len(frame), step):
                places = range(done + start + 1, done + min(start + step, len(frame)) + 1)
                yield ColumnBatch([column[start : start + step] for column in columns], places)
            done += len(frame)

    key, doubt = None, index.doubt
    if adds_index or index.is_column:
        key = len(own_names) if adds_index else names.index(str(index.name))
    if given.expects is Cells.NAMES:
        is_lost = key is None and index.name not in (None, "key")
        doubt = _LOST_END.format(quote(index.name)) if is_lost else ""
    yield Table(label, len(names), batches(), names, key, added=adds_index, lost_labels=doubt)


def _with_levels(frame: Any, given: Input) -> Any:
    """Return a frame in which the levels of a pandas MultiIndex that may be read are columns."""
    if not (is_frame(frame) and hasattr(frame, "iloc") and frame.index.nlevels > 1):
        return frame
    are_edges = given.expects is Cells.NAMES and given.options.input_format != "matrix"
    if are_edges and frame.shape[1] < 2:
        return frame.reset_index(allow_duplicates=True)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    levels = [name for name in levels if are_edges or name in given.options.named]
    columns = {str(name): frame.index.get_level_values(name) for name in levels}
    return frame.reset_index(drop=True).assign(**columns) if levels else frame


def _names(frame: Any) -> list[str]:
    labels = frame.columns if hasattr(frame, "iloc") else getattr(frame, "column_names", None)
    return list(map(str, frame.columns if labels is None else labels))


def _in_order(frame: Any, names: list[str], given: Input) -> list[Any]:
    """Return a frame's columns in the order of the first frame's names."""
    if not is_frame(frame) or sorted(own_names := _names(frame)) != sorted(names):
        raise given.report.error(
            f"a later part is not a frame with the columns {listed(names)}; give all "
            "parts the same columns"
        )
    columns = _columns(frame)
    return columns if own_names == names else [columns[own_names.index(name)] for name in names]


def _columns(frame: Any) -> list[Any]:
    """Return the columns as Arrow arrays where that costs nothing, since those are read fastest."""
    if hasattr(frame, "iloc"):
        return [
            each.array.__arrow_array__()
            if getattr(each.dtype, "storage", None) == "pyarrow"
            else each.array
            for _, each in frame.items()
        ]
    if hasattr(frame, "get_columns"):
        return [
            each.to_arrow()
            if find_spec("pyarrow") and str(each.dtype) not in ("Object", "Int128", "UInt128")
            else each
            for each in frame.get_columns()
        ]
    return list(frame.columns)


def _index_of(frame: Any, rows: int | None) -> _Index:
    if hasattr(frame, "iloc"):
        if not holds_keys(frame.index):
            return _Index(doubt=doubt_about_labels(frame.index))
        name = frame.index.name
        return _Index("key" if name is None or name in frame.columns else str(name))
    try:
        (index,) = json.loads(frame.schema.metadata[b"pandas"])["index_columns"]
        if isinstance(index, str):
            only_counts = is_row_number(index) and "int" in str(frame.schema.field(index).type)
            return _Index() if only_counts or index not in _names(frame) else _Index(index, True)
        labels = range(index["start"], index["stop"], index["step"])
        if index["name"] is None or index["name"] in _names(frame):
            return _Index()
    except (AttributeError, KeyError, ValueError, TypeError):  # not from pandas, or with levels
        return _Index()
    is_current = len(labels) == rows
    return _Index(str(index["name"]), labels=labels) if is_current else _Index(doubt=_STALE_RANGE)

"""Batches whose columns are arrays of NumPy, pandas, Polars or Arrow."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids
from lshdb.errors import InputError
from lshdb.readers.table import Batch, Cells, Input
from lshdb.readers.vocabulary import Vocabulary

_LEAST_VALUES = 2**16  # in a batch, under a budget whose steps are shorter
_LEAST_WIDTH = 8  # a row of two long names takes as much room as so many numbers
_MOST_ROWS = {Cells.NAMES: 2**17, Cells.NUMBERS: 2**12, Cells.PROSE: 2**9, Cells.MIXED: 2**9}
_UUID_DIGITS, _UUID_DASHES = 32, (8, 12, 16, 20)


def batch_rows(given: Input, width: int) -> int:
    """Return how many rows to convert at a time. One cell may hold a whole vector or text."""
    values = max(given.options.workspace.step, _LEAST_VALUES)
    return max(1, min(_MOST_ROWS[given.expects], values // max(width, _LEAST_WIDTH)))


class ColumnBatch(Batch):
    def __init__(self, columns: Sequence[Any], places: Sequence[int] | NDArray[Any]) -> None:
        self._columns, self.places = columns, places

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        part = self._columns[column][:stop]
        if _is_float32(part) and (numbers := _numbers(part)) is not None:
            # Going through its digits keeps a float32 of 0.7 equal to the 0.7 that a filter names.
            return [None if text == "nan" else float(text) for text in numbers.astype(str).tolist()]
        if _is_arrow(part):
            return _arrow_values(_plain(part))
        if hasattr(part, "isna"):
            part = np.where(part.isna(), np.array(None), part.astype(object))
        return as_list(part) if isinstance(part, np.ndarray) else list(part.to_list())

    def numbers(self, columns: Sequence[int], comma: bool = False) -> NDArray[Any] | None:
        arrays = []
        for column in columns:
            if (array := _numbers(self._columns[column])) is None:
                return None
            arrays.append(array)
        return np.column_stack(arrays)

    def vectors(self, column: int) -> NDArray[Any] | None:
        cells = self._columns[column]
        if not _is_arrow(cells):
            return cells if np.ndim(cells) == 2 else super().vectors(column)
        if not hasattr(cells := _plain(cells), "value_lengths") or cells.null_count:
            return None
        lengths, values = _numbers(cells.value_lengths()), _numbers(cells.flatten())
        if lengths is None or values is None or (lengths != lengths[0]).any():
            return None
        return values.reshape(len(cells), lengths[0])

    def column_ids(self, column: int, vocabulary: Vocabulary) -> Ids | None:
        cells = self._columns[column]
        if _is_arrow(cells) and (fields := _text_buffers(_plain(cells))):
            try:
                return vocabulary.ids_of_fields(*fields, None)
            except UnicodeDecodeError:
                return None
        return super().column_ids(column, vocabulary)


def as_list(array: NDArray[Any]) -> list[Any]:
    # tolist() would turn a time into a count of nanoseconds, which passes for a key.
    return list(array) if array.dtype.kind in "mM" else array.tolist()


def _is_float32(column: Any) -> bool:
    type_ = column.type if _is_arrow(column) else column.dtype
    return str(type_).lower() in ("float", "float32", "float[pyarrow]")


def _is_arrow(column: Any) -> bool:
    return hasattr(column, "to_pylist")


def _plain(column: Any) -> Any:
    """Return an Arrow column in one piece, with dictionaries looked up and UUIDs as text."""
    arrow = sys.modules["pyarrow"]
    if isinstance(column, arrow.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if arrow.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    if column.type in (arrow.string_view(), arrow.binary(), arrow.large_binary()):
        with suppress(ValueError):  # Hive stores text as bytes, but not all bytes are text
            return column.cast(arrow.large_string())
    if getattr(column.type, "extension_name", "") == "arrow.uuid" and not column.null_count:
        digits = np.frombuffer(column.storage.buffers()[1], "V16")[column.offset :][: len(column)]
        digits = np.frombuffer(digits.tobytes().hex().encode(), np.uint8)
        text = np.insert(digits.reshape(-1, _UUID_DIGITS), _UUID_DASHES, ord("-"), axis=1)
        return arrow.array(text.view(f"S{text.shape[1]}").ravel()).cast(arrow.string())
    return column.storage if isinstance(column, arrow.FixedShapeTensorArray) else column


def _arrow_values(column: Any) -> list[Any]:
    """Return the cells as Python values. One that has none becomes the error that says so."""
    try:
        values: list[Any] = column.to_pylist()
    except (ValueError, OverflowError, NotImplementedError, KeyError) as failure:
        if len(column) > 1:
            return [_arrow_values(column[row : row + 1])[0] for row in range(len(column))]
        return [InputError(f"a damaged or unknown {column.type}: {type(failure).__name__}")]
    return values


def _numbers(column: Any) -> NDArray[Any] | None:
    """Return a numeric column in its own precision, with NaN for null."""
    if _is_arrow(column):
        types, column = sys.modules["pyarrow"].types, _plain(column)
        if not types.is_primitive(column.type) or types.is_temporal(column.type):
            return None
        is_copied = column.null_count or types.is_boolean(column.type)
        # to_numpy() imports pandas, which takes longer than reading a small file.
        column = column.to_numpy(zero_copy_only=False) if is_copied else np.from_dlpack(column)
    array = np.asarray(column)
    return array if array.dtype.kind in "biuf" and array.ndim == 1 else None


def _text_buffers(column: Any) -> tuple[bytes, NDArray[Any], NDArray[Any]] | None:
    """Return the bytes of an Arrow column of text, and where each of its cells starts and ends."""
    arrow = sys.modules["pyarrow"]
    if arrow.types.is_decimal(column.type) and column.type.scale == 0:
        column = column.cast(arrow.string())
    offset_type = {arrow.string(): np.int32, arrow.large_string(): np.int64}.get(column.type)
    if offset_type is None or column.null_count:
        return None
    _, offset_buffer, buffer = column.buffers()
    offsets = np.frombuffer(offset_buffer, offset_type)[column.offset :][: len(column) + 1]
    data = buffer[offsets[0] : offsets[-1]].to_pybytes() if buffer else b""
    offsets = offsets.astype(np.int64) - offsets[0]
    return None if b"\0" in data else (data, offsets[:-1], offsets[1:])

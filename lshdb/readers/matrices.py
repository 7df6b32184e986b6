"""Dense and sparse matrices as tables: of their rows, or of the edges in their cells."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.errors import InputTypeError
from lshdb.readers.column_names import is_id_name
from lshdb.readers.columnar import ColumnBatch, as_list, batch_rows
from lshdb.readers.report import Report
from lshdb.readers.table import Batch, Cells, Input, Table, pair_table, peeked

NUMBERED_FROM_0 = ", rows and columns numbered from 0"
_MOST_COLUMNS = 2**24  # a sparse row is made dense, even if only some of its columns are read


class _MatrixBatch(Batch):
    def __init__(self, rows: Any, first: int) -> None:
        self._rows = rows.toarray() if is_sparse(rows) else rows
        self.places = range(first, first + len(self._rows))

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        return as_list(self._rows[:stop, column])

    def numbers(self, columns: Sequence[int], comma: bool = False) -> NDArray[Any] | None:
        if self._rows.dtype.kind not in "biuf":
            return None
        is_all = list(columns) == list(range(self._rows.shape[1]))
        rows: NDArray[Any] = self._rows if is_all else self._rows[:, columns]
        return rows


def is_sparse(source: object) -> bool:
    return hasattr(source, "tocsr")


def check_two_dimensional(shape: tuple[int, ...], report: Report) -> None:
    if len(shape) != 2:
        raise report.error(
            f"the array has the shape {shape}; give a 2-D array, such as array[None] for one row"
        )


def array_tables(parts: Iterable[Any], given: Input, label: str) -> Iterator[Table]:
    """Yield the table whose consecutive ranges of rows are these arrays."""
    held, parts = peeked(iter(parts), lambda held: len(held) > 1)
    if not held:
        return
    first, options = held[0], given.options
    check_two_dimensional(first.shape, given.report)
    is_matrix = options.input_format == "matrix"
    if given.expects is Cells.NAMES and not is_matrix:
        has_weights = options.allows_weights and first.shape[1] == 3
        if first.dtype.kind == "f" and has_weights:
            parts = map(_with_whole_ends, parts)
        elif first.dtype.kind not in "iuUTO":
            raise given.report.error(
                InputTypeError(
                    f"keys must be ints or text, not {first.dtype}; convert the array with "
                    "astype(), give --input-format matrix, or use the kind vectors"
                )
            )
        # PyTorch Geometric keeps the sources in one row and the targets in another.
        is_row_an_edge = has_weights or options.columns
        if sum(map(len, held)) == 2 < first.shape[1] and not is_row_an_edge:
            parts, label = iter([first := np.concatenate(held).T]), f"{label}, an edge a column"

    def batches() -> Iterator[Batch]:
        done, step = 0, batch_rows(given, first.shape[1])
        for part in parts:
            for start in range(0, part.shape[0], step):
                yield _MatrixBatch(part[start : start + step], done + start + 1)
            done += part.shape[0]

    if first.shape[1] > _MOST_COLUMNS:
        raise given.report.error(
            f"the array has {first.shape[1]:,} columns, which is beyond the limit; reduce them"
        )
    table = Table(label, first.shape[1], batches(), is_array=True)
    yield as_matrix(table, given) if is_matrix else table


def _with_whole_ends(rows: NDArray[Any]) -> NDArray[Any]:
    """Return rows of two ends and a weight, with ints for the ends that floats hold exactly."""
    cells, ends = rows.astype(object), rows[:, :2]
    is_whole = (ends == np.round(ends)) & (abs(ends) <= 2 ** (np.finfo(rows.dtype).nmant + 1))
    cells[:, :2][is_whole] = ends[is_whole].astype(np.int64)
    return cells


def sparse_tables(matrix: Any, given: Input, label: str = "sparse matrix") -> Iterator[Table]:
    check_two_dimensional(matrix.shape, given.report)
    if given.expects is not Cells.NAMES:
        yield from array_tables([matrix.tocsr()], given, label)
        return
    entries = matrix.tocoo()
    if not entries.has_canonical_format:  # repeated entries add up, perhaps to zero
        entries = entries.copy()
        entries.sum_duplicates()

    def batches() -> Iterator[Batch]:
        for start in range(0, len(entries.data), step := batch_rows(given, 3)):
            stored = start + np.flatnonzero(entries.data[start : start + step])
            rows = entries.row[stored]
            yield ColumnBatch([rows, entries.col[stored], entries.data[stored]], rows + 1)

    yield matrix_table(batches(), given, label + NUMBERED_FROM_0)


def matrix_table(batches: Iterable[Batch], given: Input, label: str) -> Table:
    """Return the table of a matrix's cells, each as its row, its column and its value."""
    if given.options.weight_column != "none":
        given.options.refuse("a matrix, whose values are the weights", "weight_column")
    return pair_table(label, filter(None, batches), width=3)


def filled_cells(values: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Return the indices of the cells that are edges. pandas fills the gaps in a pivot with NaN."""
    return np.nonzero((values != 0) & (values == values))


def as_matrix(table: Table, given: Input, labels: Iterable[Any] | None = None) -> Table:
    """Return a table's cells. Its rows are named by a first column of keys, or else by `labels`."""
    names = table.names or []
    is_labelled = len(names) > 1 and (
        is_id_name(names[0]) or any(isinstance(cell, str) for cell in table.sample().values(0))
    )
    places = range(is_labelled, table.width)
    members = np.array(names[is_labelled:], object) if names else np.array(places)
    row_labels = None if labels is None else np.fromiter(labels, object)

    def cells(batch: Batch) -> Batch:
        try:
            if (values := batch.numbers(places)) is None:
                values = np.array([batch.values(place) for place in places], float).T
        except (ValueError, TypeError):
            raise given.report.error(
                "a matrix holds numbers; take out its labels, or give a data frame that has them "
                "in its index or its first column"
            ) from None
        keys = numbers = np.array(batch.places) - 1
        if is_labelled:
            keys = np.fromiter(batch.values(0), object)
        elif row_labels is not None:
            keys = row_labels[numbers]
        rows, columns = filled_cells(values)
        return ColumnBatch([keys[rows], members[columns], values[rows, columns]], numbers[rows] + 1)

    return matrix_table(map(cells, table.batches), given, "matrix" + NUMBERED_FROM_0 * (not names))

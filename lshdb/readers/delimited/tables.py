"""The rows of a delimited file as a table, once its layout is known."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from lshdb.arrays import Floats, Ids
from lshdb.readers.decoding import Lines, Text
from lshdb.readers.delimited.fields import Dialect, Row, Splitter
from lshdb.readers.delimited.grid import Grid, find_grid
from lshdb.readers.table import CHUNK_ROWS, PAUSE, SAMPLE_ROWS, Batch, RowBatch, Table, in_chunks
from lshdb.readers.vocabulary import Vocabulary


@dataclass
class Layout:
    """Where the data of a file starts, and what its rows look like."""

    label: str
    dialect: Dialect
    first_line: int
    header: Row | None
    size_line: Row | None
    rows: list[Row]  # the first ones of the data
    width: int = 0
    keeps: Callable[[Row], bool] = lambda row: False  # whether a row after a # or % is data
    cells_of: Callable[[Row], Any] = lambda row: row.fields  # raises `InputError` for a bad row
    has_grids: bool = False  # whether blocks of even rows may skip `cells_of`


class _TextRows(RowBatch):
    def __init__(self, rows: list[Row], layout: Layout) -> None:
        super().__init__(((row.line, row) for row in rows), layout.cells_of)
        self._split = rows

    def last_line(self, row: int) -> int:
        return self._split[row].last_line

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        rows = self.rows[:stop]
        return [row[column] if column < len(row) and row[column] != "" else None for row in rows]


class _GridBatch(Batch):
    """A block of even rows, whose fields stay bytes. Its rows may be blank."""

    def __init__(self, grid: Grid, first: int, dialect: Dialect, split: Callable[[], Batch]):
        self._grid, self._dialect, self._split = grid, dialect, split
        self.places = range(first, first + len(grid.ends))

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        fields = self._grid.tokens([column])[:stop]
        return [self._dialect.unquoted(field) or None for field in fields]

    def numbers(self, columns: Sequence[int], comma: bool = False) -> Floats | None:
        return self._grid.decimals(columns, comma)

    def ids(self, columns: Sequence[int], vocabulary: Vocabulary) -> Ids:
        numbers = self._grid.integers(columns)
        if numbers is not None and numbers.max() < vocabulary.direct_limit:
            return vocabulary.ids_of_numbers(numbers)
        starts, ends = (bounds.ravel() for bounds in self._grid.bounds(columns))
        are_bare = not self._dialect.guarded and self._grid.are_bare(starts, ends)
        decode = None if are_bare else self._dialect.unquoted
        ids = vocabulary.ids_of_fields(self._grid.data, starts, ends, decode)
        return ids.reshape(-1, len(columns))

    def by_rows(self) -> Batch:
        rows = self._split()
        self.places, rows.undirected = rows.places, self.undirected
        return rows


def as_table(text: Text, layout: Layout, batches: Iterator[Batch] | None = None) -> Table:
    """Return the table of a file's rows, or of `batches` that were made from them."""
    return Table(
        layout.label,
        layout.width,
        batches or batches_of(text, layout),
        layout.header.fields[: layout.width] if layout.header else None,
        is_typed=False,
        delimiter=layout.dialect.delimiter,
        first_rows=RowBatch((row.line, row.fields) for row in layout.rows[:SAMPLE_ROWS]),
    )


def batches_of(text: Text, layout: Layout) -> Iterator[Batch]:
    """Yield every row, by whole grids where that works."""
    splitter = Splitter(layout.dialect, text.report)

    def rows_in(block: Lines) -> Iterator[Row]:
        rows = splitter.rows(block.lines())
        return (row for row in rows if not row.marked or layout.keeps(row))

    def split(block: Lines) -> Batch:
        return _TextRows(list(rows_in(block)), layout)

    first = layout.first_line
    for block in text.large_blocks(first, layout.width) if layout.has_grids else text.blocks(first):
        if not block.data:
            yield PAUSE
            continue
        if not splitter.inside_quotes:
            if block.data.isspace():
                continue
            delimiter = layout.dialect.delimiter
            if layout.has_grids and (grid := find_grid(block.data, delimiter, layout.width)):
                yield _GridBatch(grid, block.first_line, layout.dialect, partial(split, block))
                continue
        for chunk in in_chunks(rows_in(block), CHUNK_ROWS):
            yield _TextRows(chunk, layout)
    splitter.finish()


def counted(text: Text, layout: Layout, size_field: int, noun: str) -> Iterator[Batch]:
    """Yield every row, and then compare their number with a field of the size line, if any."""
    count, report = 0, text.report
    for batch in batches_of(text, layout):
        yield batch
        count += len(batch)
    if layout.size_line and not report.is_excerpt:
        line, promised = layout.size_line.line, int(layout.size_line.fields[size_field])
        mismatch = f"the size line gives {promised:,} {noun}, but {count:,} follow"
        if promised > count and noun == "entries" and not report.options.skip_bad_rows:
            raise report.error(
                f"{mismatch}; get a whole copy of the file, or correct that line", line
            )
        if promised != count:
            report.warn(mismatch, line)

"""The form that every source takes on its way in: a table, whose rows come in batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids
from lshdb.errors import Error, InputError, OptionError
from lshdb.readers.column_names import is_row_number
from lshdb.readers.options import InputOptions
from lshdb.readers.report import Report
from lshdb.readers.vocabulary import Vocabulary

SAMPLE_ROWS = 200
CHUNK_ROWS = 256  # more rows of Python objects at once would set off full garbage collections
_FEW_ROWS = 16  # these are added one by one in less time than it takes to set up arrays

T = TypeVar("T")


class Cells(Enum):
    """What a table's cells are expected to hold. Syntax alone often cannot tell how to cut them."""

    NAMES = "names"
    NUMBERS = "numbers"
    PROSE = "prose"
    MIXED = "mixed"


# What messages call a row of such cells, as `Kind.unit` does, and the kinds that are made of them.
UNITS = {
    Cells.NAMES: ("edge", "graph, directed or sets"),
    Cells.NUMBERS: ("vector", "vectors"),
    Cells.PROSE: ("text", "text"),
    Cells.MIXED: ("column", ""),
}


@dataclass
class Input:
    """A file or an object that is being read, and what is known of it beforehand."""

    report: Report
    expects: Cells
    live: bool = False  # rows must be handed over whenever the feed pauses
    partition: dict[str, str | None] = field(default_factory=dict)  # columns in the file's path
    is_only_partition: bool = False  # all the files have the same values in those columns
    fields: list[str] = field(default_factory=list)  # of the records in a folder's earlier parts
    lines_before: int = 0  # in the earlier files, for a format whose keys are line numbers

    @property
    def options(self) -> InputOptions:
        return self.report.options

    def require(self, name: str, holds: Sequence[Cells]) -> None:
        """Refuse a source of the format `name` unless it can hold what is expected."""
        if self.expects not in holds:
            unit, kinds = UNITS[holds[0]]
            raise OptionError(f"{name} input holds {unit}s; build with --kind {kinds}")


class Batch(ABC):
    """Consecutive rows of a table. A batch without rows marks a pause in a live feed.

    Only `values` is required. The other accessors are shortcuts that convert whole columns at
    once, and return None whenever the rows have to be looked at one by one.
    """

    places: Sequence[int] | NDArray[Any]  # the line or row of the source where each row starts
    faults: Mapping[int, InputError] = {}  # the rows that could not be parsed, by position
    undirected = False  # each row is an edge that also stands for its reverse

    def __len__(self) -> int:
        return len(self.places)

    @abstractmethod
    def values(self, column: int, stop: int | None = None) -> list[Any]:
        """Return a column, or its first `stop` cells, as Python values with None for null."""

    def numbers(self, columns: Sequence[int], comma: bool = False) -> NDArray[Any] | None:
        """Return numeric columns as a matrix. `comma` allows a decimal comma in text."""
        return None

    def vectors(self, column: int) -> NDArray[Any] | None:
        """Return a column whose cells are lists of numbers of one length as a matrix."""
        cells = self.values(column)
        if len(self) < _FEW_ROWS or not all(
            type(cell) in (list, tuple, np.ndarray) for cell in cells
        ):
            return None
        try:
            return np.array(cells)
        except (ValueError, TypeError, RuntimeError):
            return None

    def ids(self, columns: Sequence[int], vocabulary: Vocabulary) -> Ids | None:
        """Return the ids of the names in some columns. Raise `InputError` for an invalid name."""
        if len(self) < _FEW_ROWS:
            return None
        found = []
        for column in columns:
            if (ids := self.column_ids(column, vocabulary)) is None:
                return None
            found.append(ids)
        return np.stack(found, axis=1)

    def column_ids(self, column: int, vocabulary: Vocabulary) -> Ids | None:
        numbers = self.numbers([column])
        if numbers is not None and numbers.dtype.kind in "iu":
            return vocabulary.ids_of_numbers(numbers[:, 0])
        cells = self.values(column)
        types = set(map(type, cells))
        if not types <= {str, int}:
            return None
        names = cells if types == {str} else map(str, cells)
        return np.fromiter(map(vocabulary.__getitem__, names), np.uint32, len(cells))

    def last_line(self, row: int) -> int:
        return int(self.places[row])

    def by_rows(self) -> "Batch":
        """Return the batch in the form that is right for going through its rows one by one."""
        return self

    def alone(self, row: int) -> "Table | None":
        """Return a row that has other columns than its table as a table of its own."""
        return None


class RowBatch(Batch):
    """Rows of cells. The cells that a short row lacks are null."""

    def __init__(self, rows: Iterable[tuple[int, Any]], parse: Callable[[Any], Any] | None = None):
        """Take (place, row) pairs. A row is a fault if `parse` raises `InputError` for it."""
        places, faults = [], dict[int, InputError]()
        self.rows: list[Any] = []
        for place, row in rows:
            try:
                self.rows.append(parse(row) if parse else row)
            except InputError as error:
                faults[len(self.rows)] = error
                self.rows.append(())
            places.append(place)
        self.places, self.faults = places, faults

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        return [row[column] if column < len(row) else None for row in self.rows[:stop]]


PAUSE = RowBatch(())


@dataclass
class Table:
    """Columns, and the batches of their rows. It can be gone through once."""

    label: str  # the format and its layout, for the summary
    width: int
    batches: Iterator[Batch]
    names: list[str] | None = None
    # Some sources say by their structure which column holds the keys, as a pandas index does, or
    # also which holds what belongs to each key, as a mapping or a graph does.
    key: int | None = None
    value: int | None = None
    added: int = 0  # the number of columns at the end that are not stored in the rows
    is_typed: bool = True  # if not, every cell is a string that was cut out of text
    delimiter: str | None = None
    is_ordered: bool = True  # the fields of records have names, but no order
    is_array: bool = False  # all columns are of one type, so none stands out as the key
    stated_kind: str | None = None  # such as "directed", if the source says so
    lost_labels: str = ""  # a warning that is due if no column is found for the keys
    first_rows: RowBatch | None = None

    def title(self, place: int) -> str:
        """Return a column's name, or its position from "1" if it has none."""
        return (self.names and self.names[place]) or str(place + 1)

    def others(self, taken: Container[int | None] = (), *, added: bool = False) -> list[int]:
        """Return the stored columns, or all if `added`, except for taken ones and row numbers."""
        places = range(self.width if added else self.width - self.added)
        free = (at for at in places if at not in taken)
        return [at for at in free if not (self.names and is_row_number(self.names[at]))]

    def has_rows(self) -> bool:
        held, self.batches = peeked(self.batches, lambda held: bool(held[-1]))
        return any(held)

    def sample(self) -> RowBatch:
        """Return the first rows that could be parsed, however the source is cut into batches."""
        if self.first_rows is None:
            held, self.batches = peeked(
                self.batches, lambda held: not held[-1] or sum(map(len, held)) >= SAMPLE_ROWS
            )
            rows = (row for batch in held for row in self._first_rows_of(batch))
            self.first_rows = RowBatch(islice(rows, SAMPLE_ROWS))
        return self.first_rows

    def _first_rows_of(self, batch: Batch) -> Iterator[tuple[int, Any]]:
        columns = [batch.values(column, SAMPLE_ROWS) for column in range(self.width)]
        for row, cells in enumerate(zip(*columns, strict=True)):
            if row not in batch.faults:
                yield batch.places[row], cells


def pair_table(label: str, batches: Iterable[Batch], width: int = 2) -> Table:
    """Return a table whose rows are a key and what belongs to it. A third column describes both."""
    return Table(label, width, iter(batches), key=0, value=1)


def row_batches(
    rows: Iterable[tuple[int, Any]], parse: Callable[[Any], Any] | None = None
) -> Iterator[Batch]:
    return (RowBatch(chunk, parse) for chunk in in_chunks(rows, CHUNK_ROWS))


def peeked(items: Iterator[T], enough: Callable[[list[T]], bool]) -> tuple[list[T], Iterator[T]]:
    """Return the first items, and an iterator over all of them.

    An error that follows some items is raised only once those are handed out again, so that a live
    feed loses none of its good rows.
    """
    held: list[T] = []
    try:
        for item in items:
            held.append(item)
            if enough(held):
                break
    except Error as failure:
        if not held:
            raise
        items = _failing(failure)
    return held, chain(iter(held), items)


def _failing(failure: Error) -> Iterator[Any]:
    yield from ()
    raise failure


def in_chunks(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """Yield lists of up to `size` items. The items before an error come before it is raised."""
    items = iter(items)
    while True:
        chunk: list[T] = []
        try:
            chunk.extend(islice(items, size))
        except Error:
            if chunk:
                yield chunk
            raise
        if not chunk:
            return
        yield chunk

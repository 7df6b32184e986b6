"""What the first rows of a table show about its columns, when it is to be read as vectors."""

from collections.abc import Sequence
from itertools import islice

from lshdb.readers import column_names
from lshdb.readers.cells import as_guess, is_packed_vector
from lshdb.readers.column_names import has_digit, is_fraction, is_number
from lshdb.readers.report import Report
from lshdb.readers.table import Table

_ROWS_FOR_LABELS = 20  # among fewer, a repeat is more likely a mistake than a class label
_CELLS_FOR_PACKING = 8


def as_guesses(table: Table) -> list[list[str]]:
    """Return the first whole rows as text would show them, so that one set of rules serves all."""
    rows, width = table.sample().rows, table.width
    if table.is_typed:
        return [list(map(as_guess, row)) for row in rows]
    return [row[:width] for row in rows if any(row[width - 1 :]) and not any(row[width:])]


def packed_column(
    table: Table, report: Report, rows: Sequence[Sequence[str]], among: Sequence[int]
) -> int | None:
    """Return the column that holds a whole vector in each cell, if there is one."""

    def is_packed(place: int) -> bool:
        cells = list(islice(filter(None, (row[place] for row in rows)), _CELLS_FOR_PACKING))
        return len(cells) < 2 * sum(
            is_packed_vector(cell)
            and (cell[0] in "[({" or len(cell.split()) != 2 or len(among) < 3)
            for cell in cells
        )

    found = list(filter(is_packed, among if rows else ()))
    named = [at for at in among if table.names and table.names[at] == "vector"]
    if named and (named[0] in found or not (table.is_ordered or is_number(rows[0][named[0]]))):
        found = named
    share_a_row = any(sum(bool(row[at]) for at in found) > 1 for row in rows)
    if share_a_row or (found and len(report.options.chosen) > 1):
        raise report.error("a column holds whole vectors; name the one to read with --columns")
    return found[0] if found else None


def is_label(place: int, rows: Sequence[Sequence[str]], key: int | None) -> bool:
    """Say whether a column holds words. In a single row, a word may just be a bad value."""
    is_telling = len(rows) > 1 or (len(rows) == 1 and place == 0 and key is None)
    return is_telling and not any(
        has_digit(row[place][:2]) or is_number(row[place]) for row in rows
    )


def first_is_key(report: Report, rows: Sequence[Sequence[str]]) -> bool:
    first = [row[0] for row in rows]
    mostly_distinct = len(set(first)) * 2 > len(first)
    words = sum(bool(cell) and not is_number(cell) for cell in first)
    if words and words >= sum(map(is_fraction, first)):
        if mostly_distinct or len(rows) < _ROWS_FOR_LABELS:
            return True
        if len(set(first)) * 5 > len(first):  # fewer are classes, which no one takes for keys
            report.warn("column 1 repeats, so it is no key; the rows were numbered instead")
        return False
    if not any(first) or not all(cell.isdigit() for cell in first if cell):
        return False
    if any(is_fraction(cell) for row in rows for cell in row[1:]):
        if mostly_distinct:
            return True
    elif len(first) < 4 or not column_names.counts_up(first):
        return False
    report.warn("column 1 was read as a value; if it holds keys, give --key-column 1")
    return False

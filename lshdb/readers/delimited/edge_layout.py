"""From the first rows of a table of edges: its header, and whether its rows are edges."""

import re
from collections import Counter
from collections.abc import Sequence

from lshdb.keys import quote
from lshdb.readers.column_names import (
    are_numbers,
    counts_up,
    directed_columns,
    is_column_name,
    is_fraction,
    is_key_name,
    is_number,
    named_edge_columns,
)
from lshdb.readers.delimited.fields import Row
from lshdb.readers.report import Report

UNEVEN_REMEDY = (
    "use --input-format lists (a key, then its members) or baskets (members only), or "
    "--input-format table to ignore further fields"
)
_ENOUGH_ROWS = 3  # fewer say little about what a column holds


def is_edge_header(row: Row, body: Sequence[Row]) -> bool:
    cells = row.fields[: row.filled]
    if _is_above_an_index(cells, body):
        return True
    if len(cells) < 2 or any(map(is_number, cells[:2])):
        return False
    if directed_columns(cells):
        return True
    named = [cell for cell in cells if cell][:2]
    if any(cell in below.fields[:2] for below in body if below.fields != cells for cell in named):
        return False
    lists = [cell for cell in _column(body, 1) if cell[:1] + cell[-1:] == "[]"]
    is_telling = is_column_name(cells[0]) or len(body) >= _ENOUGH_ROWS
    if body and len(lists) == len(body) and is_telling and cells[1][:1] != "[":
        return not _has_digit(cells[0])
    above_numbers = [
        bool(cell) and not is_number(cell) and are_numbers(_column(body, place))
        for place, cell in enumerate(cells)
    ]
    if all(above_numbers[:2]) or (any(above_numbers) and len(body) >= _ENOUGH_ROWS):
        return True
    if named_edge_columns(cells) or all(map(is_column_name, named)):
        if not any(map(_has_digit, named)):
            return True
        # `user1,item1` is a header above names, and data above `user2,item2`.
        stems = {_stem(cell) for cell in named}
        if not body:
            return stems == {"id"}
        return not any(_stem(cell) in stems for below in body for cell in below.fields[:2])
    if any(above_numbers) and (any(map(is_column_name, cells)) or any(above_numbers[2:])):
        return True
    return len(body) >= _ENOUGH_ROWS and all(
        not _has_digit(cell) and all(map(_has_digit, _column(body, place)))
        for place, cell in enumerate(cells[:2])
    )


def refuse_likely_header(report: Report, rows: Sequence[Row]) -> None:
    """Refuse a first row that would be read as data, but has a word above numbers."""
    first, body = rows[0], rows[1:]
    cells = first.fields[:2]
    seen = {cell for row in body for cell in row.fields[:2]}
    if not body or first.filled < 2 or not all(cells) or seen.intersection(cells):
        return
    words = [cell for cell in cells if not _has_digit(cell)]
    if words and len(body) >= _ENOUGH_ROWS and len(first.fields) == len(body[0].fields):
        place = cells.index(words[0])
        if are_numbers(_column(body, place)):
            raise report.error(
                f"{quote(words[0])} stands above numbers, so this row may be a header; "
                "give --header or --no-header",
                first.line,
            )


def refuse_row_numbers(
    report: Report, header: Row | None, body: Sequence[Row], columns: tuple[int, int]
) -> None:
    """Refuse a guess that would take a column named like "id" for the key."""
    if header and header.filled > 2 and not named_edge_columns(header.fields):
        name, values = header.fields[columns[0]], _column(body, columns[0])
        counts_rows = all(value.isdigit() for value in values) and len(set(values)) == len(values)
        if name and is_key_name(name) and counts_rows and len(values) > 1:
            raise report.error(
                f"the column {quote(name)} may number the rows or be an end of each edge; "
                "name the two ends with --columns",
                header.line,
            )


def has_attributes(row: Row) -> bool:
    """Whether what follows the first two fields cannot be more members."""
    further = row.fields[2:]
    return further[:1] == ["#"] or any(cell[:1] == "{" or is_fraction(cell) for cell in further)


def refuse_lists(report: Report, rows: Sequence[Row]) -> None:
    """Refuse a file of uneven rows as a whole, so that skipping bad rows cannot misread it."""
    widths = Counter(row.filled for row in rows if row.filled > 1)
    if len(widths) < 2:
        return
    [(usual, count)] = widths.most_common(1)
    odd = [row for row in rows if row.filled not in (1, usual)]
    names = {cell for row in rows for cell in row.fields[:2] if cell and not is_number(cell)}
    further_names = any(cell in names for row in rows for cell in row.fields[2:])
    if len(odd) * 10 > count and (len(widths) > 2 or further_names):
        raise report.error(
            f"rows have from {min(widths)} to {max(widths)} fields, so they are not edges; "
            + UNEVEN_REMEDY,
            odd[0].line,
        )


def is_size_line(rows: Sequence[Row], declared: bool) -> bool:
    """Whether the first row is Matrix Market's "rows columns entries"."""
    first, body = rows[0].fields[: rows[0].filled], rows[1:]
    if len(first) != 3 or not all(map(_is_count, first)):
        return False
    if not body:
        return declared
    two_wide = all(row.filled <= 2 for row in body)
    if declared and (two_wide or all(row.filled != 3 for row in body)):
        return True
    cells = [cell for row in body for cell in row.fields[:2]]
    highest = max((int(cell) for cell in cells if _is_count(cell)), default=0)
    fits = 0 < highest <= max(int(first[0]), int(first[1])) and len(body) <= int(first[2])
    return fits and (declared or two_wide)


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch("[0-9]{1,18}", cell))


def _column(rows: Sequence[Row], place: int) -> list[str]:
    return [row.fields[place] for row in rows if place < len(row.fields) and row.fields[place]]


def _is_above_an_index(cells: Sequence[str], body: Sequence[Row]) -> bool:
    """pandas and R write their index, of row numbers or a matrix's labels, without a name."""
    if len(cells) < 3 or cells[0] or not all(cells[1:]) or not body:
        return False
    labels = [row.fields[0] for row in body]
    are_names = counts_up(cells[1:]) or not any(map(is_number, cells[1:]))
    is_index = all(map(_is_count, labels)) or are_numbers(_column(body, 1))
    return are_names and is_index and len(set(labels)) == len(labels)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _stem(cell: str) -> str:
    return re.sub(r"[\W\d_]+", "", cell.casefold())

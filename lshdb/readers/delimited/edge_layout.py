"""The layout of a delimited file of names, such as an edge list or a Matrix Market file."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.readers.column_names import (
    are_numbers,
    counts_up,
    directed_columns,
    has_digit,
    is_column_name,
    is_fraction,
    is_number,
    named_edge_columns,
)
from lshdb.readers.delimited import dialects
from lshdb.readers.delimited.fields import Row
from lshdb.readers.delimited.tables import Layout, as_table, counted
from lshdb.readers.format import InputFile
from lshdb.readers.report import Report
from lshdb.readers.table import Batch, Table

_UNEVEN_REMEDY = (
    "use --input-format lists (a key, then its members), baskets (members only) or metis (sizes, "
    "then each node's neighbors), or --input-format table to ignore further fields"
)
_ZERO = re.compile(r"[-+]?(0+\.?0*|\.0+)([eE][-+]?\d+)?")
_ENOUGH_ROWS = 3  # fewer say little about what a column holds


def read_names(file: InputFile, matrix_market: bool = False) -> Iterator[Table]:
    text, options = file.text, file.options
    sample = dialects.take_sample(text)
    is_symmetric = matrix_market and _is_symmetric(sample, file.report)
    label = ("mtx" if matrix_market else "table") + ", symmetric" * is_symmetric
    has_size_line = bool(sample.rows) and _is_size_line(sample.rows, matrix_market)
    layout = dialects.find_layout(file, sample, label, _is_header, has_size_line)
    rows, any_width = layout.rows, options.input_format == "table" or matrix_market
    if layout.header:
        width = len(layout.header.fields)
    else:
        hashtags = [row for row in sample.marked if row.fields[0] != "#" and not matrix_market]
        width = max(dialects.usual_width(rows or hashtags), 1 if file.partition else 2)
        any_width = any_width or any(map(_has_attributes, rows))
        if not any_width:
            _refuse_lists(file.report, rows)
        if options.header is None and rows:
            _refuse_likely_header(file.report, rows)
    if not matrix_market:
        layout.keeps = dialects.hashtag_rule(text, sample, rows, lambda r: len(r.fields) == width)
    layout.width, layout.has_grids = width, not file.live
    layout.cells_of = partial(_cells, layout, any_width)
    batches = counted(text, layout, 2, "entries")
    if matrix_market:
        layout.rows, batches = [], _entries(batches, file, is_symmetric, has_values=width == 3)
    yield as_table(text, layout, batches)


def _cells(layout: Layout, any_width: bool, row: Row) -> list[str]:
    fields, width = row.fields, layout.width
    if len(fields) == 1 < width:
        if "::" in fields[0]:
            raise InputError("the fields are separated by '::'; give --delimiter : --columns 1,3")
        raise InputError(
            f"the row has one field, {quote(fields[0])}, and an edge needs two; check --delimiter "
            "and --input-format, or give --skip-bad-rows"
        )
    if len(fields) != width and row.filled != width and not any_width:
        if not layout.header and not _has_attributes(row):
            raise InputError(
                f"the row has {row.filled} fields and others have {width}; correct it, or "
                + _UNEVEN_REMEDY
            )
        if layout.header and row.filled > width and not fields[width].startswith(("{", "#")):
            raise InputError(
                f"the row has {row.filled} fields and the header {width}; quote names that hold "
                f"the separator, or {_UNEVEN_REMEDY}"
            )
    if len(fields) > 3 and fields[2][:1] == "{" and fields[2][-1] != "}":
        fields[2] = " ".join(fields[2:])  # networkx writes its attributes without quotes
    return fields


def _entries(
    batches: Iterator[Batch], file: InputFile, is_symmetric: bool, has_values: bool
) -> Iterator[Batch]:
    """Yield a matrix's entries. SciPy takes a stored 0 for no edge, but here it is one."""
    doubts_zeros = has_values and not file.options.weighs
    for batch in batches:
        if doubts_zeros and _has_zero(batch):
            doubts_zeros = False
            file.report.warn(
                "an entry with the value 0 was read as an edge; to leave such out, give a "
                "--min-weight above 0"
            )
        batch.undirected = is_symmetric
        yield batch


def _has_zero(batch: Batch) -> bool:
    if (values := batch.numbers([2])) is not None:
        return not values.all()
    return any(cell and _ZERO.fullmatch(cell) for cell in batch.values(2))


def _is_symmetric(sample: dialects.TableSample, report: Report) -> bool:
    banner = " ".join(sample.marked[0].fields).lower() if sample.marked else ""
    if "matrixmarket" in banner and "array" in banner.split():
        raise report.error(
            "this Matrix Market file is a dense array; write it in coordinate format", 1
        )
    return bool(re.search("matrixmarket.*(symmetric|hermitian)", banner))


def _is_header(row: Row, body: Sequence[Row]) -> bool:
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
    lists = [cell for cell in _column(body, 1) if cell[:1] + cell[-1:] in ("[]", "{}")]
    is_telling = is_column_name(cells[0]) or len(body) >= _ENOUGH_ROWS
    if body and len(lists) == len(body) and is_telling and cells[1][:1] not in ("[", "{"):
        return not has_digit(cells[0])
    above_numbers = [
        bool(cell) and not is_number(cell) and are_numbers(_column(body, place))
        for place, cell in enumerate(cells)
    ]
    if all(above_numbers[:2]) or (any(above_numbers) and len(body) >= _ENOUGH_ROWS):
        return True
    if named_edge_columns(cells) or all(map(is_column_name, named)):
        if not any(map(has_digit, named)):
            return True
        # `user1,item1` is a header above names, and data above `user2,item2`.
        stems = {_stem(cell) for cell in named}
        if not body:
            return stems == {"id"}
        return not any(_stem(cell) in stems for below in body for cell in below.fields[:2])
    if any(above_numbers) and (any(map(is_column_name, cells)) or any(above_numbers[2:])):
        return True
    return len(body) >= _ENOUGH_ROWS and all(
        not has_digit(cell) and all(map(has_digit, _column(body, place)))
        for place, cell in enumerate(cells[:2])
    )


def _refuse_likely_header(report: Report, rows: Sequence[Row]) -> None:
    """Refuse a first row that would be read as data, but has a word above numbers."""
    first, body = rows[0], rows[1:]
    cells = first.fields[:2]
    seen = {cell for row in body for cell in row.fields[:2]}
    if not body or first.filled < 2 or not all(cells) or seen.intersection(cells):
        return
    words = [cell for cell in cells if not has_digit(cell)]
    if words and len(body) >= _ENOUGH_ROWS and len(first.fields) == len(body[0].fields):
        place = cells.index(words[0])
        if are_numbers(_column(body, place)):
            raise report.error(
                f"{quote(words[0])} stands above numbers, so this row may be a header; "
                "give --header or --no-header",
                first.line,
            )


def _has_attributes(row: Row) -> bool:
    """Say whether what follows the first two fields cannot be more members."""
    further = row.fields[2:]
    return further[:1] == ["#"] or any(cell[:1] == "{" or is_fraction(cell) for cell in further)


def _refuse_lists(report: Report, rows: Sequence[Row]) -> None:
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
            + _UNEVEN_REMEDY,
            odd[0].line,
        )


def _is_size_line(rows: Sequence[Row], declared: bool) -> bool:
    """Say whether the first row is Matrix Market's "rows columns entries"."""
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
    """Say whether a row starts with the gap that pandas and R leave above their index."""
    if len(cells) < 3 or cells[0] or not all(cells[1:]) or not body:
        return False
    labels = [row.fields[0] for row in body]
    are_names = counts_up(cells[1:]) or not any(map(is_number, cells[1:]))
    is_index = all(map(_is_count, labels)) or are_numbers(_column(body, 1))
    return are_names and is_index and len(set(labels)) == len(labels)


def _stem(cell: str) -> str:
    return re.sub(r"[\W\d_]+", "", cell.casefold())

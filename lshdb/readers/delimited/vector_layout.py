"""The layout of a delimited file of numbers, whose rows may also have a key and labels."""

from collections.abc import Iterator, Sequence
from functools import partial

from lshdb.readers import column_names
from lshdb.readers.cells import is_packed_vector
from lshdb.readers.column_names import is_fraction, is_key_name, is_number
from lshdb.readers.delimited import dialects
from lshdb.readers.delimited.fields import Row, WidthError
from lshdb.readers.delimited.tables import Layout, as_table, counted
from lshdb.readers.format import InputFile
from lshdb.readers.report import Report
from lshdb.readers.table import Table

_LONG_COUNT = 8  # 1, 2, 3 may well be a vector, but hardly 1 to 8


def read_numbers(file: InputFile) -> Iterator[Table]:
    sample = dialects.take_sample(file.text, vectors=True)
    layout = dialects.find_layout(file, sample, "table", _is_header, _is_size_line(sample.rows))
    if file.options.header is None and not layout.header:
        _doubt_first_row(file.report, layout.rows)
    layout.rows = layout.rows or list(filter(_has_numbers_after_key, sample.marked))
    layout.width = layout.header.filled if layout.header else _usual_width(layout.rows)
    layout.keeps = partial(_is_data, file.report, layout.width, _starts_with_words(file, layout))
    layout.cells_of, layout.has_grids = partial(_cells, layout.width), True
    yield as_table(file.text, layout, counted(file.text, layout, 0, "vectors"))


def _starts_with_words(file: InputFile, layout: Layout) -> bool:
    heading = layout.header.fields[0] if layout.header else None
    if file.options.key_column is not None:
        return file.options.key_column in (1, heading)
    is_named = heading is not None and is_key_name(heading)
    return is_named or not all(is_number(row.fields[0]) for row in layout.rows)


def _is_data(report: Report, width: int, starts_with_words: bool, row: Row) -> bool:
    """Tell rows from comments. Word embeddings have vectors for "#", "%" and hashtags."""
    if row.filled != width or not _has_numbers_after_key(row):
        return False
    if not starts_with_words:
        report.warn("lines that look like rows after a # or % were skipped", row.line)
    return starts_with_words


def _cells(width: int, row: Row) -> list[str]:
    if not row.filled <= width <= len(row.fields):
        error = WidthError(
            f"the row has {row.filled:,} fields and the others have {width:,}; correct it, or give "
            "--skip-bad-rows"
        )
        error.surplus = row.filled - width
        raise error
    return row.fields


def _usual_width(rows: Sequence[Row]) -> int:
    return dialects.usual_width([Row(row.line, row.fields[: row.filled]) for row in rows])


def _has_numbers_after_key(row: Row) -> bool:
    return row.filled > 1 and all(map(is_number, row.fields[1 : row.filled]))


def _is_size_line(rows: Sequence[Row]) -> bool:
    """Say whether the first row is word2vec's "count dimensions"."""
    if len(rows) < 2 or rows[0].filled != 2:
        return False
    count, dimensions = rows[0].fields[:2]
    return (
        count.isascii()
        and count.isdigit()
        and len(count) < 19
        and dimensions == str(rows[1].filled - 1)
        and (dimensions != "1" or not is_number(rows[1].fields[0]))
    )


def _is_header(row: Row, body: Sequence[Row]) -> bool:
    cells = row.fields[: row.filled]
    if column_names.is_vector_header(cells):
        return True
    # A header that is one name short is still one, and gets its rows refused.
    slack = 1 if len(cells) > 2 else 0
    if body and abs(_usual_width(body[:10]) - len(cells)) > slack:
        return False
    first, others = cells[0], cells[1:]
    if any(map(is_packed_vector, cells)):
        return False
    if not any(map(is_number, cells)):
        below = (cell for each in body[:10] for cell in each.fields)
        return not body or any(is_number(cell) or is_packed_vector(cell) for cell in below)
    # Columns named by their numbers, as pandas writes them, perhaps with some that were added.
    numbers = list(filter(is_number, cells))
    if column_names.is_id_name(cells[-1]) and numbers[0] == "0" and column_names.counts_up(numbers):
        return True
    if is_number(first):
        return bool(body) and len(cells) >= _LONG_COUNT and column_names.counts_up(cells)
    named = is_key_name(first) or (column_names.is_column_name(first) and first.isalpha())
    return bool(body) and column_names.counts_up(others) and (named or len(others) >= _LONG_COUNT)


def _doubt_first_row(report: Report, rows: Sequence[Row]) -> None:
    if len(rows) < 2 or rows[0].fields[0] != "0" or not column_names.counts_up(rows[0].fields):
        return
    if all(is_fraction(row.fields[0]) for row in rows[1:]):
        raise report.error(
            "this row may be a vector or number the columns; give --header or --no-header",
            rows[0].line,
        )
    if rows[0].filled > 2:
        report.warn(
            "this row was read as a vector, though it may number the columns; give --header or "
            "--no-header",
            rows[0].line,
        )

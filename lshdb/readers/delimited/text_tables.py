"""Texts from a delimited table, or from a file that turns out to be plain lines."""

import re
from collections.abc import Iterator
from itertools import count

from lshdb.errors import InputError
from lshdb.readers.column_names import is_column_name, is_key_name
from lshdb.readers.delimited import tables
from lshdb.readers.delimited.fields import Dialect, Row, Splitter
from lshdb.readers.format import InputFile
from lshdb.readers.text_sink import TextSink
from lshdb.readers.texts import TEXT_NAMES, read_lines, text_columns

_BY_SUFFIX = {".csv": ",", ".tsv": "\t", ".tab": "\t"}


def read_text_table(file: InputFile, sink: TextSink) -> Iterator[bool]:
    """Prose holds every separator, so only the first line can tell which is the table's."""
    report, options, lines = sink.report, sink.report.options, file.first_lines
    first = next((line for line in lines if line.strip()), "")
    bare = re.sub(r'"[^"]*"', "", first)
    usual = _BY_SUFFIX.get(file.stream.suffix, ",")
    guess = "\t" if "\t" in bare else max(usual + ",;|", key=bare.count)
    delimiter = "," * file.text.is_sheet or options.delimiter or guess
    dialect = Dialect(delimiter, guarded=first.strip() == "'key,text")
    rows = list(Splitter(dialect).rows(enumerate(lines, 1)))
    top = rows[0].fields if rows else [""]
    has_header = (
        _is_header(top) or bool(options.named) if options.header is None else options.header
    )
    is_stated = (
        options.columns or options.key_column or options.delimiter or options.header is not None
    )
    is_named = (
        file.text.is_sheet or file.stream.suffix in _BY_SUFFIX or options.input_format != "auto"
    )
    is_tabbed = delimiter == "\t" and all(len(row.fields) == 2 for row in rows)
    if not (is_stated or is_named or is_tabbed or (has_header and len(top) > 1)):
        yield from read_lines(file.text, sink)
        return
    layout, numbers = text_columns(report, top if has_header else None, len(top)), count(1)
    form = "from a workbook" if file.text.is_sheet else dialect
    report.description = f"table, {form}, {'' if has_header else 'no '}header, {layout.description}"
    if not has_header and options.header is None and all(map(str.isidentifier, top)):
        report.warn(
            "the first row was read as data; if it is a header, give --header, or else --no-header"
        )

    def add_row(row: Row) -> None:
        if has_header and rows and row.line == rows[0].line:
            return
        number = next(numbers)
        if row.filled > len(top):
            raise InputError(
                f"the row has {row.filled} fields and the first has {len(top)}; put each text in "
                "quotes, or give --input-format lines"
            )
        layout.add(sink, row.fields + [""] * (len(top) - len(row.fields)), number)

    yield from tables.walk(file.text, tables.Body(dialect, 1, len(top), lambda row: True), add_row)


def _is_header(cells: list[str]) -> bool:
    is_known = (
        cell.casefold() in TEXT_NAMES or is_column_name(cell) or (cell and is_key_name(cell))
        for cell in cells
    )
    return any(is_known) and all(len(cell.split()) < 9 and not cell.isdigit() for cell in cells)

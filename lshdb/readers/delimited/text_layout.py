"""The layout of a delimited file of prose or mixed cells. It may turn out to be plain lines."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from lshdb.errors import InputError
from lshdb.readers.column_names import TEXT_NAMES, is_column_name, is_key_name
from lshdb.readers.decoding import Lines
from lshdb.readers.delimited import dialects
from lshdb.readers.delimited.fields import Dialect, Row, Splitter
from lshdb.readers.delimited.tables import Layout, as_table
from lshdb.readers.format import InputFile
from lshdb.readers.table import Cells, RowBatch, Table

_BY_SUFFIX = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
_HEADING = re.compile(r"[^\W\d]+( [^\W\d]+){0,2}")


def read_prose(file: InputFile) -> Iterator[Table]:
    if layout := prose_layout(file):
        is_doubtful = not layout.header and file.options.header is None
        if is_doubtful and all(map(_HEADING.fullmatch, layout.rows[0].fields)):
            file.report.warn(
                "the first row was read as data; if it is a header, give --header and choose the "
                "text with --columns, or else give --no-header",
                topic="layout",
            )
        yield as_table(file.text, layout)
        return
    if _are_wrapped_paragraphs(file.first_lines):
        file.report.warn(
            "each line was read as a text, though sentences run on from line to line; give "
            "--input-format document for one text a file, or else --input-format lines"
        )
    elif _may_have_a_header(file):
        file.report.warn(
            "each line was read as a text, though the first looks like a header; choose the text "
            "with --columns, or else give --input-format lines"
        )
    if file.first_lines:
        yield from read_lines(file)


def read_lines(file: InputFile) -> Iterator[Table]:
    def batch_of(block: Lines) -> RowBatch:
        return RowBatch(block.lines(), lambda line: (line.rstrip("\r\n"),))

    file.options.refuse("lines", "columns", "key_column", "header", "delimiter")
    yield Table("lines", 1, map(batch_of, file.text.blocks()), value=0)


def prose_layout(file: InputFile) -> Layout | None:
    """Return the layout of a table, or None if neither its name nor its content shows one."""
    options, lines = file.options, list(enumerate(file.first_lines, 1))
    is_stated = bool(
        (options.columns or options.key_column or options.delimiter or options.attributes)
        or (options.header is not None or options.input_format != "auto")
        or (file.text.is_sheet or file.stream.suffix in _BY_SUFFIX or file.expects is Cells.MIXED)
    )
    dialect, rows, has_header = _top(file, lines, dialects.MOST_TITLE_ROWS * is_stated)
    if not rows or not (is_stated or _looks_like_a_table(lines, dialect, rows, has_header)):
        return None
    form = "from a workbook" if file.text.is_sheet else dialect
    label, top = f"table, {form}, {'' if has_header else 'no '}header", rows[0]
    if has_header:
        layout = Layout(label, dialect, top.last_line + 1, top, None, rows[1:])
    else:
        layout = Layout(label, dialect, top.line, None, None, rows)
    layout.width, layout.keeps = len(top.fields), lambda row: True
    layout.cells_of = partial(_cells, layout.width)
    return layout


def _cells(width: int, row: Row) -> list[str]:
    if row.filled > width:
        raise InputError(
            f"the row has {row.filled} fields and the first has {width}; put each text in quotes, "
            "or give --input-format lines"
        )
    return row.fields


def _top(
    file: InputFile, lines: Sequence[tuple[int, str]], titles: int
) -> tuple[Dialect, list[Row], bool]:
    """Return the dialect, the rows below any title lines, and whether they start with a header."""
    options, tops = file.options, list[tuple[Dialect, list[Row], bool]]()
    wanted = dialects.names_in_header(file)
    for start in [at for at, (_, line) in enumerate(lines) if line.strip()][: 1 + titles]:
        dialect = _dialect(file, lines[start][1])
        rows = list(Splitter(dialect).rows(lines[start:]))
        cells = rows[0].fields if rows else []
        if wanted:
            is_header = wanted <= {*map(str.casefold, cells)}
        elif options.header is None:
            is_header = options.finds_known_columns(cells) or _is_header(cells)
            is_header = is_header and not (rows[1:] and dialects.groups_columns(*rows[:2]))
        else:
            is_header = options.header
        are_titles = wanted or all(
            line.startswith(("#", "sep=")) or _has_gaps(line, dialect.delimiter)
            for _, line in lines[:start]
        )
        if is_header and (not tops or (len(cells) > 1 and are_titles)):
            return dialect, rows, True
        needs_names = file.expects is Cells.MIXED and options.header is None
        tops.append((dialect, rows, bool(wanted) or needs_names))
    return tops[0] if tops else (Dialect(","), [], False)


def _has_gaps(line: str, delimiter: str) -> bool:
    """Say whether a line is one cell or has empty ones, as a title in a spreadsheet does."""
    return delimiter not in line or "" in line.strip("\r\n").split(delimiter)


def _dialect(file: InputFile, line: str) -> Dialect:
    """Guess the separator from one line alone, because prose below it holds every separator."""
    bare, usual = re.sub(r'"[^"]*"', "", line), _BY_SUFFIX.get(file.stream.suffix, ",")
    guess = "\t" if "\t" in bare else max(usual + ",;|", key=bare.count)
    delimiter = "," * file.text.is_sheet or file.options.delimiter or guess
    return Dialect(delimiter, guarded=line.strip() == "'key,text")


def _looks_like_a_table(
    lines: Sequence[tuple[int, str]], dialect: Dialect, rows: list[Row], has_header: bool
) -> bool:
    """Tell a table from lines of prose. People put a space after a comma; programs do not."""
    if has_header and len(rows[0].fields) > 1:
        return f"{dialect.delimiter} " not in lines[rows[0].line - 1][1]
    return dialect.delimiter == "\t" and all(len(row.fields) == 2 and row.fields[0] for row in rows)


def _may_have_a_header(file: InputFile) -> bool:
    """Say whether a line of short names stands above lines with as many separators, or more."""
    top, *others = [*filter(str.strip, file.first_lines)] or [""]
    delimiter = _dialect(file, top).delimiter
    names = top.rstrip().split(delimiter)
    are_even = bool(others) and all(line.count(delimiter) >= len(names) - 1 for line in others)
    return len(names) > 1 and are_even and all(map(_HEADING.fullmatch, names))


def _are_wrapped_paragraphs(lines: list[str]) -> bool:
    """Say whether there are blank lines, and many full lines end within a sentence."""
    lines = "".join(lines).strip().splitlines()
    filled = [line for line in map(str.strip, lines) if line]
    run_on = sum(
        50 <= len(line) <= 100 and line[-1] not in ".!?" and below[0].islower()
        for line, below in pairwise(filled)
    )
    return len(filled) < len(lines) and 4 * run_on > len(filled)


def _is_header(cells: list[str]) -> bool:
    if cells == ["", "0"]:  # as pandas writes a Series without a name
        return True
    names = (cell for cell in cells if 0 < len(cell.split()) < 3)
    is_known = (
        name.casefold() in TEXT_NAMES or is_column_name(name) or is_key_name(name) for name in names
    )
    return any(is_known) and all(len(cell.split()) < 9 and not cell.isdigit() for cell in cells)

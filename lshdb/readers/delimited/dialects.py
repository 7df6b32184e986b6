"""What the first rows of any delimited file show: its separator, its header and its comments."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from lshdb.readers import column_names
from lshdb.readers.cells import is_packed_vector
from lshdb.readers.column_names import is_column_name, is_number
from lshdb.readers.decoding import Text
from lshdb.readers.delimited.fields import Dialect, Row, Splitter
from lshdb.readers.delimited.tables import Layout
from lshdb.readers.format import InputFile
from lshdb.readers.options import position_of
from lshdb.readers.table import Cells

MOST_TITLE_ROWS = 5
_DELIMITERS = "\t;|, "  # those that are rarest inside names come first
_LINES_FOR_DELIMITER = 100
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?\s*')
_GUARDED_HEADER = re.compile(r"'((source,target|key,member)(,weight)?|key(,v[0-9]+)+)\s*")
_ATTRIBUTES = re.compile(r" \{.*\}(?=\s*$)")  # as networkx writes them
_QUOTED_WORDS = re.compile(r'^"[^"]*" +(?=[^\s,;|])("[^"]*")?')  # as in `"Lee, Ann" "Ray, Bo"`
_HASHTAG = re.compile(r"#\w")


class TableSample(NamedTuple):
    """The first rows of a file."""

    dialect: Dialect
    first_line: int  # 2 after Excel's "sep=" line
    rows: list[Row]  # comments left out
    marked: list[Row]  # the rows that start with # or %
    description: str


def take_sample(text: Text, *, vectors: bool = False, ragged: bool = False) -> TableSample:
    """Split the first lines. `ragged` says that rows of any length are in order."""

    def sample_of(lines: list[str]) -> TableSample:
        numbered = list(enumerate(lines, 1))
        hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
        delimiter = "," * text.is_sheet or text.report.options.delimiter or (hint and hint[1])
        if hint:
            del numbered[0]
        if lines and _GUARDED_HEADER.fullmatch(lines[0]) and delimiter in (None, ","):
            dialect = Dialect(",", guarded=True)
        else:
            dialect = Dialect(delimiter or _detect_delimiter(numbered, vectors, ragged))
        rows = list(Splitter(dialect).rows(numbered))
        plain, marked = [row for row in rows if not row.marked], [row for row in rows if row.marked]
        if not (delimiter or dialect.guarded or ragged) and len(plain) > 1:
            dialect, plain = _under_an_odd_header(numbered, plain, vectors) or (dialect, plain)
        description = "from a workbook" if text.is_sheet else str(dialect)
        return TableSample(dialect, 2 if hint else 1, plain, marked, description)

    def has_data(lines: list[str]) -> bool:
        sample = sample_of(lines)
        return bool(sample.rows) or any(map(_starts_with_hashtag, sample.marked))

    return sample_of(text.sample(has_data))


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def find_layout(
    file: InputFile,
    sample: TableSample,
    label: str,
    is_header: Callable[[Row, Sequence[Row]], bool],
    has_size_line: bool = False,
    most_titles: int = MOST_TITLE_ROWS,
) -> Layout:
    """Tell the data from what stands above it: a size line, title rows and a header."""
    size_line = sample.rows[0] if has_size_line and not file.options.header else None
    rows = sample.rows[bool(size_line) :]
    if _lacks_a_name_for_row_names(file, rows):
        rows = [rows[0]._replace(fields=["", *rows[0].fields]), *rows[1:]]
    place = _find_header(file, rows, is_header, most_titles)
    header, rows = (None, rows) if place is None else (rows[place], rows[place + 1 :])
    parts = [label, *["size line"] * bool(size_line), sample.description]
    parts.append("no header" if place is None else "title and header" if place else "header")
    parts += ["formula guards removed"] * sample.dialect.guarded
    top = header or size_line
    first_line = top.last_line + 1 if top else sample.first_line
    return Layout(", ".join(parts), sample.dialect, first_line, header, size_line, rows)


def _lacks_a_name_for_row_names(file: InputFile, rows: Sequence[Row]) -> bool:
    """Say whether R's `write.table` wrote this: quoted row names, which the header passes over."""
    labels = {row.fields[0] for row in rows[1:] if row.filled == rows[0].filled + 1}
    return (
        0 < len(labels) == len(rows) - 1
        and all(line.startswith('"') for line in file.first_lines[:2])
        and (file.expects is Cells.NUMBERS or all(map(str.isdigit, labels)))
    )


def names_in_header(file: InputFile) -> set[str]:
    """Return the names that the options use, and so the header must hold, in lower case."""
    names = {name.casefold() for name in file.options.header_names}
    return names - set(map(str.casefold, file.partition))


def _find_header(
    file: InputFile,
    rows: Sequence[Row],
    is_header: Callable[[Row, Sequence[Row]], bool],
    most_titles: int,
) -> int | None:
    options, wanted = file.options, names_in_header(file)
    if options.header is False or not rows:
        return None
    for place, row in enumerate(rows[: most_titles + 1]):
        body = rows[place + 1 :]
        if wanted:
            if wanted <= {field.casefold() for field in row.fields}:
                return place
        elif (
            (options.finds_known_columns(row.fields) or is_header(row, body))
            and all(_is_title(above, row, body) for above in rows[:place])
            and not (body and groups_columns(row, body[0]) and is_header(body[0], body[1:]))
        ):
            return place
    for name in options.header_names if wanted and len(rows) == 1 else ():
        position_of(name, rows[0].fields, 0)  # with no row below it, nothing else would complain
    # A partition may hold just one column, since its path gives the other.
    is_lone_name = file.partition and len(rows[0].fields) == 1 and is_column_name(rows[0].fields[0])
    return 0 if options.header or wanted or is_lone_name else None


def groups_columns(row: Row, header: Row) -> bool:
    """Say whether a row has titles for groups of the columns below it, with gaps or repeats."""
    titles, names = row.fields[: header.filled], header.fields[: header.filled]
    has_groups = "" in titles or len(set(titles)) < len(titles)
    return has_groups and all(names) and all(map(is_column_name, names[:2]))


def hashtag_rule(
    text: Text, sample: TableSample, body: Sequence[Row], fits: Callable[[Row], bool]
) -> Callable[[Row], bool]:
    """Return a test that tells hashtags from comments, and warns if a line could be either."""
    numeric = bool(body) and all(is_number(row.fields[0]) for row in body)
    first_row = sample.rows[0].line if sample.rows else 0
    # A lone `#two words` above a file of words is more likely a remark.
    remark = sample.dialect.delimiter == " " and sum(map(_starts_with_hashtag, sample.marked)) == 1

    def keeps(row: Row) -> bool:
        if not re.match(r"[#%][^\s#%]", row.fields[0]) or not fits(row):
            return False
        above = row.line < first_row
        if above and all(map(is_column_name, row.fields[:2])):
            return False
        if _starts_with_hashtag(row) and not numeric and not (above and remark):
            text.report.warn(
                "rows that start with a #word were read as data; put a space after the # of a "
                "comment",
                row.line,
            )
            return True
        text.report.warn(
            "lines that start with # or % were taken as comments, though some look like rows; "
            "put such a key in double quotes to keep it",
            row.line,
        )
        return False

    return keeps


def _starts_with_hashtag(row: Row) -> bool:
    return bool(_HASHTAG.match(row.fields[0]))


def _is_title(row: Row, header: Row, body: Sequence[Row]) -> bool:
    if all(map(is_number, row.fields[:2])):
        return False
    if groups_columns(row, header):
        return True
    return row.filled != header.filled or (
        all(map(is_column_name, header.fields[:2]))
        and bool(body)
        and all(is_number(below.fields[0]) for below in body)
    )


def _under_an_odd_header(
    lines: list[tuple[int, str]], rows: list[Row], vectors: bool
) -> tuple[Dialect, list[Row]] | None:
    """Return the dialect and the rows of a file whose header has a separator of its own."""
    if len(rows[0].fields) > 1 and any(len(row.fields) > 1 for row in rows[1:]):
        return None
    top = rows[0].line - lines[0][0]
    names, below = re.split(r"\s*[\t;|,]\s*", lines[top][1].strip()), lines[top + 1 :]
    names = [name.strip('"') for name in (names if len(names) > 1 else names[0].split())]
    dialect = Dialect(_detect_delimiter(below, vectors, ragged=False))
    body = [row for row in Splitter(dialect).rows(below) if not row.marked]
    if len(names) > 1 and usual_width(body) == len(names) and is_column_name(names[0]):
        return dialect, [Row(rows[0].line, names), *body]
    return None


def _detect_delimiter(lines: list[tuple[int, str]], vectors: bool, ragged: bool) -> str:
    plain = [(number, line) for number, line in lines if line.strip()[:1] not in "#%"]
    lines = (plain or [line for line in lines if _HASHTAG.match(line[1])])[:_LINES_FOR_DELIMITER]
    lines = [(number, _ATTRIBUTES.sub("", line[:4096]) + line[4096:]) for number, line in lines]
    tables = {
        delimiter: [row.fields for row in Splitter(Dialect(delimiter)).rows(lines)]
        for delimiter in _DELIMITERS
        if delimiter == " " or any(delimiter in _QUOTED_WORDS.sub("", line) for _, line in lines)
    }
    tables = {delimiter: rows for delimiter, rows in tables.items() if rows}
    if not tables:
        return " "

    def share(delimiter: str, test: Callable[[list[str]], bool]) -> float:
        rows = tables.get(delimiter, [])
        return sum(len(row) > 1 and test(row) for row in rows) / max(len(rows), 1)

    def numeric(delimiter: str) -> float:
        if vectors:
            return share(delimiter, lambda row: all(map(is_number, row[-2:])))
        return share(delimiter, lambda row: row[0].isdigit() and row[1].isdigit())

    # A header's separator wins over whatever the keys hold.
    for delimiter, (first, *_) in tables.items():
        known = column_names.directed_columns(first) or column_names.is_vector_header(first)
        if known and (delimiter != " " or len(first) == 2):
            return delimiter
    for delimiter in tables if vectors else ():
        if share(delimiter, partial(_ends_with_vector, delimiter)) >= 0.5:
            return delimiter
    best = max(tables, key=numeric)
    # Keys with spaces in them can end in numbers, but they make the rows uneven.
    has_spaced_keys = vectors and len({len(row) for row in tables.get(" ", ())}) > 1
    prefers_tabs = share("\t", any) == 1 and (numeric("\t") > 0.5 or has_spaced_keys)
    if numeric(best) > 0.5 and not (best == " " and prefers_tabs):
        return best
    best = max(_DELIMITERS[:-1], key=lambda delimiter: share(delimiter, any))
    found = share(best, any)
    if ragged:
        return best if found >= 0.2 else " "
    spaced_evenly = share(" ", any) == 1 and len({len(row) for row in tables[" "]}) == 1
    aligned_by_tabs = best == "\t" and share(best, lambda row: not row[1] and any(row[2:])) > 0
    if spaced_evenly and (found < 1 or aligned_by_tabs):
        return " "
    return best if found >= 0.5 or found > share(" ", any) else " "


def _ends_with_vector(delimiter: str, row: list[str]) -> bool:
    """Say whether a row is like `70<TAB>0.1,0.2`, and unlike `Apollo 11,0.1,0.2`."""
    has_own_separator = "," in row[-1] or row[-1].startswith("[")
    is_key = row[0].isdigit() if delimiter == " " else not is_packed_vector(row[0])
    return has_own_separator and is_key and is_packed_vector(row[-1])

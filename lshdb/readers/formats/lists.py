"""A set a line: under the key that comes first (lists), or under the line's number (baskets)."""

from collections.abc import Iterator
from functools import partial

from lshdb.readers.cells import listed_members, members_in
from lshdb.readers.column_names import is_column_name, plain_name
from lshdb.readers.delimited import tables
from lshdb.readers.delimited.fields import Row
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format, InputFile


def _read(file: InputFile, sink: EdgeSink, baskets: bool) -> Iterator[bool]:
    text, report, name = file.text, sink.report, "baskets" if baskets else "lists"
    sink.swapped = report.options.swaps_ends(name)
    sample = tables.take_sample(text, ragged=True)
    place = tables.find_header(sample.rows[:1], report.options, _is_header)
    rows = sample.rows if place is None else sample.rows[1:]
    report.description = f"{name}, {tables.describe_top(sample, place)}"

    filled = [row.fields for row in rows if row.filled > 1]
    # Such as `ann<TAB>tea,milk`. Beside other members, a cell with commas is one name.
    listed = (
        not baskets
        and all(row.filled <= 2 for row in rows)
        and any(listed_members(each[1]) for each in filled)
    )

    def add_row(row: Row) -> None:
        key, *members = [str(sink.basket_lines + row.line), *row.fields] if baskets else row.fields
        if not baskets and sample.dialect.delimiter == " " and len(key) > 1:
            key = key.removesuffix(":")  # `key: member member`
        if listed:
            members = [member for cell in members for member in members_in(cell)]
        sink.add_set(key, filter(None, members))

    first_line = sample.first_line if place is None else sample.rows[0].line + 1
    keeps = tables.hashtag_rule(text, sample, rows, lambda row: True)
    yield from tables.walk(text, tables.Body(sample.dialect, first_line, 0, keeps), add_row)
    sink.basket_lines += text.lines_read


def _is_header(row: Row, body: object) -> bool:
    """Such as `user,items`."""
    if row.filled != 2:
        return False
    key, members = row.fields[:2]
    named = is_column_name(key) and is_column_name(plain_name(members).removesuffix("s"))
    return named and not any(map(str.isdigit, key + members))


LISTS = Format("lists", {"edge": partial(_read, baskets=False)}, splittable=True)
BASKETS = Format(
    "baskets", {"edge": partial(_read, baskets=True)}, splittable=True, keyed_by_line=True
)

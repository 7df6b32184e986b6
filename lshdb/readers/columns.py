"""Which columns of a table to read, whether it is text, Parquet, an array, a frame or Spark's."""

from collections.abc import Sequence
from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.readers import column_names
from lshdb.readers.column_names import is_fraction, is_key_name, is_number, named_edge_columns
from lshdb.readers.options import position_of
from lshdb.readers.report import Report, printable

ROWS_JUDGED = 200
_ROWS_FOR_LABELS = 20  # among fewer, a repeat is more likely a mistake than a class label


class VectorLayout(NamedTuple):
    key: int | None
    values: list[int]
    whole_keys: bool  # the key was told from a value only by being a whole number
    description: str


def edge_columns(
    report: Report, names: Sequence[str] | None, width: int, *, guess: bool
) -> tuple[int, int]:
    """The places of the key and the member: as asked, as the names say, or else the first two.

    Without `guess`, a table of more than two columns must not leave it to that last rule.
    """
    if width < 2:
        raise report.error(f"there are {width} columns and an edge needs two; add one")
    if report.options.columns is not None:
        key, member = (position_of(column, names, width) for column in report.options.chosen)
        if key == member:
            raise OptionError("--columns names one column twice; name two different ones")
        return key, member
    if named := named_edge_columns(names or ()):
        return named
    if width > 2 and not guess:
        listed = f" ({printable(', '.join(names)[:200])})" if names else ""
        raise report.error(
            f"there are {width} columns{listed} and an edge has two ends; choose them with "
            "--columns (in Python, columns=)" + ("" if names else ", or use the kind vectors")
        )
    titled = [place for place, name in enumerate(names or ()) if name and name != "Unnamed: 0"]
    return (titled[0], titled[1]) if len(titled) > 1 else (0, 1)


def vector_columns(
    report: Report, names: Sequence[str] | None, width: int, rows: Sequence[Sequence[str]]
) -> VectorLayout:
    """The key's column and the values'. `rows` are the first ones, as text, each `width` long."""
    options = report.options
    values = [position_of(column, names, width) for column in options.chosen]
    key, whole_keys = None, False
    if options.key is not None:
        key = position_of(options.key, names, width)
        if key in values:
            raise OptionError("--key-column is also among --columns; take it out of --columns")
    elif options.key_column is None:
        titled = [
            place
            for place, name in enumerate(names or ())
            if is_key_name(name) and (name or any(row[place] for row in rows))
        ]
        # A column named id outranks the unnamed one in which pandas numbers the rows.
        titled.sort(key=lambda place: not (names and names[place]))
        if titled and titled[0] not in values and width > 1:
            key = titled[0]
        elif 0 not in values and width > 1 and _first_is_key(report, rows):
            key, whole_keys = 0, all(row[0].isdigit() for row in rows)
    if not values:
        labels = {key, *(place for place, name in enumerate(names or ()) if is_key_name(name))}
        values = [at for at in range(width) if at not in labels and not _is_text(at, rows, key)]
    if not values:
        raise report.error(
            "no column holds numbers; check --delimiter and --columns, or choose another --kind"
        )
    description = report.describe_columns(values, names, width, key)
    return VectorLayout(
        key, values, whole_keys, description if key is not None else f"rows numbered, {description}"
    )


def _is_text(place: int, rows: Sequence[Sequence[str]], key: int | None) -> bool:
    """Whether a column is a label. In a single row, a word may just be a bad value."""
    return (len(rows) > 1 or (len(rows) == 1 and place == 0 and key is None)) and not any(
        any(map(str.isdigit, row[place][:2])) or is_number(row[place]) for row in rows
    )


def _first_is_key(report: Report, rows: Sequence[Sequence[str]]) -> bool:
    first = [row[0] for row in rows]
    mostly_distinct = len(set(first)) * 2 > len(first)
    words = sum(bool(cell) and not is_number(cell) for cell in first)
    if words and words >= sum(map(is_fraction, first)):
        if mostly_distinct or len(rows) < _ROWS_FOR_LABELS:
            return True
        report.warn("column 1 repeats, so it is no key; the rows were numbered instead")
        return False
    if not first or not all(cell.isdigit() for cell in first if cell):
        return False
    if any(is_fraction(cell) for row in rows for cell in row[1:]):
        if mostly_distinct:
            return True
    elif len(first) < 4 or not column_names.counts_up(first):
        return False
    report.warn("column 1 was read as a value; if it holds keys, give --key-column 1")
    return False

"""Which columns of a table to read, whether it is text, Parquet, an array, a frame or Spark's."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.keys import quote
from lshdb.readers import column_names
from lshdb.readers.cells import is_packed_vector
from lshdb.readers.column_names import (
    is_fraction,
    is_key_name,
    is_number,
    named_edge_columns,
    plain_name,
)
from lshdb.readers.options import position_of
from lshdb.readers.report import Report, printable

ROWS_JUDGED = 200
_ROWS_FOR_LABELS = 20  # among fewer, a repeat is more likely a mistake than a class label


class VectorLayout(NamedTuple):
    key: int | None
    values: list[int]
    packed: bool  # the one column of values holds a whole vector in each cell
    whole_keys: bool  # the key was told from a value only by being a whole number
    description: str


def edge_columns(report: Report, names: Sequence[str] | None, width: int) -> tuple[int, int]:
    """The places of the key and the member.

    They are as asked, as the index remembers, as the names say, or else the first two.
    """
    if width < 2:
        raise report.error(f"there are {width} columns and an edge needs two; add one")
    if report.options.columns is not None:
        key, member = (position_of(column, names, width) for column in report.options.chosen)
        if key == member:
            raise OptionError("--columns names one column twice; name two different ones")
        return key, member
    names = names or ()
    titled = [at for at, name in enumerate(names) if not column_names.is_row_number(name)]
    named = named_edge_columns(names)
    key, member = named or (titled[:2] if len(titled) > 1 else (0, 1))
    if remembered := remembered_places(report, names, (key, member)):
        return remembered[0], remembered[1]
    if not named and len(titled) > 2 and column_names.is_measurement_name(names[key]):
        raise report.error(
            f"there are {width} columns ({printable(', '.join(names)[:200])}), and "
            f"{quote(names[key])} is hardly an end of an edge; choose the two with --columns"
        )
    return key, member


def weight_column(
    report: Report, names: Sequence[str] | None, width: int, ends: Sequence[int]
) -> int | None:
    """The place of the weight, if rows are to be kept by it."""
    options = report.options
    if options.min_weight is None:
        return None
    if options.weight_column is not None:
        if (place := position_of(options.weight_column, names, width)) in ends:
            raise OptionError("--weight-column is also an end of each edge; check it and --columns")
        return place
    others = [place for place in range(width) if place not in ends]
    if names:
        others = [at for at in others if names[at].casefold() in column_names.WEIGHT_NAMES]
    if not others:
        raise OptionError(f"{report.source} has no column named weight; give --weight-column")
    return others[0]


def remembered_places(
    report: Report, names: Sequence[str], natural: Sequence[int]
) -> list[int] | None:
    """Where the columns are that the index was built from, or None if these have other names.

    `natural` are the places that would be read otherwise. If only some names match, they must be
    in their old places.
    """
    known = report.options.known_columns
    if not known or not names:
        return None
    for spelled in (str.casefold, lambda name: plain_name(name) or name):
        given, wanted = [*map(spelled, names)], [*map(spelled, known)]
        counts = Counter(given)
        if len(set(wanted)) == len(wanted) and all(counts[name] == 1 for name in wanted):
            places = list(map({name: at for at, name in enumerate(given)}.__getitem__, wanted))
            # `source,target` also says which end is which, and an export has that header.
            if column_names.directed_columns(known) != (1, 0) or places == list(natural):
                return places
    chosen = [given[place] for place in natural if place < len(given)]
    if any(name != old and name in wanted for name, old in zip(chosen, wanted, strict=False)):
        raise report.error(
            f"the index was built from the columns {printable(','.join(known)[:200])}, and here "
            "their names stand in other places; give the right order to --columns"
        )
    return None


def vector_columns(
    report: Report, names: Sequence[str] | None, width: int, rows: Sequence[Sequence[str]]
) -> VectorLayout:
    """The key's column and the values'. `rows` are the first ones, as text, each `width` long."""
    options = report.options.with_known_key(names)
    values = [position_of(column, names, width) for column in options.chosen]
    if (packed := _packed_column(report, rows, values or range(width))) is not None:
        values, rows = [packed], [[*row[:packed], "0.5", *row[packed + 1 :]] for row in rows]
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
        values = remembered_places(report, names or (), values) or values
    if not values:
        raise report.error(
            "no column holds numbers; check --delimiter and --columns, or choose another --kind"
        )
    description = "rows numbered, " * (key is None) + report.describe_columns(
        values, names, width, key
    )
    if packed is not None:
        report.columns = []  # that one's name says nothing of the values' order
    return VectorLayout(key, values, packed is not None, whole_keys, description)


def _packed_column(
    report: Report, rows: Sequence[Sequence[str]], among: Sequence[int]
) -> int | None:
    """The column that holds a whole vector in each cell, if there is one."""

    def is_packed(cell: str) -> bool:
        return is_packed_vector(cell) and (
            cell[0] in "[({" or len(cell.split()) != 2 or len(among) < 3
        )

    some = rows[:8]
    found = [at for at in among if sum(is_packed(row[at]) for row in some) * 2 > len(some)]
    if len(found) > 1 or (found and len(report.options.chosen) > 1):
        raise report.error("a column holds whole vectors; name the one to read with --columns")
    return found[0] if found else None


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

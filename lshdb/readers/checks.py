"""Checks on what was read. Each warns of one way in which a source is misread, and changes nothing.

A check returns what it saw, with an example and the remedy, or None. It looks at a source's first
rows, or at its distinct names, so that checking costs little beside reading.
"""

import re
from collections.abc import Callable, Sequence

from lshdb.keys import quote
from lshdb.readers import column_names
from lshdb.readers.cells import listed_members
from lshdb.readers.column_names import is_attribute_name, is_column_name, is_fraction, is_number
from lshdb.readers.evidence import FLOAT, MISSING, ODD, ROUNDED, Evidence
from lshdb.readers.report import Report, listed
from lshdb.readers.table import SAMPLE_ROWS

_COUNTED_ROWS = 10  # a column that counts up for so long is hardly one of keys
_SENTENCE_WORDS = 12

_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")
_SAVETXT = re.compile(r"\d\.\d{18}e\+\d\d")
_BITS = {"0", "1", "0.0", "1.0", "true", "false"}
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_ACTION = re.compile(r"action|op|operation", re.IGNORECASE)
_REMOVAL = re.compile(r"un(follow|friend|like|subscribe|link)\w*|(remove|delete)d?", re.IGNORECASE)


def ids_written_as_floats(seen: Evidence) -> str | None:
    return (name := seen.among_numbers(FLOAT)) and (
        f"{quote(name)} is another key than {quote(name.partition('.')[0])}; if the ids became "
        'floats, as in a pandas column with gaps, write them again after astype("Int64")'
    )


def ids_with_exponents(seen: Evidence) -> str | None:
    name = seen.among_numbers(ROUNDED)
    if name and _SAVETXT.fullmatch(name):
        return (
            f"{quote(name)} is another key than '{float(name):.0f}'; write the ids again as "
            'integers, as numpy.savetxt does with fmt="%d"'
        )
    return name and (
        f"{quote(name)} looks like a long id that a spreadsheet has rounded, which merges "
        "different ids; export the column again as text"
    )


def missing_values_among_numbers(seen: Evidence) -> str | None:
    return (name := seen.among_numbers(MISSING)) and (
        f"{quote(name)} stands among numbers, and was read as a key that its rows share; if it "
        "means no value, empty those cells and give --skip-bad-rows"
    )


def adjacency_matrix(seen: Evidence) -> str | None:
    rows, member = seen.table.rows, seen.table.used[1]
    if not seen.columns_are_guessed or seen.width < 3 or len(rows) < 2:
        return None
    if not seen.table.header and not any(map(is_number, rows[0])):  # labels, read as an edge
        rows = rows[1:]
    members = [cell for row in rows for cell in row[member : member + 1] if cell]
    cells = [row[1:] for row in rows]
    only_bits = {cell.lower() for row in cells for cell in row if cell} <= _BITS
    labels = seen.width - len(rows)  # 1 if a first column names the rows of a square
    diagonal = [cell for at, row in enumerate(rows) for cell in row[at + labels :][:1]]
    is_square = labels in (0, 1) and len(rows) > 2 and not "".join(diagonal).strip("0.")
    if members and (only_bits or (is_square and all(map(is_number, members)))):
        what = "only 0 and 1" if only_bits else "a square of numbers"
        return (
            f"the table holds {what}, so {quote(members[0])} was read as a name; if it is a "
            "matrix, give --input-format matrix, or else name the --columns"
        )
    return None


def fractions_as_names(seen: Evidence) -> str | None:
    for place in seen.table.used if seen.columns_are_guessed else ():
        cells = seen.column(place)
        fractions = [cell for cell in cells if is_fraction(cell) and not ODD.match(cell)]
        if fractions and column_names.are_numbers(cells):
            return (
                f"column {place + 1} holds numbers that are not whole, such as {fractions[0]}, "
                "which were taken as names; if that is wrong, choose other --columns, or --kind "
                "vectors"
            )
    return None


def unbalanced_brackets(seen: Evidence) -> str | None:
    cells = [cell for place in seen.table.used for cell in seen.column(place)]
    cut = [cell for cell in cells if any(cell.count(a) != cell.count(b) for a, b in ("()", "[]"))]
    if len(cut) * 3 > len(cells):
        return (
            f"names such as {quote(cut[0])} have unbalanced brackets, as if cut at a separator; "
            "write the file with tabs or quotes, or give --delimiter"
        )
    return None


def names_cut_at_spaces(seen: Evidence) -> str | None:
    if seen.table.delimiter != " " or seen.table.header or seen.options.columns:
        return None
    for row in seen.table.rows:
        end = next((at for at, cell in enumerate(row) if cell.startswith(("{", "#"))), len(row))
        has_attributes = end < len(row) and row[end].startswith("{")
        words = sum(any(map(str.isalpha, cell)) and not is_number(cell) for cell in row[2:end])
        if (has_attributes and end > 2) or words > 1:
            return (
                f"{quote(' '.join(row))} was read as an edge from {quote(row[0])} to "
                f"{quote(row[1])}; if names hold spaces, write the file with tabs or quotes, or "
                "else give --columns 1,2"
            )
    return None


def column_of_one_value(seen: Evidence) -> str | None:
    """Doubt an end that has one value or a few, as the type of each edge has in `ann pp bob`."""
    first, second = seen.table.used
    if not seen.columns_are_guessed or len(seen.table.rows) < 2 or seen.width <= second + 1:
        return None
    further = seen.column(second + 1)
    for suspect, other in ((second, first), (first, second)):
        values, ends = set(seen.column(suspect)), seen.column(other)
        same_sort = column_names.are_numbers(further) == column_names.are_numbers(ends)
        few = len(values) == 1 or (0 < len(values) * 3 <= len(ends) and bool({*ends} & {*further}))
        if (
            few
            and same_sort
            and len(set(further)) > len(values)
            and not any(map(is_number, values))
        ):
            return (
                f"column {suspect + 1} holds {'only' if len(values) == 1 else 'little but'} "
                f"{quote(min(values))}, which was read as an end of each edge; give --columns "
                f"{other + 1},{second + 2} if those are the ends, or else {first + 1},{second + 1}"
            )
    return None


def names_that_tell_no_ends(seen: Evidence) -> str | None:
    header, used = seen.table.header or (), seen.table.used
    if not seen.columns_are_guessed:
        return None
    known = (*used, *seen.table.explained)
    rivals = [
        at
        for at, name in enumerate(header)
        if not (at in known or column_names.is_row_number(name) or is_attribute_name(name))
    ]
    if rivals := [at for at in rivals if not any(map(is_fraction, seen.column(at)))]:
        ends = " and ".join(quote(header[at]) for at in used)
        return (
            f"{ends} were read as the ends of each edge because they come first, and "
            f"{quote(header[rivals[0]])} was not; settle that with --columns"
        )
    return None


def row_numbers_as_keys(seen: Evidence) -> str | None:
    if seen.table.header or not seen.columns_are_guessed or seen.table.explained:
        return None
    numbers, second, third = map(seen.column, range(3))
    is_long = len(numbers) >= _COUNTED_ROWS or (len(numbers) > 2 and not {*numbers} & {*second})
    may_be_ends = len(set(third)) > 1 and not any(map(is_fraction, third))
    if is_long and may_be_ends and column_names.counts_up(numbers, from_anywhere=True):
        return (
            "column 1 counts the rows, and was read as an end of each edge; give --columns 2,3 if "
            "those are the ends, or else 1,2"
        )
    return None


def keys_before_colons(seen: Evidence) -> str | None:
    keys = seen.column(0) if seen.table.delimiter in (" ", "\t") else ()
    if keys and seen.columns_are_guessed and all(key.endswith(":") for key in keys):
        return (
            f"{quote(keys[0])} was read as a key, with its colon; if that is a separator, give "
            "--delimiter : or --input-format lists, or else --columns 1,2"
        )
    return None


def ignored_actions(seen: Evidence) -> str | None:
    """Doubt a log in which some rows may take an edge away again."""
    header, is_partial = seen.table.header or (), len(seen.table.rows) >= SAMPLE_ROWS
    for place in () if seen.options.columns else set(range(seen.width)) - set(seen.table.used):
        name, values = header[place] if place < len(header) else "", set(seen.column(place))
        is_named = _ACTION.fullmatch(name) and (is_partial or len(values) > 1)
        if is_named or any(map(_REMOVAL.fullmatch, values)):
            return (
                f"column {quote(name or place + 1)} was ignored, so every row was read as an edge; "
                "if some rows remove one, take those out and give them to `lshdb remove`, or else "
                "name the ends with --columns"
            )
    return None


def repeated_header(seen: Evidence) -> str | None:
    header = seen.table.header if seen.table.delimiter else None
    if header and all(header[place] in seen.names for place in seen.table.used):
        return (
            "the header's names also occur as keys; if the header is repeated further down, take "
            "it out there"
        )
    return None


def row_of_totals(seen: Evidence) -> str | None:
    """Doubt the last row if it is labelled as a spreadsheet labels its sums."""
    key, member = seen.names.at(seen.rows[-1:].ravel())
    if seen.table.header and _TOTAL.fullmatch(key) and is_number(member):
        return (
            f"the last row, {quote(key)}, was read as an edge; if it sums the others, take it out"
        )
    return None


def first_row_unlike_the_rest(seen: Evidence) -> str | None:
    table = seen.table
    if table.header or seen.options.header is not None or len(table.rows) < 2:
        return None
    first, *body = [row[:2] for row in table.rows if len(row) > 1 and all(row[:2])] or [()]
    names = {cell for row in body for cell in row}
    words = [cell for cell in first if not column_names.has_digit(cell)]
    if not body or not words or names.intersection(first):
        return None
    if table.delimiter is None:  # only in a table of text is a header likely
        stands_out = bool(column_names.named_edge_columns(first))
    else:
        styles = [{_style(row[place]) for row in body} for place in (0, 1)]
        odd = any(
            len(usual) == 1 and _style(cell) not in usual
            for cell, usual in zip(first, styles, strict=True)
        )
        # In a file whose names repeat, two words that occur only here look like a header.
        unique = len(names) < len(body) or (odd and len(body) > 1)
        stands_out = (len(words) == 2 and unique) or any(map(is_column_name, words))
    remedy = "leave it out" if table.delimiter is None else "give --header, or else --no-header"
    if stands_out:
        shown = " and ".join(map(quote, first))
        return f"the first row, {shown}, was read as data; if it is a header, {remedy}"
    return None


def lists_as_names(seen: Evidence) -> str | None:
    cells = seen.column(seen.table.used[1])
    if any(key.startswith("(") for key in seen.column(seen.table.used[0])):
        return None  # the nodes of a grid are tuples
    lists = [cell for cell in cells if len(listed_members(cell) or ()) > 1]
    if (
        len(lists) * 2 > len(cells)
        and seen.options.input_format == "auto"
        and not any(map(is_number, lists))
    ):
        split = (
            "split it first"
            if seen.table.delimiter is None
            else "give --input-format lists, or else table"
        )
        return f"{quote(lists[0])} was read as one name; if it is a list of members, {split}"
    return None


def another_kind(seen: Evidence) -> str | None:
    names, kind = seen.report.columns, seen.kind
    if seen.options.kind_is_stated or not kind.members_are_keys:
        return None
    remedy = f"build with --kind {{}} (kind=), or with --kind {kind.name} if that is meant"
    if not seen.columns_are_known and column_names.are_owner_and_item(names):
        return (
            f"{quote(names[0])} and {quote(names[1])} were read as the nodes of one graph, so that "
            f"equal ids are one node; {remedy.format('sets')}"
        )
    if seen.source_kind == "sets":
        return f"the source's members were read as nodes; {remedy.format('sets')}"
    if seen.source_kind == "directed" and kind.symmetric:
        return (
            f"the source is directed, and its directions were dropped; {remedy.format('directed')}"
        )
    return None


def sentences_as_names(seen: Evidence) -> None:
    """Suspect prose in a source whose start cannot be looked at as text, such as a frame."""
    rows = seen.table.rows
    long = sum(any(cell.count(" ") >= _SENTENCE_WORDS for cell in row) for row in rows)
    seen.report.suspect_prose(2 * long > len(rows) and seen.columns_are_guessed)


def columns_in_another_order(report: Report) -> str | None:
    known = report.options.known_columns
    if tuple(report.columns) != known and sorted(report.columns) == sorted(known):
        return (
            f"the index was built from {listed(known, ',')}, and --columns gives them in another "
            "order; give that order, unless this is meant"
        )
    return None


def id_as_a_dimension(report: Report, names: Sequence[str]) -> str | None:
    options, known = report.options, report.options.known_columns
    ids = [name for name in names if column_names.is_id_name(name) and name.casefold() not in known]
    if ids and options.columns is None and options.key_column != "none":
        return (
            f"the column {quote(ids[0])} was read as a dimension; if it holds keys, give "
            f"--key-column {ids[0]}, or else name the values with --columns"
        )
    return None


def _style(cell: str) -> tuple[bool, ...]:
    return cell.islower(), cell.isupper(), column_names.has_digit(cell), "@" in cell or "/" in cell


# Of these only the first that finds something speaks: one misreading often trips several.
LAYOUT_CHECKS: Sequence[Callable[[Evidence], str | None]] = (
    adjacency_matrix,
    unbalanced_brackets,
    names_cut_at_spaces,
    column_of_one_value,
    fractions_as_names,
    lists_as_names,
    keys_before_colons,
    first_row_unlike_the_rest,
    row_numbers_as_keys,
    ignored_actions,
    names_that_tell_no_ends,
)
CONTENT_CHECKS: Sequence[Callable[[Evidence], str | None]] = (
    repeated_header,
    row_of_totals,
    ids_written_as_floats,
    ids_with_exponents,
    missing_values_among_numbers,
    another_kind,
    lambda seen: columns_in_another_order(seen.report),
)


def check_edges(seen: Evidence) -> None:
    """Warn of each doubt once, even if a live feed is checked batch by batch."""
    sentences_as_names(seen)
    if doubt := next(filter(None, (check(seen) for check in LAYOUT_CHECKS)), None):
        seen.report.warn(doubt, topic="layout")
    for check in CONTENT_CHECKS:
        if doubt := check(seen):
            seen.report.warn(doubt, topic=check.__name__)


def check_vectors(report: Report, names: Sequence[str]) -> None:
    """Warn if the columns of these names hardly are a vector's values."""
    report.warn(id_as_a_dimension(report, names) or "")
    report.warn(columns_in_another_order(report) or "")


def check_commas(report: Report, numbers: Sequence[tuple[int, str]]) -> None:
    """Warn if all these numbers with a comma, each given with its line, might be thousands."""
    if numbers and all(_THOUSANDS.fullmatch(cell) for _, cell in numbers):
        report.warn(
            f"the comma in {quote(numbers[0][1])} was read as a decimal comma; if it marks "
            "thousands, save the file without it",
            numbers[0][0],
        )

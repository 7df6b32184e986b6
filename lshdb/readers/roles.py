"""The roles of a table's columns: key, member, weight, text, vector and attributes.

They are assigned here for every format, for Python objects and for Spark.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from lshdb.display import counted
from lshdb.errors import InputError, OptionError
from lshdb.keys import quote
from lshdb.limits import check_length
from lshdb.readers import column_names
from lshdb.readers.cells import hold_member_lists
from lshdb.readers.column_names import (
    TEXT_NAMES,
    is_id_name,
    is_key_name,
    named_edge_columns,
    plain_name,
)
from lshdb.readers.options import InputOptions, position_of
from lshdb.readers.report import Report, listed
from lshdb.readers.table import SAMPLE_ROWS, Cells, Table
from lshdb.readers.vector_guesses import as_guesses, first_is_key, is_label, packed_column

_EXPORT_HEADERS = [
    [*ends, *more]
    for ends in (("source", "target"), ("key", "member"))
    for more in ([], ["weight"])
]
_UNIX_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3})*(\.\d+)?")  # from 1989 to 2033, in any unit


class Roles(NamedTuple):
    """The places of the columns that are read, from 0."""

    key: int | None
    values: list[int]  # the member, the vector's values, or the parts of the text
    weight: int | None = None
    attributes: Sequence[int] = ()
    packed: bool = False  # the one column of values holds a whole vector or set in each cell
    whole_keys: bool = False  # the key was told from a value only by being a whole number
    is_guess: bool = False  # neither an option, a name nor a type pointed to the values

    @property
    def used(self) -> list[int]:
        places = (self.key, *self.values, self.weight, *self.attributes)
        return [place for place in places if place is not None]


def roles_of(table: Table, report: Report, expects: Cells) -> Roles:
    """Choose the roles of a table that is to be read as edges, vectors or texts."""
    choose = {Cells.NAMES: _edge_roles, Cells.NUMBERS: _vector_roles, Cells.PROSE: _text_roles}
    return choose[expects](table, report)


def _edge_roles(table: Table, report: Report) -> Roles:
    """Choose the two ends as asked, as the index remembers, by their names, or else by place."""
    options = report.options
    options.refuse_unused_weights()
    if table.value is not None:
        if options.needs_weights and table.width < 3:
            flag = "--weight-column" if options.min_weight is None else "--min-weight"
            raise OptionError(f"this source has no weights; leave out {flag}")
        swapped = options.swaps_ends("a source of keys and their members")
        weight = 2 if options.weighs and table.width > 2 else None
        return _noted(Roles(int(swapped), [int(not swapped)], weight), table, report)
    if table.width < 2:
        raise report.error(
            f"it has {counted(table.width, 'column')} and an edge needs two; add one"
        )
    if options.columns is not None and (table.is_ordered or options.named):
        key, member = (position_of(column, table.names, table.width) for column in options.chosen)
        if key == member:
            raise OptionError("--columns names one column twice; name two different ones")
        is_guess = False
    else:
        (key, member), is_guess = _likely_ends(table, report)
        # The fields of a record have no order, so 1 and 2 stand for the key and the member.
        if options.swaps_ends("records, or else names"):
            key, member = member, key
    weight = _weight_column(table, report, (key, member))
    roles = Roles(key, [member], weight, packed=_holds_lists(table, options, key, member))
    return _noted(roles._replace(is_guess=is_guess), table, report)


def _likely_ends(table: Table, report: Report) -> tuple[Sequence[int], bool]:
    """Return the places of the key and the member, and whether they are only a guess."""
    options, names, own = report.options, table.names or [], table.width - table.added
    if table.is_array and table.width > 2 + options.allows_weights:
        raise report.error(
            f"there are {table.width} columns and an edge has two ends; choose them with --columns "
            "(in Python, columns=), give --input-format matrix, or use the kind vectors"
        )
    singular = names if table.is_ordered else [name.removesuffix("s") for name in names]
    named = named_edge_columns(singular[:own]) or named_edge_columns(singular, added=table.added)
    titled = table.others() if names else []
    if options.weighs and not table.is_ordered:
        weights = (str(options.weight_column).casefold(), *column_names.WEIGHT_NAMES)
        titled = [at for at in titled if names[at].casefold() not in weights]
    if len(titled) == 1 and table.added:
        titled.insert(0, table.width - 1)  # a partition stands for the key of its rows
    ends = named or (titled[:2] if len(titled) > 1 else (0, 1))
    if options.columns is None and (remembered := remembered_places(report, names, ends)):
        return remembered, False
    if not named and len(titled) > 2:
        first = names[ends[0]]
        if not table.is_ordered or column_names.is_measurement_name(first):
            doubt = f"{quote(first)} is hardly an end of an edge"
            raise report.error(
                f"there are {table.width} columns ({listed(names)}), and "
                f"{doubt if table.is_ordered else 'they name no edge'}; choose the two with "
                "--columns"
            )
        cells = [] if table.is_typed else list(filter(None, table.sample().values(ends[0])))
        if is_key_name(first) and "".join(cells).isdigit() and len(set(cells)) == len(cells) > 1:
            raise report.error(
                f"the column {quote(first)} may number the rows or be an end of each edge; name "
                "the two ends with --columns"
            )
    if not named:
        report.warn(table.lost_labels)
    return ends, not named


def _weight_column(table: Table, report: Report, ends: Sequence[int]) -> int | None:
    options, names = report.options, table.names
    if not options.weighs:
        return None
    if options.weight_column is not None:
        if (place := position_of(options.weight_column, names, table.width)) in ends:
            raise OptionError("--weight-column is also an end of each edge; check it and --columns")
        return place
    others = [place for place in range(table.width) if place not in ends]
    if isinstance(options.known_weight, str) and options.keeps_weights and names:
        with suppress(OptionError):  # a later table need not have that column
            if (place := position_of(options.known_weight, names, table.width)) in others:
                return place
    likely = [at for at in others if not names or column_names.is_weight_name(names[at])]
    if options.needs_weights and not likely:
        raise OptionError(f"{report.source} has no column named weight; give --weight-column")
    if options.needs_weights or (likely and (names or not _are_times(table, likely[0]))):
        return likely[0]
    if table.others(ends, added=True):
        doubt = "no column is named weight" if names else f"column {likely[0] + 1} holds times"
        report.warn(
            f"{doubt}, so each row has the weight 1; name the weights with --weight-column, or "
            "give --weight-column none"
        )
    return None


def _are_times(table: Table, place: int) -> bool:
    """Say whether a column holds Unix times, as the third one does in many logs of events."""
    cells = [str(cell) for cell in table.sample().values(place) if cell]
    return bool(cells) and all(map(_UNIX_TIME.fullmatch, cells))


def _holds_lists(table: Table, options: InputOptions, key: int, member: int) -> bool:
    """Say whether cells of text list members. In an export, or under `table`, they never do."""
    if table.is_typed or options.input_format != "auto" or table.names in _EXPORT_HEADERS:
        return False
    rows = [row for row in table.sample().rows if any(row[max(key, member) :])]
    return hold_member_lists([row[key] for row in rows], [row[member] for row in rows])


def _vector_roles(table: Table, report: Report) -> Roles:
    """Choose the key's column, and the numeric columns or the one that holds whole vectors."""
    options, names, width = report.options.with_known_key(table.names), table.names, table.width
    values = [position_of(column, names, width) for column in options.chosen]
    key = None if options.key is None else position_of(options.key, names, width)
    if key in values:
        raise OptionError("--key-column is also among --columns; take it out of --columns")
    if table.value is not None:
        return _roles_by_structure(table, report, packed=True)
    try:
        check_length(len(values) or max(width - table.added - 1, 1), None)
    except InputError as error:
        raise report.error(error, None if table.is_array else table.sample().places[0]) from None
    rows = [] if table.is_array else as_guesses(table)
    packed = packed_column(table, report, rows, values or [at for at in range(width) if at != key])
    if packed is not None:
        values, rows = [packed], [[*row[:packed], "0.5", *row[packed + 1 :]] for row in rows]
    whole_keys, own = False, range(width - table.added)
    labels = [at for at in own if names and is_key_name(names[at])]
    if options.key_column is None and width > 1:
        titled = [at for at in labels if names and (names[at] or any(row[at] for row in rows))]
        # A column named id outranks the unnamed one in which pandas numbers the rows.
        titled.sort(key=lambda at: (not (names and names[at]), _is_outranked(table, at)))
        key = next(iter(titled), table.key)
        if key is None or key in values:
            is_key = 0 not in values and (names or not table.is_typed)
            key = 0 if is_key and first_is_key(report, rows) else None
            whole_keys = key == 0 and all(row[0].isdigit() for row in rows)
    if not values:
        others = table.others({key, table.key, *labels, *_named_attributes(table, options)})
        values = [at for at in others if not is_label(at, rows, key)]
        values = remembered_places(report, names or (), values) or values
        unread = others if len(rows) == SAMPLE_ROWS else ()
        for place in (at for at in unread if not any(row[at] for row in rows)):
            report.warn(
                f"column {quote(names[place] if names else place + 1)} is empty in the first rows, "
                "and was ignored; name the values with --columns"
            )
    if not values:
        raise report.error(
            "no column holds numbers; check --delimiter and --columns, or choose another --kind"
        )
    is_packed, is_stated = packed is not None, options.key_column or options.by_position
    if is_packed and key is None and not (table.is_ordered or is_stated or len(own) == 1):
        raise report.error('no field is named "key" or "id"; give --key-column, which may be none')
    roles = Roles(key, values, packed=is_packed, whole_keys=whole_keys, is_guess=not is_packed)
    return _with_attributes(roles, table, report)


def _is_outranked(table: Table, place: int) -> bool:
    """Say whether a record's field `key` comes before this one. Columns go by their order."""
    return not table.is_ordered and (table.names or [])[place] != "key"


def _text_roles(table: Table, report: Report) -> Roles:
    """Choose the text as asked, as the index remembers, by its name, or as the only one left."""
    if table.value is not None:
        return _roles_by_structure(table, report)
    options, names, width = report.options.with_known_key(table.names), table.names, table.width
    folded = [name.casefold() for name in names or ()]
    texts = [position_of(column, names, width) for column in options.chosen]
    if not texts and options.finds_known_columns(folded):
        texts = [folded.index(name) for name in options.known_columns]
    if not texts and (named := [folded.index(name) for name in TEXT_NAMES if name in folded]):
        if named[1:] and not table.is_ordered:  # a field that few records have is not their text
            named.sort(key=lambda at: table.sample().values(at).count(None))
        texts = named[:1]
    key = key_column(table, options, texts)
    if key is None and not (names or options.key_column) and width == 2 and 0 not in texts:
        key = 0
    if not texts:
        taken = {key, table.key, *_named_attributes(table, options)} if width > 1 else ()
        if len(texts := table.others(taken, added=width == 1)) != 1:
            columns = f" ({listed(names)})" if names else ""
            raise OptionError(
                f"{report.source} has {width} columns{columns}, and none is named text, body or "
                "content; choose the text with --columns"
            )
        if key is not None and not options.key_column and _may_be_the_text(table, key, texts[0]):
            shown = [quote(names[at]) if names else f"column {at + 1}" for at in (key, texts[0])]
            report.warn(
                f"{shown[0]} was read as the key and {shown[1]} as the text; choose the text with "
                "--columns",
                topic="layout",
            )
    return _with_attributes(Roles(key, texts, is_guess=True), table, report)


def key_column(table: Table, options: InputOptions, taken: Sequence[int] = ()) -> int | None:
    """Return the column that the options name, or else the one that is named most like a key."""
    names = table.names or []
    if options.key_column is not None:
        return None if options.key is None else position_of(options.key, table.names, table.width)

    def rank(place: int) -> tuple[bool, ...]:
        name = "key" if place == table.key else names[place]
        return name.casefold() != "key", name.casefold() != "id", not is_id_name(name), not name

    own = names[: table.width - table.added]
    keys = [at for at, name in enumerate(own) if is_key_name(name) or is_id_name(name)]
    keys = [at for at in (*keys, table.key) if at is not None and at not in taken]
    return min(keys, key=rank, default=None) if table.width > 1 else None


def _may_be_the_text(table: Table, key: int, text: int) -> bool:
    """Say whether the column of keys holds names, beside a column of something shorter."""
    if table.names:
        return table.names[key].casefold() == "name"
    keys, texts = ("".join(map(str, table.sample().values(at))) for at in (key, text))
    return not table.is_typed and " " in keys and len(keys) > len(texts)


def _roles_by_structure(table: Table, report: Report, packed: bool = False) -> Roles:
    """Return the roles of a table whose structure says what its columns are."""
    assert table.value is not None
    options = report.options
    key = table.key if options.key_column is None else key_column(table, options)
    values = [position_of(column, None, table.width) for column in options.chosen]
    return _with_attributes(Roles(key, values or [table.value], packed=packed), table, report)


def _named_attributes(table: Table, options: InputOptions) -> list[int]:
    chosen = () if options.attributes == "all" else options.attributes or ()
    return [position_of(column, table.names, table.width) for column in chosen]


def same_roles(
    roles: Roles, first: Table, table: Table, report: Report, expects: Cells
) -> Roles | None:
    """Return the roles of `first` for a later part of it, or None if that has other columns."""
    if first.names and not table.names and table.width == first.width:
        table.names = first.names
        report.warn(
            "it has no known header, and was read as more rows of the first file; if it is another "
            "table, name the files to read"
        )
    places = {at: at for at in range(table.width)}
    if table.names != first.names:
        own = {name.casefold(): at for at, name in enumerate(table.names or ())}
        folded = enumerate(map(str.casefold, first.names or ()))
        places = {at: own[name] for at, name in folded if name in own}
    roles = roles._replace(attributes=())
    are_all_values = expects is Cells.NUMBERS and not (roles.packed or report.options.columns)
    is_longer = are_all_values and table.is_ordered and table.width > first.width
    if is_longer or not places.keys() >= set(roles.used):
        return None
    key, weight = (None if at is None else places[at] for at in (roles.key, roles.weight))
    roles = roles._replace(key=key, values=[places[at] for at in roles.values], weight=weight)
    return (_noted if expects is Cells.NAMES else _with_attributes)(roles, table, report)


def _with_attributes(roles: Roles, table: Table, report: Report) -> Roles:
    """Complete the roles of a table of texts or vectors with its attributes."""
    options, names = report.options, table.names
    if options.by_position:
        roles = roles._replace(key=None, whole_keys=False)
    elif roles.key is None and not options.key_column:
        report.warn(table.lost_labels)
    attributes = _named_attributes(table, options)
    if isinstance(options.shown, tuple) and options.shown:
        shown = set(map(str.casefold, options.shown))
        attributes = [at for at, name in enumerate(names or ()) if name.casefold() in shown]
    if options.attributes == "all" or (options.shown == "all" and names):
        attributes = table.others(set(roles.used), added=True)
    return _noted(roles._replace(attributes=attributes), table, report, are_items=True)


def _noted(roles: Roles, table: Table, report: Report, are_items: bool = False) -> Roles:
    """Note the roles for the summary, and the names of the columns for the index to remember."""
    parts = [table.label]
    if table.value is None:
        used = roles.values if are_items else roles.used[:2]
        key = [roles.key] if are_items and roles.key is not None else []
        weight = [] if roles.weight is None else [roles.weight]
        read = {"key column": key, "columns": used, "weight": weight}
        read["attributes"] = list(roles.attributes)
        parts += ["rows numbered"] * (roles.key is None)
        parts += ["members in lists"] * (roles.packed and not are_items)
        parts.append(report.describe_columns(read, table.names, table.width))
        # The name of a column of whole vectors says nothing about the order of their values.
        names = None if roles.packed and are_items else table.names
        report.columns = [names[at].casefold() for at in used] if names else []
    report.description = ", ".join(parts)
    return roles


def remembered_places(
    report: Report, names: Sequence[str], natural: Sequence[int]
) -> list[int] | None:
    """Find the columns that the index was built from. Return None if these have other names.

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
            f"the index was built from the columns {listed(known, ',')}, and here their names "
            "stand in other places; give the right order to --columns"
        )
    return None

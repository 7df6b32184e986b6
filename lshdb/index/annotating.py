"""The storing of a table's columns as attributes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from lshdb.attributes.columns import OF_KEYS, OF_MEMBERS
from lshdb.attributes.incoming import IncomingAttributes
from lshdb.errors import InputError, OptionError
from lshdb.index.inputs import LOG, log_readings
from lshdb.index.lookups import readable
from lshdb.keys import quote, some_of
from lshdb.kinds import Kind
from lshdb.progress import Progress
from lshdb.readers import (
    WEIGHT_OPTIONS,
    Columns,
    InputOptions,
    PlainTable,
    Reading,
    as_name,
    read_tables,
)
from lshdb.store.database import Database

_CLEARLY_MORE = 2  # numeric ids often name both a key and a member, so a few of each say nothing


class Annotations(NamedTuple):
    """The result of `Index.annotate`.

    names: the number of distinct keys or members that the rows named.
    not_stored: how many of those are not in the index. Their attributes are stored all the same.
    attributes: the names of the attributes that were written.
    """

    names: int
    not_stored: int
    attributes: list[str]


def annotate(
    database: Database,
    kind: Kind,
    source: object,
    of: str,
    options: InputOptions,
    progress: Progress,
) -> Annotations:
    """Read the source, and then store its attributes in one transaction."""
    owner = kind.attribute_owner(of)
    options.refuse("annotate, whose --columns are the attributes", "attributes", *WEIGHT_OPTIONS)
    incoming = IncomingAttributes(database.workspace)
    named, readings = dict[str, None](), list[Reading]()
    for table in read_tables(readable(source), options, progress):
        places, rows = _attribute_places(table), 0
        for subjects, columns in _named_rows(table, places):
            incoming.add(subjects, columns, are_cells=not table.is_typed, owner=owner)
            named.update(dict.fromkeys(subjects))
            rows += len(subjects)
        readings.append(table.report.take(rows))
    progress("Storing", 0, None)
    with database.write() as session:
        incoming.write(session)
        stored = kind.contents.stored_names(session, list(named), are_keys=owner == OF_KEYS)
        are_misplaced = len(named) > 1 and not stored and session.key_count
        as_others = 0
        if has_two_roles := kind.has_edges and not kind.members_are_keys:
            others = kind.contents.stored_names(session, list(named), are_keys=owner != OF_KEYS)
            as_others = len(others)
    log_readings(readings)
    if (repeats := sum(reading.rows for reading in readings) - len(named)) > 0:
        LOG.warning(
            "%s rows repeat a name, and the last of each counts; check --key-column", f"{repeats:,}"
        )
    if as_others > max(_CLEARLY_MORE * len(stored), 1):
        other = OF_MEMBERS if owner == OF_KEYS else OF_KEYS
        LOG.warning(
            f"{as_others:,} of these names are among the index's {other}, and only {len(stored):,} "
            f"among its {owner}; if the rows describe {other}, give --of {other}"
        )
    elif are_misplaced:
        LOG.warning(
            "none of these names (%s) is among the index's %s; check --key-column%s",
            some_of(list(named)),
            owner,
            " and --of" * has_two_roles,
        )
    return Annotations(len(named), len(named) - len(stored), incoming.names(owner))


def _attribute_places(table: PlainTable) -> dict[str, int]:
    """Return the place of each attribute's column by its name, and describe the choice."""
    report, names, key = table.report, table.names, table.key
    if key is None:
        raise OptionError("each row must name what it describes; give that column to --key-column")
    places = list(map(table.place_of, report.options.chosen))
    places = places or [at for at in range(len(names)) if at != key]
    if not places:
        raise report.error(
            f"the only column is {quote(names[key])}, so there is no attribute; check --delimiter"
        )
    if len(by_name := {names[at]: at for at in places}) < len(places):
        raise report.error("two attributes have one name; choose them by position with --columns")
    roles = {"key column": [key], "attributes": places}
    report.description += f", {report.describe_columns(roles, names, len(names))}"
    return by_name


def _named_rows(
    table: PlainTable, places: dict[str, int]
) -> Iterator[tuple[list[str], dict[str, list[Any]]]]:
    """Yield the names and the attributes of each batch, without the rows whose name is bad."""
    for batch in table.batches:
        subjects = dict(_names_in(batch, table))
        columns = {name: [batch.values[at][row] for row in subjects] for name, at in places.items()}
        yield list(subjects.values()), columns


def _names_in(batch: Columns, table: PlainTable) -> Iterator[tuple[int, str]]:
    for row, cell in enumerate(batch.values[table.key or 0]):
        try:
            if cell is None:
                raise InputError(
                    "the key is empty; fill it in, choose another --key-column, or give "
                    "--skip-bad-rows"
                )
            yield row, as_name(cell)
        except InputError as error:
            table.report.reject(error, batch.places[row])

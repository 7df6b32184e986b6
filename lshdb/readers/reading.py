"""Whole sources, live feeds and excerpts of files, each read into a sink or as plain tables."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from lshdb.arrays import Mask
from lshdb.errors import Error, InputError, OptionError, StorageError
from lshdb.keys import as_key
from lshdb.progress import Progress, silent
from lshdb.readers.archives import open_output
from lshdb.readers.copying import cannot_copy
from lshdb.readers.decoding import Text
from lshdb.readers.edge_sink import Edges, EdgeSink
from lshdb.readers.evidence import EdgeKind
from lshdb.readers.formats import format_of
from lshdb.readers.options import NO_OPTIONS, Column, InputOptions, position_of
from lshdb.readers.report import Reading, Report, merged, printable, require_one_column_order
from lshdb.readers.roles import key_column, roles_of
from lshdb.readers.sink import Sink
from lshdb.readers.sources import Part, open_file, parts_of, sample_part
from lshdb.readers.streams import open_stream
from lshdb.readers.table import Cells, Table
from lshdb.store.failures import explained


class Columns(NamedTuple):
    """A batch of rows, without those that could not be parsed."""

    places: list[int]  # the line or row where each starts, for `Report.reject`
    values: list[list[Any]]  # for each column, Python values with None for null


class PlainTable(NamedTuple):
    """A table whose columns have no roles. Its batches must be read before the next table."""

    names: list[str]  # a column without a name goes by its position, from "1"
    is_typed: bool  # if not, all cells are strings from a text file
    key: int | None  # as for texts, or else the first column; None under `key_column="none"`
    batches: Iterator[Columns]
    report: Report

    def place_of(self, column: Column) -> int:
        """Return the place of a column that is given by name, or by its position from 1."""
        return position_of(column, self.names, len(self.names))


class NamedRoles(NamedTuple):
    """The names of the columns to read, for an engine that reads the rows by itself."""

    key: str | None
    values: list[str]
    weight: str | None
    reading: Reading


def read_into(
    source: Any, sink: Sink, options: InputOptions, progress: Progress, allow_empty: bool
) -> list[Reading]:
    """Read files or a Python object into a sink. `allow_empty` never excuses an empty file."""
    readings = []
    for part in parts_of(source, options, sink.expects, progress):
        deque(_steps(part, sink), maxlen=0)
        may_be_empty = bool(part.folder) or (allow_empty and part.report.path is None)
        readings.append((part.folder, sink.finish(may_be_empty)))
    if sink.expects is not Cells.PROSE:  # a text's columns are found by name in each file
        require_one_column_order([reading for _, reading in readings])
    whole = []
    for folder, some in groupby(readings, lambda each: each[0]):
        own = [reading for _, reading in some]
        whole += [merged(folder, own, options.weighs)] if folder else own
    return whole


def stream_into(source: object, sink: Sink, options: InputOptions) -> Iterator[Any]:
    """Yield what the sink has taken whenever it has a batch, the feed pauses or a file ends."""
    for part in parts_of(source, options, sink.expects, live=True):
        rows = 0
        try:
            for paused in _steps(part, sink):
                if sink.rows >= sink.batch_rows or (paused and sink.has_news):
                    rows += sink.rows
                    yield sink.take([sink.finish(allow_empty=True)])
        except Error:
            if sink.rows:
                yield sink.take([sink.finish()], after_failure=True)
            raise
        if sink.has_news or not (rows or part.folder):
            yield sink.take([sink.finish(allow_empty=bool(rows or part.folder))])


def _steps(part: Part, sink: Sink) -> Iterator[bool]:
    sink.start(part.report)
    for table in part.tables:
        yield from sink.read(table)


def read_tables(
    source: object,
    options: InputOptions = NO_OPTIONS,
    progress: Progress = silent,
    expects: Cells = Cells.MIXED,
) -> Iterator[PlainTable]:
    """Yield the tables of any source that have rows: usually one for each file."""
    for report, tables, _ in parts_of(source, options, expects, progress):
        for table in filter(Table.has_rows, tables):
            names = list(map(table.title, range(table.width)))
            key = key_column(table, options)
            key = 0 if key is None and options.key_column is None else key
            report.description = table.label
            yield PlainTable(names, table.is_typed, key, _good_rows(table, report), report)


def _good_rows(table: Table, report: Report) -> Iterator[Columns]:
    for batch in (batch.by_rows() for batch in table.batches):
        for row, fault in batch.faults.items():
            report.reject(fault, batch.places[row])
        columns = [list(batch.places), *map(batch.values, range(table.width))]
        if faults := batch.faults:
            columns = [[x for row, x in enumerate(each) if row not in faults] for each in columns]
        yield Columns(columns[0], columns[1:])


def read_excerpt(
    data: bytes, name: str, kind: EdgeKind, options: InputOptions, at_top: bool
) -> Edges:
    """Read some lines of the file `name`. Unless they are its first, messages quote their text."""
    sink, part = EdgeSink(kind, options), sample_part(data, name, options, Cells.NAMES)
    part.report.quoted_lines = None if at_top else data
    deque(_steps(part, sink), maxlen=0)
    return sink.take([sink.finish()])


def sample_roles(
    rows: object, name: str, options: InputOptions, expects: Cells, first_file: str = ""
) -> NamedRoles:
    """Choose the columns of the table `name`, given its first lines or rows."""
    report, tables, _ = sample_part(rows, name, options, expects, first_file)
    table = next(iter(tables), None)
    if table is None or not (names := table.names):
        raise report.error("there is no data with named columns; give at least one record")
    roles = roles_of(table, report, expects)
    key, weight = (None if at is None else names[at] for at in (roles.key, roles.weight))
    return NamedRoles(key, [names[at] for at in roles.values], weight, report.take(0))


def sample_warnings(
    rows: object, name: str, kind: EdgeKind, options: InputOptions, first_file: str = ""
) -> list[str]:
    """Return the warnings that the first rows of the table `name` draw, given as a data frame."""
    sink, part = EdgeSink(kind, options), sample_part(rows, name, options, Cells.NAMES, first_file)
    with suppress(InputError):  # whoever reads the whole table names its bad rows
        deque(_steps(part, sink), maxlen=0)
    return sink.finish(allow_empty=True).warnings


def copy_rows(
    path: str, keep: Mask, output: str, options: InputOptions, expects: Cells = Cells.PROSE
) -> None:
    """Write a file's rows to `output` in the same format, except where `keep` is false.

    The mask goes by the ordinals of `Origin.rows`, so `options` and `expects` must be those that
    the file was read with. Rows beyond its end are kept.
    """
    if path == "-" or (os.path.exists(output) and os.path.samefile(path, output)):
        raise OptionError("rows are copied from one file to another; name two different files")
    with open_file(path, options, expects) as file:
        found = format_of(file)
        if found.copy is None:
            raise cannot_copy(file, f"in the format {found.name}")
        with explained(output), open_output(output) as opened:
            found.copy(file, keep, opened)


def read_keys(path: str | os.PathLike[str]) -> list[str]:
    """Read one key a line, trimmed, in order and with repeats. Only blank lines are left out."""
    if os.path.isdir(path):
        raise StorageError(f"{printable(os.fsdecode(path))} is a folder; give a file of keys")
    keys = []
    with open_stream(os.fsdecode(path), NO_OPTIONS, silent) as stream:
        for number, line in Text(stream).lines():
            try:
                if key := line.strip():
                    keys.append(as_key(key))
            except InputError as error:
                raise stream.report.error(error, number) from None
    return keys

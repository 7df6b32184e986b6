"""Python objects as tables. They are known by what they offer, so no library is imported."""

import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from copy import copy
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from lshdb.errors import InputError, InputTypeError
from lshdb.extras import require_extra
from lshdb.keys import as_members, as_weighted_members, quote
from lshdb.readers import column_names
from lshdb.readers.columnar import as_list
from lshdb.readers.frames import doubt_about_labels, frame_tables, holds_keys, is_frame
from lshdb.readers.graphs import Graph, edge_table
from lshdb.readers.indexes import Stored, index_tables
from lshdb.readers.matrices import array_tables, as_matrix, is_sparse, sparse_tables
from lshdb.readers.options import TEXT_OPTIONS
from lshdb.readers.records import record_tables
from lshdb.readers.report import Report, listed
from lshdb.readers.roles import key_column
from lshdb.readers.table import (
    CHUNK_ROWS,
    Cells,
    Input,
    Table,
    in_chunks,
    pair_table,
    row_batches,
)

Read = Callable[[Any, Input], Iterable[Table]]

_CHUNK_CHARACTERS = 2**18
_MOST_COLUMNS = 20  # a mapping with more names than these is hardly a table by columns


def object_reader(source: Any) -> Read | None:
    """Return the function that reads an object, or None if it is just an iterable of rows."""
    if type(source) in (list, tuple):
        return None
    for recognizes, read in _READERS:
        if recognizes(source):
            return read
    if isinstance(source, io.TextIOBase):
        return _read_lines
    if isinstance(source, bytes) or hasattr(source, "readline") or not isinstance(source, Iterable):
        raise _unreadable(source)
    return None


def object_tables(source: Any, read: Read | None, given: Input) -> Iterable[Table]:
    if given.options.input_format != "matrix" or read not in (_read_frame, _read_array):
        given.options.refuse("Python objects", "input_format")
    given.options.refuse("Python objects", *TEXT_OPTIONS)
    if read in (_read_networkx, _read_igraph):
        given.require("graph", (Cells.NAMES,))
    return (read or _read_rows)(source, given)


def _unreadable(source: object) -> InputTypeError:
    return InputTypeError(
        f"data cannot be read from a {type(source).__name__}; give a path, pairs, a mapping, an "
        "array, a data frame, a graph or the cursor of a query"
    )


def _fetched(produce: Callable[[], Iterable[Any]], report: Report) -> Iterator[Any]:
    """Yield what another library produces, and turn its failures into errors of ours."""
    with report.on_failure(
        "the source failed to give its rows", "correct it, or collect them first"
    ):
        yield from produce()


def _read_rows(rows: Iterable[Any], given: Input, label: str = "") -> Iterable[Table]:
    """Read records, or the frames that are the parts of one table."""
    items = iter(rows)
    first = list(islice(items, 1))
    if first and is_frame(first[0]):
        return frame_tables(_fetched(lambda: chain(first, items), given.report), given)
    items = map(_detached, chain(first, items))
    size = CHUNK_ROWS
    if first and given.expects is Cells.PROSE:
        if isinstance(first[0], str) and os.path.isfile(first[0]):
            given.report.warn(
                f"{quote(first[0])} was read as a text; to read such files, give them as "
                "pathlib.Path objects"
            )
        size = min(size, 1 + _CHUNK_CHARACTERS // (len(str(first[0])) + 1))
    label = label or ("pairs" if given.expects is Cells.NAMES else "rows")
    return record_tables(in_chunks(enumerate(items, 1), size), given, label)


def _detached(value: Any) -> Any:
    """Return a row that stays as it is, even if a generator goes on to reuse its buffer."""
    if type(value) is tuple and len(value) == 2:
        key, other = value
        return value if type(other) in (str, int) else (key, _detached(other))
    if isinstance(value, list | dict | np.ndarray):
        return copy(value)
    return _as_array(value) if hasattr(value, "detach") else value


def _read_lines(file: io.TextIOBase, given: Input) -> Iterable[Table]:
    if given.expects is not Cells.PROSE:
        raise _unreadable(file)
    return _read_rows((line.rstrip("\r\n") for line in file), given)


def _read_frame(frame: Any, given: Input) -> Iterator[Table]:
    for table in frame_tables([frame], given, rows=len(frame)):
        if given.options.input_format == "matrix":
            table = as_matrix(table, given, frame.index if hasattr(frame, "iloc") else None)
        yield table


def _read_chunks(chunks: Any, given: Input) -> Iterable[Table]:
    return frame_tables(_fetched(chunks.__iter__, given.report), given)


def _read_lazy_frame(frame: Any, given: Input) -> Iterable[Table]:
    collect = getattr(frame, "collect_batches", lambda: [frame.collect()])
    return frame_tables(_fetched(collect, given.report), given)


def _read_arrow_stream(source: Any, given: Input) -> Iterable[Table]:
    reader = require_extra("pyarrow", "parquet", "an Arrow stream").RecordBatchReader
    return frame_tables(_fetched(lambda: reader.from_stream(source), given.report), given, "Arrow")


def _read_cursor(cursor: Any, given: Input) -> Iterator[Table]:
    """Read a DB-API cursor or an SQLAlchemy result."""

    def names_and_rows() -> Iterator[Any]:
        rows = cursor.fetchmany(CHUNK_ROWS)  # a cursor on a server has no description before
        if hasattr(cursor, "keys"):
            yield list(map(str, cursor.keys()))
        else:
            yield [str(column[0]) for column in getattr(cursor, "description", None) or ()]
        while rows:
            yield from rows
            rows = cursor.fetchmany(CHUNK_ROWS)

    def cells(row: Any) -> Any:
        return tuple(row.values() if isinstance(row, Mapping) else row)

    rows = _fetched(names_and_rows, given.report)
    if names := next(rows):
        table = Table("cursor", len(names), row_batches(enumerate(rows, 1), cells), names)
        # Two columns are a key and its text, as any pairs are, unless their names say otherwise.
        is_pair = given.expects is Cells.PROSE and len(names) == 2
        table.key = 0 if is_pair and key_column(table, given.options) is None else None
        yield table
    else:  # such as the scalars of an SQLAlchemy result
        yield from _read_rows(rows, given)


def _read_csv_records(reader: Any, given: Input) -> list[Table]:
    """Read the records of the `csv` module, whose cells are untyped text."""
    names = list(reader.fieldnames or ())
    rows = _fetched(lambda: ([row[name] or "" for name in names] for row in reader), given.report)
    return [Table("rows", len(names), row_batches(enumerate(rows, 1)), names, is_typed=False)]


def _as_array(source: Any) -> Any:
    """Convert a tensor too, wherever it is kept and whether or not it records gradients."""
    for step in ("detach", "cpu"):
        source = getattr(source, step, lambda same=source: same)()
    return np.asarray(source.float() if "bfloat" in str(getattr(source, "dtype", "")) else source)


def _read_array(source: Any, given: Input) -> Iterable[Table]:
    if np.ma.is_masked(source):
        raise given.report.error("the array has masked values; fill them in, or drop their rows")
    (array,) = _fetched(lambda: [_as_array(source)], given.report)
    if array.shape[:1] == (0,) or (given.expects is Cells.NAMES and not array.size):
        return ()
    if fields := array.dtype.names:
        return [_table_of_columns({name: as_list(array[name]) for name in fields})]
    holds_rows = array.ndim == 1 and isinstance(array[0], list | tuple | dict | np.ndarray)
    if holds_rows or (array.ndim and given.expects is Cells.PROSE):
        return _read_rows(as_list(array), given)
    return array_tables([array], given, "array")


def _read_mapping(mapping: Any, given: Input, label: str = "mapping") -> Iterable[Table]:
    options = given.options
    if isinstance(mapping, Mapping) and _holds_columns(mapping, given):
        return [_table_of_columns(mapping)]
    if given.expects is Cells.MIXED:
        rows = (
            {"key": key, **(each if isinstance(each, Mapping) else {"value": each})}
            for key, each in mapping.items()
        )
        return _read_rows(rows, given, label)
    if given.expects is Cells.NUMBERS:
        options.refuse("a mapping of vectors", "columns", "key_column")
    if options.weighs and options.keeps_weights:
        return [pair_table(label, row_batches(_weighted_rows(mapping, given.report)), width=3)]
    parse = _with_members if given.expects is Cells.NAMES else _detached
    return [pair_table(label, row_batches(enumerate(mapping.items(), 1), parse))]


def _read_edge_mapping(edges: Any, given: Input) -> Iterable[Table]:
    """Read a mapping from pairs to their weights or attributes, such as networkx's `G.edges`."""
    if given.expects is Cells.NAMES and given.options.weighs:
        edges = (pair if more is None else (*pair[:2], more) for pair, more in edges.items())
    return _read_rows(edges, given)


def _table_of_columns(columns: Mapping[str, Any]) -> Table:
    batches = row_batches(enumerate(zip(*columns.values(), strict=True), 1))
    return Table("columns", len(columns), batches, list(columns))


def _with_members(item: tuple[Any, Any]) -> tuple[Any, list[str]]:
    return item[0], as_members(item[1])


def _weighted_rows(mapping: Any, report: Report) -> Iterator[tuple[int, tuple[Any, Any, Any]]]:
    """Yield a row for each member of each set, which may map them to weights or to attributes."""
    for place, (key, members) in enumerate(mapping.items(), 1):
        try:
            weights = members if isinstance(members, Mapping) else as_weighted_members(members)
        except InputError as error:
            report.reject(error, place)
            continue
        yield from ((place, (key, *each)) for each in weights.items())


def _holds_columns(mapping: Mapping[Any, Any], given: Input) -> bool:
    """Say whether a mapping can only be a table by columns, and warn if it merely may be one."""
    is_only_reading = given.options.named or given.expects in (Cells.PROSE, Cells.MIXED)
    if not (is_only_reading or 1 < len(mapping) <= _MOST_COLUMNS):
        return False
    lengths, lists = set(), (list,) if is_only_reading else (list, dict)
    for name, column in mapping.items():
        is_column = isinstance(column, lists) or (isinstance(column, np.ndarray) and column.ndim)
        if not (is_column and isinstance(name, str) and len(column)):
            return False
        lengths.add(len(column))
    names, are_vectors = list(mapping), given.expects is Cells.NUMBERS
    if len(lengths) != 1 or is_only_reading:
        return len(lengths) == 1
    has_key = are_vectors and sum(map(column_names.is_id_name, names)) == 1
    if has_key and any(isinstance(next(iter(column)), Sized) for column in mapping.values()):
        return True
    if has_key or column_names.named_edge_columns(names):
        given.report.warn(
            f"the names {listed(names)} were read as keys; if they name the columns of a table, "
            "give pandas.DataFrame(mapping)"
        )
    return False


def _read_series(series: Any, given: Input) -> Iterator[Table]:
    """Read a pandas Series. Its labels are the keys, unless they just count pairs or vectors."""
    is_keyed, doubt = holds_keys(series.index), doubt_about_labels(series.index)
    if given.expects is Cells.NAMES and series.index.nlevels == 2 and series.dtype.kind in "iuf":
        name = series.name if series.name in given.options.header_names else "weight"
        yield from _read_frame(series.to_frame(name), given)
    elif given.expects is Cells.NAMES and len(series):
        if not is_keyed and all(isinstance(row, Sized) and len(row) == 2 for row in series):
            if doubt:
                given.report.warn(
                    "the values were read as pairs; if the labels are keys, name the index"
                )
            yield from _read_rows(series, given)
        elif isinstance(series.iloc[0], str | Real):
            yield from _read_rows(series.items(), given, "series")
        else:
            yield from _read_mapping(series, given)
    elif given.expects is Cells.NUMBERS and not is_keyed:
        for table in _read_rows(series, given):
            table.lost_labels = doubt
            yield table
    else:
        yield from _read_mapping(series, given)


def _read_networkx(graph: Any, given: Input) -> list[Table]:
    directed = graph.is_directed()
    edges = ((a, b, more, directed) for a, b, more in graph.edges(data=True))
    return [edge_table(f"{'' if directed else 'un'}directed graph", edges, directed)]


def _read_igraph(source: Any, given: Input) -> list[Table]:
    graph, directed = Graph(given), source.is_directed()
    for vertex in source.vs:
        graph.add_node(vertex.index, vertex.attributes())
    for edge in source.es:
        graph.add_edge(edge.tuple, directed, edge.attributes())
    return [graph.table("igraph")]


def _offers(*names: str) -> Callable[[Any], bool]:
    """Return a test of an object's class. An instance may have an attribute for each column."""
    return lambda source: all(hasattr(type(source), name) for name in names)


def _is_array(source: object) -> bool:
    protocols = ("__array__", "__array_interface__")
    return isinstance(source, memoryview) or any(hasattr(source, name) for name in protocols)


def _is_edge_mapping(source: object) -> bool:
    return isinstance(source, Mapping) and isinstance(next(iter(source), None), tuple)


_READERS: list[tuple[Callable[[Any], bool], Read]] = [
    (lambda source: isinstance(source, Stored), index_tables),
    (_offers("fieldnames"), _read_csv_records),
    (_offers("get_chunk"), _read_chunks),
    (is_frame, _read_frame),
    (_offers("iloc"), _read_series),
    (is_sparse, sparse_tables),
    (_is_edge_mapping, _read_edge_mapping),
    (lambda source: isinstance(source, Mapping), _read_mapping),
    (_offers("collect_schema", "collect"), _read_lazy_frame),
    (_offers("to_pylist"), lambda column, given: _read_rows(column.to_pylist(), given)),
    (_offers("to_list"), lambda column, given: _read_rows(column.to_list(), given)),
    (lambda source: hasattr(source, "__arrow_c_stream__"), _read_arrow_stream),
    (lambda source: hasattr(source, "fetchmany"), _read_cursor),
    (_offers("get_edgelist"), _read_igraph),
    (_offers("is_directed", "edges"), _read_networkx),
    (_is_array, _read_array),
]

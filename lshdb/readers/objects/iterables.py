"""Edges and vectors from rows, mappings and graph objects."""

from collections.abc import Iterable, Mapping, Set
from numbers import Real
from typing import Any

from lshdb.errors import InputError, InputTypeError
from lshdb.keys import as_keys, quote
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format
from lshdb.readers.options import position_of
from lshdb.readers.vector_sink import VectorSink


def _read_pairs(pairs: Iterable[Any], sink: EdgeSink, label: str = "pairs") -> None:
    report, key, member, longest = sink.report, 0, 1, 2
    report.description = label
    if report.options.columns is not None:
        longest = 2**31
        key, member = (position_of(column, None, longest) for column in report.options.chosen)
    shortest = max(key, member) + 1
    for row, pair in enumerate(pairs, 1):
        try:
            if not isinstance(pair, tuple | list):
                if isinstance(pair, str | bytes | Mapping | Set) or not isinstance(pair, Iterable):
                    raise InputTypeError(f"{quote(pair)} is not a pair; give rows such as (a, b)")
                pair = tuple(pair)
            if not shortest <= len(pair) <= longest:
                raise InputError(
                    f"{quote(pair)} is not a pair; give rows such as (a, b), or choose two of "
                    "their places with columns="
                )
            sink.add(pair[key], pair[member])
        except InputError as error:
            report.reject(error, row)


def _read_sets(sets: Mapping[Any, Any], sink: EdgeSink) -> None:
    sink.report.description, sink.swapped = "mapping", sink.report.options.swaps_ends("a mapping")
    for row, (key, members) in enumerate(sets.items(), 1):
        try:
            sink.add_set(key, as_keys(members, "a key's members"))
        except InputError as error:
            sink.report.reject(error, row)


def _read_graph(graph: Any, sink: EdgeSink) -> None:
    sink.report.options.swaps_ends("a graph")  # refuses any other choice of columns
    if not graph.is_directed():
        sink.mirror()
    _read_pairs(graph.edges(), sink, f"{'' if graph.is_directed() else 'un'}directed graph")


def _read_vectors(source: Any, sink: VectorSink) -> None:
    """A mapping, pairs of key and vector, or bare vectors."""
    sink.report.options.refuse("a mapping or a list of vectors", "columns", "key_column")
    keyed = isinstance(source, Mapping)
    sink.report.description = "mapping" if keyed else "rows"
    for place, row in enumerate(source.items() if keyed else source, 1):
        try:
            paired = isinstance(row, tuple | list) and len(row) == 2
            if paired and (keyed or not isinstance(row[1], Real)):
                sink.add(*row)
            else:
                sink.add_numbered(row)
        except InputError as error:
            sink.report.reject(error, place)


def _is_mapping(source: object) -> bool:
    # networkx's view of edges is a mapping too, from each pair to its attributes.
    return isinstance(source, Mapping) and not isinstance(next(iter(source), None), tuple)


ROWS = Format("rows", {"edge": _read_pairs, "vector": _read_vectors})
MAPPING = Format("mapping", {"edge": _read_sets, "vector": _read_vectors}, _is_mapping)
GRAPH = Format(
    "graph",
    {"edge": _read_graph},
    lambda source: hasattr(source, "is_directed") and hasattr(source, "edges"),
)

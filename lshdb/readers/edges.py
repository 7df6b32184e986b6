"""Edges from any source: all at once, or batch by batch from a live feed."""

import os
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

from lshdb.errors import Error, InputError, InputTypeError, OptionError
from lshdb.keys import as_keys, quote
from lshdb.progress import Progress, silent
from lshdb.readers.batches import Edges
from lshdb.readers.binary import npy_parts, parquet_frames
from lshdb.readers.column_names import named_edge_columns
from lshdb.readers.delimited.edge_tables import EdgeTable, read_lists
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.formats.json_lines import read_json_edges
from lshdb.readers.objects.frames import Frame, read_frame_edges
from lshdb.readers.objects.matrices import plain_array, read_array_edges, read_sparse_edges
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, InputOptions, position_of
from lshdb.readers.report import Report, require_one_column_order
from lshdb.readers.sources import binary_format, classify, exhaust, text_format, wrong_kind
from lshdb.readers.streams import Stream, open_stream
from lshdb.readers.text import Text
from lshdb.settings import KINDS, one_of, whole_number

_EDGE_KINDS = tuple(kind for kind in KINDS if kind != "vectors")


def read_edges(
    source: object,
    *,
    kind: str,
    options: InputOptions = NO_OPTIONS,
    progress: Progress = silent,
    allow_empty: bool = False,
) -> Edges:
    """Every row of files or of a Python object. `allow_empty` never excuses an empty file."""
    _check_options(kind, options)
    sink = EdgeSink(kind)
    shape, source = classify(source)
    if shape != "paths":
        report = Report("the input", options)
        _read_object(shape, source, sink, report)
        if not sink.rows and not allow_empty:
            raise report.no_data()
        return sink.take([report.take(sink.rows)])
    readings = []
    for path in source:
        with open_stream(path, options, progress) as stream:
            before = sink.rows
            exhaust(_read_file(stream, sink))
            if sink.rows == before:
                raise stream.report.no_data()
            readings.append(stream.report.take(sink.rows - before))
    require_one_column_order(readings)
    return sink.take(readings)


def stream_edges(
    source: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    kind: str,
    options: InputOptions = NO_OPTIONS,
    batch_rows: int,
) -> Iterator[Edges]:
    """Batches of `batch_rows` rows, or fewer when the feed pauses, a file ends or a row is bad."""
    _check_options(kind, options)
    sink = EdgeSink(kind, whole_number("--batch", batch_rows, 1))
    shape, paths = classify(source)
    if shape != "paths":
        raise OptionError("--batch is for files and standard input; name one, or -")
    for path in paths:
        yield from _stream_file(path, sink, options)


def _stream_file(path: str, sink: EdgeSink, options: InputOptions) -> Iterator[Edges]:
    report, rows = None, 0
    try:
        with open_stream(path, options, silent) as stream:
            report = stream.report
            for paused in _read_file(stream, sink):
                if sink.rows >= sink.batch_rows or (paused and report.has_news(sink.rows)):
                    rows += sink.rows
                    yield sink.take([report.take(sink.rows)])
    except Error:
        if report and sink.rows:
            yield sink.take([report.take(sink.rows)], after_failure=True)
        raise
    if not rows and not sink.rows:
        raise report.no_data()
    if report.has_news(sink.rows):
        yield sink.take([report.take(sink.rows)])


def _check_options(kind: str, options: InputOptions) -> None:
    if kind not in _EDGE_KINDS:
        one_of("kind", kind, _EDGE_KINDS)
    if options is not NO_OPTIONS:
        options.refuse("edges, whose two ends --columns chooses", "key_column")
        if len(options.chosen) not in (0, 2):
            raise OptionError("--columns takes the two ends of an edge, such as 2,1 or src,dst")


def _read_file(stream: Stream, sink: EdgeSink) -> Iterator[bool]:
    """Fills the sink step by step, and says after each step whether the feed has paused."""
    sink.turned = sink.mirrored = False
    match binary_format(stream):
        case "npy":
            return read_array_edges(npy_parts(stream), sink, stream.report, "npy")
        case "parquet":
            return read_frame_edges(parquet_frames(stream), sink, stream.report, "parquet")
        case "fvecs":
            raise wrong_kind("fvecs", "vectors")
    text = Text(stream, sink.live)
    input_format = text_format(text, stream.suffix)
    if input_format == "jsonl":
        return read_json_edges(text, sink)
    if input_format in ("lists", "baskets"):
        return read_lists(text, sink, input_format)
    return EdgeTable(text, sink, matrix_market=input_format == "mtx").read()


def _read_object(shape: str, source: Any, sink: EdgeSink, report: Report) -> None:
    options = report.options
    if options is not NO_OPTIONS:
        options.refuse("Python objects", "input_format", *TEXT_OPTIONS)
    if shape == "rows":
        report.description = "pairs"
        _read_pairs(source, sink, report)
    elif shape == "mapping":
        report.description = "mapping"
        sink.turned = options.turns_round("a mapping")
        for row, (key, members) in enumerate(source.items(), 1):
            try:
                sink.add_set(key, as_keys(members, "a key's members"))
            except InputError as error:
                report.reject(error, row)
    elif shape == "graph":
        report.description = "directed graph" if source.is_directed() else "undirected graph"
        options.turns_round("a graph")
        if not source.is_directed():
            sink.mirror()
        _read_pairs(source.edges(), sink, report)
    elif shape == "sparse":
        read_sparse_edges(source, sink, report)
    elif shape == "array":
        parts = [plain_array(source, report)] if source.size else []
        exhaust(read_array_edges(parts, sink, report, "array"))
    else:
        frame = Frame(source)
        if len(frame.names) > 2 and not options.columns and not named_edge_columns(frame.names):
            raise report.error(
                f"the data frame has {len(frame.names)} columns; choose two with columns="
            )
        exhaust(read_frame_edges([frame] if frame.rows else [], sink, report, "data frame"))


def _read_pairs(pairs: Iterable[Any], sink: EdgeSink, report: Report) -> None:
    key, member, longest = 0, 1, 2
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

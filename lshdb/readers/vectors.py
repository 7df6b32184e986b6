"""Vectors from any source."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from lshdb.errors import InputError
from lshdb.progress import Progress, silent
from lshdb.readers.batches import Vectors
from lshdb.readers.binary import fvecs_parts, npy_parts, parquet_frames
from lshdb.readers.delimited.vector_tables import VectorTable
from lshdb.readers.formats.json_lines import read_json_vectors
from lshdb.readers.objects.frames import Frame, read_frame_vectors
from lshdb.readers.objects.matrices import plain_array, read_array_vectors
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, InputOptions
from lshdb.readers.report import Report, require_one_column_order
from lshdb.readers.sources import binary_format, classify, exhaust, text_format, wrong_kind
from lshdb.readers.streams import Stream, open_stream
from lshdb.readers.text import Text
from lshdb.readers.vector_sink import VectorSink
from lshdb.settings import metric_for


def read_vectors(
    source: object,
    *,
    metric: str,
    options: InputOptions = NO_OPTIONS,
    progress: Progress = silent,
    dimensions: int | None = None,
    allow_empty: bool = False,
) -> Vectors:
    """Every vector of files or of a Python object. Rows without keys are numbered from 1."""
    sink = VectorSink(metric_for("vectors", metric), dimensions)
    shape, source = classify(source)
    if shape != "paths":
        report = Report("the input", options)
        sink.start(report)
        _read_object(shape, source, sink, report)
        if not sink.rows and not allow_empty:
            raise report.no_data()
        return sink.take([sink.finish()])
    readings = []
    for path in source:
        with open_stream(path, options, progress) as stream:
            before = sink.rows
            sink.start(stream.report)
            _read_file(stream, sink)
            if sink.rows == before:
                raise stream.report.no_data()
            readings.append(sink.finish())
    require_one_column_order(readings)
    return sink.take(readings)


def _read_file(stream: Stream, sink: VectorSink) -> None:
    match binary_format(stream):
        case "npy":
            read_array_vectors(npy_parts(stream), sink, stream.report, "npy")
        case "fvecs":
            read_array_vectors(fvecs_parts(stream), sink, stream.report, "fvecs")
        case "parquet":
            read_frame_vectors(parquet_frames(stream), sink, stream.report, "parquet")
        case _:
            text = Text(stream)
            input_format = text_format(text, stream.suffix)
            if input_format == "jsonl":
                exhaust(read_json_vectors(text, sink))
            elif input_format == "table":
                exhaust(VectorTable(text, sink).read())
            else:
                raise wrong_kind(input_format, "edges")


def _read_object(shape: str, source: Any, sink: VectorSink, report: Report) -> None:
    options = report.options
    options.refuse("Python objects", "input_format", *TEXT_OPTIONS)
    if shape == "graph":
        raise wrong_kind("of a graph", "edges")
    if shape == "array":
        parts = [plain_array(source, report)] if source.shape[:1] != (0,) else []
        read_array_vectors(parts, sink, report, "array")
    elif shape == "sparse":
        read_array_vectors([source.tocsr()], sink, report, "sparse matrix")
    elif shape == "frame":
        read_frame_vectors([Frame(_with_index_as_key(source, options))], sink, report, "data frame")
    else:
        options.refuse("a mapping or a list of vectors", "columns", "key_column")
        report.description = shape
        _read_rows(source.items() if shape == "mapping" else source, sink, report, shape)


def _read_rows(rows: Iterable[Any], sink: VectorSink, report: Report, shape: str) -> None:
    """Pairs of key and vector, or bare vectors."""
    for place, row in enumerate(rows, 1):
        try:
            paired = isinstance(row, tuple | list) and len(row) == 2
            if paired and (shape == "mapping" or not isinstance(row[1], Real)):
                sink.add(*row)
            else:
                sink.add_numbered(row)
        except InputError as error:
            report.reject(error, place)


def _with_index_as_key(frame: Any, options: InputOptions) -> Any:
    """A pandas index holds the keys, unless it only counts rows or the options name others."""
    if not hasattr(frame, "iloc") or options.key_column is not None:
        return frame
    if frame.index.name is None and frame.index.dtype.kind in "iu":
        return frame
    keyed = frame.copy(deep=False)
    keyed.insert(frame.shape[1], "key", frame.index, allow_duplicates=True)
    return keyed

"""A dense adjacency matrix or 0/1 table, with or without labels. Each cell but 0 is an edge."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.readers.column_names import counts_up, is_column_name, is_id_name, is_number
from lshdb.readers.decoding import SAMPLE_LINES
from lshdb.readers.delimited import tables
from lshdb.readers.delimited.fields import Row
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format, InputFile
from lshdb.readers.formats.arrays import NPY, npy_parts
from lshdb.readers.objects.matrices import add_matrix_row, read_dense_edges, start_matrix

_MARKS = {"": 0.0, "false": 0.0, "no": 0.0, "true": 1.0, "yes": 1.0, "x": 1.0}


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _MARKS


def _value(cell: str) -> float:
    if not _is_value(cell):
        raise InputError(f"{quote(cell)} is not a number; correct it, or give --skip-bad-rows")
    return _MARKS[cell.lower()] if cell.lower() in _MARKS else float(cell.replace(",", "."))


def _is_header(row: Row, body: Sequence[Row]) -> bool:
    first, *others = row.fields
    has_corner = not first and all(others) and all(below.fields[0] for below in body)
    short = bool(body) and len(row.fields) == len(body[0].fields) - 1  # as R writes it
    numbered = len(others) > 1 and counts_up(row.fields) and len(body) == len(row.fields)
    return has_corner or short or numbered or not all(map(_is_value, others))


def _names_rows(heading: str, cells: list[str]) -> bool:
    distinct = len(set(cells)) == len(cells) > 2
    return not heading or is_id_name(heading) or (distinct and is_column_name(heading))


def _read(file: InputFile, sink: EdgeSink) -> Iterator[bool]:
    report, options = sink.report, sink.report.options
    if NPY.recognizes(file):
        read_dense_edges(npy_parts(file.stream), sink)
        return
    start_matrix(sink, "a matrix")
    sample = tables.take_sample(file.text, vectors=True)
    has_header = bool(sample.rows) and _is_header(sample.rows[0], sample.rows[1:])
    header = sample.rows[0] if (has_header if options.header is None else options.header) else None
    body = sample.rows[bool(header) :]
    if not body:
        raise report.no_data()
    width, firsts = len(body[0].fields), [row.fields[0] for row in body]
    labelled = not all(map(is_number, firsts)) and any(
        cell.lower() not in _MARKS for cell in firsts
    )
    if header:  # a first column of numbers is one of labels if its heading or its values say so
        labelled |= len(header.fields) < width or _names_rows(header.fields[0], firsts)
    count = width - labelled
    members: Any = header.fields[-count:] if header else np.arange(count)
    square = not header and labelled and len(body) == count  # then the rows name the columns too
    members, rows_read = np.array(firsts if square else members, object), 0
    report.description = f"matrix, {tables.describe_top(sample, 0 if header else None)}"
    report.description += "" if labelled or header else ", rows and columns numbered from 0"
    # Without labels, the rows of a square matrix have the names of its columns.
    unlabelled = members if len(body) == count or count > len(body) >= SAMPLE_LINES - 1 else ()

    def add_row(row: Row) -> None:
        nonlocal rows_read
        number, rows_read = rows_read, rows_read + 1
        if len(row.fields) != width or len(members) != count:
            raise InputError(f"the row has {len(row.fields)} fields and others {width}; correct it")
        key: object = row.fields[0]
        if not labelled:
            key = unlabelled[number] if number < len(unlabelled) else number
        add_matrix_row(sink, key, members, np.array(list(map(_value, row.fields[labelled:]))))

    first_line = header.line + 1 if header else sample.first_line
    yield from tables.walk(
        file.text, tables.Body(sample.dialect, first_line, width, lambda _: False), add_row
    )


MATRIX = Format("matrix", {"edge": _read})

"""Delimited tables, Matrix Market's coordinate format, which is one, and plain text."""

import re
from collections.abc import Iterable

from lshdb.readers.delimited.edge_tables import EdgeTable
from lshdb.readers.delimited.text_tables import read_text_table
from lshdb.readers.delimited.vector_tables import VectorTable
from lshdb.readers.format import Format, InputFile
from lshdb.readers.sink import Sink
from lshdb.readers.spreadsheets import is_workbook
from lshdb.readers.texts import read_document, read_lines

_BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)

TABLE = Format(
    "table",
    {
        "edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=False).read(),
        "vector": lambda file, sink: VectorTable(file.text, sink).read(),
        "text": read_text_table,
    },
    splittable=True,
)


def _read_sheet(file: InputFile, sink: Sink) -> Iterable[bool]:
    if not is_workbook(file.stream):
        raise sink.report.error("this is not a workbook; leave out --input-format")
    return TABLE.read(file, sink)


XLSX = Format(
    "xlsx", dict.fromkeys(TABLE.readers, _read_sheet), lambda file: is_workbook(file.stream)
)
LINES = Format("lines", {"text": lambda file, sink: read_lines(file.text, sink)})
DOCUMENT = Format("document", {"text": lambda file, sink: read_document(file.text, sink)})
MATRIX_MARKET = Format(
    "mtx",
    {"edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=True).read()},
    lambda file: any(map(_BANNER.match, file.first_lines[:1])),
    suffixes=(".mtx",),
    splittable=True,
)

"""Tables of delimited text, and Matrix Market's coordinate format, which is one."""

import re
from collections.abc import Iterable

from lshdb.readers.delimited.edge_tables import EdgeTable
from lshdb.readers.delimited.vector_tables import VectorTable
from lshdb.readers.format import Format, InputFile
from lshdb.readers.sink import Sink
from lshdb.readers.spreadsheets import is_workbook

_BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)

TABLE = Format(
    "table",
    {
        "edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=False).read(),
        "vector": lambda file, sink: VectorTable(file.text, sink).read(),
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
MATRIX_MARKET = Format(
    "mtx",
    {"edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=True).read()},
    lambda file: any(map(_BANNER.match, file.first_lines[:1])),
    suffixes=(".mtx",),
    splittable=True,
)

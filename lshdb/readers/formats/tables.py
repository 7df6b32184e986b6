"""Tables of delimited text, and Matrix Market's coordinate format, which is one."""

import re

from lshdb.readers.delimited.edge_tables import EdgeTable
from lshdb.readers.delimited.vector_tables import VectorTable
from lshdb.readers.format import Format

_BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)

TABLE = Format(
    "table",
    {
        "edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=False).read(),
        "vector": lambda file, sink: VectorTable(file.text, sink).read(),
    },
    splittable=True,
)
MATRIX_MARKET = Format(
    "mtx",
    {"edge": lambda file, sink: EdgeTable(file.text, sink, matrix_market=True).read()},
    lambda file: any(map(_BANNER.match, file.first_lines[:1])),
    suffixes=(".mtx",),
    splittable=True,
)

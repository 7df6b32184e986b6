"""Files and Python objects as tables, and those as edges, vectors or texts.

A format (`formats/`, `objects`) turns a source into a `Table`. `roles` says what each column is
for, and a `Sink` gathers the rows. Other layers use only the names below.
"""

from lshdb.readers.cells import as_name
from lshdb.readers.decoding import SAMPLE_LINES
from lshdb.readers.edge_sink import Edges, EdgeSink
from lshdb.readers.folders import files_in, list_folder, list_path
from lshdb.readers.formats import FORMATS
from lshdb.readers.formats.parquet import PARQUET_MAGIC
from lshdb.readers.indexes import Stored
from lshdb.readers.item_sinks import Origin, TextSink, Vectors, VectorSink
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, WEIGHT_OPTIONS, InputOptions
from lshdb.readers.pairs import read_pairs
from lshdb.readers.reading import (
    Columns,
    NamedRoles,
    PlainTable,
    copy_rows,
    read_excerpt,
    read_into,
    read_keys,
    read_tables,
    sample_roles,
    sample_warnings,
    stream_into,
)
from lshdb.readers.report import NoDataError, Reading, Report, names_to_remember
from lshdb.readers.sources import can_be_read_twice
from lshdb.readers.table import Cells

__all__ = [
    "FORMATS",
    "NO_OPTIONS",
    "PARQUET_MAGIC",
    "SAMPLE_LINES",
    "TEXT_OPTIONS",
    "WEIGHT_OPTIONS",
    "Cells",
    "Columns",
    "EdgeSink",
    "Edges",
    "InputOptions",
    "NamedRoles",
    "NoDataError",
    "Origin",
    "PlainTable",
    "Reading",
    "Report",
    "Stored",
    "TextSink",
    "VectorSink",
    "Vectors",
    "as_name",
    "can_be_read_twice",
    "copy_rows",
    "files_in",
    "list_folder",
    "list_path",
    "names_to_remember",
    "read_excerpt",
    "read_into",
    "read_keys",
    "read_pairs",
    "read_tables",
    "sample_roles",
    "sample_warnings",
    "stream_into",
]  # fmt: skip

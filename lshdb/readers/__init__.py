"""Files and Python objects to batches of edges or vectors. Other layers use only these names."""

from lshdb.readers.columns import edge_columns, weight_column
from lshdb.readers.edge_sink import Edges
from lshdb.readers.formats import FORMATS
from lshdb.readers.formats.parquet import PARQUET_MAGIC
from lshdb.readers.objects.indexes import Stored
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, InputOptions
from lshdb.readers.reading import read_edges, read_excerpt, read_keys, read_vectors, stream_edges
from lshdb.readers.report import Reading, Report, names_to_remember
from lshdb.readers.text import SAMPLE_LINES
from lshdb.readers.vector_sink import Vectors

__all__ = [
    "FORMATS", "NO_OPTIONS", "PARQUET_MAGIC", "SAMPLE_LINES", "TEXT_OPTIONS", "Edges",
    "InputOptions", "Reading", "Report", "Stored", "Vectors", "edge_columns",
    "names_to_remember", "read_edges", "read_excerpt", "read_keys", "read_vectors",
    "stream_edges", "weight_column",
]  # fmt: skip

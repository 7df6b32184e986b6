"""Files and Python objects to batches of edges, vectors or texts. Other layers use these names."""

from lshdb.readers.columns import edge_columns, weight_column
from lshdb.readers.decoding import SAMPLE_LINES
from lshdb.readers.edge_sink import Edges
from lshdb.readers.formats import FORMATS
from lshdb.readers.formats.parquet import PARQUET_MAGIC
from lshdb.readers.objects.indexes import Stored
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, InputOptions
from lshdb.readers.reading import (
    doubts_about,
    read_edges,
    read_excerpt,
    read_keys,
    read_texts,
    read_vectors,
    stream_edges,
    stream_texts,
)
from lshdb.readers.report import Reading, Report, names_to_remember
from lshdb.readers.text_sink import Texts
from lshdb.readers.texts import text_columns
from lshdb.readers.vector_sink import Vectors

__all__ = [
    "FORMATS", "NO_OPTIONS", "PARQUET_MAGIC", "SAMPLE_LINES", "TEXT_OPTIONS", "Edges",
    "InputOptions", "Reading", "Report", "Stored", "Texts", "Vectors", "doubts_about",
    "edge_columns", "names_to_remember", "read_edges", "read_excerpt", "read_keys", "read_texts",
    "read_vectors", "stream_edges", "stream_texts", "text_columns", "weight_column",
]  # fmt: skip

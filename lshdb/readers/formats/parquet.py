"""Parquet, a batch of rows at a time. PyArrow is an extra."""

from collections.abc import Iterator

from lshdb.errors import MissingDependencyError
from lshdb.readers.format import Format, InputFile
from lshdb.readers.objects.frames import Frame, read_frame_edges, read_frame_vectors
from lshdb.readers.report import printable

PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page, since PAR1 may well be a key
_PARQUET_ROWS = 2**14


def _frames(source: InputFile) -> Iterator[Frame]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise MissingDependencyError(
            "Parquet needs pyarrow; install the extra `parquet`, or run: pip install pyarrow"
        ) from None
    file = source.stream.seekable()
    try:
        for batch in pyarrow.parquet.ParquetFile(file).iter_batches(_PARQUET_ROWS):
            batch.validate(full=True)
            yield Frame(batch)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.stream.report.error(
            f"this is not a whole Parquet file ({printable(str(error)[:80])}); get a fresh copy"
        ) from None


PARQUET = Format(
    "parquet",
    {
        "edge": lambda file, sink: read_frame_edges(_frames(file), sink, "parquet", guess=True),
        "vector": lambda file, sink: read_frame_vectors(_frames(file), sink, "parquet"),
    },
    lambda file: file.stream.head.startswith(PARQUET_MAGIC),
    suffixes=(".parquet",),
    binary=True,
)

"""Parquet, a batch of rows at a time. PyArrow is an extra."""

from collections.abc import Iterator
from typing import Any

from lshdb.extras import require_extra
from lshdb.readers.format import Format, InputFile
from lshdb.readers.objects.frames import (
    TEXT_ROWS,
    read_frame_edges,
    read_frame_texts,
    read_frame_vectors,
)
from lshdb.readers.report import printable

PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page, since PAR1 may well be a key
_PARQUET_ROWS = 2**14


def _batches(source: InputFile, rows: int = _PARQUET_ROWS) -> Iterator[Any]:
    pyarrow, parquet = (
        require_extra(name, "parquet", "Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    file = source.stream.seekable()
    try:
        for batch in parquet.ParquetFile(file).iter_batches(rows):
            batch.validate(full=True)
            yield batch
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.stream.report.error(
            f"this is not a whole Parquet file ({printable(str(error)[:80])}); get a fresh copy"
        ) from None


PARQUET = Format(
    "parquet",
    {
        "edge": lambda file, sink: read_frame_edges(_batches(file), sink, "parquet"),
        "vector": lambda file, sink: read_frame_vectors(_batches(file), sink, "parquet"),
        "text": lambda file, sink: read_frame_texts(_batches(file, TEXT_ROWS), sink, "parquet"),
    },
    lambda file: file.stream.head.startswith(PARQUET_MAGIC),
    suffixes=(".parquet",),
    binary=True,
)

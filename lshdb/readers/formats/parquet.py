"""Parquet, a batch of rows at a time."""

from collections.abc import Iterable, Iterator
from typing import IO, Any

from lshdb.arrays import Mask
from lshdb.extras import require_extra
from lshdb.readers.columnar import batch_rows
from lshdb.readers.copying import whole_mask
from lshdb.readers.format import Format, InputFile
from lshdb.readers.frames import frame_tables
from lshdb.readers.table import Table, in_chunks
from lshdb.resources import prefetched

PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page, since PAR1 may well be a key
_BUFFER_BYTES = 2**20
_BATCHES_A_ROW_GROUP = 32


def _open_parquet(file: InputFile) -> tuple[Any, Iterator[Any]]:
    """Return a Parquet file and its record batches. PyArrow is an extra."""
    require_extra("pyarrow", "parquet", "Parquet")
    from pyarrow import parquet

    def file_and_batches(content: IO[bytes]) -> Iterator[Any]:
        with file.report.on_failure("this is not a whole Parquet file", "get a fresh copy"):
            opened = parquet.ParquetFile(content, pre_buffer=False, buffer_size=_BUFFER_BYTES)
            yield opened
            rows = batch_rows(file, opened.metadata.num_columns)
            batches = opened.iter_batches(rows, use_threads=False)
            # PyArrow releases the GIL, so the next batch is decoded while this one is used.
            yield from prefetched(batches)

    items = file_and_batches(file.stream.seekable())
    return next(items), items


def _read_parquet(file: InputFile) -> Iterable[Table]:
    opened, batches = _open_parquet(file)
    return frame_tables(batches, file, "parquet", opened.metadata.num_rows)


def _copy_parquet(file: InputFile, keep: Mask, output: IO[bytes]) -> None:
    opened, batches = _open_parquet(file)
    import pyarrow.parquet

    mask, schema = whole_mask(keep, opened.metadata.num_rows), opened.schema_arrow
    with pyarrow.parquet.ParquetWriter(output, schema) as writer:
        for group in in_chunks(batches, _BATCHES_A_ROW_GROUP):
            table = pyarrow.Table.from_batches(group, schema)
            writer.write_table(table.filter(mask[: len(table)]))
            mask = mask[len(table) :]


PARQUET = Format(
    "parquet",
    _read_parquet,
    lambda file: file.stream.head.startswith(PARQUET_MAGIC),
    suffixes=(".parquet",),
    binary=True,
    copy=_copy_parquet,
)

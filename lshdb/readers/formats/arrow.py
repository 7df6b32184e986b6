"""Arrow's own files: Feather, and the streams in which Hugging Face saves a data set."""

from collections.abc import Iterable, Iterator
from typing import Any

from lshdb.extras import require_extra
from lshdb.readers.format import Format, InputFile
from lshdb.readers.frames import frame_tables
from lshdb.readers.table import Table

_FILE_MAGIC, _STREAM_MAGIC = b"ARROW1\0\0", b"\xff\xff\xff\xff"


def _batches(file: InputFile) -> Iterator[Any]:
    pyarrow = require_extra("pyarrow", "parquet", "Arrow")
    is_stream, content = file.stream.head.startswith(_STREAM_MAGIC), file.stream.seekable()
    with file.report.on_failure("this is not a whole Arrow file", "get a fresh copy"):
        if is_stream:
            yield from pyarrow.ipc.open_stream(content)
        else:
            opened = pyarrow.ipc.open_file(content)
            yield from map(opened.get_batch, range(opened.num_record_batches))


def _read(file: InputFile) -> Iterable[Table]:
    return frame_tables(_batches(file), file, "arrow")


ARROW = Format(
    "arrow",
    _read,
    lambda file: file.stream.head.startswith(_FILE_MAGIC),
    suffixes=(".arrow", ".arrows", ".feather"),  # a stream's first bytes are too common a sign
    binary=True,
)

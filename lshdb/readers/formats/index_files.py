"""An index that comes from an archive or a pipe."""

import os
import shutil
from collections.abc import Iterable

from lshdb.readers.format import Format, InputFile
from lshdb.readers.indexes import index_tables, is_index_file, load_index
from lshdb.readers.table import Table


def _read_index(file: InputFile) -> Iterable[Table]:
    """Read a copy, since SQLite reads only a file."""
    with file.options.workspace.files.new_folder() as folder:
        with open(path := os.path.join(folder, "source.lshdb"), "wb") as copy:
            shutil.copyfileobj(file.stream.seekable(), copy)
        if not is_index_file(path):
            raise file.report.error("this is not an lshdb index; check --input-format")
        return index_tables(load_index(path, file.options), file)


def _is_index(file: InputFile) -> bool:
    return file.stream.head.startswith(b"SQLite format 3") and b"LSHD" in file.stream.head[68:72]


INDEX_FILE = Format("lshdb", _read_index, _is_index, binary=True)

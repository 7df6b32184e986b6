"""When the labels of a pandas index are keys: in a frame, a Series, or a table saved from one."""

import json
from typing import Any

import numpy as np

from lshdb.readers.column_names import is_row_number
from lshdb.readers.options import InputOptions
from lshdb.readers.report import Report


def holds_keys(index: Any) -> bool:
    """An index without a name and of ints only counts rows, if with gaps after a filter."""
    return index.name is not None or index.dtype.kind not in "iu"


def warn_of_ignored_labels(source: Any, report: Report) -> None:
    """For a source whose rows were numbered, though a filter or a sort has left it other labels."""
    labels = source.index if hasattr(source, "iloc") else ()
    if not report.options.key_column and not np.array_equal(labels, np.arange(len(labels))):
        report.warn(
            "the rows were numbered from 1, not by their labels; to keep those as keys, name the "
            "index, or else reset it"
        )


def with_index_as_key(table: Any, options: InputOptions, first_row: int) -> Any:
    """The table with a last column `key` for its index, unless the options name another key."""
    if hasattr(table, "column_names"):
        return _arrow_with_key(table, options, first_row)
    if not hasattr(table, "iloc") or options.key_column is not None or not holds_keys(table.index):
        return table
    keyed = table.copy(deep=False)
    keyed.insert(table.shape[1], "key", table.index, allow_duplicates=True)
    return keyed


def _arrow_with_key(table: Any, options: InputOptions, first_row: int) -> Any:
    """Arrow and Parquet store the index as further columns, or a range only in their metadata."""
    import pyarrow

    try:
        (index,) = json.loads((table.schema.metadata or {})[b"pandas"])["index_columns"]
        if isinstance(index, dict):
            rows = first_row + np.arange(len(table))
            name, labels = index["name"], pyarrow.array(index["start"] + index["step"] * rows)
        else:
            name, labels = None if is_row_number(index) else index, table.column(index)
    except (KeyError, ValueError, TypeError):  # not from pandas, or its index has several levels
        return table
    by_place = [column for column in (*options.chosen, options.key) if isinstance(column, int)]
    if index in options.named or (isinstance(index, str) and table.num_columns in by_place):
        return table
    table = table.select([at for at, each in enumerate(table.column_names) if each != index])
    only_counts = name is None and pyarrow.types.is_integer(labels.type)
    return table if only_counts or options.key_column else table.append_column("key", labels)

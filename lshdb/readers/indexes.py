"""Another index as a source."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lshdb.arrays import Ids, NameColumn
from lshdb.attributes.columns import Attributes
from lshdb.errors import OptionError
from lshdb.packed_names import names_at
from lshdb.readers.columnar import ColumnBatch
from lshdb.readers.options import TEXT_OPTIONS, InputOptions
from lshdb.readers.roles import remembered_places
from lshdb.readers.table import UNITS, Batch, Cells, Input, Table, pair_table
from lshdb.readers.vocabulary import Vocabulary

if TYPE_CHECKING:
    from lshdb.store.contents import Contents

_BATCH_VALUES = 1 << 18


class Stored(NamedTuple):
    """All the data of an index."""

    kind: Any  # its `Kind`
    metric: str
    contents: "Contents"
    columns: tuple[str, ...]
    attributes: Sequence[Attributes]  # those of the keys, and of the members


class _StoredEdges(ColumnBatch):
    """Two columns of names, and a third one if the edges have weights."""

    def __init__(self, columns: Sequence[Any], undirected: bool) -> None:
        super().__init__(columns, columns[0].at + 1)
        self.undirected = undirected

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        if column > 1:
            return super().values(column, stop)
        names, at = self._columns[column]
        return names_at(names, at[:stop])

    def column_ids(self, column: int, vocabulary: Vocabulary) -> Ids:
        names, at = self._columns[column]
        ids: Ids = vocabulary.ids_of_list(names).take(at)
        return ids


def is_index_file(path: str) -> bool:
    """Say whether a file is an index, without a handle whose closing would drop our locks on it."""
    if not os.path.isfile(path) or os.path.getsize(path) % 512:  # every page size is a multiple
        return False
    from lshdb.store.identity import is_index

    return is_index(path)


def load_index(path: str, options: InputOptions) -> Stored:
    if options.load_index is None:
        raise OptionError(f"{path} is an index, which cannot be read here; export it first")
    stored: Stored = options.load_index(path, options.workspace)
    return stored


def index_tables(source: Stored, given: Input) -> Iterator[Table]:
    kind, report, options = source.kind, given.report, given.options
    options.refuse("an index", *["min_weight"] * (len(kind.fields) < 3), *TEXT_OPTIONS)
    if kind.unit != (unit := UNITS[given.expects][0]):
        raise OptionError(
            f"{report.source} holds {kind.unit}s, not {unit}s; they go into an index built "
            f"with {kind.build_options(source.metric)}"
        )
    report.index = source
    order, natural = None, range(len(source.columns))
    if options.columns is None:
        order = remembered_places(report, source.columns, natural)
        report.columns = [source.columns[place] for place in order or natural]
    parts: Any = source.contents.rows(_BATCH_VALUES)
    batches: Iterator[Batch]
    if given.expects is Cells.NAMES:
        step = -1 if order == [1, 0] else 1
        batches = (_StoredEdges(each[:2][::step] + each[2:], kind.symmetric) for each in parts)
    else:
        _check_items(source, given)
        batches = (_items(keys, values, order) for keys, values in parts)
    yield replace(
        pair_table(f"lshdb, {kind.name}", batches, len(kind.fields)), stated_kind=kind.name
    )


def _items(keys: NameColumn, values: Any, order: list[int] | None) -> Batch:
    names = np.array(keys.tolist(), object)
    if isinstance(values, NameColumn):
        return ColumnBatch([names, np.array(values.names, object)], keys.at + 1)
    return ColumnBatch([names, values[:, order or slice(None)]], keys.at + 1)


def _check_items(source: Stored, given: Input) -> None:
    report, options, keys = given.report, given.options, source.contents.keys
    options.refuse(f"an index of {source.kind.name}", "columns")
    if options.key_column not in (None, "key", "none"):
        raise OptionError("--key-column can only be key or none for an index")
    if options.key_column == "key":
        report.options = replace(options, key_column=1)
    if options.default_metric not in (None, source.metric):
        report.warn(
            f"its metric is {source.metric}, and the new index's is {options.default_metric}; "
            "choose one with --metric"
        )
    may_replace = options.key_column is None and options.replaces_keys and keys
    if may_replace and all(key == str(row) for row, key in enumerate(keys, 1)):
        report.warn(
            "its keys are row numbers, and replace any equal keys; give --key-column none to "
            "number its rows on, or else --key-column key"
        )

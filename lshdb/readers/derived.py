"""Columns that are not stored as such: fields within nested cells, and the names of partitions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids
from lshdb.errors import OptionError
from lshdb.keys import quote
from lshdb.readers.cells import Elements
from lshdb.readers.column_names import is_attribute_name
from lshdb.readers.table import Batch, Cells, Input, RowBatch, Table
from lshdb.readers.vocabulary import Vocabulary

Derivation = Callable[[Batch, int | None], list[Any]]  # the first cells of a new column


class _Widened(Batch):
    def __init__(self, inner: Batch, width: int, derivations: list[Derivation]) -> None:
        self._inner, self._width, self._derivations = inner, width, derivations
        self.places, self.faults, self.undirected = inner.places, inner.faults, inner.undirected

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        if column < self._width:
            return self._inner.values(column, stop)
        return self._derivations[column - self._width](self._inner, stop)

    def numbers(self, columns: Sequence[int], comma: bool = False) -> NDArray[Any] | None:
        return self._inner.numbers(columns, comma) if max(columns) < self._width else None

    def vectors(self, column: int) -> NDArray[Any] | None:
        return self._inner.vectors(column) if column < self._width else super().vectors(column)

    def ids(self, columns: Sequence[int], vocabulary: Vocabulary) -> Ids | None:
        is_own = max(columns) < self._width
        return self._inner.ids(columns, vocabulary) if is_own else super().ids(columns, vocabulary)

    def by_rows(self) -> Batch:
        return _Widened(self._inner.by_rows(), self._width, self._derivations)


class _Path:
    """A field within the cells of a column, such as `meta.body`."""

    def __init__(self, name: str, column: int, steps: list[str], expects: Cells) -> None:
        self._name, self._column, self._steps, self._expects = name, column, steps, expects
        self._was_found, self._seen_instead = False, ""

    def __call__(self, batch: Batch, stop: int | None) -> list[Any]:
        return [self._follow(cell, self._steps) for cell in batch.values(self._column, stop)]

    def require_found(self) -> None:
        if self._seen_instead and not self._was_found:
            raise OptionError(
                f"no row has the field {quote(self._name)}, only {self._seen_instead}; "
                "check the path"
            )

    def _follow(self, cell: Any, steps: list[str]) -> Any:
        if not steps:
            self._was_found = True
            return cell
        if isinstance(cell, list | tuple | np.ndarray):
            found = [self._follow(each, steps) for each in cell]
            if self._expects is Cells.NUMBERS and sum(isinstance(each, list) for each in found) > 1:
                raise OptionError(
                    f"{quote(self._name)} leads to several vectors in one row; write a record for "
                    "each vector"
                )
            parts = (each if isinstance(each, list) else [each] for each in found)
            return Elements(each for part in parts for each in part if each is not None)
        if isinstance(cell, Mapping) and steps[0] in cell:
            return self._follow(cell[steps[0]], steps[1:])
        if cell is not None and not self._seen_instead:
            self._seen_instead = quote(list(cell) if isinstance(cell, Mapping) else cell)
        return None


def with_derived_columns(table: Table, given: Input) -> Table:
    """Add the partitions in the file's path, and the nested fields that the options name."""
    options = given.options
    wanted = [*options.header_names, *options.known_columns]
    wanted += [options.known_key] if isinstance(options.known_key, str) else []
    if table.value is not None or not (given.partition or "." in "".join(wanted)):
        return table
    folded = [name.casefold() for name in table.names or ()]
    paths: dict[str, tuple[str, int, list[str]]] = {}
    for name in wanted if table.is_typed else ():
        root, *steps = name.split(".")
        if name.casefold() not in folded and root.casefold() in folded:
            paths.setdefault(name.casefold(), (name, folded.index(root.casefold()), steps))
    found = {path[0]: _Path(*path, given.expects) for path in paths.values()}
    derived: dict[str, Derivation] = dict(found)
    if given.partition.keys() & wanted or _takes_partitions(table, given):
        for name, text in given.partition.items():
            if name.casefold() not in folded:
                derived[name] = partial(_repeated, _typed(text) if table.is_typed else text)
    if not derived:
        return table
    widened = partial(_Widened, width=table.width, derivations=list(derived.values()))

    def batches() -> Iterator[Batch]:
        yield from map(widened, table.batches)
        for path in found.values():
            path.require_found()

    sample = table.first_rows
    if sample is not None:  # only text has one already, and no paths lead into text
        cells = [given.partition[name] or "" for name in derived]
        rows = zip(sample.places, sample.rows, strict=True)
        sample = RowBatch((at, row + cells) for at, row in rows if len(row) == table.width)
    return replace(
        table,
        width=table.width + len(derived),
        batches=batches(),
        names=[*(table.names or map(str, range(1, table.width + 1))), *derived],
        added=table.added + len(derived),
        first_rows=sample,
    )


def _takes_partitions(table: Table, given: Input) -> bool:
    """Say whether to add partitions that no option names. A lone one must not displace an end."""
    if not table.names:
        return table.width == 1
    has_ends = sum(not is_attribute_name(name) for name in table.names) > 1
    return not (given.expects is Cells.NAMES and given.is_only_partition and has_ends)


def _repeated(value: object, batch: Batch, stop: int | None) -> list[Any]:
    return [value] * len(batch.places[:stop])


def _typed(text: str | None) -> object:
    return int(text) if text and text.isdecimal() and text == str(int(text)) else text

"""Sinks for tables in which each row is a whole item: a text or a vector."""

from abc import abstractmethod
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Matrix
from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.limits import check_length
from lshdb.readers.cells import as_name, as_text, listed_values
from lshdb.readers.checks import check_commas, check_vectors
from lshdb.readers.column_names import is_fraction, is_number
from lshdb.readers.delimited.fields import WidthError
from lshdb.readers.report import Reading, Report
from lshdb.readers.roles import Roles
from lshdb.readers.sink import Sink, empty_key
from lshdb.readers.table import Batch, Cells, Table
from lshdb.workspace import Spool, Workspace


class Origin(NamedTuple):
    """The items that came from one table, in its order. Bad rows are in none of the lists."""

    path: str | None  # this is None for a Python object
    keys: list[str]
    rows: "array[int]"  # each item's ordinal among its file's data rows, from 0, with bad rows
    attributes: dict[str, list[Any]]  # a column without a name goes by its position, from "1"
    is_typed: bool  # if not, the attributes are strings from a text file


class Vectors(NamedTuple):
    """Finite vectors of one length under distinct keys, in input order."""

    keys: list[str]
    values: Spool  # a float32 row for each key
    readings: list[Reading]
    numbered: bool  # the input had no keys, so its rows were numbered
    origins: Sequence[Origin] = ()


class ItemSink(Sink):
    """Gives each item a distinct key, and notes where it came from.

    A row without a key gets its number. That runs on across files and counts skipped rows, so
    that it matches the row's place in the input. In a live feed a key may come again.
    """

    noun: str

    def __init__(self, batch_rows: int | None = None) -> None:
        super().__init__(batch_rows)
        self.numbered: bool | None = None
        self._origins: list[Origin] = []
        self._earlier_rows = 0  # the number of the current source's first row, less 1

    def start(self, report: Report) -> None:
        self._earlier_rows += self._row
        super().start(report)

    def take_origins(self) -> list[Origin]:
        """Return the origins of all that was gathered. What comes next is numbered from 1 again."""
        taken = self._origins
        self._origins = [_emptied(origin) for origin in taken[-1:]]
        self.rows, self._rows_before, self._earlier_rows = 0, 0, -self._row
        return [origin for origin in taken if origin.keys]

    @abstractmethod
    def holds(self, key: str) -> bool: ...

    @abstractmethod
    def _store(self, key: str, cells: Sequence[Any], table: Table, roles: Roles) -> None: ...

    @abstractmethod
    def _store_batch(self, keys: list[str], batch: Batch, roles: Roles) -> bool: ...

    def _begin(self, table: Table) -> Roles:
        roles = super()._begin(table)
        names = list(map(table.title, roles.attributes))
        if len(set(names)) < len(names):
            raise self.report.error("two attributes have one name; choose them with --attributes")
        attributes: dict[str, list[Any]] = {name: [] for name in names}
        self._origins.append(Origin(self.report.path, [], array("q"), attributes, table.is_typed))
        return roles

    def _add_row(self, cells: Sequence[Any], table: Table, roles: Roles) -> None:
        keys = self._new_keys(cells[:1], self._row - 1, table, roles)
        cells, count = cells[roles.key is not None :], len(roles.values)
        self._store(keys[0], cells[:count], table, roles)
        self._note(keys, self._row - 1, ([cell] for cell in cells[count:]), roles)

    def _add_batch(self, batch: Batch, table: Table, roles: Roles) -> bool:
        if self.live:
            return False
        cells = [None] * len(batch) if roles.key is None else batch.values(roles.key)
        keys = self._new_keys(cells, self._row, table, roles)
        if len(set(keys)) < len(keys) or not self._store_batch(keys, batch, roles):
            return False
        self._note(keys, self._row, map(batch.values, roles.attributes), roles)
        return True

    def _new_keys(self, cells: Sequence[Any], row: int, table: Table, roles: Roles) -> list[str]:
        """Return the keys of the rows that start at `row`. Raise unless all are valid and new."""
        if roles.key is None:
            first = self._earlier_rows + row + 1
            keys = list(map(str, range(first, first + len(cells))))
        else:
            keys = [self._key(cell, table, roles) for cell in cells]
        if self.numbered not in (None, roles.key is None):
            raise InputError(
                f"some {self.noun}s have keys and some have none; give a key to all or none"
            )
        if not self.live and (repeated := next(filter(self.holds, keys), None)):
            raise InputError(
                f"the key {quote(repeated)} is repeated; give each {self.noun} its own key, "
                "choose another --key-column, or number the rows with --key-column none"
            )
        return keys

    def _key(self, cell: Any, table: Table, roles: Roles) -> str:
        if cell is None and roles.key is not None:
            raise empty_key(table, roles.key)
        return as_name(cell)

    def _note(
        self, keys: list[str], first_row: int, attributes: Iterable[list[Any]], roles: Roles
    ) -> None:
        origin, self.numbered = self._origins[-1], roles.key is None
        self.rows += len(keys)
        origin.keys.extend(keys)
        origin.rows.extend(range(first_row, first_row + len(keys)))
        for column, cells in zip(origin.attributes.values(), attributes, strict=False):
            column.extend(cells)


def _emptied(origin: Origin) -> Origin:
    attributes: dict[str, list[Any]] = {name: [] for name in origin.attributes}
    return origin._replace(keys=[], rows=array("q"), attributes=attributes)


class TextSink(ItemSink):
    expects, noun = Cells.PROSE, "text"

    @abstractmethod
    def store(self, key: str, text: str) -> None:
        """Keep a text. Raise `InputError` if it is invalid."""

    @abstractmethod
    def store_new(self, keys: list[str], texts: list[str]) -> None:
        """Keep texts under new keys. If one is invalid, raise `InputError` and keep none."""

    def _store_batch(self, keys: list[str], batch: Batch, roles: Roles) -> bool:
        self.store_new(keys, list(map(_joined, *map(batch.values, roles.values))))
        return True

    def _store(self, key: str, cells: Sequence[Any], table: Table, roles: Roles) -> None:
        self.store(key, _joined(*cells))


def _joined(*cells: object) -> str:
    return " ".join(filter(None, map(as_text, cells)))


class VectorSink(ItemSink):
    expects, noun = Cells.NUMBERS, "vector"

    def __init__(self, dimensions: int | None, workspace: Workspace) -> None:
        super().__init__()
        self.dimensions = dimensions
        self._keys: dict[str, None] = {}
        self._values = Spool(workspace, np.float32, (dimensions or 0,))

    @abstractmethod
    def checked(self, value: object) -> Matrix:
        """Return one vector as float32. Raise `InputError` if it cannot be stored."""

    @abstractmethod
    def all_checked(self, values: NDArray[Any]) -> Matrix | None:
        """Return a matrix as float32, or None if one of its rows cannot be stored."""

    def holds(self, key: str) -> bool:
        return key in self._keys

    def take(self, readings: list[Reading], *, after_failure: bool = False) -> Vectors:
        keys, origins = list(self._keys), self.take_origins()
        return Vectors(keys, self._values, readings, bool(self.numbered), origins)

    def _begin(self, table: Table) -> Roles:
        roles = super()._begin(table)
        if table.is_array:
            try:
                check_length(len(roles.values), self.dimensions)
            except InputError as error:
                raise self.report.error(error) from None
        self._commas = table.delimiter not in (None, ",") and self._has_decimal_commas(table, roles)
        if table.names and not roles.packed:
            check_vectors(self.report, [table.names[place] for place in roles.values])
        return roles

    def _store_batch(self, keys: list[str], batch: Batch, roles: Roles) -> bool:
        places = roles.values
        values = batch.vectors(places[0]) if roles.packed else batch.numbers(places, self._commas)
        if values is None or values.ndim != 2 or values.dtype.kind not in "biuf":
            return False
        check_length(values.shape[1], self.dimensions)
        if (matrix := self.all_checked(values)) is not None:
            self._keep(dict.fromkeys(keys), matrix)
        return matrix is not None

    def _key(self, cell: Any, table: Table, roles: Roles) -> str:
        if table.is_array and isinstance(cell, float) and cell.is_integer():
            cell = int(cell)  # in an array of floats, the ids are floats too
        key = super()._key(cell, table, roles)
        if roles.whole_keys and not key.isdigit() and is_fraction(key):
            raise InputError(
                f"the first column was taken for keys, but holds {quote(key)}; give --key-column "
                "none or --key-column 1"
            )
        return key

    def _store(self, key: str, cells: Sequence[Any], table: Table, roles: Roles) -> None:
        if not table.is_typed:
            listed = listed_values(cells[0] or "") if roles.packed else None
            vector: Any = list(map(self._number, listed or cells))
        elif not roles.packed:
            vector = [np.nan if cell is None else cell for cell in cells]
        elif isinstance(vector := cells[0], str) and table.value is None:
            vector = list(map(self._number, listed_values(vector) or cells))
        self._keep({key: None}, self.checked(vector))

    def _keep(self, keys: dict[str, None], values: Matrix) -> None:
        self._keys.update(keys)
        if self.dimensions is None:
            self.dimensions = values.shape[-1]
            self._values = Spool(self._values.workspace, np.float32, values.shape[-1:])
        self._values.append(values)

    def _number(self, cell: str | None) -> float:
        with suppress(ValueError):
            if cell and "_" not in cell and cell.isascii():  # float() would take 1_0 for 10
                return float(cell.replace(",", ".") if self._commas else cell)
        raise InputError(
            f"{quote(cell or '')} is not a number; correct it, choose other --columns, or give "
            "--skip-bad-rows"
        )

    def _reworded(self, fault: InputError, roles: Roles) -> InputError:
        if roles.packed or not isinstance(fault, WidthError):
            return fault
        return InputError(
            f"the vector has {max(len(roles.values) + fault.surplus, 0):,} values and the others "
            f"have {len(roles.values):,}; correct its length, or give --skip-bad-rows"
        )

    def _has_decimal_commas(self, table: Table, roles: Roles) -> bool:
        """Say whether a comma may be a decimal mark. Beside points, 1,234 may be a thousand."""
        sample = table.sample()
        cells = [
            (line, row[place])
            for line, row in zip(sample.places, sample.rows, strict=True)
            if any(row[table.width - 1 :]) and not any(row[table.width :])
            for place in roles.values
        ]
        commas = [(line, cell) for line, cell in cells if "," in cell and is_number(cell)]
        has_points = any("." in cell and is_number(cell) for _, cell in cells)
        if commas and has_points:
            raise self.report.error(
                f"{quote(commas[0][1])} has a comma and other numbers have a point; use one "
                "decimal mark and no thousands separators",
                commas[0][0],
            )
        check_commas(self.report, commas)
        return not has_points

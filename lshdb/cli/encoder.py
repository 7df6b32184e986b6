"""Conversion of columns of results into lines of text.

Each distinct key and score is formatted only once, together with the punctuation around it. A batch
then takes a single string join.
"""

import json
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.cli.cells import PLAIN, Formatter
from lshdb.cli.destination import Destination
from lshdb.cli.tables import first_few, rounded

Batch = dict[str, NDArray[Any]]  # one column for each field, as `Results.batches` yields them

SEPARATORS = {"table": "\t", "tsv": "\t", "csv": ","}
_NULLS = {"table": "-", "tsv": "", "csv": "", "json": "null", "jsonl": "null"}
_MOST_SHOWN = {"shared": 3}  # for each field, how many values of a list a table shows
# A cell with more characters than this is not cached. It is a text, and unlikely to occur again.
_LONGEST_KEPT = 256
_MOST_KEPT = 1 << 17  # cells of one column
_PLAIN_COLUMN = re.compile(rf"{PLAIN.pattern}(?:\0{PLAIN.pattern})*+")


class _Cells(dict[Any, str]):
    """The formatted cell, with its punctuation, for each value in one column of Python objects.

    Only texts are cached, because 1, 1.0 and True would be taken for each other.
    """

    def __init__(self, format_value: Callable[[Any], str], before: str, after: str) -> None:
        self._format, self._before, self._after = format_value, before, after

    def __missing__(self, value: Any) -> str:
        cell = f"{self._before}{self._format(value)}{self._after}"
        if isinstance(value, str) and len(value) <= _LONGEST_KEPT:
            self[value] = cell
        return cell

    def of(self, values: list[Any]) -> list[str]:
        if len(self) > _MOST_KEPT:
            self.clear()
        try:
            return list(map(self.__getitem__, values))
        except TypeError:  # a list or a dict cannot be looked up
            return list(map(self.__missing__, values))


class Encoder:
    """A converter from batches to lines in one output format, which also counts the records."""

    def __init__(self, to: Destination, fields: Sequence[str], format_cell: Formatter) -> None:
        self.records, self._to, self._fields, self._format = 0, to, fields, format_cell
        self._quote = "" if to.format in SEPARATORS else '"'
        self._caches: dict[int, _Cells] = {}

    def lines(self, batch: Batch) -> str:
        columns = list(batch.values())
        rows, width = len(columns[0]), len(columns)
        cells = [""] * (rows * width)
        for number, column in enumerate(columns if rows else ()):
            cells[number::width] = self._cells(number, width, column)
        self.records += rows
        return "".join(cells)

    def _cells(self, number: int, columns: int, column: NDArray[Any]) -> list[str]:
        """Return the cells of the column at position `number`, each with its punctuation."""
        before, after = self._punctuation(number, columns)
        if column.dtype == object:
            if number not in self._caches:
                as_text = partial(self._value_cell, self._fields[number])
                self._caches[number] = _Cells(as_text, before, after)
            values = column.tolist()
            return self._plain_cells(values, before, after) or self._caches[number].of(values)
        if column.ndim == 2:
            join = SEPARATORS.get(self._to.format, ", ").join
            frame = "{}" if self._to.format in SEPARATORS else "[{}]"
            rows = column.astype(str).tolist()  # the fewest digits that identify each float32
            return [before + frame.format(join(row)) + after for row in rows]
        values, places = np.unique(column, return_inverse=True)
        if values.dtype == np.float32:
            values = values.astype(str).astype(float)
        as_number = self._score_cell if column.dtype.kind == "f" else repr
        cells = [f"{before}{as_number(each)}{after}" for each in values.tolist()]
        return list(np.array(cells, object)[places].tolist())

    def _plain_cells(self, values: list[Any], before: str, after: str) -> list[str] | None:
        """Return the cells of a column of plain names all at once, or None for any other column."""
        try:
            joined = "\0".join(values)
        except TypeError:
            return None
        if joined.count("\0") >= len(values) or not _PLAIN_COLUMN.fullmatch(joined):
            return None
        before, after = before + self._quote, self._quote + after
        return (before + joined.replace("\0", f"{after}\0{before}") + after).split("\0")

    def _value_cell(self, field: str, value: Any) -> str:
        """Format a value of any JSON type."""
        if isinstance(value, str):
            is_plain = PLAIN.fullmatch(value)
            return f"{self._quote}{value}{self._quote}" if is_plain else self._format(value)
        if value is None:
            return _NULLS[self._to.format]
        if field == "score":
            return self._score_cell(value)
        if isinstance(value, list) and self._to.format == "table":
            return first_few(value, _MOST_SHOWN.get(field))
        text = json.dumps(value, ensure_ascii=self._to.is_terminal)
        is_nested = isinstance(value, list | dict)
        return self._format(text) if is_nested and self._to.format in SEPARATORS else text

    def _score_cell(self, score: float) -> str:
        if self._to.format == "table":
            return rounded(score)
        return "null" if math.isnan(score) and self._quote else repr(score)  # JSON has no NaN

    def _punctuation(self, number: int, columns: int) -> tuple[str, str]:
        """Return the text before and after each cell of the column at position `number`."""
        last = number == columns - 1
        if separator := SEPARATORS.get(self._to.format):
            return "", "\n" if last else separator
        ending = "},\n" if self._to.format == "json" else "}\n"
        name = self._format(self._fields[number])
        return f"{'' if number else '{'}{name}: ", ending if last else ", "

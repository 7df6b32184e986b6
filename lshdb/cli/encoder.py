"""Columns of results as lines of text.

Each distinct key and score is formatted once, with its punctuation, and a batch is then one join.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Column, ListColumn, NameColumn
from lshdb.cli.cells import PLAIN, Formatter
from lshdb.cli.destination import Destination
from lshdb.cli.tables import first_few, rounded

Batch = Sequence[Column | ListColumn]

SEPARATORS = {"table": "\t", "tsv": "\t", "csv": ","}


class Encoder:
    def __init__(self, to: Destination, fields: Sequence[str], format_cell: Formatter) -> None:
        self.records, self._to, self._fields, self._format = 0, to, fields, format_cell
        self._formatted: dict[int, tuple[list[str], NDArray[Any]]] = {}

    def lines(self, batch: Batch) -> str:
        columns = [self._cells(number, len(batch), column) for number, column in enumerate(batch)]
        self.records += len(columns[0])
        return "".join(np.stack(columns, axis=1).ravel().tolist())

    def _cells(self, number: int, columns: int, column: Column | ListColumn) -> NDArray[Any]:
        before, after = self._punctuation(number, columns)
        if isinstance(column, NameColumn):
            if number not in self._formatted or self._formatted[number][0] is not column.names:
                quote, plain = '"' * (self._to.format not in SEPARATORS), PLAIN.fullmatch
                cells = [
                    f"{before}{quote}{name}{quote}{after}"
                    if plain(name)
                    else f"{before}{self._format(name)}{after}"
                    for name in column.names
                ]
                self._formatted[number] = column.names, np.array(cells, object)
            return self._formatted[number][1].take(column.at)
        if isinstance(column, ListColumn):
            cells = [self._list_cell(each, column.most_shown) for each in column.lists]
            return np.array([before + cell + after for cell in cells], object)
        if column.ndim == 2:
            join = SEPARATORS.get(self._to.format, ", ").join
            frame = "{}" if self._to.format in SEPARATORS else "[{}]"
            rows = column.astype(str).tolist()  # the shortest digits that give each float32 back
            return np.array([before + frame.format(join(row)) + after for row in rows], object)
        values, places = np.unique(column, return_inverse=True)
        as_text = rounded if self._to.format == "table" and column.dtype.kind == "f" else repr
        cells = [f"{before}{as_text(each)}{after}" for each in values.tolist()]
        return np.array(cells, object)[places]

    def _list_cell(self, values: list[Any], most: int | None) -> str:
        if self._to.format == "table":
            return first_few(values, most)
        text = json.dumps(values, ensure_ascii=self._to.is_terminal)
        return self._format(text) if self._to.format in SEPARATORS else text

    def _punctuation(self, number: int, columns: int) -> tuple[str, str]:
        last = number == columns - 1
        if separator := SEPARATORS.get(self._to.format):
            return "", "\n" if last else separator
        ending = "},\n" if self._to.format == "json" else "}\n"
        return f'{"" if number else "{"}"{self._fields[number]}": ', ending if last else ", "

"""Records in the output formats.

Large results come as columns. Each distinct key and score is formatted once, with its punctuation,
and a batch is then a single join.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Column, NameColumn
from lshdb.cli.cells import PLAIN, Formatter, cell_formatter
from lshdb.cli.destination import Destination
from lshdb.cli.terminal import escape_controls
from lshdb.index import Block

Batch = Sequence[Column]

_SEPARATORS = {"table": "\t", "tsv": "\t", "csv": ","}
_LINES_FOR_WIDTHS = 2000


def write_blocks(to: Destination, record: Any, blocks: Iterable[Block]) -> int:
    """As `Neighbor` or `Pair` records."""
    return write_batches(to, record._fields, ([*map(b.column, record._fields)] for b in blocks))


def write_batches(
    to: Destination,
    fields: Sequence[str],
    batches: Iterable[Batch],
    reversible: bool = False,
    guarded: bool = False,
) -> int:
    """Returns the number of records. A guarded header tells lshdb's reader to undo the guards."""
    if to.format == "parquet":
        from lshdb.cli import parquet

        return parquet.write_batches(to, fields, batches)
    encoder = _Encoder(to, fields, cell_formatter(to, reversible, guarded))
    _write(to, ["'" * guarded + fields[0], *fields[1:]], map(encoder.lines, batches))
    return encoder.records


def write_records(to: Destination, records: list[dict[str, Any]]) -> None:
    """A few records with the same fields, whose values may be of any JSON type."""
    if to.format == "parquet":
        from lshdb.cli import parquet

        parquet.write_records(to, records)
        return
    if to.format in _SEPARATORS:
        rows = [[_cell(to, value) for value in record.values()] for record in records]
        lines = [_SEPARATORS[to.format].join(row) + "\n" for row in rows]
    else:
        ending = ",\n" if to.format == "json" else "\n"
        lines = [json.dumps(record) + ending for record in records]
    _write(to, list(records[0]), lines)


def write_object(to: Destination, facts: dict[str, Any]) -> None:
    if to.format not in ("table", "json"):
        write_records(to, [facts])
        return
    text = json.dumps(facts, indent=2) + "\n"
    if to.format == "table":
        width = max(map(len, facts))
        text = "".join(
            f"{'' if number else name:<{width}}  {line}\n"
            for name, value in facts.items()
            for number, line in enumerate(_readable_lines(value))
        )
    with to.opened() as stream:
        stream.write(text.encode())


def _write(to: Destination, header: list[str], pieces: Iterable[str]) -> None:
    if to.format == "json":
        pieces = _as_array(pieces)
    elif to.format != "jsonl":
        pieces = iter(pieces)
        # No header is printed before the first results are in, in case the search fails.
        pieces = chain([_SEPARATORS[to.format].join(header) + "\n" + next(pieces, "")], pieces)
    if to.format == "table":
        pieces = _aligned(line.split("\t") for piece in pieces for line in piece.split("\n")[:-1])
    with to.opened() as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))


def _as_array(pieces: Iterable[str]) -> Iterator[str]:
    lead = "[\n"
    for piece in filter(None, pieces):
        yield lead + piece.removesuffix(",\n")
        lead = ",\n"
    yield "[]\n" if lead == "[\n" else "\n]\n"


def _aligned(rows: Iterator[list[str]]) -> Iterator[str]:
    widths: dict[int, int] = {}
    while some := list(islice(rows, _LINES_FOR_WIDTHS)):
        for number, column in enumerate(zip(*some, strict=True)):
            widths[number] = max(widths.get(number, 0), min(max(map(_width, column)), 60))
        for *cells, last in some:
            padded = (cell + " " * (widths[at] - _width(cell)) for at, cell in enumerate(cells))
            yield "  ".join([*padded, last]) + "\n"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _cell(to: Destination, value: object) -> str:
    if to.format == "table":
        return "; ".join(_readable_lines(value))
    if value is None or isinstance(value, int | float):
        return "" if value is None else json.dumps(value)
    return cell_formatter(to)(value if isinstance(value, str) else json.dumps(value))


def _readable_lines(value: object) -> list[str]:
    if isinstance(value, dict):
        return [f"{name}: {_readable_lines(each)[0]}" for name, each in value.items()] or ["-"]
    if isinstance(value, list):
        return [", ".join(_readable_lines(each)) for each in value] or ["-"]
    if isinstance(value, bool) or value is None:
        return [{True: "yes", False: "no", None: "-"}[value]]
    if isinstance(value, float):
        return [f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"]
    return [f"{value:,}" if isinstance(value, int) else escape_controls(str(value))]


class _Encoder:
    def __init__(self, to: Destination, fields: Sequence[str], format_cell: Formatter) -> None:
        self.records, self._to, self._fields, self._format = 0, to, fields, format_cell
        self._formatted: dict[int, tuple[list[str], NDArray[Any]]] = {}

    def lines(self, batch: Batch) -> str:
        columns = [self._cells(number, len(batch), column) for number, column in enumerate(batch)]
        self.records += len(columns[0])
        return "".join(np.stack(columns, axis=1).ravel().tolist())

    def _cells(self, number: int, columns: int, column: Column) -> NDArray[Any]:
        before, after = self._punctuation(number, columns)
        if isinstance(column, NameColumn):
            if number not in self._formatted or self._formatted[number][0] is not column.names:
                quote, plain = '"' * (self._to.format not in _SEPARATORS), PLAIN.fullmatch
                cells = [
                    f"{before}{quote}{name}{quote}{after}"
                    if plain(name)
                    else f"{before}{self._format(name)}{after}"
                    for name in column.names
                ]
                self._formatted[number] = column.names, np.array(cells, object)
            return self._formatted[number][1].take(column.at)
        if column.ndim == 2:
            join = _SEPARATORS.get(self._to.format, ", ").join
            frame = "{}" if self._to.format in _SEPARATORS else "[{}]"
            rows = column.astype(str).tolist()  # the shortest digits that give each float32 back
            return np.array([before + frame.format(join(row)) + after for row in rows], object)
        values, places = np.unique(column, return_inverse=True)
        as_text = _rounded if self._to.format == "table" and column.dtype.kind == "f" else repr
        cells = [f"{before}{as_text(each)}{after}" for each in values.tolist()]
        return np.array(cells, object)[places]

    def _punctuation(self, number: int, columns: int) -> tuple[str, str]:
        last = number == columns - 1
        if separator := _SEPARATORS.get(self._to.format):
            return "", "\n" if last else separator
        ending = "},\n" if self._to.format == "json" else "}\n"
        return f'{"" if number else "{"}"{self._fields[number]}": ', ending if last else ", "


def _rounded(score: float) -> str:
    return f"{score:.4f}" if not score or 0.001 <= abs(score) < 1e9 else f"{score:.3e}"

"""Records in the output formats.

Large results come as columns. Each distinct key and score is formatted once, with its punctuation,
and a batch is then a single join.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Column, ListColumn, NameColumn
from lshdb.cli.cells import PLAIN, Formatter, cell_formatter
from lshdb.cli.destination import Destination
from lshdb.cli.terminal import wrapped
from lshdb.display import escape_controls
from lshdb.index import Block, Engine, Unstored, shared_members
from lshdb.kinds import KINDS

Batch = Sequence[Column | ListColumn]

_SEPARATORS = {"table": "\t", "tsv": "\t", "csv": ","}
_LINES_FOR_WIDTHS = 2000
_SHARED_SHOWN, _LISTED_SHOWN = 3, 20  # in a table's cell, and in a field of its own


def names_column(names: Iterable[str]) -> NameColumn:
    return NameColumn(listed := list(names), np.arange(len(listed)))


def write_blocks(
    to: Destination, record: Any, blocks: Iterable[Block], shared_by: Engine | None = None
) -> int:
    """As `Neighbor` or `Pair` records; with an engine to look them up, also the shared members."""
    fields = record._fields
    if not shared_by:
        return write_batches(to, fields, ([*map(block.column, fields)] for block in blocks))
    members_of = KINDS[shared_by.settings.kind].require_members("--shared")
    batches = ([*map(b.column, fields), _shared(b, shared_by, members_of)] for b in blocks)
    return write_batches(to, (*fields, "shared"), batches)


def _shared(block: Block, engine: Engine, members_of: Callable[[Any], list[str]]) -> ListColumn:
    def members(places: list[int], unstored: Unstored | None = None) -> dict[int, list[str]]:
        places = sorted(set(places))
        if unstored:
            return {place: members_of(unstored.items[place]) for place in places}
        items = engine.items([block.names[place] for place in places])
        return dict(zip(places, map(members_of, items), strict=True))

    queries, keys = block.repeated_queries().tolist(), block.keys.tolist()
    own, others = members(queries, block.unstored), members(keys)
    lists = [
        shared_members(own[query], others[key]) for query, key in zip(queries, keys, strict=True)
    ]
    return ListColumn(lists, _SHARED_SHOWN)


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
        rows = [
            [_cell(to, _with_unit(to, *field)) for field in record.items()] for record in records
        ]
        lines = [_SEPARATORS[to.format].join(row) + "\n" for row in rows]
    else:
        ending = ",\n" if to.format == "json" else "\n"
        lines = [json.dumps(record) + ending for record in records]
    _write(to, [_heading(to, name) for name in records[0]], lines)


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
            for number, line in enumerate(
                _fitted(to, _readable_lines(_with_unit(to, name, value)), width + 2)
            )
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
        pieces = _aligned(
            to, (line.split("\t") for piece in pieces for line in piece.split("\n")[:-1])
        )
    with to.opened() as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))


def _as_array(pieces: Iterable[str]) -> Iterator[str]:
    lead = "[\n"
    for piece in filter(None, pieces):
        yield lead + piece.removesuffix(",\n")
        lead = ",\n"
    yield "[]\n" if lead == "[\n" else "\n]\n"


def _aligned(to: Destination, rows: Iterator[list[str]]) -> Iterator[str]:
    widths: dict[int, int] = {}
    while some := list(islice(rows, _LINES_FOR_WIDTHS)):
        for number, column in enumerate(zip(*some, strict=True)):
            widths[number] = max(widths.get(number, 0), min(max(map(_width, column)), 60))
        for *cells, last in some:
            front = "".join(
                cell + " " * (widths[at] - _width(cell)) + "  " for at, cell in enumerate(cells)
            )
            indent = _width(front) if to.is_terminal else 0
            yield front + f"\n{' ' * indent}".join(_fitted(to, [last], indent)) + "\n"


def _fitted(to: Destination, lines: list[str], indent: int) -> list[str]:
    return [part for line in lines for part in wrapped(line, indent)] if to.is_terminal else lines


def _heading(to: Destination, field: str) -> str:
    """A table's cells carry their units."""
    return field.removesuffix("_seconds") if to.format == "table" else field


def _with_unit(to: Destination, field: str, value: Any) -> Any:
    if to.format != "table" or "seconds" not in field or not isinstance(value, float):
        return value
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{value * scale:,.0f} {unit}" if value * scale >= 100 else f"{value * scale:.3g} {unit}"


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


def _first_few(values: list[Any], most: int | None) -> str:
    """In quotes where commas or spaces would blur the list."""
    names = (
        f'"{name}"' if "," in name or name != name.strip() else name
        for name in map(str, values[:most])
    )
    more = f", ... ({len(values):,} in all)" if most and len(values) > most else ""
    return escape_controls(", ".join(names)) + more


def _readable_lines(value: object) -> list[str]:
    if isinstance(value, dict):
        return [f"{name}: {_readable_lines(each)[0]}" for name, each in value.items()] or ["-"]
    if isinstance(value, list) and value and isinstance(value[0], str):
        return [_first_few(value, _LISTED_SHOWN)]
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

    def _cells(self, number: int, columns: int, column: Column | ListColumn) -> NDArray[Any]:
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
        if isinstance(column, ListColumn):
            cells = [self._list_cell(each, column.most_shown) for each in column.lists]
            return np.array([before + cell + after for cell in cells], object)
        if column.ndim == 2:
            join = _SEPARATORS.get(self._to.format, ", ").join
            frame = "{}" if self._to.format in _SEPARATORS else "[{}]"
            rows = column.astype(str).tolist()  # the shortest digits that give each float32 back
            return np.array([before + frame.format(join(row)) + after for row in rows], object)
        values, places = np.unique(column, return_inverse=True)
        as_text = _rounded if self._to.format == "table" and column.dtype.kind == "f" else repr
        cells = [f"{before}{as_text(each)}{after}" for each in values.tolist()]
        return np.array(cells, object)[places]

    def _list_cell(self, values: list[Any], most: int | None) -> str:
        if self._to.format == "table":
            return _first_few(values, most)
        text = json.dumps(values, ensure_ascii=self._to.is_terminal)
        return self._format(text) if self._to.format in _SEPARATORS else text

    def _punctuation(self, number: int, columns: int) -> tuple[str, str]:
        last = number == columns - 1
        if separator := _SEPARATORS.get(self._to.format):
            return "", "\n" if last else separator
        ending = "},\n" if self._to.format == "json" else "}\n"
        return f'{"" if number else "{"}"{self._fields[number]}": ', ending if last else ", "


def _rounded(score: float) -> str:
    return f"{score:.4f}" if not score or 0.001 <= abs(score) < 1e9 else f"{score:.3e}"

"""JSON with one record a line, on its own or within an array."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.readers.column_names import is_key_name, named_edge_columns
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format, InputFile
from lshdb.readers.options import Column, InputOptions
from lshdb.readers.text import Text
from lshdb.readers.vector_sink import VectorSink


def _looks_like_json(file: InputFile) -> bool:
    """Keys may start with a bracket too, so the first line has to parse."""
    if file.stream.report.options.delimiter is not None:
        return False
    line = next((line for line in file.first_lines if line.strip()[:1] not in "#%"), "")
    try:
        return line.strip() in ("[", "{") or isinstance(_parse(line), list | dict)
    except InputError:
        return line.lstrip().startswith(('{"', '[{"'))


def _read_edges(file: InputFile, sink: EdgeSink) -> Iterator[bool]:
    options = sink.report.options
    chosen: dict[tuple[str, ...], tuple[Column, Column]] = {}

    def add(record: Any) -> None:
        if isinstance(record, list) and (len(record) == 2 or options.columns):
            key, member = (_field(record, column) for column in options.chosen or (1, 2))
        elif isinstance(record, dict):
            if (names := tuple(record)) not in chosen:
                chosen.clear()
                chosen[names] = _edge_fields(names, options)
                used = ",".join(map(quote, chosen[names]))
                ignored = ",".join(quote(name) for name in names[:8] if name not in chosen[names])
                sink.report.description = f"jsonl, fields {used}" + (
                    f"; ignored: {ignored}" if ignored else ""
                )
            key, member = (_field(record, column) for column in chosen[names])
        else:
            raise InputError(
                f'{quote(record)} is not an edge; write {{"source": ..., "target": ...}} or [a, b]'
            )
        sink.swapped = isinstance(key, list)
        if sink.swapped:
            key, member = member, key
        sink.add_set(key, member if isinstance(member, list) else [member])

    return _walk(file.text, add)


def _read_vectors(file: InputFile, sink: VectorSink) -> Iterator[bool]:
    options = sink.report.options

    def add(record: Any) -> None:
        key, values = None, record
        if isinstance(record, list) and len(record) == 2 and isinstance(record[1], list):
            record = {"key": record[0], "vector": record[1]}
        if isinstance(record, dict):
            lists = [name for name, value in record.items() if isinstance(value, list)]
            columns = options.chosen or (["vector"] if len(lists) != 1 else lists)
            values = [_field(record, column) for column in columns]
            if len(values) == 1 and isinstance(values[0], list):
                values = values[0]
            names = sorted(filter(is_key_name, record), key=lambda name: name != "key")
            if options.key_column != "none" and (column := options.key or next(iter(names), None)):
                return sink.add(_field(record, column), values)
            if options.key_column is None and len(record) > len(columns):
                raise InputError('no field is named "key" or "id"; give --key-column')
        elif isinstance(record, list) and (options.columns or options.key):
            places = range(1, len(record) + 1)
            columns = options.chosen or [place for place in places if place != options.key]
            values = [_field(record, column) for column in columns]
            key = options.key and _field(record, options.key)
        return sink.add_numbered(values) if key is None else sink.add(key, values)

    return _walk(file.text, add)


def _walk(text: Text, add: Callable[[Any], None]) -> Iterator[bool]:
    report = text.report
    report.options.refuse("jsonl", "header", "delimiter")
    report.description = "jsonl"
    opened = None
    for block in text.blocks():
        if not block.data:
            yield True
        for number, line in block.lines():
            line = line.strip()
            if line in ("[", "]"):
                opened = number if line == "[" else None
            elif line and not line.startswith(("#", "%")):
                try:
                    value = _parse(line)
                except InputError as error:
                    report.reject(error, number)
                    continue
                # A whole array of records on one line, as json.dump writes it.
                whole = isinstance(value, list) and all(isinstance(v, list | dict) for v in value)
                for record in value if whole else [value]:
                    try:
                        add(record)
                    except InputError as error:
                        report.reject(error, number)
                    yield False
    if opened:
        report.reject("the array that opens here is not closed; get a whole copy", opened)


def _parse(line: str) -> Any:
    try:
        return json.loads(line.strip().removesuffix(","))
    except (ValueError, RecursionError):
        raise InputError(f"{quote(line)} is not valid JSON; write one record a line") from None


def _edge_fields(names: tuple[str, ...], options: InputOptions) -> tuple[Column, Column]:
    if options.named:
        return options.chosen[0], options.chosen[1]
    places = named_edge_columns([name.removesuffix("s") for name in names])
    if places is None and len(names) != 2:
        raise InputError(f"the fields {quote(names)} name no edge; choose two with --columns")
    # The fields of an object have no order, so 1 and 2 stand for the key and the member.
    key, member = (names[place] for place in places or (0, 1))
    return (member, key) if options.swaps_ends("JSON objects, or else names") else (key, member)


def _field(record: list[Any] | dict[str, Any], column: Column) -> Any:
    if isinstance(column, int) and column <= len(record):
        return (list(record.values()) if isinstance(record, dict) else record)[column - 1]
    if isinstance(column, str) and isinstance(record, dict) and column in record:
        return record[column]
    raise InputError(f"the record has no field {quote(column)}; add it, or check --columns")


JSON_LINES = Format(
    "jsonl", {"edge": _read_edges, "vector": _read_vectors}, _looks_like_json, splittable=True
)

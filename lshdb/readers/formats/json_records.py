"""From a JSON record to an edge, a vector or a text, in whatever layout the file has."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from lshdb.errors import InputError, OptionError
from lshdb.keys import quote
from lshdb.readers.column_names import WEIGHT_NAMES, is_key_name, named_edge_columns
from lshdb.readers.columns import remembered_places
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.options import Column
from lshdb.readers.report import Report
from lshdb.readers.text_sink import TextSink
from lshdb.readers.texts import TEXT_NAMES, TextLayout, as_text, text_columns
from lshdb.readers.vector_sink import VectorSink

AddRecord = Callable[[Any], object]


def edge_adder(sink: EdgeSink, label: str) -> AddRecord:
    report, options = sink.report, sink.report.options
    report.description = label
    chosen: dict[frozenset[str], tuple[Column, Column]] = {}  # an object's fields have no order

    def add(record: Any) -> None:
        if isinstance(record, list) and (len(record) == 2 or options.columns or sink.weights):
            key, member = (_field(record, column) for column in options.chosen or (1, 2))
        elif _is_mapping(record) and not options.named:
            sink.swapped = options.swaps_ends("a mapping")
            for key, members in record.items():
                sink.add_set(key, members)
            return
        elif isinstance(record, dict):
            if (names := frozenset(record)) not in chosen:
                if len(chosen) > 1000:
                    chosen.clear()
                chosen[names] = ends = _edge_fields(list(record), report)
                used = ",".join(map(quote, ends))
                ignored = ",".join(quote(name) for name in list(record)[:8] if name not in ends)
                report.columns = [str(end).casefold() for end in ends]
                report.description = f"{label}, fields {used}"
                if ignored:
                    report.description += f"; ignored: {ignored}"
            key, member = (_field(record, column) for column in chosen[names])
        else:
            raise InputError(
                f'{quote(record)} is not an edge; write {{"source": ..., "target": ...}} or [a, b]'
            )
        if sink.weights.keeps_record(record):
            sink.swapped = isinstance(key, list)
            if sink.swapped:
                key, member = member, key
            sink.add_set(key, member if isinstance(member, list) else [member])

    return add


def vector_adder(sink: VectorSink, label: str) -> AddRecord:
    options = sink.report.options
    sink.report.description = label

    def add(record: Any) -> None:
        key, values = None, record
        if isinstance(record, list) and len(record) == 2 and isinstance(record[1], list):
            record = {"key": record[0], "vector": record[1]}
        if _is_mapping(record) and not options.columns and "vector" not in record:
            for key, values in record.items():
                sink.add(key, values)
            return None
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

    return add


def text_adder(sink: TextSink, label: str, is_whole: bool = False) -> AddRecord:
    """`is_whole` if the source is one value: a list of texts, or an object that maps to them."""
    report, numbers = sink.report, count(1)
    report.description = label
    layouts: dict[tuple[str, ...] | int, TextLayout] = {}

    def add(record: Any) -> None:
        if (
            isinstance(record, list)
            and (is_whole or len(record) != 2)
            and not report.options.columns
        ):
            for text in record:
                sink.add_numbered(next(numbers), text)
            return
        if is_whole and isinstance(record, dict) and _maps_to_texts(record, report):
            for key, text in record.items():
                sink.add(key, as_text(text))
            return
        number = next(numbers)
        if not isinstance(record, list | dict):
            sink.add_numbered(number, as_text(record))
            return
        names = tuple(record) if isinstance(record, dict) else None
        if (shape := names or len(record)) not in layouts:
            layouts[shape] = layout_of(names, len(record))
        layouts[shape].add(
            sink, list(record.values()) if isinstance(record, dict) else record, number
        )

    def layout_of(names: tuple[str, ...] | None, width: int) -> TextLayout:
        if len(layouts) > 1000:
            layouts.popitem()
        if not layouts:
            layout = text_columns(report, names, width)
            report.description = f"{label}, {layout.description}"
            return layout
        # A record that lacks the text must not have another field taken for it.
        options, columns = report.options, report.columns
        if names and not set(columns) <= {name.casefold() for name in names}:
            raise InputError(
                f"the record has no field {quote(columns[0])}; add it, or check --columns"
            )
        try:
            return text_columns(
                Report(report.source, replace(options, known_columns=tuple(columns))), names, width
            )
        except OptionError as error:
            raise InputError(str(error)) from None

    return add


def with_table_advice(error: InputError, record: Any) -> InputError:
    """Why a record was refused, if it is a whole table as pandas writes one by default."""
    if isinstance(record, dict) and record:
        by_column = all(isinstance(value, dict) for value in record.values())
        if by_column or {"columns", "data"} <= record.keys():
            return InputError(
                "this object holds a whole table; write a record a row, as "
                'pandas does with orient="records"'
            )
    return error


def _maps_to_texts(record: dict[str, Any], report: Report) -> bool:
    fields = {*TEXT_NAMES, *report.options.known_columns, "id", "key"}
    return not report.options.columns and fields.isdisjoint(map(str.casefold, record))


def _is_mapping(record: Any) -> bool:
    """Such as {"ann": ["x", "y"], "bob": ["x"]}, and unlike the columns of a table."""
    if not isinstance(record, dict) or len(record) < 2:
        return False
    all_lists = all(isinstance(value, list) for value in record.values())
    return all_lists and not (len(record) < 9 and named_edge_columns(list(record)))


def _edge_fields(names: list[str], report: Report) -> tuple[Column, Column]:
    options = report.options
    if options.named:
        return options.chosen[0], options.chosen[1]
    places = named_edge_columns([name.removesuffix("s") for name in names])
    if places is None and options.min_weight is not None:
        weights = (str(options.weight_column).casefold(), *WEIGHT_NAMES)
        names = [name for name in names if name.casefold() not in weights]
    if options.columns is None and (known := remembered_places(report, names, places or (0, 1))):
        return names[known[0]], names[known[1]]
    if places is None and len(names) != 2:
        raise InputError(f"the fields {quote(names)} name no edge; choose two with --columns")
    # 1 and 2 stand for the key and the member, wherever they are.
    key, member = (names[place] for place in places or (0, 1))
    return (member, key) if options.swaps_ends("JSON objects, or else names") else (key, member)


def _field(record: list[Any] | dict[str, Any], column: Column) -> Any:
    if isinstance(column, int) and column <= len(record):
        return (list(record.values()) if isinstance(record, dict) else record)[column - 1]
    if isinstance(column, str) and isinstance(record, dict) and column in record:
        return record[column]
    raise InputError(f"the record has no field {quote(column)}; add it, or check --columns")

"""JSON with one record a line, on its own or within an array."""

import json
import re
from collections.abc import Iterator
from typing import Any

from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.readers.decoding import Text
from lshdb.readers.format import Format, InputFile
from lshdb.readers.formats.json_records import (
    AddRecord,
    edge_adder,
    text_adder,
    vector_adder,
    with_table_advice,
)
from lshdb.readers.text_sink import TextSink

_SUFFIXES = ".jsonl", ".ndjson"


def _looks_like_json(file: InputFile) -> bool:
    """Keys may start with a bracket too, so the first line has to parse."""
    if file.stream.report.options.delimiter is not None:
        return False
    line = next((line for line in file.first_lines if line.strip()[:1] not in "#%"), "")
    if line.startswith('"') and file.holds_texts and file.stream.suffix in _SUFFIXES:
        return True
    return line.strip() in ("[", "{") or line.lstrip().startswith(('{"', '[{"')) or is_record(line)


def is_record(line: str) -> bool:
    try:
        return isinstance(_parse(line), list | dict)
    except InputError:
        return False


def _walk(text: Text, add: AddRecord) -> Iterator[bool]:
    report = text.report
    report.options.refuse("jsonl", "header", "delimiter")
    opened = None
    for block in text.blocks():
        if not block.data:
            yield True
        for number, line in () if block.data.isspace() else block.lines():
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
                        report.reject(with_table_advice(error, record), number)
                    yield False
    if opened:
        report.reject("the array that opens here is not closed; get a whole copy", opened)


def _read_texts(file: InputFile, sink: TextSink) -> Iterator[bool]:
    lines = [line.strip() for line in file.first_lines if line.strip()]
    is_whole = len(lines) == 1 and not sink.live and file.stream.suffix not in _SUFFIXES
    return _walk(
        file.text, text_adder(sink, "jsonl", is_whole and not re.match(r"\[\s*[\[{]", lines[0]))
    )


def _parse(line: str) -> Any:
    try:
        return json.loads(line.strip().removesuffix(","))
    except (ValueError, RecursionError):
        raise InputError(f"{quote(line)} is not valid JSON; write one record a line") from None


JSON_LINES = Format(
    "jsonl",
    {
        "edge": lambda file, sink: _walk(file.text, edge_adder(sink, "jsonl")),
        "vector": lambda file, sink: _walk(file.text, vector_adder(sink, "jsonl")),
        "text": _read_texts,
    },
    _looks_like_json,
    splittable=True,
)

"""JSON files: a record a line, an array of records in any layout, or a node-link graph."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

from lshdb.arrays import Mask
from lshdb.errors import InputError
from lshdb.keys import quote
from lshdb.limits import MAX_LINE_BYTES
from lshdb.readers.column_names import TEXT_NAMES, named_edge_columns
from lshdb.readers.copying import cannot_copy, copy_lines, is_kept
from lshdb.readers.decoding import Lines
from lshdb.readers.format import ONLY_NAMES, Format, InputFile
from lshdb.readers.formats.node_link import is_node_link, node_link_table
from lshdb.readers.records import Chunk, record_tables
from lshdb.readers.table import CHUNK_ROWS, Cells, Table, in_chunks, peeked

_START = re.compile(r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[\s*["\-\d]')
_ARRAY_OF_RECORDS = re.compile(r"\s*\[\s*[\[{]")
_NODE_LINK = re.compile(r'\s*\{(?=.*?"(nodes"\s*:\s*\[\s*\{|multigraph"))', re.DOTALL)
_SPACE = re.compile(r"\s*")
_REMARKS = ("#", "%", "//", "```")  # the last is a fence that came along from Markdown
_LINE_SUFFIXES = (".jsonl", ".ndjson")
_CHUNK_RECORDS = 64
_LINES_JUDGED = 8
_MOST_EDGE_FIELDS = 8


class _Values:
    """Decodes one value after another, holding little more text than the value at hand."""

    def __init__(self, file: InputFile) -> None:
        self._chunks, self._report = file.text.chunks(), file.text.report
        self._text, self._at, self._decode = "", 0, json.JSONDecoder().raw_decode
        self._line, self._counted_to = 1, 0
        self.last_text = ""  # the value that was decoded last, as it was written

    @property
    def line(self) -> int:
        self._line += self._text.count("\n", self._counted_to, self._at)
        self._counted_to = self._at
        return self._line

    def peek(self, count: int = 1) -> str:
        """Return the next characters after any white space, or fewer at the end."""
        while True:
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            if len(self._text) - self._at >= count or not self._read_more():
                return self._text[self._at : self._at + count]

    def skip(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def next(self, is_whole_file: bool) -> Any:
        self.peek(64)  # so that no number is cut in two
        while True:
            try:
                value, end = self._decode(self._text, self._at)
                self.last_text, self._at = self._text[self._at : end], end
                return value
            except (ValueError, RecursionError) as failure:
                short = is_whole_file or len(self._text) - self._at < MAX_LINE_BYTES
                if not (short and self._read_more()):
                    self._at = getattr(failure, "pos", self._at)
                    raise self.error(getattr(failure, "msg", "it is nested too deeply")) from None

    def error(self, cause: str) -> InputError:
        return self._report.error(f"this is not whole, valid JSON ({cause}); correct it", self.line)

    def _read_more(self) -> bool:
        """Double the text at hand at least, so that a large value is decoded only a few times."""
        self._line, pieces, size = self.line, [self._text[self._at :]], 0
        while size <= len(pieces[0]) and (chunk := next(self._chunks, None)) is not None:
            pieces.append(chunk.decode())
            size += len(chunk)
        if size:
            self._text, self._at, self._counted_to = "".join(pieces), 0, 0
        return bool(size)


def _document_records(values: _Values) -> Iterator[tuple[int, Any]]:
    while ahead := values.peek(4096):
        if not _ARRAY_OF_RECORDS.match(ahead):
            yield values.line, values.next(is_whole_file=True)
        else:
            yield from _elements(values)


def _elements(values: _Values) -> Iterator[tuple[int, Any]]:
    values.skip("[")
    while values.peek() != "]":
        yield values.line, values.next(is_whole_file=False)
        if not values.skip(",") and values.peek() != "]":
            raise values.error("the array is not closed")
    values.skip("]")


def _read_json(file: InputFile) -> Iterable[Table]:
    return _tables(file, in_chunks(_document_records(_Values(file)), _CHUNK_RECORDS), "json")


def _read_node_link(file: InputFile) -> list[Table]:
    return [node_link_table(_Values(file).next(is_whole_file=True), file)]


def _read_json_lines(file: InputFile) -> Iterable[Table]:
    opened = None  # the line of a "[" that is not closed yet

    def records_in(block: Lines) -> Iterator[tuple[int, Any]]:
        nonlocal opened
        for number, line in () if block.data.isspace() else block.lines():
            line = line.strip()
            if line in ("[", "]"):
                opened = number if line == "[" else None
            elif line and not line.startswith(_REMARKS):
                value = _parsed(line)
                # json.dump writes a whole array of records on one line.
                if isinstance(value, list) and all(isinstance(v, list | dict) for v in value):
                    yield from ((number, record) for record in value)
                else:
                    yield number, value

    def chunks() -> Iterator[Chunk]:
        for block in file.text.blocks():
            if (chunk := list(records_in(block))) or not block.data:
                yield chunk
        if opened:
            file.report.reject("the array that opens here is not closed; get a whole copy", opened)

    return _tables(file, chunks(), "jsonl")


def _parsed(line: str) -> Any:
    """Return the value on a line, or else the error that it is no JSON."""
    try:
        return json.loads(line.removesuffix(","))
    except (ValueError, RecursionError):
        return InputError(f"{quote(line)} is not valid JSON; write one record a line")


def _tables(file: InputFile, chunks: Iterator[Chunk], label: str) -> Iterable[Table]:
    file.options.refuse(label, "header", "delimiter")
    held, chunks = peeked(chunks, lambda held: file.live or sum(map(len, held)) > 1)
    first = [record for chunk in held for _, record in chunk]
    if first and file.expects is Cells.NAMES and is_node_link(first[0]):
        return (node_link_table(graph, file) for _, graph in chain.from_iterable(chunks))
    is_one_of_many = file.live or file.stream.suffix in _LINE_SUFFIXES
    is_whole = len(first) == 1 and not is_one_of_many and not _ARRAY_OF_RECORDS.match(file.head)
    if is_whole and file.expects is Cells.NAMES and _holds_weighted_sets(first[0]):
        rows = ((key, *each) for key, weights in first[0].items() for each in weights.items())
        chunks = in_chunks(((1, row[: 2 + file.options.weighs]) for row in rows), CHUNK_ROWS)
    elif len(first) == 1 and _is_pandas_table(first[0]) and not file.options.named:
        if file.expects is not Cells.MIXED or "data" in first[0]:
            raise file.report.error(
                "this object holds a whole table; write a record a row, as pandas does with "
                'orient="records"'
            )
        chunks = iter([[(1, {"key": key} | fields) for key, fields in first[0].items()]])
    spread = (
        [(line, each) for line, value in chunk for each in _records_in(value, file, is_whole)]
        for chunk in chunks
    )
    return record_tables(spread, file, label)


def _is_pandas_table(value: Any) -> bool:
    if not isinstance(value, dict) or not value:
        return False
    by_column = all(isinstance(each, dict) for each in value.values())
    return by_column or ("data" in value and not value.keys().isdisjoint({"columns", "schema"}))


def _holds_weighted_sets(value: Any) -> bool:
    """Say whether each key maps its members to numbers. In a table, all would have the same."""
    sets = list(value.values()) if isinstance(value, dict) else []
    return all(
        isinstance(each, dict) and set(map(type, each.values())) <= {int, float} for each in sets
    ) and any(each.keys() != sets[0].keys() for each in sets)


def _records_in(value: Any, file: InputFile, is_whole: bool) -> Iterable[Any]:
    """Return a value as one record, or as many if it lists texts or maps keys to their values."""
    options = file.options
    if file.expects is Cells.PROSE and not options.columns:
        if isinstance(value, list):
            lists_texts = len(value) != 2 and all(isinstance(each, str) for each in value)
            return value if is_whole or lists_texts else [value]
        if is_whole and isinstance(value, dict):
            fields = {*TEXT_NAMES, *options.known_columns, "id", "key"}
            return value.items() if fields.isdisjoint(map(str.casefold, value)) else [value]
    elif isinstance(value, dict) and len(value) > 1 and not options.named and "vector" not in value:
        all_lists = all(isinstance(each, list) for each in value.values())
        if all_lists and not (len(value) <= _MOST_EDGE_FIELDS and named_edge_columns(list(value))):
            return value.items()
    return [value]


def _copy_array(file: InputFile, keep: Mask, output: IO[bytes], read: Any = _read_json) -> None:
    """Copy the elements of an array that are to be kept, each as it was written."""
    rows = sum(len(batch) for table in read(file) for batch in table.batches)
    with file.reopened() as again:
        values, count, separator = _Values(again), 0, "\n"
        output.write(b"[")
        for count, _ in enumerate(_elements(values) if values.peek() == "[" else (), 1):
            if is_kept(keep, count - 1):
                output.write((separator + values.last_text).encode())
                separator = ",\n"
        if count != rows or values.peek():
            raise cannot_copy(file, "JSON that is not one array of rows")
        output.write(b"\n]\n")


def _copy_json_lines(file: InputFile, keep: Mask, output: IO[bytes]) -> None:
    first, *others = [*filter(None, map(str.strip, file.first_lines))] or [""]
    is_one_list = first.startswith("[") and not others and file.stream.suffix == ".json"
    if first == "[" or _ARRAY_OF_RECORDS.match(first) or is_one_list:
        _copy_array(file, keep, output, _read_json_lines)
    else:
        copy_lines(file, _read_json_lines(file), keep, output)


def _is_a_record_a_line(file: InputFile) -> bool:
    """Say whether the first line parses, or else most do. Keys may start with a bracket too."""
    if file.options.delimiter is not None:
        return False
    filled = (line.strip() for line in file.first_lines)
    lines = [line for line in filled if line and not line.startswith(_REMARKS)][:_LINES_JUDGED]
    first = lines[0] if lines else ""
    if first.startswith('"') and file.expects is Cells.PROSE:
        return file.stream.suffix in _LINE_SUFFIXES
    if first in ("[", "{") or first.startswith(('{"', '[{"')) or _is_record(first):
        return True
    return 2 * sum(line[0] == "{" and _is_record(line) for line in lines) > len(lines)


def _is_record(line: str) -> bool:
    return isinstance(_parsed(line.strip()), list | dict)


def _is_not_a_record_a_line(file: InputFile) -> bool:
    if file.options.delimiter is not None or not _START.match(file.head):
        return False
    first, second, *_ = [*filter(str.strip, re.split(r"[\r\n]+", file.head, maxsplit=8)), ""]
    if not second and _NODE_LINK.match(first):
        return True
    if not second and len(first) > 1000 and not _ARRAY_OF_RECORDS.match(first):
        return False  # one long record, of which the head holds only a part
    # A line whose brackets all close, yet that is not JSON, is a row of keys.
    is_open = first.count("[") + first.count("{") > first.count("]") + first.count("}")
    return is_open and not _is_record(first) and not (_is_record(second) and "," not in first[-2:])


JSON = Format("json", _read_json, _is_not_a_record_a_line, copy=_copy_array)
JSON_LINES = Format(
    "jsonl", _read_json_lines, _is_a_record_a_line, splittable=True, copy=_copy_json_lines
)
NODE_LINK = Format("node-link", _read_node_link, holds=ONLY_NAMES)

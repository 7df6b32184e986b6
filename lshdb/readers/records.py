"""Records as a table, whether they were JSON or Python objects: mappings, rows or single values."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from itertools import chain
from numbers import Real
from typing import Any

from lshdb.errors import InputError, InputTypeError
from lshdb.keys import quote
from lshdb.readers.table import PAUSE, Batch, Cells, Input, RowBatch, Table, pair_table, peeked
from lshdb.readers.weights import NO_ATTRIBUTES

# Records with their places. One that could not be parsed is an `InputError`, and an empty chunk
# marks a pause in a live feed.
Chunk = list[tuple[int, Any]]

_SAMPLED_RECORDS, _SAMPLED_CHUNKS = 1000, 32
_SEARCHED_CHUNKS = 256  # for a field that an option names
_MOST_FIELDS = 2**15


class _Form(Enum):
    FIELDS = auto()
    ROW = auto()
    SINGLE = auto()


def record_tables(chunks: Iterable[Chunk], given: Input, label: str) -> Iterator[Table]:
    """Yield the records as a table. Each time that new fields turn up, a wider table follows."""
    wanted = {name.casefold() for name in given.options.header_names}
    held, rest = peeked(iter(chunks), partial(_is_sample, wanted))
    records = [each for chunk in held for _, each in chunk if not isinstance(each, InputError)]
    forms = Counter(_form_of(record, given) for record in records[:_SAMPLED_RECORDS])
    form = max(forms, key=forms.__getitem__, default=_Form.SINGLE)
    if form is not _Form.FIELDS:
        yield _unnamed_table(form, records, rest, given, label)
        return
    names = _with_fields(given.fields, records)

    def batches(known: list[str]) -> Iterator[Batch]:
        nonlocal names, rest
        for chunk in rest:
            names = _with_fields(known, (record for _, record in chunk))
            if names != known:
                rest = chain([chunk], rest)
                return
            yield _Records(chunk, form, given, known) if chunk else PAUSE

    known = None
    while known != names:
        known = given.fields = names
        yield Table(label, len(known), batches(known), known, is_ordered=False)


def _is_sample(wanted: set[str], held: list[Chunk]) -> bool:
    """Say whether enough records are held. Fields are struck off `wanted` as they turn up."""
    if not held[-1]:
        return any(held)
    seen = {name.casefold() for name in _with_fields([], (each for _, each in held[-1]))}
    if not seen:  # rows without names show all there is to know at once
        return not isinstance(held[-1][-1][1], InputError)
    wanted -= {name for name in wanted if {name, name.partition(".")[0]} & seen}
    if len(held) >= (_SEARCHED_CHUNKS if wanted else _SAMPLED_CHUNKS):
        return True
    return not wanted and sum(map(len, held)) >= _SAMPLED_RECORDS


def _with_fields(names: list[str], records: Iterable[Any]) -> list[str]:
    """Return the names, followed by the records' other fields. Letter case may vary by record."""
    found, spellings = dict.fromkeys(names), {name.casefold(): name for name in names}
    for record in records:
        if _has_fields(record) and not record.keys() <= found.keys() and len(found) < _MOST_FIELDS:
            own = dict.fromkeys(map(str, record))
            for name in own:
                if spellings.setdefault(name.casefold(), name) in own:
                    found[name] = None
    return list(found)


def _has_fields(record: Any) -> bool:
    return type(record) is dict or (type(record) is not tuple and isinstance(record, Mapping))


def _form_of(record: Any, given: Input) -> _Form:
    if _has_fields(record):
        return _Form.FIELDS
    if given.expects is Cells.NAMES:
        return _Form.ROW
    if not isinstance(record, list | tuple):
        return _Form.SINGLE
    is_pair = len(record) == 2 and not isinstance(record[1], Real)
    is_vector = given.expects is Cells.NUMBERS and not is_pair and not _goes_by_place(given)
    return _Form.SINGLE if is_vector else _Form.ROW


def _goes_by_place(given: Input) -> bool:
    """Say whether rows may be of any length, because the options choose among their cells."""
    options = given.options
    by_place = options.columns or options.key or isinstance(options.weight_column, int)
    return bool(by_place) or given.expects is Cells.MIXED


def _unnamed_table(
    form: _Form, sample: list[Any], chunks: Iterable[Chunk], given: Input, label: str
) -> Table:
    def batches(width: int) -> Iterator[Batch]:
        return (_Records(chunk, form, given, [""] * width) if chunk else PAUSE for chunk in chunks)

    if form is _Form.SINGLE:
        return Table(label, 1, batches(1), value=0)
    if not _goes_by_place(given):
        return pair_table(label, batches(2), 2 + given.options.weighs)
    width = max(
        (len(row) for row in sample if isinstance(row, Sized) and not isinstance(row, str)),
        default=2,
    )
    return Table(label, width, batches(width))


class _Records(RowBatch):
    """Records of which most have the same form. The others are faults, but can be read alone."""

    def __init__(self, chunk: Chunk, form: _Form, given: Input, names: Sequence[str]) -> None:
        self._chunk, self._form, self._given, self._names = chunk, form, given, names
        self._any_length = _goes_by_place(given)
        self._takes_pairs = form is _Form.ROW and given.expects is not Cells.NUMBERS
        has_third = len(names) == 3 or not self._any_length
        self._lacking = (NO_ATTRIBUTES,) * (given.options.weighs and has_third)
        super().__init__(chunk, self._parse)

    def values(self, column: int, stop: int | None = None) -> list[Any]:
        if self._form is not _Form.FIELDS:
            return super().values(column, stop)
        name = self._names[column]
        return [
            row[name] if name in row else self._in_another_case(row, name, place)
            for row, place in zip(self.rows[:stop], self.places, strict=False)
        ]

    def alone(self, row: int) -> Table | None:
        record = self._chunk[row][1]
        form = _form_of(record, self._given)
        if form is not self._form or (form is _Form.FIELDS and len(record) < len(self._names)):
            return next(record_tables([[self._chunk[row]]], replace(self._given, fields=[]), ""))
        return None

    def _in_another_case(self, record: Any, name: str, place: int) -> Any:
        for other in record:
            if str(other).casefold() == name.casefold():
                return record[other]
        chosen = self._given.options.chosen
        if record and name in chosen and len(chosen) > 1 and self._given.expects is Cells.PROSE:
            doubt = f"the record has no field {quote(name)}, which was read as empty"
            self._given.report.warn(doubt, place)
        return None

    def _parse(self, record: Any) -> Any:
        if type(record) is tuple and len(record) == 2 and self._takes_pairs:
            return record + self._lacking
        if isinstance(record, InputError):
            raise record
        if (form := _form_of(record, self._given)) is _Form.ROW:
            record = self._as_row(record)
        if form is not self._form:
            raise InputTypeError(
                f"{quote(record)} has another form than the other rows; write all rows alike, and "
                "give a key to all or none"
            )
        return (record,) if form is _Form.SINGLE else record

    def _as_row(self, record: Any) -> Sequence[Any]:
        example = "(a, b)" if self._given.expects is Cells.NAMES else "(key, text)"
        if isinstance(record, str | bytes | Set) or not isinstance(record, Iterable):
            raise InputTypeError(f"{quote(record)} is not a pair; give rows such as {example}")
        row = tuple(record)
        if self._any_length and len(row) > len(self._names) and not self._given.options.columns:
            raise InputError(f"{quote(record)} is longer than the first rows; shorten it")
        if len(row) == 2 or self._any_length:
            return row + self._lacking * (len(row) == 2)
        if len(row) > 2 and self._given.options.allows_weights:
            # As networkx gives them, an edge's attributes come last.
            return (*row[:2], row[-1]) if isinstance(row[-1], Mapping) else row
        raise InputTypeError(
            f"{quote(record)} is not a pair; give rows such as {example}, choose their places "
            "with --columns (in Python, columns=), or zip() a row of sources and one of targets"
        )

"""Writing records as Parquet, which needs the optional PyArrow."""

import json
import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from types import NoneType
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lshdb.cli.destination import Destination
from lshdb.cli.encoder import Batch
from lshdb.workspace.temporary import TemporaryFiles

_ROWS_PER_GROUP = 1 << 18  # batches are collected until they fill a row group of this size
_TYPES = {
    **dict.fromkeys(
        ("query", "key", "member", "left", "right", "source", "target", "text"), pa.string()
    ),
    **dict.fromkeys(("rank", "cluster", "row"), pa.int64()),
    **dict.fromkeys(("members", "shared"), pa.list_(pa.string())),
    "score": pa.float64(),
    "weight": pa.float32(),
    "vector": pa.list_(pa.float32()),
}
_BY_VALUES = {
    frozenset([int]): pa.int64(),
    frozenset([float]): pa.float64(),
    frozenset([int, float]): pa.float64(),
    frozenset([bool]): pa.bool_(),
}
_HELD_BYTES = 64 * 2**20  # batches beyond this size wait on disk


def write_batches(to: Destination, fields: Sequence[str], batches: Iterable[Batch]) -> int:
    """Write batches of columns, and return the number of records."""
    held: list[Any] = []
    records = written = 0
    with to.opened() as stream, ExitStack() as stack:
        types = {name: _TYPES.get(name) for name in fields}
        if untyped := [name for name in fields if name not in _TYPES]:
            found, batches = _types_from_values(untyped, batches, to)
            types |= found
        schema = pa.schema(types.items())
        writer = stack.enter_context(pq.ParquetWriter(stream, schema))
        for batch in batches:
            held.append(
                pa.record_batch(list(map(_as_arrow, batch.values(), schema.types)), schema=schema)
            )
            records += len(held[-1])
            if records - written >= _ROWS_PER_GROUP:
                writer.write_table(pa.Table.from_batches(held))
                held, written = [], records
        writer.write_table(pa.Table.from_batches(held, schema))
    return records


def write_records(to: Destination, records: list[dict[str, Any]]) -> None:
    """Write a few records. Nested values become JSON text, as they do in CSV."""
    rows = [
        {
            name: json.dumps(each) if isinstance(each, dict | list) else each
            for name, each in record.items()
        }
        for record in records
    ]
    with to.opened() as stream:
        pq.write_table(pa.Table.from_pylist(rows), stream)


def _types_from_values(
    fields: list[str], batches: Iterable[Batch], to: Destination
) -> tuple[dict[str, Any], Iterator[Batch]]:
    """Return a type for each of some fields that suits all its values, and the batches again.

    A file's types come before its rows, so the batches wait in a temporary file meanwhile.
    """
    seen: dict[str, set[type]] = {name: set() for name in fields}
    folder, count = TemporaryFiles(str(to.path.parent) if to.path else None).folder, 0
    waiting = SpooledTemporaryFile(_HELD_BYTES, dir=folder)  # noqa: SIM115 - closed by `again`
    for batch in batches:
        for name in fields:
            seen[name].update(map(_exact_type, batch[name].tolist()))
        pickle.dump(batch, waiting)
        count += 1

    def again() -> Iterator[Batch]:
        with waiting:
            waiting.seek(0)
            yield from (pickle.load(waiting) for _ in range(count))

    kinds = {name: frozenset(types - {NoneType}) for name, types in seen.items()}
    return {name: _BY_VALUES.get(kinds[name], pa.string()) for name in fields}, again()


def _exact_type(value: object) -> type:
    """Return a value's type, or `object` for an integer that Parquet's would not hold."""
    return object if type(value) is int and value.bit_length() > 63 else type(value)


def _as_arrow(column: NDArray[Any], type_: Any) -> Any:
    if column.ndim == 2:
        return pa.array(list(column), type_)
    try:
        return pa.array(column, type_)
    except (pa.ArrowException, OverflowError):  # mixed or nested values become text, as in CSV
        convert = float if type_ == pa.float64() else _as_text
        return pa.array(
            [None if each is None else convert(each) for each in column.tolist()], type_
        )


def _as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

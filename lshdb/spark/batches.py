"""Helpers that regroup streams of Arrow batches, and convert their columns to NumPy arrays."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from lshdb.arrays import Ids, Ints

BATCH_BYTES = 8 * 2**20  # enough to hide the fixed cost of array operations

Batches = Iterable[pa.RecordBatch]


def coalesced(batches: Batches, least_bytes: int | None = None) -> Iterator[pa.RecordBatch]:
    """Yield the same rows in batches of at least so many bytes, apart from the last."""
    held: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        if batch.num_rows:
            held.append(batch)
            size += batch.nbytes
        if size >= (least_bytes or BATCH_BYTES):
            whole, held, size = joined(*held), [], 0
            yield whole
    if held:
        yield joined(*held)


def runs(batches: Batches, *columns: str) -> Iterator[tuple[tuple[Any, ...], Batches]]:
    """Yield the values and the other columns of each run of rows that agree in `columns`.

    A run's batches must be read before the next run is asked for.
    """

    def pieces() -> Iterator[tuple[tuple[Any, ...], pa.RecordBatch]]:
        for batch in filter(len, batches):
            for start, stop in pairwise(group_bounds(batch, *columns).tolist()):
                values = tuple(batch[name][start].as_py() for name in columns)
                yield values, batch.slice(start, stop - start).drop_columns(list(columns))

    for values, run in groupby(pieces(), lambda piece: piece[0]):
        yield values, (batch for _, batch in run)


def whole_groups(batches: Batches, *columns: str) -> Iterator[pa.RecordBatch]:
    """Yield a sorted stream in large batches, keeping rows that agree in `columns` together."""
    rest = None
    for fresh in coalesced(batches):
        batch = joined(rest, fresh)
        cut = int(group_bounds(batch, *columns)[-2])
        if cut:
            yield batch.slice(0, cut)
        rest = batch.slice(cut)
    if rest is not None:
        yield rest


def joined(*batches: pa.RecordBatch | None) -> pa.RecordBatch:
    """Concatenate batches, and ignore any that are None."""
    present = [batch for batch in batches if batch is not None]
    if len(present) == 1:
        return present[0]
    columns = zip(*(batch.columns for batch in present), strict=True)
    return pa.record_batch([pa.concat_arrays(parts) for parts in columns], present[0].schema.names)


def widened(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Return a batch under a schema that has further columns, which are filled with nulls."""
    own = dict(zip(batch.schema.names, batch.columns, strict=True))
    columns = [own.get(field.name, pa.nulls(len(batch), field.type)) for field in schema]
    return pa.record_batch(columns, schema=schema)


def group_bounds(batch: pa.RecordBatch, *columns: str) -> Ints:
    """Return the start of each run of rows that agree in `columns`, and then the number of rows."""
    starts = np.zeros(batch.num_rows + 1, np.bool_)
    starts[0] = starts[-1] = True
    for name in columns:
        starts[1:-1] |= numbers(pc.not_equal(batch[name][1:], batch[name][:-1]))
    return starts.nonzero()[0]


def numbers(column: pa.Array) -> NDArray[Any]:
    values: NDArray[Any] = column.to_numpy(zero_copy_only=False)
    return values


def numbered(values: pa.Array | NDArray[Any]) -> tuple[Ids, pa.Array]:
    """Return each value's position among the distinct values, and those distinct values."""
    encoded = pc.dictionary_encode(values)
    return numbers(encoded.indices).view(np.uint32), encoded.dictionary


def numbered_in_order(values: pa.Array | NDArray[Any]) -> tuple[Ids, pa.Array]:
    """Do what `numbered` does, with the distinct values sorted. Text sorts by code point."""
    ids, distinct = numbered(values)
    order = numbers(pc.sort_indices(distinct))
    ranks = np.empty(len(order), np.uint32)
    ranks[order] = np.arange(len(order))
    return ranks.take(ids), distinct.take(order)


def to_blobs(offsets: Ints, values: NDArray[Any]) -> pa.Array:
    """Pack lists of numbers into a binary column.

    Spark copies a binary value in one piece, whereas it copies an array number by number.
    """
    buffers = [None, pa.py_buffer(offsets * values.itemsize), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers).cast(pa.binary())


def from_blobs(column: pa.Array, dtype: DTypeLike) -> tuple[Ints, NDArray[Any]]:
    """Unpack a column of bytes or text into the offsets and values that `to_blobs` takes."""
    wide = column.cast(pa.large_binary())
    _, ends, data = wide.buffers()
    offsets = np.frombuffer(ends, np.int64, len(wide) + 1, wide.offset * 8)
    values = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]].view(dtype)
    return (offsets - offsets[0]) // values.itemsize, values

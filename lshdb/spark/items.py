"""Keys with their sets or vectors, as arrays on an executor and as packets on their way.

A *packet* is one of Spark's rows that holds many items, in a few binary values. Spark's cost goes
mostly by the row, so this makes a shuffle several times cheaper than a row for each item would.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray
from xxhash import xxh3_64_intdigest

from lshdb.arrays import Floats, Ints, RaggedArray, Weights, run_bounds, spans_of
from lshdb.errors import InputError
from lshdb.keys import as_key, quote
from lshdb.spark.batches import from_blobs, numbered, to_blobs

Fingerprints = NDArray[np.uint64]

PACKET_COLUMNS = ("sizes", "keys", "values", "weights", "floors")
NO_WEIGHTS, NO_FLOORS = np.empty(0, np.float32), np.empty(0)

_PACKET_BYTES = 8 * 2**10  # Spark holds 10,000 rows at a time, so a row must not be much larger
_VALUES_AT_ONCE = 1 << 21
_MOST_VALUES = 2**27  # of one item, since a binary value of Spark's ends at 2 GiB


class Items(NamedTuple):
    """Some keys and their items. A set may come in several parts under the same key."""

    keys: pa.Array
    values: RaggedArray  # the fingerprints of a set's members, or a vector's coordinates
    weights: Weights = NO_WEIGHTS  # one for each value, if the sets have any
    floors: Floats = NO_FLOORS  # a signed score that each key's k-th match is known to reach

    @classmethod
    def from_packets(cls, packets: pa.RecordBatch, value_type: DTypeLike) -> "Items":
        types = np.uint32, np.uint8, value_type, np.float32, float
        sizes, letters, values, weights, floors = (
            from_blobs(packets[name], dtype)[1]
            for name, dtype in zip(PACKET_COLUMNS, types, strict=True)
        )
        keys = to_blobs(*RaggedArray.from_sizes(sizes[::2], letters)).view(pa.string())
        return cls(keys, RaggedArray.from_sizes(sizes[1::2], values), weights, floors)

    def take(self, positions: NDArray[Any]) -> "Items":
        weights = self.weights
        if len(weights):
            weights = RaggedArray(self.values.offsets, weights).take(positions).ids
        floors = self.floors[positions] if len(self.floors) else NO_FLOORS
        return Items(self.keys.take(positions), self.values.take(positions), weights, floors)

    def packets(self) -> pa.RecordBatch:
        """Return the items in packets, in their order."""
        return self._packets(np.array([0, len(self.keys)]))[0]

    def packets_for(self, positions: Ints, tasks: Ints) -> Iterator[tuple[pa.RecordBatch, Ints]]:
        """Yield packets that take the items at some positions to some tasks, and those tasks."""
        order = tasks.argsort(kind="stable")
        offsets = np.append(0, self.values.sizes[positions[order]].cumsum())
        for start, stop in spans_of(offsets, _VALUES_AT_ONCE):
            some = order[start:stop]
            packets, firsts = self.take(positions[some])._packets(run_bounds(tasks[some]))
            yield packets, tasks[some[firsts]]

    def _packets(self, bounds: Ints) -> tuple[pa.RecordBatch, Ints]:
        """Return packets that do not cross some bounds, and the position at which each starts."""
        (offsets, values), sizes = self.values, self.values.sizes
        if sizes.max(initial=0) > _MOST_VALUES:
            raise InputError(
                f"the key {quote(self.keys[sizes.argmax()].as_py())} has more than "
                f"{_MOST_VALUES:,} members; leave it out, or choose the kind directed"
            )
        key_offsets, letters = from_blobs(self.keys, np.uint8)
        ends = offsets * values.itemsize + key_offsets
        cuts = np.union1d(bounds, run_bounds(ends[:-1] // _PACKET_BYTES))
        both_sizes = np.column_stack((np.diff(key_offsets), sizes)).astype(np.uint32)
        blobs = [
            to_blobs(2 * cuts, both_sizes.ravel()),
            to_blobs(key_offsets[cuts], letters),
            to_blobs(offsets[cuts], values),
            to_blobs(offsets[cuts] * bool(len(self.weights)), self.weights),
            to_blobs(cuts * bool(len(self.floors)), self.floors),
        ]
        return pa.record_batch(blobs, list(PACKET_COLUMNS)), cuts[:-1]


def fingerprints(names: pa.Array) -> Fingerprints:
    """Return a 64-bit hash of each name. MinHash takes its high half, as it does a shingle's."""
    encoded = names.cast(pa.binary()).to_pylist()
    return np.fromiter(map(xxh3_64_intdigest, encoded), np.uint64, len(encoded))


def named(columns: Sequence[pa.Array]) -> tuple[pa.Array, list[NDArray[np.uint32]]]:
    """Return the distinct names in columns of text or ints, and each cell's place among them."""
    encoded = list(map(numbered, columns))
    spellings, written = numbered(pa.concat_arrays([each.cast(pa.string()) for _, each in encoded]))
    try:
        canonical = list(map(as_key, written.to_pylist()))
    except UnicodeDecodeError:
        raise InputError("a key is not valid UTF-8; convert the input to UTF-8") from None
    merged, names = numbered(pa.array(canonical, pa.string()))
    places = np.split(
        merged[spellings], np.cumsum([len(each) for _, each in encoded[:-1]], dtype=int)
    )
    return names, [some.take(ids) for some, (ids, _) in zip(places, encoded, strict=True)]


def whole_item_keys(column: pa.Array) -> pa.Array:
    """Return the keys of rows that are each a whole text or vector."""
    if column.null_count:
        raise InputError("a key is null; drop such rows first, as dropna() does")
    names, [places] = named([column])
    return names.take(places)


def repeated_key(key: str, noun: str) -> InputError:
    return InputError(f"the key {quote(key)} has two different {noun}s; give each its own key")

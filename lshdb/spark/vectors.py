"""Vectors as items, and a shard of them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame

from lshdb.arrays import Ids, Ints, Matrix, RaggedArray
from lshdb.errors import InputError
from lshdb.families.banding import all_digests
from lshdb.index import Contents
from lshdb.keys import quote
from lshdb.kinds import family_for
from lshdb.kinds.vectors.contents import VectorContents
from lshdb.kinds.vectors.hashing import measure_of
from lshdb.kinds.vectors.values import as_vector
from lshdb.limits import check_length
from lshdb.settings import Settings
from lshdb.spark import columns
from lshdb.spark.batches import numbered_in_order, numbers
from lshdb.spark.items import NO_FLOORS, Items, repeated_key, whole_item_keys
from lshdb.spark.plan import Plan
from lshdb.spark.shards import Form, Shard
from lshdb.workspace import Spool


class VectorForm(Form):
    value_type = np.float32
    bytes_per_key, bytes_per_value, bytes_per_input_byte = 1200, 16, 8

    def checked(self, table: DataFrame) -> DataFrame:
        return columns.vector_columns(table)

    def items(self, rows: pa.RecordBatch) -> tuple[Items, int]:
        keys, vectors = whole_item_keys(rows.column(0)), rows.column(1)
        sizes = numbers(pc.list_value_length(vectors).fill_null(0))
        is_sound = (sizes == sizes[0]) & (sizes > 0)
        values = numbers(vectors.flatten()).astype(np.float32)  # in which a null is NaN
        if is_sound.all():
            matrix = values.reshape(len(keys), -1)
            is_sound = np.isfinite(matrix).all(axis=1)
            is_sound &= matrix.any(axis=1) | (not measure_of(self.plan.settings).angular)
        for row in np.flatnonzero(~is_sound)[:1].tolist():
            self._refuse(keys[row].as_py(), vectors[row].as_py(), int(sizes[0]) or None)
        return Items(keys, RaggedArray.from_sizes(sizes, values)), 0

    def dimensions(self, items: Items) -> set[int]:
        return {_matrix(items).shape[1]}

    def require_alike(self, dimensions: set[int]) -> None:
        for length in dimensions:
            check_length(length, max(dimensions))

    def shard(self, items: Items) -> "VectorShard":
        return VectorShard(self.plan, items)

    def buckets(self, items: Items) -> tuple[Ids, Ints]:
        vectors, bands = _matrix(items), self.plan.settings.bands
        family = family_for(self.plan.settings._replace(dimensions=vectors.shape[1]))
        owners = np.arange(len(vectors), dtype=np.uint32).repeat(bands)
        return owners, all_digests(family.signatures(vectors), bands).ravel()

    def _refuse(self, key: str, vector: list[float | None] | None, dimensions: int | None) -> None:
        """Raise the error that an index gives for a vector, with its key."""
        try:
            if vector is None:
                raise InputError("the vector is null; drop such rows first, as dropna() does")
            as_vector(np.array(vector, float), measure_of(self.plan.settings), dimensions)
        except InputError as error:
            raise InputError(f"the key {quote(key)}: {error}") from None


class VectorShard(Shard):
    def __init__(self, plan: Plan, items: Items) -> None:
        super().__init__(plan)
        (owners, self.keys), vectors = numbered_in_order(items.keys), _matrix(items)
        rows = np.empty(len(self.keys), np.int64)
        rows[owners] = np.arange(len(owners))
        repeats = np.flatnonzero(rows[owners] != np.arange(len(owners)))
        differs = (vectors[repeats] != vectors[rows[owners[repeats]]]).any(axis=1)
        for row in repeats[differs][:1]:
            raise repeated_key(items.keys[row].as_py(), "vector")
        self._step = step = max(1, self.workspace.step // vectors.shape[1])
        pieces = (vectors[rows[at : at + step]] for at in range(0, len(rows), step))
        self._vectors = Spool.of(self.workspace, pieces, np.float32, vectors.shape[1:])
        self.floors = items.floors[rows] if len(items.floors) else NO_FLOORS

    def pieces(self) -> Iterator[tuple[int, Items]]:
        for start in range(0, len(self.keys), self._step):
            some = self._vectors[start : min(start + self._step, len(self.keys))]
            values = RaggedArray(np.arange(len(some) + 1) * some.shape[1], some.ravel())
            yield start, Items(self.keys[start : start + len(some)], values)

    def _contents(self) -> tuple[Contents, Settings]:
        return VectorContents(self.keys.to_pylist(), self._vectors), self.plan.settings

    def _as_queries(self, visitors: Items) -> Matrix:
        return _matrix(visitors)


def _matrix(items: Items) -> Matrix:
    return items.values.ids.reshape(len(items.keys), -1)

"""The two things that Spark needs from a kind: how its rows become items, and a shard of those."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike
from pyspark.sql import DataFrame

from lshdb.arrays import Floats, Ids, Ints
from lshdb.index import Blocks, Contents, Request
from lshdb.index.snapshots import UnhashedEngine, engine_over
from lshdb.settings import RequestedParameters, Settings
from lshdb.spark.compiling import compiled_once
from lshdb.spark.items import Items, fingerprints
from lshdb.spark.plan import Plan
from lshdb.workspace import Workspace

_MOST_BLOCK_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Form(ABC):
    """The form that one kind's items take in a job.

    value_type: the type of `Items.values`.
    bytes_per_key, bytes_per_value: the peak memory of a task that searches such items, as measured.
    bytes_per_input_byte: the same for a task that turns rows into items.
    """

    plan: Plan
    value_type: ClassVar[DTypeLike]
    bytes_per_key: ClassVar[int]
    bytes_per_value: ClassVar[int]
    bytes_per_input_byte: ClassVar[int]

    @abstractmethod
    def checked(self, table: DataFrame) -> DataFrame:
        """Return a user's table with the columns that `items` takes, or raise `InputError`."""

    def chosen_for(self, table: DataFrame) -> "Form":
        """Return the form with whatever it must choose from a checked table before it reads it."""
        return self

    @abstractmethod
    def items(self, rows: pa.RecordBatch) -> tuple[Items, int]:
        """Return the items in a block of rows, and the number of self-loops that were dropped."""

    def dimensions(self, items: Items) -> set[int]:
        """Return the length of some items, if the kind requires all of a job's to have one."""
        return set()

    def require_alike(self, dimensions: set[int]) -> None:
        """Raise `InputError` if items of these lengths cannot be compared."""
        return

    @abstractmethod
    def shard(self, items: Items) -> "Shard":
        """Put the parts of each item together, in the order in which they were read."""

    @abstractmethod
    def buckets(self, items: Items) -> tuple[Ids, Ints]:
        """Return each bucket that each whole item lies in, as its position and a digest."""

    def localities(self, items: Items) -> Ints:
        """Return a hash of each whole item, on which similar items had better agree."""
        return (fingerprints(items.keys) >> np.uint64(1)).view(np.int64)

    def cost(self, keys: int, values: Any) -> Any:
        """Return the memory of a task that searches so many keys with so many values in all."""
        return self.bytes_per_key * keys + self.bytes_per_value * values

    def costs(self, items: Items) -> Ints:
        """Return the memory that each item takes in a task that searches it."""
        return np.asarray(self.cost(1, items.values.sizes))

    @property
    def block_bytes(self) -> int:
        """The size of the rows that are turned into items together."""
        return max(1, int(min(self.plan.memory / self.bytes_per_input_byte, _MOST_BLOCK_BYTES)))


class Shard(ABC):
    """Whole items under distinct keys, which an ordinary snapshot searches.

    The keys are sorted, so that the snapshot breaks ties by code point.
    """

    keys: pa.Array
    floors: Floats  # as in `Items`
    prunes_exactly: ClassVar[bool] = False  # whether a floor makes exact search beat hashing

    def __init__(self, plan: Plan) -> None:
        self.plan, self.workspace = plan, Workspace(plan.memory)

    @abstractmethod
    def pieces(self) -> Iterator[tuple[int, Items]]:
        """Yield consecutive ranges of the items, each with the position of its first one."""

    @abstractmethod
    def _contents(self) -> tuple[Contents, Settings]:
        """Return what the snapshot is made from."""

    @abstractmethod
    def _as_queries(self, visitors: Items) -> Any:
        """Return items from other shards as the snapshot's `match_arrays` takes them."""

    def search(self, positions: Ints) -> Blocks:
        """Search for some of the shard's own keys."""
        request = self._request(self.floors, is_bounded=bool(len(self.floors)))
        return self._engine.blocks_at(positions, request)

    def match(self, visitors: Items) -> Blocks:
        """Search for items that the shard does not hold."""
        request = self._request(visitors.floors, is_bounded=True)
        return self._engine.match_arrays(self._as_queries(visitors), len(visitors.keys), request)

    def _request(self, floors: Floats, *, is_bounded: bool) -> Request:
        is_exact = self.plan.request.method == "exact" or (is_bounded and self.prunes_exactly)
        return replace(
            self.plan.request, method="exact" if is_exact else "auto", floors=floors.copy()
        )

    @cached_property
    def _engine(self) -> UnhashedEngine:
        bands, rows, width, *_ = self.plan.given
        engine = engine_over(*self._contents(), RequestedParameters(bands, rows, width))
        trial = self.plan.request.by("exact")
        with compiled_once(self.plan.kind, trial.measure, self.plan.settings.metric) as is_first:
            if is_first:
                list(engine.blocks_at(np.zeros(1, np.int64), trial))
        return engine

"""Edges as sets of fingerprints, and a shard of such sets."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame

from lshdb.arrays import Ids, Ints, RaggedArray, distinct, pack, run_bounds, unpack, with_weights
from lshdb.errors import InputError
from lshdb.families.banding import all_digests
from lshdb.index import Contents
from lshdb.keys import is_storable_weight, quote
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.edge_weights.hashing import WeightedMinHash
from lshdb.kinds.sets.hashing import MinHash
from lshdb.kinds.sets.numbered_sets import NumberedSets
from lshdb.packed_names import PackedNames
from lshdb.settings import Settings
from lshdb.spark import columns
from lshdb.spark.batches import numbered_in_order, numbers
from lshdb.spark.items import NO_FLOORS, NO_WEIGHTS, Fingerprints, Items, fingerprints, named
from lshdb.spark.plan import Plan
from lshdb.spark.shards import Form, Shard
from lshdb.workspace import Spool, SpooledLists, WeightedLists

_NAMES_AT_ONCE = 1 << 16


class SetForm(Form):
    """Sets in which a member is a 64-bit hash of its name."""

    value_type = np.uint64
    bytes_per_key, bytes_per_value, bytes_per_input_byte = 300, 48, 16

    def checked(self, table: DataFrame) -> DataFrame:
        return columns.edge_columns(table, self.plan.settings.is_weighted)

    def items(self, rows: pa.RecordBatch) -> tuple[Items, int]:
        """Group a block of edges by key, which leaves less data to shuffle."""
        if rows.column(0).null_count or rows.column(1).null_count:
            raise InputError("a key or a member is null; drop such rows first, as dropna() does")
        names, (keys, members) = named(rows.columns[:2])
        edges, kind = np.arange(len(keys)), self.plan.kind
        if kind.members_are_keys:
            edges = np.flatnonzero(keys != members)
            keys, members = keys[edges], members[edges]
        self_loops = len(rows) - len(edges)
        if kind.symmetric:
            both = np.column_stack((keys, members))
            keys, members, edges = both.ravel(), both[:, ::-1].ravel(), edges.repeat(2)
        keys, members, weights = self._grouped(keys, members, rows, edges)
        bounds = run_bounds(keys) if len(keys) else np.zeros(1, np.int64)
        sets = RaggedArray(bounds, fingerprints(names).take(members))
        return Items(names.take(keys[bounds[:-1]]), sets, weights), self_loops

    def _grouped(
        self, keys: Ids, members: Ids, rows: pa.RecordBatch, edges: Ints
    ) -> tuple[Ids, Ids, Any]:
        """Sort some entries by key. `edges` holds the row that each one came from."""
        return *unpack(distinct(pack(keys, members))), NO_WEIGHTS

    def shard(self, items: Items) -> "SetShard":
        return SetShard(self.plan, items)

    def buckets(self, items: Items) -> tuple[Ids, Ints]:
        """Return the buckets. With one row a band, all those of one member are pooled.

        Such a bucket holds the keys whose least hash came from that member. Pooling loses no
        candidate, and a small set is then sent once for each member instead of each band.
        """
        _, _, bands, rows, *_ = settings = self.plan.settings
        family = self._family(settings)
        signatures = family.signatures(self._to_hash(items))
        owners = np.arange(len(signatures), dtype=np.uint32).repeat(bands)
        if rows > 1:
            return owners, all_digests(signatures, bands).ravel()
        owners, winners = unpack(distinct(pack(owners, family.winners(signatures).ravel())))
        return owners, winners.astype(np.int64)

    def localities(self, items: Items) -> Ints:
        family = self._family(self.plan.settings._replace(bands=1, rows=1))
        return family.signatures(self._to_hash(items)).ravel().astype(np.int64)

    def _family(self, settings: Settings) -> MinHash:
        return MinHash(settings)

    def _to_hash(self, items: Items) -> RaggedArray:
        return RaggedArray(items.values.offsets, unpack(items.values.ids)[0])


class WeightedSetForm(SetForm):
    bytes_per_value, bytes_per_input_byte = 96, 32

    def _grouped(
        self, keys: Ids, members: Ids, rows: pa.RecordBatch, edges: Ints
    ) -> tuple[Ids, Ids, Any]:
        """Keep every entry, in the order of the rows, since a repeated one changes the weight."""
        weights = numbers(rows.column(2))
        for row in np.flatnonzero(~is_storable_weight(weights))[:1].tolist():
            key, member, weight = (column[row].as_py() for column in rows.columns[:3])
            raise InputError(
                f"the edge from {quote(key)} to {quote(member)} has the weight "
                f"{'null' if weight is None else weight}, but a weight is 0 or a positive float32; "
                "correct such rows, or drop them"
            )
        order = np.sort(pack(keys, np.arange(len(keys)))).astype(np.uint32)
        return keys[order], members[order], weights[edges[order]].astype(np.float32)

    def _family(self, settings: Settings) -> MinHash:
        return WeightedMinHash(settings)

    def _to_hash(self, items: Items) -> RaggedArray:
        offsets, hashes = super()._to_hash(items)
        return RaggedArray(offsets, with_weights(hashes, items.weights))


class SetShard(Shard):
    """Sets whose members are numbered in the order of their fingerprints.

    That order is the same in every shard, so sums of weights have the same bits in each.
    """

    prunes_exactly = True

    def __init__(self, plan: Plan, parts: Items) -> None:
        super().__init__(plan)
        self.owners, keys = numbered_in_order(parts.keys)  # the position of each part's key
        values = parts.values.ids
        if plan.request.filter.exclude_neighbors:  # a visitor may name a key that no set here holds
            values = np.concatenate((values, fingerprints(keys)))
        members, known = numbered_in_order(values)
        self._fingerprints: Fingerprints = numbers(known)
        sets, self._weights = self._merged(parts, members, len(keys))
        used = np.flatnonzero(sets.sizes)  # a weight of 0 may have removed a key's last edge
        self.keys, self.sets = keys.take(used), SpooledLists(np.unique(sets.offsets), sets.ids)
        self.floors = parts.floors[self.owners.argsort()] if len(parts.floors) else NO_FLOORS

    def _merged(self, parts: Items, members: Ids, keys: int) -> tuple[SpooledLists, Spool | None]:
        offsets, repeats = parts.values.offsets, self.plan.settings.repeats

        def entries() -> Iterator[tuple[Any, Any]]:
            for start, stop in parts.values.slices(self.workspace.step):
                some = slice(offsets[start], offsets[stop])
                owners = self.owners[start:stop].repeat(np.diff(offsets[start : stop + 1]))
                yield pack(owners, members[some]), parts.weights[some]

        count = len(parts.values.ids)
        if repeats is None:
            pairs = (some for some, _ in entries())
            return SpooledLists.from_pairs(self.workspace, pairs, count, keys), None
        return WeightedLists.from_pairs(
            self.workspace, entries(), count, keys, sums=repeats == "sum"
        )

    def pieces(self) -> Iterator[tuple[int, Items]]:
        for start, sets in self.sets.pieces():
            stop, weights = start + sets.list_count, NO_WEIGHTS
            if self._weights is not None:
                weights = WeightedLists(self.sets, self._weights).weights_between(start, stop)
            yield start, Items(self.keys[start:stop], sets.mapped(self._fingerprints), weights)

    def _contents(self) -> tuple[Contents, Settings]:
        """Name keys and members by their fingerprints, so that a member can still name a key."""
        names = _in_hex(fingerprints(self.keys)), _in_hex(self._fingerprints)
        settings = self.plan.settings._replace(kind="directed", text_rules=None, shingle=None)
        if self._weights is None:
            return SetContents(*names, self.sets), settings
        return WeightedSetContents(*names, self.sets, self._weights), settings

    def _as_queries(self, visitors: Items) -> NumberedSets:
        offsets, values = visitors.values
        return NumberedSets(offsets, self._numbers.get_indexer(values), visitors.weights)

    @cached_property
    def _numbers(self) -> Any:
        return pd.Index(self._fingerprints)  # whose hash table is much quicker than bisection


def _in_hex(hashes: Fingerprints) -> PackedNames:
    names = PackedNames()
    for start in range(0, len(hashes), _NAMES_AT_ONCE):
        names.extend_joined(hashes[start : start + _NAMES_AT_ONCE].tobytes().hex("\0", 8).encode())
    return names

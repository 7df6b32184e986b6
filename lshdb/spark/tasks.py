"""The steps of a job that run on the executors, apart from the merging of matches.

Each takes the batches of one partition, and yields batches.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lshdb.arrays import Floats
from lshdb.index import Blocks
from lshdb.spark import ranking
from lshdb.spark.batches import Batches, coalesced, joined, runs, widened
from lshdb.spark.columns import PLACE
from lshdb.spark.counters import Reporter
from lshdb.spark.items import PACKET_COLUMNS, Items, fingerprints
from lshdb.spark.ranking import Found
from lshdb.spark.routing import Routing, sampled_costs
from lshdb.spark.shards import Form, Shard

PACKETS = pa.schema([*((name, pa.binary()) for name in PACKET_COLUMNS), ("place", pa.string())])
ROUTED = pa.schema(
    [*PACKETS, *((name, pa.int64()) for name in ("first", "length", "own", "reach"))]
)
MATCHES_AND_PACKETS = pa.schema([*ranking.MATCHES, *PACKETS])
COSTS = pa.schema([("bucket", pa.int64()), ("cost", pa.int64())])

# A function that cuts a partition into blocks of rows of about so many bytes. Each comes with a
# text, by which the blocks of all partitions sort into the order of the input.
Cutter = Callable[[Batches, int], Iterator[tuple[str, pa.RecordBatch]]]


class Output(Enum):
    """What a round of searches yields."""

    RECORDS = "rows in the job's final form, among which a pair may still repeat"
    MATCHES = "each query's matches in one task, which are still to be merged"
    FLOORS = "those matches, and the items again with the floors that the matches set"


class Round(NamedTuple):
    """A search in every task.

    slices: the number of Spark's tasks that store the same items and share the queries.
    asks_stored: whether the stored items are queries, as well as the visitors.
    """

    output: Output
    slices: int = 1
    asks_stored: bool = True


def blocks_of_rows(rows: Batches, size: int) -> Iterator[tuple[str, pa.RecordBatch]]:
    """Cut a table's rows into blocks, which keep to one place if it has such a column."""
    for has_place, some in groupby(rows, lambda batch: PLACE in batch.schema.names):
        for (place,), run in runs(some, PLACE) if has_place else [(("",), some)]:
            yield from ((place, block) for block in coalesced(run, size))


def read(form: Form, cut: Cutter, counters: Reporter, rows: Batches) -> Iterator[pa.RecordBatch]:
    """Turn rows into packets of items, in which a set may be only a part."""
    counts, dimensions = Counter[str](), set[int]()
    for number, (place, block) in enumerate(cut(rows, form.block_bytes)):
        items, self_loops = form.items(block)
        counts.update(input_rows=len(block), self_loops=self_loops)
        counts.update(parts=len(items.keys), values=len(items.values.ids))
        if len(items.keys):
            dimensions |= form.dimensions(items)
            yield _placed(items.packets(), f"{place}\0{number:010}")
    counters.report(**counts, dimensions=dimensions)


def route(routing: Routing, packets: Batches) -> Iterator[pa.RecordBatch]:
    """Repack items by the tasks that are to store them."""
    for (place,), run in runs(packets, "place"):
        for items in _items_in(routing.form, run):
            for some, tasks in items.packets_for(*routing.destinations(items)):
                addresses = routing.addresses(tasks).values()
                yield pa.record_batch([*_placed(some, place).columns, *addresses], schema=ROUTED)


def unite(form: Form, counters: Reporter, packets: Batches) -> Iterator[pa.RecordBatch]:
    """Put each item together from its parts, which must be sorted by task and then by place."""
    counts = Counter[str]()
    for _, run in runs(packets, "task"):
        for _, items in _shard_of(form, run).pieces():
            counts.update(keys=len(items.keys), cost=int(form.costs(items).sum()))
            yield _placed(items.packets())
    counters.report(**counts)


def sample(form: Form, by_locality: bool, packets: Batches) -> Iterator[pa.RecordBatch]:
    for items in _items_in(form, packets):
        yield from sampled_costs(form, items, by_locality)


def search(
    form: Form, round_: Round, counters: Reporter, packets: Batches
) -> Iterator[pa.RecordBatch]:
    """Search each task's shard for its own items and its visitors, which must come after those."""
    shard, stored_by, keys = None, None, 0
    for (task, slice_, are_visitors), run in runs(packets, "task", "slice", "is_visitor"):
        if not are_visitors:
            shard = None  # two shards must not be in memory at once
            shard, stored_by = _shard_of(form, run), (task, slice_)
            keys += 0 if slice_ else len(shard.keys)
            if round_.asks_stored and len(shard.keys):
                yield from coalesced(_search_stored(shard, round_, slice_))
        elif shard and stored_by == (task, slice_):
            for visitors in _items_in(form, run):
                yield from coalesced(_search_visitors(shard, round_, slice_, visitors))
    counters.report(stored_keys=keys)


def _search_stored(shard: Shard, round_: Round, slice_: int) -> Iterator[pa.RecordBatch]:
    blocks = shard.search(np.arange(slice_, len(shard.keys), round_.slices))
    if round_.output is not Output.FLOORS:
        yield from _reported(shard, round_, shard.keys, blocks)
        return
    floors = np.full(len(shard.keys), -np.inf)
    for matches in _reported(shard, round_, shard.keys, _noting_floors(shard, blocks, floors)):
        yield widened(matches, MATCHES_AND_PACKETS)
    for start, items in shard.pieces():
        own = np.arange((slice_ - start) % round_.slices, len(items.keys), round_.slices)
        if len(own):
            packets = items.take(own)._replace(floors=floors[start + own]).packets()
            yield widened(_placed(packets), MATCHES_AND_PACKETS)


def _noting_floors(shard: Shard, blocks: Blocks, floors: Floats) -> Blocks:
    """Pass the blocks on, and note the signed score of the last match in each full list."""
    for block in blocks:
        is_full = block.counts == shard.plan.request.k
        last = block.scores[block.counts.cumsum()[is_full] - 1]
        floors[block.queries[is_full]] = shard.plan.measure.direction * last
        yield block


def _search_visitors(
    shard: Shard, round_: Round, slice_: int, visitors: Items
) -> Iterable[pa.RecordBatch]:
    if round_.slices > 1:  # by key, since each slice may get its visitors in another order
        slices = (fingerprints(visitors.keys) >> np.uint64(32)) % np.uint64(round_.slices)
        visitors = visitors.take(np.flatnonzero(slices == slice_))
    if not len(visitors.keys):
        return ()
    return _reported(shard, round_, visitors.keys, shard.match(visitors))


def _reported(
    shard: Shard, round_: Round, queries: pa.Array, blocks: Blocks
) -> Iterator[pa.RecordBatch]:
    for block in blocks:
        found = Found(
            queries.take(block.queries), block.counts, shard.keys.take(block.keys), block.scores
        )
        if round_.output is not Output.RECORDS:
            yield found.matches()
        else:
            yield found.pairs() if shard.plan.wants_pairs else found.neighbors()


def _shard_of(form: Form, packets: Batches) -> Shard:
    return form.shard(Items.from_packets(joined(*packets), form.value_type))


def _items_in(form: Form, packets: Batches) -> Iterator[Items]:
    for batch in coalesced(packets, form.block_bytes):
        yield Items.from_packets(batch, form.value_type)


def _placed(packets: pa.RecordBatch, place: str = "") -> pa.RecordBatch:
    return packets.append_column("place", pa.repeat(place, len(packets)))

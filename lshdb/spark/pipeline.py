"""The stages of a job, as the driver strings them together.

The driver sees only counts, and a few numbers for each task. docs/guides/spark.md describes the
routings.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.pandas.types import from_arrow_schema

from lshdb.spark import ranking, tasks
from lshdb.spark.columns import PLACE
from lshdb.spark.counters import Counters
from lshdb.spark.forms import form_for
from lshdb.spark.plan import Plan
from lshdb.spark.routing import Buckets, Crowds, Routing, Shards
from lshdb.spark.session import share_python, task_memory
from lshdb.spark.shards import Form
from lshdb.spark.tasks import Cutter, Output, Round

# A bucket is crowded from this share of a task's memory on, so that tasks get similar loads.
_CROWDED_LOCALITY, _CROWDED_BUCKET = 1 / 8, 1 / 4
_LEAST_SLICE_COST = 2**20  # a smaller share of the queries is not worth another copy of a snapshot


class Outcome(NamedTuple):
    """A job's persisted records, and the counts for its summary."""

    records: DataFrame
    input_rows: int
    self_loops: int
    keys: int
    settled_keys: int  # those whose k-th match the buckets promise, if they were used
    by_buckets: bool
    tasks: int


def run(table: DataFrame, plan: Plan, cut: Cutter | None = None) -> Outcome:
    """Run a job on a user's table, or on rows that `cut` turns into checked ones."""
    form = form_for(plan)
    if cut is None:
        table = form.checked(table)
        if plan.settings.is_weighted and PLACE not in table.columns:
            table = table.withColumn(PLACE, sql.format_string("%010d", sql.spark_partition_id()))
    share_python(context := table.sparkSession.sparkContext)
    if math.isinf(plan.memory):
        form = replace(form, plan=plan._replace(memory=task_memory(context)))
    with ExitStack() as persisted:
        job = _Job(form.chosen_for(table), Counters(context), context.defaultParallelism, persisted)
        return job.run(table, cut or tasks.blocks_of_rows)


class _Job(NamedTuple):
    form: Form
    counters: Counters
    cores: int
    persisted: ExitStack  # frees the intermediate results

    def run(self, table: DataFrame, cut: Cutter) -> Outcome:
        form, counters, plan = self.form, self.counters, self.form.plan
        items = self._kept(_mapped(table, partial(tasks.read, form, cut, counters), tasks.PACKETS))
        form.require_alike(set().union(*counters.values("dimensions")))
        parts, values = counters.total("parts"), counters.total("values")
        cost = form.cost(parts, values)
        if cost > plan.memory:  # the parts of a set may repeat members, so this is a bound
            items = self._united(items, self._tasks_for(form.bytes_per_value * (parts + values)))
            cost = counters.total("cost")
        shards = min(self._tasks_for(cost), counters.total("keys"))
        if shards > 1:
            records, routing = self._in_many_tasks(items, shards, cost)
        else:
            routing = Shards(form, 1)
            alone = items.withColumns({"task": sql.lit(0), "is_visitor": sql.lit(False)})
            records = self._search_routed(alone, 1, cost, Round(Output.RECORDS))
        try:
            _compute(records.persist())
        except BaseException:
            records.unpersist()
            raise
        return Outcome(
            records,
            input_rows=counters.total("input_rows"),
            self_loops=counters.total("self_loops"),
            # A job that fits in one task skips the uniting, which otherwise counts the keys.
            keys=counters.total("keys") or counters.total("stored_keys"),
            settled_keys=counters.total("settled_keys"),
            by_buckets=isinstance(routing, Buckets),
            tasks=routing.tasks,
        )

    def _in_many_tasks(self, items: DataFrame, count: int, cost: int) -> tuple[DataFrame, Routing]:
        """Return the records of a job whose items fill so many shards, and its routing."""
        plan, shards = self.form.plan, Shards(self.form, count, visits=True)
        by_buckets = plan.may_use_buckets and count > plan.settings.bands
        routing: Routing = self._buckets(items) if by_buckets else shards
        if plan.wants_pairs:
            pairs = self._search(items, routing, cost, Round(Output.RECORDS))
            if by_buckets:  # a pair is found once in each task that owns a bucket of both
                by_left = pairs.repartition(max(count, self.cores), "left")
                pairs = by_left.groupBy("left", "right").agg(sql.max("score").alias("score"))
            return pairs, routing
        if plan.request.k is None:
            matches = self._search(items, routing, cost, Round(Output.MATCHES))
        else:
            # A top k prunes only once it has good matches, and most tasks have none for a query.
            # So a first round, among items that are likely to be similar, sets a floor for each.
            shards = replace(shards, crowds=self._crowded_localities(items))
            first = self._search(items, replace(shards, visits=False), cost, Round(Output.FLOORS))
            first = self._kept(first)
            items.unpersist()
            items = first.where("query is null").select(*tasks.PACKETS.names)
            last = Round(Output.MATCHES, asks_stored=by_buckets)
            matches = self._search(items, routing if by_buckets else shards, cost, last)
            matches = matches.union(first.where("query is not null").select(*ranking.MATCHES.names))
        by_query = matches.repartition(max(count, self.cores), "query")
        rank = partial(ranking.ranked, plan, self.counters)
        return _mapped(by_query.sortWithinPartitions("query"), rank, ranking.NEIGHBORS), routing

    def _united(self, parts: DataFrame, least_tasks: int) -> DataFrame:
        """Return whole items, given their parts."""
        routing = Shards(self.form, max(least_tasks, self.cores))
        routed = _by_task(_routed(parts, routing), routing.tasks)
        unite = partial(tasks.unite, self.form, self.counters)
        items = self._kept(
            _mapped(routed.sortWithinPartitions("task", "place"), unite, tasks.PACKETS)
        )
        parts.unpersist()
        return items

    def _crowded_localities(self, items: DataFrame) -> Crowds:
        largest = _CROWDED_LOCALITY * self.form.plan.memory
        return self._sampled(items, largest, largest, by_locality=True)[0]

    def _buckets(self, items: DataFrame) -> Buckets:
        memory = self.form.plan.memory
        crowds, rest = self._sampled(items, _CROWDED_BUCKET * memory, memory, by_locality=False)
        return Buckets(self.form, self._tasks_for(rest), crowds)

    def _sampled(
        self, items: DataFrame, crowded: float, part: float, *, by_locality: bool
    ) -> tuple[Crowds, int]:
        """Return the buckets whose cost is above `crowded`, and the total cost of the others."""
        costs = _mapped(items, partial(tasks.sample, self.form, by_locality), tasks.COSTS)
        totals = (
            costs.repartition(self.cores, "bucket")
            .groupBy("bucket")
            .agg(sql.sum("cost").alias("cost"))
        )
        named = sql.when(sql.col("cost") > crowded, sql.col("bucket")).alias("bucket")
        found = dict(map(tuple, totals.groupBy(named).sum("cost").collect()))
        rest, buckets = found.pop(None, 0), sorted(found)
        parts = [math.ceil(found[bucket] / part) for bucket in buckets]
        return Crowds(np.array(buckets, np.int64), np.array(parts, np.int64)), rest

    def _search(self, items: DataFrame, routing: Routing, cost: int, round_: Round) -> DataFrame:
        return self._search_routed(_routed(items, routing), routing.tasks, cost, round_)

    def _search_routed(self, routed: DataFrame, count: int, cost: int, round_: Round) -> DataFrame:
        """Search in so many tasks. If cores would be idle, several share the queries of each."""
        slices = max(1, min(self.cores // count, cost // _LEAST_SLICE_COST))
        routed = _by_task(routed, count)
        if slices > 1:  # a Cartesian product, in which the slices all read one copy of the shuffle
            numbers = routed.sparkSession.range(slices, numPartitions=slices).toDF("slice")
            routed = routed.crossJoin(numbers.hint("shuffle_replicate_nl"))
        else:
            routed = routed.withColumn("slice", sql.lit(0))
        ordered = routed.sortWithinPartitions("task", "slice", "is_visitor", "place").drop("place")
        schema = {
            Output.RECORDS: ranking.PAIRS if self.form.plan.wants_pairs else ranking.NEIGHBORS,
            Output.MATCHES: ranking.MATCHES,
            Output.FLOORS: tasks.MATCHES_AND_PACKETS,
        }[round_.output]
        step = partial(tasks.search, self.form, round_._replace(slices=slices), self.counters)
        return _mapped(ordered, step, schema)

    def _tasks_for(self, cost: int) -> int:
        return max(1, math.ceil(cost / self.form.plan.memory))

    def _kept(self, frame: DataFrame) -> DataFrame:
        """Compute a frame now, and keep it until the job ends."""
        self.persisted.callback(frame.persist().unpersist)
        _compute(frame)
        return frame


def _routed(packets: DataFrame, routing: Routing) -> DataFrame:
    """Return a copy of each item for each task that stores it, or that it visits."""
    addressed = _mapped(packets, partial(tasks.route, routing), tasks.ROUTED)
    steps = addressed.withColumn("step", sql.explode(sql.sequence(sql.lit(0), "reach")))
    task = sql.expr("int(first + (own + step) % length) as task")
    return steps.select(*tasks.PACKETS.names, task, sql.expr("step > 0 as is_visitor"))


def _by_task(routed: DataFrame, count: int) -> DataFrame:
    """Give each task a partition. Spark 4.0 can only hash, so there some tasks share one."""
    repartition: Any = getattr(routed, "repartitionById", routed.repartition)
    partitioned: DataFrame = repartition(count, sql.col("task"))
    return partitioned


def _mapped(
    frame: DataFrame, step: Callable[[Any], Iterator[pa.RecordBatch]], schema: pa.Schema
) -> DataFrame:
    return frame.mapInArrow(step, from_arrow_schema(schema))


def _compute(persisted: DataFrame) -> None:
    persisted.select().write.format("noop").mode("append").save()

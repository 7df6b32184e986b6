"""The ways to send items to tasks, so that every match meets its query in one of them.

A task *stores* the items that it is sent. Tasks may form a *ring*, in which each item also *visits*
the tasks that do not store it, as a query. Every choice depends on the items alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from lshdb.arrays import Ids, Ints, contains, distinct, pack, unpack
from lshdb.spark.items import Items, fingerprints
from lshdb.spark.shards import Form

_SAMPLES_PER_TASK = 256
_ITEMS_AT_ONCE = 1 << 14  # bounds the size of their signatures


class Crowds(NamedTuple):
    """The buckets that are too large to share a task, in ascending order."""

    buckets: Ints
    parts: Ints  # the number of parts into which each is cut

    def find(self, buckets: Ints, key_hashes: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the positions of the crowded buckets, their places here, and each key's part."""
        positions = np.flatnonzero(contains(self.buckets, buckets))
        places = self.buckets.searchsorted(buckets[positions])
        return positions, places, key_hashes[positions] % self.parts[places]


@dataclass(frozen=True)
class Routing(ABC):
    form: Form

    @property
    @abstractmethod
    def tasks(self) -> int: ...

    @abstractmethod
    def destinations(self, items: Items) -> tuple[Ints, Ints]:
        """Return the positions of some items, which may repeat, and a task to store each."""

    def rings(self, tasks: Ints) -> tuple[Ints, Ints]:
        """Return the first task and the length of the ring that each task belongs to."""
        return tasks, np.ones_like(tasks)

    def addresses(self, tasks: Ints) -> dict[str, Ints]:
        """Return the columns from which Spark works out where a packet for each task goes.

        It goes to its own place in its ring, and `reach` steps further. Half of the ring is
        enough to find each pair once.
        """
        first, length = self.rings(tasks)
        own, reach = tasks - first, length - 1
        if self.form.plan.wants_pairs:
            reach = (length - (2 * own >= length)) // 2
        return {"first": first, "length": length, "own": own, "reach": reach}


@dataclass(frozen=True)
class Shards(Routing):
    """Each item is stored by one task, and if `visits`, it is a query in all the others.

    Given the crowds among the items' localities, similar items tend to share a shard. Otherwise a
    key alone decides, so the parts of a set come together.
    """

    count: int
    visits: bool = False
    crowds: Crowds | None = None

    @property
    def tasks(self) -> int:
        return self.count

    def destinations(self, items: Items) -> tuple[Ints, Ints]:
        homes = key_hashes(items)
        if self.crowds is not None:
            localities = self.form.localities(items)
            positions, _, parts = self.crowds.find(localities, homes)
            homes = localities % self.count
            homes[positions] += parts
        return np.arange(len(homes)), homes % self.count

    def rings(self, tasks: Ints) -> tuple[Ints, Ints]:
        if not self.visits:
            return super().rings(tasks)
        return np.zeros_like(tasks), np.full_like(tasks, self.count)


@dataclass(frozen=True)
class Buckets(Routing):
    """Each item is stored by the tasks that own its buckets.

    The first `shared` tasks own many buckets each. A crowded bucket has a ring of its own.
    """

    shared: int
    crowds: Crowds

    @property
    def tasks(self) -> int:
        return int(self._firsts[-1])

    def destinations(self, items: Items) -> tuple[Ints, Ints]:
        owners, buckets = buckets_of(self.form, items)
        tasks = buckets % self.shared
        positions, places, parts = self.crowds.find(buckets, key_hashes(items)[owners])
        tasks[positions] = self._firsts[places] + parts
        owners, once = unpack(distinct(pack(owners, tasks)))
        return owners.astype(np.int64), once.astype(np.int64)

    def rings(self, tasks: Ints) -> tuple[Ints, Ints]:
        (first, length), is_crowded = super().rings(tasks.copy()), tasks >= self.shared
        places = self._firsts.searchsorted(tasks[is_crowded], "right") - 1
        first[is_crowded], length[is_crowded] = self._firsts[places], self.crowds.parts[places]
        return first, length

    @property
    def _firsts(self) -> Ints:
        """The first task of each crowded bucket, and then the number of all tasks."""
        return np.append(self.shared, self.crowds.parts).cumsum()


def key_hashes(items: Items) -> Ints:
    """Return the low half of each key's fingerprint. The high half serves samples and slices."""
    return fingerprints(items.keys).astype(np.uint32).astype(np.int64)


def buckets_of(form: Form, items: Items) -> tuple[Ids, Ints]:
    """Do what `Form.buckets` does, for any number of items."""
    every, owners, buckets = np.arange(len(items.keys), dtype=np.uint32), [], []
    for some in np.array_split(every, 1 + len(every) // _ITEMS_AT_ONCE):
        positions, digests = form.buckets(items.take(some))
        owners.append(some[positions])
        buckets.append(digests)
    return np.concatenate(owners), np.concatenate(buckets)


def sampled_costs(form: Form, items: Items, by_locality: bool) -> Iterator[pa.RecordBatch]:
    """Yield rows of a bucket and a cost, whose sums estimate the memory that each bucket takes.

    An item is sampled in proportion to its cost, and by its key, so that the sample is the same
    however the items are partitioned.
    """
    unit, costs = max(1, int(form.plan.memory) // _SAMPLES_PER_TASK), form.costs(items)
    chosen = np.flatnonzero(fingerprints(items.keys) / 2.0**64 * unit < costs)
    if len(chosen):
        sample = items.take(chosen)
        owners, buckets = (
            (np.arange(len(chosen)), form.localities(sample))
            if by_locality
            else buckets_of(form, sample)
        )
        yield pa.record_batch({"bucket": buckets, "cost": np.maximum(costs[chosen], unit)[owners]})

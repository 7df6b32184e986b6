"""The items of a snapshot, each kind in its own way.

Keys with the same set or vector form one *group*, and only groups are searched, so that a million
duplicates cost what one key does.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import NO_LISTS, Floats, Ids, Ints, RaggedArray, run_bounds
from lshdb.errors import UnknownKeyError
from lshdb.keys import unknown_key
from lshdb.measures import Measure
from lshdb.search.memory.kernels.layout import ROUTES, Job
from lshdb.search.request import Query
from lshdb.search.results import Ranking
from lshdb.settings import Settings
from lshdb.store.contents import Contents, Item
from lshdb.store.session import Session
from lshdb.workspace import SpooledLists, Workspace

_STRING_BYTES, _STRING_SHARE = 100, 0.1  # keys are unpacked if that takes little of the budget


class Arrangement(ABC):
    """The groups as the arrays that one set of kernels works on.

    keys: the names of all keys.
    firsts: the first key of each group.
    """

    keys: Sequence[str]
    firsts: Ints
    workspace: Workspace
    items: Any  # for `Tables.items`
    as_queries: Any  # the same items, for `Job.queries`
    routes: tuple[str, ...] = ROUTES  # the names of the routes, with any of the kind's own

    @abstractmethod
    def scoring(self, measure: Any) -> Any:
        """Compile the functions of a measure that has a kernel, and return `Job.scoring`."""

    def new_scratch(self) -> Any:
        """Return the arrays for one thread's `Scratch.own`."""
        return ()

    @abstractmethod
    def queries_for(self, items: list[Any]) -> Any:
        """Return `Job.queries` for items that are not stored."""

    def queries_from(self, arrays: Any) -> Any:
        """Return `Job.queries` for items that are not stored, and come as the kind's arrays."""
        return self.queries_for(arrays)

    @abstractmethod
    def estimates(self, queries: Any, query: Query) -> tuple[Floats, Floats]:
        """Return the expected microseconds of the methods lsh and exact, for each query."""

    def planned(self, job: Job, query: Query) -> Job:
        """Return the job with its route, or the route of each of its queries, decided."""
        if query.method != "auto":
            return job
        lsh, exact = self.estimates(job.queries, query)
        return job._replace(prefers_exact=exact < lsh)

    def batches(self, job: Job, keys: Ints, threads: int) -> Iterator[tuple[Job, Ints]]:
        """Yield the keys in runs, in order, each with a job that is prepared for that run."""
        yield job, keys

    def narrowed(self, groups: Ids) -> Any:
        """Return `items` for an exact search that only these ascending groups can match.

        Return None if knowing them makes that search no quicker.
        """
        return None

    def neighbors(self, queries: Any) -> RaggedArray:
        """Return, for each query, the keys that its members name."""
        return NO_LISTS

    @cached_property
    def own_neighbors(self) -> RaggedArray:
        return self.neighbors(self.as_queries)


class Groups(Arrangement):
    """The distinct items of a snapshot, which a subclass makes from its kind's `Contents`.

    Their large arrays come from the contents' workspace, so they may be mapped files.

    of_key: the group of each key.
    bytes_per_key: the memory that cannot be mapped, beyond that of the contents.
    bytes_per_entry: the size of any arrays that the kind's tables lack, which can be mapped.
    """

    bytes_per_key, bytes_per_entry = 16, 0

    @abstractmethod
    def __init__(self, contents: Any, settings: Settings) -> None:
        """Set `items` and `as_queries`, after `_group` has found the groups."""

    @abstractmethod
    def item(self, key: int) -> Item: ...

    @abstractmethod
    def contents(self) -> Contents:
        """Return the contents that the groups were made from."""

    def read_more(self, session: Session, contents: Any) -> None:
        """Load whatever else this kind needs for the method lsh."""
        return

    def compute_more(self, settings: Settings, contents: Any) -> None:
        """Compute what `read_more` loads, for a snapshot that has no file."""
        return

    def searched_by(self, measure: Measure) -> Arrangement:
        """Return these groups in the arrangement that the kernels for a measure work on."""
        return self

    def scorable(self, keys: Ints, measure: Measure) -> Any:
        """Return the items of some keys in the form that `Kind.score_pairs` takes."""
        return list(map(self.item, keys.tolist()))

    def frequencies(self, item: Item) -> Ints:
        """Return how many keys hold each member of an item. Only sets and texts have this."""
        raise NotImplementedError

    def is_empty(self, item: Item) -> bool:
        """Return whether an item that is not stored can match nothing, as an empty set cannot."""
        return False

    def recommend(self, item: Any, key: str | None, peers: Ints, scores: Floats, k: int) -> Ranking:
        """Return the best members that the peers hold and the item lacks. `key` is the item's.

        Only a kind with edges has this.
        """
        raise NotImplementedError

    def unknown_key(self, key: str) -> UnknownKeyError:
        """Return the error for a key that is not stored, with the advice that suits this kind."""
        return unknown_key(key)

    @cached_property
    def key_numbers(self) -> dict[str, int]:
        return dict(zip(self.keys, range(len(self.keys)), strict=True))

    @cached_property
    def duplicates(self) -> RaggedArray:
        """The keys in each group."""
        return RaggedArray(np.arange(len(self.keys) + 1), self.of_key).inverted(len(self.firsts))

    def _group(self, contents: Contents, items: RaggedArray, hashes: NDArray[np.uint64]) -> None:
        """Find the equal items, and number the groups by their length and then their first key."""
        keys, self.workspace = contents.keys, contents.workspace
        if _STRING_BYTES * len(keys) < _STRING_SHARE * self.workspace.memory:
            keys = list(keys)  # results are made sooner from strings than from packed names
        own, sizes = np.arange(len(keys)), items.sizes
        order = hashes.argsort()
        bounds = run_bounds(hashes[order])
        first_of = np.empty_like(own)
        first_of[order] = np.repeat(np.minimum.reduceat(order, bounds[:-1]), np.diff(bounds))
        later = np.flatnonzero(first_of != own)
        copies, originals = (self._taken(items, some) for some in (later, first_of[later]))
        if not copies.equals(originals):
            first_of = own  # two hashes collide: duplicates are then merely slower
        firsts = np.flatnonzero(first_of == own)
        self.keys, self.firsts = keys, firsts[np.argsort(sizes[firsts], kind="stable")]
        numbers = np.empty(len(keys), np.uint32)
        numbers[self.firsts] = np.arange(len(firsts))
        self.of_key: Ids = numbers[first_of]

    def _taken(self, lists: RaggedArray, positions: NDArray[Any]) -> SpooledLists:
        return SpooledLists.taken(self.workspace, lists, positions)

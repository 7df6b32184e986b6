"""The search methods that an index and a snapshot share."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, repeat
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lshdb.arrays import Ints, Matrix
from lshdb.errors import InputError, OptionError
from lshdb.families import FAMILIES, Projections
from lshdb.keys import as_key, as_keys, quote
from lshdb.progress import Progress, silent
from lshdb.resources import cores
from lshdb.search.engine import Engine, Target
from lshdb.search.request import Request, checked_query, pair_request
from lshdb.search.results import Answer, Block, Explanation, Key, Match, Neighbor, Pair
from lshdb.search.stopping_rule import explanation
from lshdb.settings import DEFAULT_RECALL, whole_number

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MinBands = int | Literal["all"] | None


class Searchable:
    """Search options, where a method takes them:

    k: the most matches to return. With neither `k` nor `threshold` it is 10.
    threshold: the least similarity, or greatest distance, inclusive.
    method: "lsh", "buckets" or "exact".
    recall: under "lsh", the least probability with which each true match is found.
    min_bands: under "buckets", how many buckets a candidate must share, or "all".
    among: the only keys that may match. Those that are not stored are ignored.
    exclude_neighbors: in a graph, leave out the keys in the query's own set.
    threads: the most threads to use; by default one a core.
    """

    def __init__(self, engine: Engine, key_type: Callable[[str], Key]) -> None:
        self._engine = engine
        self._key_type = check_key_type(key_type)

    def __len__(self) -> int:
        return self._engine.count()

    def __contains__(self, key: object) -> bool:
        try:
            name = as_key(key)
        except InputError:
            return False
        return self._engine.has(name)

    def __iter__(self) -> Iterator[Key]:
        return self.keys()

    def keys(self) -> Iterator[Key]:
        """Every key, in order of entry."""
        names = self._engine.keys()
        return names if self._key_type is str else (self._typed([name])[0] for name in names)

    def get(self, key: Key) -> set[Key] | Matrix:
        """A key's set, or its float32 vector."""
        (item,) = self._engine.items([as_key(key)])
        if not isinstance(item, list):
            return item
        # The members of the kind `sets` are no keys, and may well be words.
        return set(item if self._engine.settings.kind == "sets" else self._typed(item))

    def similarity(self, left: Key, right: Key) -> float:
        """The exact score of two stored keys: for `euclidean`, their distance."""
        first, second = self._engine.items([as_key(left), as_key(right)])
        family = FAMILIES[self._engine.settings.metric]
        if issubclass(family, Projections):
            return float(family.scores(np.asarray(first), np.asarray(second)))
        return len(set(first) & set(second)) / len(set(first) | set(second))

    def query(
        self,
        key: Key,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """The matches of a stored key, best first."""
        request = Request(k, threshold, method, recall, min_bands, _among(among), exclude_neighbors)
        return self._matches(self._engine.answer(as_key(key), request))

    def search(
        self,
        item: Iterable[Key] | ArrayLike,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """The matches of a set or a vector that is not stored, best first."""
        request = Request(k, threshold, method, recall, min_bands, _among(among), exclude_neighbors)
        return self._matches(self._engine.answer(self._target(item), request))

    def explain(
        self,
        key: Key,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> Explanation:
        """Run a query and say how it was answered."""
        request = Request(k, threshold, method, recall, min_bands, _among(among), exclude_neighbors)
        return self._explained(self._engine.answer(as_key(key), request), request)

    def query_many(
        self,
        keys: Iterable[Key],
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> list[list[Match]]:
        """One list of matches for each key. A large batch is searched in memory."""
        request = Request(k, threshold, method, recall, min_bands, _among(among), exclude_neighbors)
        lists = []
        for block in self._blocks(as_keys(keys, "keys"), request, threads):
            matches = _records(Match, self._named(block, block.keys), block.scores.tolist())
            lists += [list(islice(matches, count)) for count in block.counts.tolist()]
        return lists

    def neighbors(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> Iterator[Neighbor]:
        """Every key's matches, as records (query, rank, key, score)."""
        request = Request(k, threshold, method, recall, min_bands, None, exclude_neighbors)
        return (
            record
            for block in self._blocks(None, request, threads)
            for record in _records(
                Neighbor,
                self._named(block, block.repeated_queries()),
                block.ranks().tolist(),
                self._named(block, block.keys),
                block.scores.tolist(),
            )
        )

    def neighbors_graph(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> "tuple[csr_array, list[Key]]":
        """A square array whose row i holds the scores of key i's matches, and those keys.

        A distance of 0 is stored as an explicit zero.
        """
        from lshdb.search.components import score_matrix

        request = Request(k, threshold, method, recall, min_bands, None, exclude_neighbors)
        keys = list(self._engine.keys())
        return score_matrix(self._blocks(None, request, threads), keys), self._typed(keys)

    def pairs(
        self,
        threshold: float,
        *,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
    ) -> Iterator[Pair]:
        """Each pair of keys that reaches the threshold, once, as records (left, right, score)."""
        return (
            record
            for block in self._blocks(
                None, pair_request(threshold, method, recall, min_bands), threads
            )
            for record in _records(
                Pair,
                self._named(block, block.repeated_queries()),
                self._named(block, block.keys),
                block.scores.tolist(),
            )
        )

    def clusters(
        self,
        threshold: float,
        *,
        method: str = "lsh",
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
    ) -> Iterator[list[Key]]:
        """The connected components of `pairs`, each a list of two or more keys."""
        request = pair_request(threshold, method, recall, min_bands)
        return map(self._typed, self._engine.clusters(request, thread_count(threads), silent))

    def _blocks(
        self,
        keys: list[str] | None,
        request: Request,
        threads: int | None,
        progress: Progress = silent,
    ) -> Iterator[Block]:
        return self._engine.blocks(keys, request, thread_count(threads), progress)

    def _target(self, item: object) -> Target:
        settings = self._engine.settings
        if not settings.holds_vectors:
            return list(dict.fromkeys(as_keys(item, "a set's members")))
        from lshdb.readers import as_vector

        return as_vector(item, metric=settings.metric, dimensions=settings.dimensions)

    def _explained(self, answer: Answer, request: Request) -> Explanation:
        settings = self._engine.settings
        return explanation(answer, checked_query(request, settings), settings)

    def _matches(self, answer: Answer) -> list[Match]:
        return list(_records(Match, self._typed(answer.names), answer.scores))

    def _named(self, block: Block, keys: Ints) -> list[Key]:
        return self._typed(list(map(block.names.__getitem__, keys.tolist())))

    def _typed(self, names: list[str]) -> list[Key]:
        if self._key_type is str:
            return names  # type: ignore[return-value]
        keys = []
        for name in names:
            try:
                keys.append(self._key_type(name))
            except ValueError:
                keys.append(name)
            if keys[-1] is name or str(keys[-1]) != name:  # 007 must not come back as the key 7
                raise InputError(
                    f"the key {quote(name)} is not the spelling of an int; open the index "
                    "without key_type"
                )
        return keys


def thread_count(threads: int | None) -> int:
    return cores() if threads is None else whole_number("threads", threads, 1, 1024)


def check_key_type(key_type: Callable[[str], Key]) -> Callable[[str], Key]:
    if key_type not in (str, int):
        raise OptionError(f"key_type must be str or int, not {key_type!r}")
    return key_type


def _among(among: Iterable[Key] | None) -> list[str] | None:
    return None if among is None else as_keys(among, "among")


def _records(record: type[Any], *columns: list[Any]) -> Iterator[Any]:
    # A named tuple's own constructor is a Python function, and would cost more than the search.
    return map(tuple.__new__, repeat(record), zip(*columns, strict=True))


class Snapshot(Searchable):
    """A read-only copy of an index in memory. Later changes to the file do not reach it."""

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *failure: object) -> None:
        """There is nothing to close."""

"""The search methods that an index and a snapshot share."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from lshdb.arrays import Matrix
from lshdb.errors import InputError
from lshdb.index.records import KeyType, check_key_type, records, typed, values
from lshdb.keys import Key, as_key, as_keys
from lshdb.kinds import KINDS
from lshdb.measures import MEASURES
from lshdb.progress import silent
from lshdb.search.engine import Engine
from lshdb.search.explaining import Explanation, explanation
from lshdb.search.request import Request
from lshdb.search.results import Answer, Block, Match, Neighbor, Pair
from lshdb.settings import DEFAULT_METHOD, DEFAULT_RECALL

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MinBands = int | Literal["all"] | None


class Searchable:
    """The examples use the index shown for `Index`."""

    def __init__(self, engine: Engine, key_type: KeyType) -> None:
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
        """Every key, in order of entry.

        Example:
            >>> list(index.keys())
            ['a', 'x', 'y', 'b', 'c']
        """
        names = self._engine.keys()
        return names if self._key_type is str else (self._typed([name])[0] for name in names)

    def get(self, key: Key) -> set[Key] | Matrix:
        """A stored key's set, or its float32 vector.

        Raises:
            UnknownKeyError: the key is not stored.

        Example:
            >>> index.get("c")
            {'y'}
        """
        (item,) = self._engine.items([as_key(key)])
        if not isinstance(item, list):
            return item
        kind = KINDS[self._engine.settings.kind]
        return set(self._typed(item) if kind.members_are_keys else item)

    def similarity(self, left: Key, right: Key) -> float:
        """The exact score of two stored keys: for "euclidean", their distance.

        Raises:
            UnknownKeyError: one of them is not stored.

        Example:
            >>> index.similarity("a", "c")
            0.5
        """
        items, settings = self._engine.items([as_key(left), as_key(right)]), self._engine.settings
        return KINDS[settings.kind].score(MEASURES[settings.metric], *items)

    def query(
        self,
        key: Key,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """The matches of a stored key, best first, with exact scores.

        Of two equal scores the key that entered first wins. A key does not match itself.

        Args:
            key: the key whose matches are wanted.
            k: the most matches to return. With neither `k` nor `threshold` it is 10.
            threshold: the least similarity, or greatest distance, inclusive.
            method: "lsh" keeps the `recall` promise, "buckets" ranks the keys that share buckets
                and promises nothing, and "exact" misses nothing. "auto" takes whichever of "lsh"
                and "exact" should be faster.
            recall: under "lsh" and "auto", the least probability of finding each true match.
            min_bands: under "buckets", how many buckets a candidate must share, or "all".
            among: the only keys that may match. Those that are not stored are ignored.
            exclude_neighbors: in a graph, leave out the keys in the query's own set.

        Raises:
            UnknownKeyError: the key is not stored.
            OptionError: an option is out of range, or does not suit the index.

        Example:
            >>> index.query("a", k=2)
            [Match(key='b', score=1.0), Match(key='c', score=0.5)]
        """
        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, _among(among))
        return self._matches(self._engine.answer(as_key(key), request))

    def search(
        self,
        item: Iterable[Key] | ArrayLike,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> list[Match]:
        """The matches of an item that is not stored. The options are those of `query`.

        Args:
            item: a collection of members, or a vector.

        Raises:
            InputError: a member is invalid, or the vector does not suit the index.
            OptionError: as for `query`.

        Example:
            >>> index.search(["y", "z"], threshold=0.5)
            [Match(key='c', score=0.5)]
        """
        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, _among(among))
        settings = self._engine.settings
        target = KINDS[settings.kind].checked_item(item, settings)
        return self._matches(self._engine.answer(target, request))

    def explain(
        self,
        key: Key,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
    ) -> Explanation:
        """Run a query and say how it was answered. Arguments and errors are those of `query`.

        Example:
            >>> how = index.explain("a", k=1)
            >>> how.route, how.buckets_read
            ('lsh', 64)
        """
        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, _among(among))
        answer = self._engine.answer(as_key(key), request._replace(explain=True))
        return explanation(answer, request, self._engine.settings)

    def query_many(
        self,
        keys: Iterable[Key],
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> list[list[Match]]:
        """One list of matches for each key. The options and errors are those of `query`.

        Args:
            keys: a collection of stored keys. A large one is searched in memory.
            threads: the most threads to use there; by default one a core.

        Example:
            >>> index.query_many(["a", "c"], k=1)
            [[Match(key='b', score=1.0)], [Match(key='a', score=0.5)]]
        """
        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, None, threads)
        request, lists = request._replace(among=_among(among)), []
        for block in self._engine.blocks(as_keys(keys, "keys"), request, silent):
            matches = self._records(Match, block)
            lists += [list(islice(matches, count)) for count in block.counts.tolist()]
        return lists

    def neighbors(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> Iterator[Neighbor]:
        """Every key's matches. The options are those of `query_many`.

        Raises:
            OptionError: as for `query`.

        Example:
            >>> next(index.neighbors(k=1))
            Neighbor(query='a', rank=1, key='b', score=1.0)
        """
        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, None, threads)
        return self._all_records(Neighbor, request)

    def neighbors_graph(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
    ) -> "tuple[csr_array, list[Key]]":
        """A square array whose row i holds the scores of key i's matches, and those keys.

        A distance of 0 is an explicit zero. Arguments and errors are those of `neighbors`.

        Example:
            >>> scores, keys = index.neighbors_graph(k=2)
            >>> float(scores[keys.index("a"), keys.index("c")])
            0.5
        """
        from lshdb.search.components import score_matrix

        request = Request(k, threshold, method, recall, min_bands, exclude_neighbors, None, threads)
        keys = list(self._engine.keys())
        return score_matrix(self._engine.blocks(None, request, silent), keys), self._typed(keys)

    def pairs(
        self,
        threshold: float,
        *,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
    ) -> Iterator[Pair]:
        """Each pair of keys that reaches a threshold, once, with the earlier key on the left.

        Args:
            threshold: the least similarity, or greatest distance, inclusive.
            method, recall, min_bands, threads: as for `query_many`.

        Raises:
            OptionError: as for `query`.

        Example:
            >>> list(index.pairs(0.9))
            [Pair(left='a', right='b', score=1.0)]
        """
        request = Request(None, threshold, method, recall, min_bands, threads=threads).for_pairs()
        return self._all_records(Pair, request)

    def clusters(
        self,
        threshold: float,
        *,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
    ) -> Iterator[list[Key]]:
        """The connected components of `pairs`, each a list of two or more keys.

        Arguments and errors are those of `pairs`.

        Example:
            >>> list(index.clusters(0.5))
            [['a', 'b', 'c'], ['x', 'y']]
        """
        request = Request(None, threshold, method, recall, min_bands, threads=threads).for_pairs()
        return map(self._typed, self._engine.clusters(request, silent))

    def _matches(self, answer: Answer) -> list[Match]:
        return list(records(Match, (typed(answer.names, self._key_type), answer.scores)))

    def _records(self, record: type[Any], block: Block) -> Iterator[Any]:
        columns = map(block.column, record._fields)
        return records(record, [values(column, self._key_type) for column in columns])

    def _all_records(self, record: type[Any], request: Request) -> Iterator[Any]:
        blocks = self._engine.blocks(None, request, silent)
        return (each for block in blocks for each in self._records(record, block))

    def _typed(self, names: list[str]) -> list[Key]:
        return typed(names, self._key_type)


def _among(among: Iterable[Key] | None) -> list[str] | None:
    return None if among is None else as_keys(among, "among")


class Snapshot(Searchable):
    """A read-only copy of an index, from `Index.in_memory`. It sees no later write."""

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *failure: object) -> None:
        """There is nothing to close."""

"""The searches for many keys, which complete what an index and a snapshot share."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Unpack

from lshdb.display import bar_if, with_bar
from lshdb.index.inputs import InputKeywords, input_options, log_warnings
from lshdb.index.lookups import known_keys, readable
from lshdb.index.queries import MinBands, Queries, allowed
from lshdb.index.records import are_ints, records, values
from lshdb.keys import Key, as_keys
from lshdb.kinds import KINDS
from lshdb.progress import Progress
from lshdb.search.engine import Engine
from lshdb.search.request import Request, checked_query
from lshdb.search.results import Block, Duplicate, Match, Neighbor, Pair
from lshdb.settings import DEFAULT_METHOD, DEFAULT_RECALL

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from lshdb.readers import InputOptions, Reading
    from lshdb.store.contents import Contents


class Searchable(Queries):
    def query_many(
        self,
        keys: Iterable[Key],
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
        skip_unknown: bool = False,
        progress: bool = False,
    ) -> list[list[Match]]:
        """One list of matches for each key. The options and errors are those of `query`.

        Args:
            keys: a collection of stored keys. A large one is searched in memory.
            threads: the most threads to use there; by default one a core.
            skip_unknown: give a key that is not stored an empty list, and log a warning.
            progress: draw a progress bar.

        Example:
            >>> index.query_many(["a", "c"], k=1)
            [[Match(key='b', score=1.0)], [Match(key='a', score=0.5)]]
        """
        request = Request(
            k,
            threshold,
            measure,
            method,
            recall,
            min_bands,
            allowed(among),
            exclude_neighbors,
            threads,
        )
        asked, lists = as_keys(keys, "keys"), []
        names = known_keys(self._engine, asked) if skip_unknown else asked
        for block in with_bar(partial(self._engine.blocks, names, request), progress):
            matches = self._records(Match, block)
            lists += [list(islice(matches, count)) for count in block.counts.tolist()]
        if len(names) == len(asked):
            return lists
        known, answers = set(names), iter(lists)
        return [next(answers) if key in known else [] for key in asked]

    def neighbors(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
        progress: bool = False,
    ) -> Iterator[Neighbor]:
        """Every key's matches. The options are those of `query_many`.

        Raises:
            OptionError: as for `query`.

        Example:
            >>> next(index.neighbors(k=1))
            Neighbor(query='a', rank=1, key='b', score=1.0)
        """
        request = Request(
            k, threshold, measure, method, recall, min_bands, None, exclude_neighbors, threads
        )
        return self._all_records(Neighbor, request, progress)

    def neighbors_graph(
        self,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
        progress: bool = False,
    ) -> "tuple[csr_array, list[Key]]":
        """A square array whose row i holds the scores of key i's matches, and those keys.

        A distance of 0 is an explicit zero. Arguments and errors are those of `neighbors`.

        Example:
            >>> scores, keys = index.neighbors_graph(k=2)
            >>> float(scores[keys.index("a"), keys.index("c")])
            0.5
        """
        from lshdb.search.components import score_matrix

        request = Request(
            k, threshold, measure, method, recall, min_bands, None, exclude_neighbors, threads
        )
        keys = list(self._engine.keys())
        blocks = with_bar(partial(self._engine.blocks, None, request), progress)
        return score_matrix(blocks, keys), self._typed(keys)

    def pairs(
        self,
        threshold: float | None = None,
        *,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Iterator[Pair]:
        """Each pair of keys that reaches a threshold, once, with the earlier key on the left.

        Args:
            threshold: the least similarity, or greatest distance, inclusive.
            measure, method, recall, min_bands, threads, progress: as for `query_many`.

        Raises:
            OptionError: as for `query`.

        Example:
            >>> list(index.pairs(0.9))
            [Pair(left='a', right='b', score=1.0)]
        """
        request = Request(None, threshold, measure, method, recall, min_bands, threads=threads)
        return self._all_records(Pair, request.for_pairs(), progress)

    def clusters(
        self,
        threshold: float | None = None,
        *,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Iterator[list[Key]]:
        """The connected components of `pairs`, each a list of two or more keys.

        Arguments and errors are those of `pairs`.

        Example:
            >>> list(index.clusters(0.5))
            [['a', 'b', 'c'], ['x', 'y']]
        """
        request = Request(None, threshold, measure, method, recall, min_bands, threads=threads)
        with bar_if(progress) as bar:
            return map(self._typed, self._engine.clusters(request.for_pairs(), bar))

    def duplicates(
        self,
        threshold: float | None = None,
        *,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Iterator[Duplicate]:
        """In order of entry, each key that reaches the threshold with an earlier key that is kept.

        So nothing is dropped through a chain. Arguments and errors are those of `pairs`.

        Example:
            >>> list(index.duplicates(0.9))
            [Duplicate(key='b', duplicate_of='a', score=1.0)]
        """
        request = Request(None, threshold, measure, method, recall, min_bands, threads=threads)
        found = with_bar(partial(self._engine.duplicates, request.for_pairs()), progress)
        return (Duplicate._make((*self._typed([*map(str, keys)]), score)) for *keys, score in found)

    def match(
        self,
        source: object,
        k: int | None = None,
        *,
        threshold: float | None = None,
        measure: str | None = None,
        method: str = DEFAULT_METHOD,
        recall: float = DEFAULT_RECALL,
        min_bands: MinBands = None,
        among: Iterable[Key] | None = None,
        exclude_neighbors: bool = False,
        threads: int | None = None,
        progress: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Iterator[Neighbor]:
        """The matches of each item of a source, which is not stored.

        Args:
            source: whatever `lshdb.build` takes for this kind. Its items are those of that build.
            k, threshold, and so on: as for `query_many`.
            **options: the input options of `lshdb.build`.

        Raises:
            InputError: a row is bad.
            OptionError: as for `query`.

        Example:
            >>> list(index.match({"new": ["x", "y"]}, k=1))
            [Neighbor(query='new', rank=1, key='a', score=1.0)]
        """
        request = Request(
            k,
            threshold,
            measure,
            method,
            recall,
            min_bands,
            allowed(among),
            exclude_neighbors,
            threads,
        )
        checked_query(request, self._engine.settings)
        with bar_if(progress) as bar:
            items, readings = read_items(self._engine, source, input_options(options), bar)
        log_warnings(readings)
        blocks = with_bar(partial(self._engine.match, items, request), progress)
        return (each for block in blocks for each in self._records(Neighbor, block))

    def _records(self, record: type[Any], block: Block) -> Iterator[Any]:
        types = dict.fromkeys(record._fields, self._key_type)
        if block.unstored and not are_ints(block.unstored.names):
            types["query"] = str  # labels that are not stored need not be keys
        return records(record, [values(block.column(name), each) for name, each in types.items()])

    def _all_records(self, record: type[Any], request: Request, progress: bool) -> Iterator[Any]:
        blocks = with_bar(partial(self._engine.blocks, None, request), progress)
        return (each for block in blocks for each in self._records(record, block))


def read_items(
    engine: Engine, source: object, options: "InputOptions", progress: Progress
) -> "tuple[Contents, list[Reading]]":
    settings, (columns, _, key_column) = engine.settings, engine.provenance
    options = options.for_index(columns, key_column)
    return KINDS[settings.kind].writer.read_items(readable(source), settings, options, progress)


class Snapshot(Searchable):
    """A read-only copy of an index, from `Index.in_memory`. It sees no later write."""

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *failure: object) -> None:
        """There is nothing to close."""

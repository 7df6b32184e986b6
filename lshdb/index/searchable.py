"""The method `match`, which completes the search methods, and the class `Snapshot`."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Unpack

from lshdb.attributes.conditions import Where
from lshdb.display import bar_if, with_bar
from lshdb.index.inputs import InputKeywords
from lshdb.index.pairing import Pairing
from lshdb.index.queries import MinBands, key_filter
from lshdb.index.records import are_ints, records, typed
from lshdb.index.results import Batch, Results, results
from lshdb.keys import Key
from lshdb.search.request import Request
from lshdb.search.results import Neighbor, RowNeighbor
from lshdb.settings import DEFAULT_METHOD, DEFAULT_RECALL


class Searchable(Pairing):
    """The lookups and searches that an `Index` and a `Snapshot` have in common."""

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
        where: Where = None,
        exclude_neighbors: bool = False,
        unmatched: bool = False,
        one_to_one: bool = False,
        threads: int | None = None,
        progress: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Results[Neighbor]:
        """Return the matches of each item in a source, without storing those items.

        Args:
            source: any source that `lshdb.build` takes for this kind. The queries are the items
                that such a build would store.
            k, threshold, and so on: as for `query_many`.
            unmatched: give each item that has no match one record, whose `rank`, `key` and `score`
                are None. A text without words is such an item.
            one_to_one: go through all the items' matches from best to worst, and keep one only if
                neither its item nor its key is in a match that was kept. Each has the rank 1.
            **options: the input options of `lshdb.build`. `attributes` keeps columns of a source
                that cannot be read twice, so that `with_attributes` can show them.

        Raises:
            InputError: a row is bad.
            OptionError: as for `query`.

        Example:
            >>> list(index.match({"new": ["x", "y"]}, k=1))
            [Neighbor(query='new', rank=1, key='a', score=1.0)]
        """
        request = Request(
            k=k,
            threshold=threshold,
            measure=measure,
            method=method,
            recall=recall,
            min_bands=min_bands,
            filter=key_filter(among, where, exclude_neighbors),
            threads=threads,
        )
        from lshdb.index import matching

        query = self._engine.checked(request)  # Report a bad option before the source is read.
        with bar_if(progress) as bar:
            items, facts = matching.read_items(self._engine, self._kind, source, options, bar)
        blocks = with_bar(partial(self._engine.match, items.contents, request), progress)
        if one_to_one:
            blocks = matching.one_to_one(blocks, query.measure.direction)
        blocks = matching.counting(blocks, facts)
        # The labels of unstored items need not be of the keys' type.
        types = dict.fromkeys(Neighbor._fields, self._key_type)
        if self._key_type is not str and not are_ints(items.labels):
            types["query"] = str

        def batches(shared: bool) -> Iterator[Batch]:
            convert = self._converter(types, shared)
            if not unmatched:
                return map(convert, blocks)
            labels = typed(items.labels, types["query"])
            fields = [*types, "shared"] if shared else list(types)
            return matching.with_unmatched(blocks, convert, items, labels, fields)

        record = RowNeighbor if facts.row_attributes else Neighbor
        runs = (records(record, [each.tolist() for each in b.values()]) for b in batches(False))
        return results(types, runs, batches, facts)


class Snapshot(Searchable):
    """A read-only index in memory, from `Index.in_memory` or `lshdb.snapshot`. It never changes."""

    def __enter__(self) -> "Snapshot":
        return self

    def __exit__(self, *failure: object) -> None:
        """Do nothing, since a snapshot has nothing to close."""

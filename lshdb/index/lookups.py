"""The methods of an index or a snapshot that read stored data without searching it."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Unpack

from lshdb.arrays import Floats, Matrix
from lshdb.attributes.columns import OWNERS
from lshdb.attributes.conditions import Where, conditions_of
from lshdb.display import bar_if
from lshdb.errors import InputError
from lshdb.index.inputs import InputKeywords
from lshdb.index.records import KeyType, check_key_type, records, shared_members, typed, values
from lshdb.index.results import Arrays, Batch, Results, refuse_shared, results
from lshdb.keys import Key, as_key, as_keys
from lshdb.kinds import Kind, kind_with
from lshdb.measures import Measure
from lshdb.progress import silent
from lshdb.search.engine import Engine, Unstored
from lshdb.search.results import Pair
from lshdb.store.contents import Item

EXPORT_BATCH = 1 << 16  # the approximate number of values in each batch of an export


class Lookups:
    """The methods that read keys and their items. The examples use the index shown for `Index`."""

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

    def keys(self, *, contains: str | None = None, where: Where = None) -> Iterator[Key]:
        """Iterate over the keys, in the order in which they entered the index.

        Args:
            contains: return only the keys that contain this text, ignoring letter case.
            where: return only the keys whose attributes pass these conditions, as in `query`.

        Example:
            >>> list(index.keys()), list(index.keys(contains="X"))
            (['a', 'x', 'y', 'b', 'c'], ['x'])
        """
        names = self._engine.keys(conditions_of(where))
        if contains not in (None, ""):
            part = as_key(contains).casefold()
            names = (name for name in names if part in name.casefold())
        return names if self._key_type is str else (self._typed([name])[0] for name in names)

    def get(self, key: Key) -> set[Key] | dict[Key, float] | Matrix | str:
        """Return what a stored key holds: its set, its float32 vector or its text.

        A weighted set is a dict of member to weight.

        Raises:
            UnknownKeyError: the key is not stored.

        Example:
            >>> index.get("c")
            {'y'}
        """
        (value,) = self.get_many([as_key(key)])
        return set(value) if isinstance(value, list) else value

    def get_many(self, keys: Iterable[Key]) -> list[list[Key] | dict[Key, float] | Matrix | str]:
        """Return what each key holds. All keys are read from the same state of the index.

        A set is returned as a list, in the order in which its members entered the index.

        Raises:
            UnknownKeyError: one of the keys is not stored.

        Example:
            >>> index.get_many(["a", "c"])
            [['x', 'y'], ['y']]
        """
        held = map(self._kind.value_of, self._engine.items(as_keys(keys, "keys")))
        return list(map(self._with_typed_members, held))

    def similarity(
        self, left: Key | Unstored, right: Key | Unstored, *, measure: str | None = None
    ) -> float:
        """Return the exact score of two keys or items. For "euclidean" it is their distance.

        Args:
            left, right: stored keys, or `lshdb.Unstored(item)` for an item that is not stored.
                Under "containment", `left` is the query.
            measure: as for `query`.

        Raises:
            UnknownKeyError: one of the keys is not stored.

        Example:
            >>> index.similarity("a", "c")
            0.5
        """
        kind, items = self._kind, self._items([as_target(left), as_target(right)])
        return self._scores([kind.search_measure(measure, self._engine.settings)], *items)[0]

    def similarities(
        self,
        pairs: object,
        *,
        measure: str | None = None,
        skip_unknown: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Floats:
        """Return an array with the exact score of each pair of keys, in the order given.

        Args:
            pairs: an iterable of pairs, or any table of edges that `lshdb.build` takes.
            measure: as for `query`. Under "containment", a pair's first key is the query.
            skip_unknown: give a pair with an unknown key the score 0, or NaN among vectors, and
                log a warning.
            **options: the input options of `lshdb.build`.

        Raises:
            UnknownKeyError: a key is not stored, and `skip_unknown` is not set.
            InputError: a row is bad.

        Example:
            >>> index.similarities([("a", "b"), ("a", "c"), ("a", "x")]).tolist()
            [1.0, 0.5, 0.0]
        """
        from lshdb.index.scoring import scored_pairs

        return scored_pairs(self._engine, self._kind, pairs, options, measure, skip_unknown).scores

    def compare_pairs(
        self,
        pairs: object,
        *,
        measure: str | None = None,
        skip_unknown: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Results[Pair]:
        """Return each listed pair with its score. The arguments are those of `similarities`.

        Example:
            >>> list(index.compare_pairs([("a", "c")]))
            [Pair(left='a', right='c', score=0.5)]
        """
        from lshdb.index.scoring import scored_pairs

        scored = scored_pairs(self._engine, self._kind, pairs, options, measure, skip_unknown)
        types = dict.fromkeys(Pair._fields, self._key_type)

        def batches(shared: bool) -> Iterator[Batch]:
            refuse_shared(shared)
            return map(partial(Arrays().batch, types), scored.columns(EXPORT_BATCH))

        runs = (records(Pair, [each.tolist() for each in b.values()]) for b in batches(False))
        return results(types, runs, batches)

    def compare(
        self, left: Key | Unstored, right: Key | Unstored, *, measure: str | None = None
    ) -> dict[str, Any]:
        """Return the facts that explain the score of two keys or items.

        The result has the fields `left`, `right` and `score`, where a side that is not stored is
        None. For sets and text it also has the score under each measure, by that measure's name,
        and `left_size`, `right_size` and the list of `shared` members. The measures that weigh
        members take more work, and are there only if `measure` is one of them. The arguments and
        errors are the same as for `similarity`.

        Example:
            >>> facts = index.compare("a", "c")
            >>> facts["score"], facts["overlap"], facts["shared"]
            (0.5, 1.0, ['y'])
        """
        kind, targets = self._kind, [as_target(left), as_target(right)]
        items = self._items(targets)
        facts: dict[str, Any] = {
            side: self._typed([target])[0] if isinstance(target, str) else None
            for side, target in zip(("left", "right"), targets, strict=True)
        }
        asked = kind.search_measure(measure, self._engine.settings)
        weighing = [each for each in kind.set_measures.values() if each.member_weight]
        measures = [asked, *(weighing if asked.member_weight else ())]
        facts["score"], *by_weights = self._scores(measures, *items)
        if not kind.set_measures:
            return facts
        own, other = map(kind.members_of, items)
        shared = shared_members(own, other)
        for each in kind.set_measures.values():
            if not each.member_weight:
                facts[each.name] = kind.score(each, *items)
        facts |= zip((each.name for each in weighing), by_weights, strict=False)
        return facts | {
            "left_size": len(own),
            "right_size": len(other),
            "shared": self._members(shared),
        }

    def export(self, *, progress: bool = False) -> Results[tuple[Any, ...]]:
        """Return the stored data as pairs that `lshdb.build` can read back.

        Each edge appears once, and as a triple if it has a weight. For vectors and text, a pair is
        a key and its vector or text. Each call of the result's `batches` starts from the beginning,
        and sees the same state of the index.

        Raises:
            TooLargeError: the keys alone would not fit in the memory budget.

        Example:
            >>> list(index.export())[:2]
            [('a', 'x'), ('a', 'y')]
        """
        with bar_if(progress) as bar:
            contents = self._engine.contents("an export", bar)
        kind = self._kind
        member_type = self._key_type if kind.members_are_keys else str
        types = (self._key_type, member_type, str)[: len(kind.fields)]

        def batches(shared: bool) -> Iterator[Batch]:
            refuse_shared(shared)
            as_batch = partial(Arrays().batch, dict(zip(kind.fields, types, strict=True)))
            return map(as_batch, contents.rows(EXPORT_BATCH))

        rows = contents.rows(EXPORT_BATCH)
        runs = (zip(*map(values, each, types), strict=True) for each in rows)
        return results(kind.fields, runs, batches)

    @property
    def _kind(self) -> Kind:
        return kind_with(self._engine.settings)

    def _items(self, targets: list[str | Unstored]) -> list[Item]:
        """Return the item for each target, reading all stored ones from one state of the index.

        An unstored item is validated and converted to the form that the kind searches with.
        """
        stored = iter(self._engine.items([each for each in targets if isinstance(each, str)]))
        return [
            next(stored)
            if isinstance(each, str)
            else self._kind.checked_item(each.item, self._engine.settings)
            for each in targets
        ]

    def _scores(self, measures: list[Measure], query: Item, other: Item) -> list[float]:
        """Return the scores of two items by some measures, of which all or none weigh members."""
        if not measures[0].member_weight:
            return [self._kind.score(measure, query, other) for measure in measures]
        counts = self._engine.frequencies([query, other], measures[0])
        return [self._kind.score_by_frequencies(each, query, other, counts) for each in measures]

    def _with_typed_members(self, value: Any) -> Any:
        if isinstance(value, dict):
            return dict(zip(self._members(list(value)), value.values(), strict=True))
        return self._members(value) if isinstance(value, list) else value

    def _typed(self, names: list[str]) -> list[Key]:
        return typed(names, self._key_type)

    def _members(self, names: list[str]) -> list[Key]:
        return typed(names, self._key_type if self._kind.members_are_keys else str)


def as_target(key: Key | Unstored) -> str | Unstored:
    """Return a key in its stored spelling, or an unstored item as it is."""
    return key if isinstance(key, Unstored) else as_key(key)


def readable(source: object) -> object:
    """Return a source that the readers can take.

    An open index or a snapshot is replaced by its data. Any other source is returned as it is.
    """
    if not isinstance(source, Lookups):
        return source
    from lshdb.readers import Stored

    engine = source._engine
    contents = engine.contents("reading it", silent)
    attributes = []
    for owner in OWNERS:
        with engine.attributes(owner) as stored:
            attributes.append(stored.held())
    metric, columns = engine.settings.metric, engine.provenance.columns
    return Stored(source._kind, metric, contents, columns, attributes)


def engine_of(index: Lookups) -> Engine:
    return index._engine

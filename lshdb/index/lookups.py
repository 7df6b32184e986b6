"""What an index and a snapshot tell without a search."""

import logging
from collections.abc import Iterator
from itertools import filterfalse
from typing import Any

from lshdb.arrays import Matrix
from lshdb.display import bar_if
from lshdb.errors import InputError
from lshdb.index.records import KeyType, check_key_type, typed, values
from lshdb.keys import Key, as_key, quote
from lshdb.kinds import KINDS, Kind
from lshdb.measures import SET_MEASURES
from lshdb.progress import silent
from lshdb.search.engine import Engine

EXPORT_BATCH = 1 << 16  # values


class Lookups:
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

    def keys(self, *, contains: str | None = None) -> Iterator[Key]:
        """Every key, in order of entry.

        Args:
            contains: only the keys that hold this text, in any letter case.

        Example:
            >>> list(index.keys()), list(index.keys(contains="X"))
            (['a', 'x', 'y', 'b', 'c'], ['x'])
        """
        names = self._engine.keys()
        if contains not in (None, ""):
            part = as_key(contains).casefold()
            names = (name for name in names if part in name.casefold())
        return names if self._key_type is str else (self._typed([name])[0] for name in names)

    def get(self, key: Key) -> set[Key] | Matrix | str:
        """A stored key's set, its float32 vector, or its text.

        Raises:
            UnknownKeyError: the key is not stored.

        Example:
            >>> index.get("c")
            {'y'}
        """
        value: list[str] | Matrix | str = self._kind.value_of(*self._engine.items([as_key(key)]))
        return set(self._members(value)) if isinstance(value, list) else value

    def similarity(self, left: Key, right: Key, *, measure: str | None = None) -> float:
        """The exact score of two stored keys: for "euclidean", their distance.

        Args:
            left, right: stored keys. Under "containment", `left` is the query.
            measure: as for `query`.

        Raises:
            UnknownKeyError: one of them is not stored.

        Example:
            >>> index.similarity("a", "c")
            0.5
        """
        kind, items = self._kind, self._engine.items([as_key(left), as_key(right)])
        return kind.score(kind.search_measure(measure, self._engine.settings), *items)

    def compare(self, left: Key, right: Key, *, measure: str | None = None) -> dict[str, Any]:
        """Why two keys match. Arguments and errors are those of `similarity`.

        Returns `left`, `right` and `score`; for sets and text also each measure by its name,
        `left_size`, `right_size`, and the members that are `shared`.

        Example:
            >>> facts = index.compare("a", "c")
            >>> facts["score"], facts["overlap"], facts["shared"]
            (0.5, 1.0, ['y'])
        """
        kind, names = self._kind, [as_key(left), as_key(right)]
        items = self._engine.items(names)
        facts: dict[str, Any] = dict(zip(("left", "right"), self._typed(names), strict=True))
        facts["score"] = kind.score(kind.search_measure(measure, self._engine.settings), *items)
        if not kind.members_of:
            return facts
        own, other = map(kind.members_of, items)
        shared = shared_members(own, other)
        for name, each in SET_MEASURES.items():
            facts[name] = float(each.score(len(shared), len(other), len(own)))
        return facts | {
            "left_size": len(own),
            "right_size": len(other),
            "shared": self._members(shared),
        }

    def export(self, *, progress: bool = False) -> Iterator[tuple[Key, Any]]:
        """Pairs that `lshdb.build` reads back: each edge once, or each key with its vector or text.

        Raises:
            TooLargeError: the data would not fit in the free memory.

        Example:
            >>> list(index.export())[:2]
            [('a', 'x'), ('a', 'y')]
        """
        with bar_if(progress) as bar:
            batches = self._engine.contents("an export", bar).rows(EXPORT_BATCH)
        member_type = self._key_type if self._kind.members_are_keys else str
        return (
            row
            for keys, items in batches
            for row in zip(values(keys, self._key_type), values(items, member_type), strict=True)
        )

    @property
    def _kind(self) -> Kind:
        return KINDS[self._engine.settings.kind]

    def _typed(self, names: list[str]) -> list[Key]:
        return typed(names, self._key_type)

    def _members(self, names: list[str]) -> list[Key]:
        return typed(names, self._key_type if self._kind.members_are_keys else str)


def shared_members(own: list[str], other: list[str]) -> list[str]:
    """In the order of `other`."""
    return list(filter(set(own).__contains__, other))


def known_keys(engine: Engine, keys: list[str]) -> list[str]:
    """Those that are stored. The log is warned of the others."""
    unknown = [key for key in dict.fromkeys(keys) if not engine.has(key)]
    if unknown:
        more = f" and {len(unknown) - 5:,} more" if len(unknown) > 5 else ""
        names = ", ".join(map(quote, unknown[:5])) + more
        logging.getLogger("lshdb").warning("skipped what is not in the index: %s", names)
    return list(filterfalse(set(unknown).__contains__, keys))


def readable(source: object) -> object:
    """The source itself, or the data of an open index or a snapshot."""
    if not isinstance(source, Lookups):
        return source
    from lshdb.readers import Stored

    engine = source._engine
    contents = engine.contents("reading it", silent)
    return Stored(source._kind, engine.settings.metric, contents, engine.provenance.columns)

"""The joining of attributes to batches of records."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from lshdb.attributes.columns import OF_KEYS, Attributes, spelling_among, unknown_attribute
from lshdb.attributes.values import as_python
from lshdb.errors import OptionError
from lshdb.index.results import Batch, MatchedSource, objects
from lshdb.keys import as_key, quote
from lshdb.kinds import Kind
from lshdb.search.engine import Engine

AttributeNames = str | Iterable[str]  # a list of names, "A,B" or "all"
Fetch = Callable[[list[str]], list[Any]]  # a function from distinct names to a value for each

_ALL = "all"


class AttributeJoin:
    """The attributes to show beside some records, and where each field's values come from.

    fields: the names of the fields that are added.
    """

    def __init__(
        self,
        engine: Engine,
        kind: Kind,
        owners: Mapping[str, str],
        names: AttributeNames,
        source: MatchedSource | None,
    ) -> None:
        """Prepare to describe some fields. `owners` says whether each names a key or a member."""
        self._engine, self._kind = engine, kind
        wanted = listed_names(names)
        offers = {field: self._stored(owner) for field, owner in owners.items()}
        if source and source.row_attributes and "query" in owners:
            rows = source.row_attributes(wanted)
            offers["query"] = {name: partial(_values, rows, name) for name in rows.names}
        # The index's attributes come before the source's columns, and their spelling wins.
        known = list(dict.fromkeys(name for offer in reversed(offers.values()) for name in offer))
        if wanted is None:
            items = set(self._item_names()) - set(self._stored_names(owners.values()))
            wanted = [name for name in known if name not in items]
        self._added: dict[str, tuple[str, Fetch | None]] = {}
        for given in wanted:
            if (name := spelling_among(given, known)) is None:
                if given == _ALL:
                    raise OptionError(
                        f"all cannot be combined; list what to show: {', '.join(known)}"
                    )
                raise unknown_attribute(given, known)
            for field, offer in offers.items():
                fetch = offer.get(spelling_among(name, list(offer)) or name)
                self._added[f"{field}_{name}"] = field, fetch
        self.fields = list(self._added)

    def extended(self, batch: Batch) -> Batch:
        """Return a batch with the added columns after its own."""
        added, subjects = {}, dict[str, dict[Any, str]]()
        for name, (field, fetch) in self._added.items():
            column = batch[field].tolist()
            if field not in subjects:
                subjects[field] = {each: as_key(each) for each in set(column) - {None}}
            found = fetch(list(subjects[field].values())) if fetch else ()
            added[name] = objects(map(dict(zip(subjects[field], found, strict=False)).get, column))
        return batch | added

    def _stored(self, owner: str) -> dict[str, Fetch]:
        """Return a way to fetch each thing that can be shown of a stored key or member."""
        offers: dict[str, Fetch] = {
            name: partial(self._stored_values, owner, name) for name in self._stored_names([owner])
        }
        items = self._item_names() if owner == OF_KEYS else []
        return offers | {name: self._items for name in items if not spelling_among(name, [*offers])}

    def _stored_names(self, owners: Iterable[str]) -> list[str]:
        names = []
        for owner in owners:
            with self._engine.attributes(owner) as stored:
                names += stored.names
        return names

    def _item_names(self) -> list[str]:
        return self._kind.names_for_item(self._engine.provenance.columns)

    def _stored_values(self, owner: str, name: str, subjects: list[str]) -> list[Any]:
        with self._engine.attributes(owner) as stored:
            return _values(stored, name, subjects)

    def _items(self, keys: list[str]) -> list[Any]:
        stored = list(self._engine.stored(keys))
        held = dict(zip(stored, map(self._kind.value_of, self._engine.items(stored)), strict=True))
        return list(map(held.get, keys))


def listed_names(names: AttributeNames) -> list[str] | None:
    """Return the attributes that an option lists, or None for all of them."""
    if isinstance(names, str):
        return None if names == _ALL else [name.strip() for name in names.split(",")]
    listed = list(names) if isinstance(names, Iterable) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise OptionError(f"attributes are named by text, so {quote(names)} is no list of them")
    return listed


def _values(attributes: Attributes, name: str, subjects: list[str]) -> list[Any]:
    return list(map(as_python, attributes.values(name, subjects)))

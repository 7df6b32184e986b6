"""Long results, which can be read record by record or in batches of columns."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Column, NameColumn
from lshdb.attributes.columns import Attributes
from lshdb.errors import OptionError
from lshdb.index.records import KeyType, shared_members, typed, values
from lshdb.kinds.kind import Kind
from lshdb.packed_names import PackedNames
from lshdb.search.engine import Engine
from lshdb.search.results import Block
from lshdb.store.contents import Contents

Batch = dict[str, NDArray[Any]]
_Record = TypeVar("_Record")


class Results(chain[_Record]):
    """An iterator of records that can also be read in batches of columns, which is much faster.

    Read it only once, and in only one of the two ways. The search runs while it is being read.

    Attributes:
        fields: the names of the records' fields.
        queries: for `match`, the number of items that are searched for.
        left_out: for `match`, the number of rows that gave no item, such as texts without words.
        matched: for `match`, the number of items that have had a match so far.
    """

    # Subclassing `chain` means that fetching the next record does not call any Python function.
    fields: tuple[str, ...]
    _runs: Generator[Iterable[_Record], None, None]
    _batches: Callable[[bool], Iterator[Batch]]
    _source: "MatchedSource | None"

    @property
    def queries(self) -> int:
        return self._source.queries if self._source else 0

    @property
    def left_out(self) -> int:
        return self._source.left_out if self._source else 0

    @property
    def matched(self) -> int:
        return self._source.matched if self._source else 0

    def batches(self, *, shared: bool = False) -> Iterator[Batch]:
        """Return the records in batches, each a dict of field name to NumPy array.

        Keys, texts and attributes come in arrays of Python objects, and so does any column that
        holds None. Vectors come in a matrix.

        Args:
            shared: add the column `shared`, with a list of the members that each match shares.

        Raises:
            OptionError: `shared` is set, and the index holds neither sets nor text.

        Example:
            >>> next(index.pairs(0.9).batches())["right"].tolist()
            ['b']
        """
        return self._batches(shared)

    def close(self) -> None:
        """End the iteration early.

        Example:
            >>> index.pairs(0.9).close()
        """
        self._runs.close()
        deque(self, maxlen=0)


@dataclass
class MatchedSource:
    """The facts about the source of a `match` that outlast its reading.

    row_attributes: a function that returns the named columns of its rows, by the rows' labels. It
        is None where an item is made of many rows.
    """

    queries: int
    left_out: int
    row_attributes: Callable[[list[str] | None], Attributes] | None
    matched: int = 0


def results(
    fields: Iterable[str],
    runs: Generator[Iterable[_Record], None, None],
    batches: Callable[[bool], Iterator[Batch]],
    source: MatchedSource | None = None,
) -> Results[_Record]:
    """Return a `Results` that iterates over `runs`, and whose `batches` calls `batches(shared)`.

    Each run is an iterable of consecutive records.
    """
    made = cast(Results[_Record], Results.from_iterable(runs))
    made.fields, made._runs, made._batches, made._source = tuple(fields), runs, batches, source
    return made


def source_of(records: object) -> MatchedSource | None:
    """Return the facts about the source, if these are the results of a `match`."""
    return records._source if isinstance(records, Results) else None


def objects(values: Iterable[Any]) -> NDArray[Any]:
    """Return a column of Python objects. Unlike `numpy.array`, this leaves lists as they are."""
    return np.fromiter(values, object)


def refuse_shared(shared: bool) -> None:
    if shared:
        raise OptionError("only the results of a search have shared members; leave out shared")


class Arrays:
    """A converter from the engines' columns to NumPy arrays, for all the batches of one result."""

    def __init__(self) -> None:
        self._names: dict[str, tuple[Sequence[str], NDArray[Any]]] = {}

    def batch(self, types: Mapping[str, KeyType], columns: Iterable[Column]) -> Batch:
        """Return a batch. `types` maps each column's name to the type of any keys in it."""
        pairs = zip(types.items(), columns, strict=True)
        return {name: self._array(name, key_type, column) for (name, key_type), column in pairs}

    def _array(self, name: str, key_type: KeyType, column: Column) -> NDArray[Any]:
        if not isinstance(column, NameColumn):
            # A matrix may be a snapshot's own storage, which the user must not be able to change.
            return column.copy() if column.ndim == 2 else column
        if key_type is not str or isinstance(column.names, PackedNames):
            return objects(values(column, key_type))
        # A snapshot's batches all refer to one list of names, which is converted only once.
        if name not in self._names or self._names[name][0] is not column.names:
            self._names[name] = column.names, np.array(column.names, object)
        return self._names[name][1].take(column.at)


def shared_column(block: Block, engine: Engine, kind: Kind, member_type: KeyType) -> NDArray[Any]:
    """Return, for each match in a block, a list of the members that it shares with its query."""

    def members(places: list[int], unstored: Contents | None = None) -> dict[int, list[str]]:
        places = sorted(set(places))
        if unstored is None:
            items = engine.items([block.names[place] for place in places])
        else:
            items = [unstored.items(place, place + 1)[0] for place in places]
        return dict(zip(places, map(kind.members_of, items), strict=True))

    queries, keys = block.repeated_queries().tolist(), block.keys.tolist()
    own, others = members(queries, block.unstored), members(keys)
    lists = (
        typed(shared_members(own[query], others[key]), member_type)
        for query, key in zip(queries, keys, strict=True)
    )
    return np.fromiter(lists, object, len(keys))

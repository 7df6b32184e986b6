"""Attributes on their way in. They wait in a spool until their rows are written."""

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, pairwise
from typing import Any

import numpy as np

from lshdb.attributes.columns import OF_KEYS, OF_MEMBERS, OWNERS, Attributes, HeldAttributes
from lshdb.attributes.tables import StoredAttributes
from lshdb.attributes.values import Value, as_value, plain_number
from lshdb.keys import without_surrogates
from lshdb.store.session import Session
from lshdb.workspace import Spool, Workspace


class IncomingAttributes:
    """The attributes that one read has found.

    They are not written as they are read, because reading takes no lock. Besides, a column of a
    text file is numeric only if all of its cells are, which is known only at the end.
    """

    def __init__(self, workspace: Workspace, *, numbered: bool = False) -> None:
        """Set `numbered` if the subjects are the numbers of rows that came without keys."""
        self.numbered = numbered
        self._spool, self._ends = Spool(workspace, np.uint8), [0]
        self._stored_as = {owner: owner for owner in OWNERS}
        # This has each owner's attributes in order, and whether all their cells were numbers.
        self._is_numeric: dict[str, dict[str, bool]] = {owner: {} for owner in OWNERS}

    def __bool__(self) -> bool:
        return len(self._ends) > 1

    def names(self, owner: str = OF_KEYS) -> list[str]:
        return list(self._is_numeric[owner])

    def add(
        self,
        subjects: list[str],
        columns: Mapping[str, Sequence[Any]],
        *,
        are_cells: bool = False,
        owner: str = OF_KEYS,
    ) -> None:
        """Take some rows' values by attribute. Set `are_cells` if they are a text file's cells."""
        for name, column in columns.items():
            if are_cells:
                values = [as_value(cell or None) for cell in column]
            else:
                values = list(map(as_value, column))
            self._append(owner, without_surrogates(name), subjects, values, are_cells=are_cells)

    def copy(self, sources: Iterable[Attributes], renamed: Mapping[str, str] | None = None) -> None:
        """Take all the attributes of another index, or only those of some `renamed` subjects."""
        for source in sources:
            for name in source.names:
                self._append(source.owner, name, [], [])
                for subjects, values in source.pages(name):
                    if renamed is not None:
                        values = [*compress(values, map(renamed.__contains__, subjects))]
                        subjects = [renamed[each] for each in subjects if each in renamed]
                    self._append(source.owner, name, subjects, values)

    def give_to_keys(self) -> None:
        """Store the attributes of members as those of keys, as an index of a graph needs."""
        self._stored_as[OF_MEMBERS] = OF_KEYS

    def write(self, session: Session, numbers_after: int = 0) -> None:
        """Store the attributes. The numbers of numbered rows continue after `numbers_after`."""
        tables = {owner: StoredAttributes(session, owner) for owner in OWNERS}
        for owner, name, subjects, values in self._typed_runs():
            if numbers_after:
                subjects = [str(numbers_after + int(number)) for number in subjects]
            tables[self._stored_as[owner]].put(name, subjects, values)

    def held(self, of: str = OF_KEYS) -> HeldAttributes:
        """Return the attributes of the keys or of the members, in memory."""
        held = HeldAttributes(of)
        for owner, name, subjects, values in self._typed_runs():
            if self._stored_as[owner] == of:
                held.put(name, subjects, values)
        return held

    def _append(
        self,
        owner: str,
        name: str,
        subjects: list[str],
        values: Sequence[Value | None],
        *,
        are_cells: bool = False,
    ) -> None:
        is_numeric = self._is_numeric[owner]
        if is_numeric.setdefault(name, True) and are_cells:
            cells = {str(each) for each in values if each is not None}
            is_numeric[name] = all(plain_number(cell) is not None for cell in cells)
        self._spool.append_bytes(pickle.dumps((owner, name, subjects, values, are_cells)))
        self._ends.append(len(self._spool))

    def _typed_runs(self) -> Iterator[tuple[str, str, list[str], list[Value | None]]]:
        """Yield each run's owner, attribute, subjects and values, with numeric cells converted."""
        for start, stop in pairwise(self._ends):
            owner, name, subjects, values, are_cells = pickle.loads(self._spool[start:stop].data)
            if are_cells and self._is_numeric[owner][name]:
                values = [None if cell is None else plain_number(cell) for cell in values]
            yield owner, name, subjects, values

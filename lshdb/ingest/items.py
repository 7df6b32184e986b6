"""The writer for kinds in which a row is a whole item, which replaces any under the same key."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lshdb.arrays import Ints
from lshdb.attributes.columns import OF_KEYS
from lshdb.attributes.tables import StoredAttributes
from lshdb.ingest.changes import Changes
from lshdb.ingest.planning import BreakEven, Headroom, Update, Workload, plan_write, run_plan
from lshdb.ingest.rebucket import rebucket, stored_signatures
from lshdb.ingest.writer import Extras, Writer
from lshdb.store import header
from lshdb.store.compacting import has_remnants
from lshdb.store.contents import Contents
from lshdb.store.names import KEYS
from lshdb.store.session import Session

BREAK_EVEN = BreakEven(rows=1_000, share=0.04)  # This was measured on vectors.
_STEP_MOVES = 1 << 19  # the maximum of keys x bands that one step moves between buckets


class ItemWriter(Writer):
    """A writer that maintains the keys, counts, signatures and buckets.

    A subclass maintains the tables that hold the items themselves.
    """

    @abstractmethod
    def store(self, session: Session, rows: Any) -> Changes:
        """Check the rows against the index as it is now, and pass their items to `put_items`."""

    @abstractmethod
    def write_items(self, session: Session, ids: Ints, items: Any, start: int, stop: int) -> None:
        """Write the items from position `start` up to `stop` under these key ids."""

    @abstractmethod
    def delete_items(self, session: Session, ids: Ints) -> None:
        """Delete the items under these key ids."""

    @abstractmethod
    def combined(self, session: Session, items: Any) -> Contents:
        """Return the whole index's contents as they would be once these items were stored."""

    def entries_of(self, session: Session, ids: list[int]) -> int:
        """Return how much these stored items add to `Counts.entries`."""
        return 0

    def settle(self, session: Session) -> None:
        """Bring the kind's derived tables up to date after edits in place."""

    def forget_deleted(self, session: Session) -> None:
        """Remove whatever the kind's derived tables still say about deleted items."""

    def find_keys(self, session: Session, keys: list[str]) -> list[int]:
        """Return the ids of stored keys. Raise `UnknownKeyError` if one is not stored."""
        return Contents.find_keys(session, keys)

    def add(self, rows: Any, extras: Extras, before_commit: Callable[[], object]) -> Changes:
        with self.writing(extras) as session:
            changes = self.store(session, rows)
            before_commit()
        return changes

    def delete(self, keys: list[str]) -> Changes:
        with self.writing() as session:
            described = StoredAttributes(session, OF_KEYS).delete(keys)
            not_stored = described.difference(KEYS.find(session.connection, list(described)))
            return self.drop_keys(session, [key for key in keys if key not in not_stored])

    def merge(self) -> None:
        with self.writing(only_adds=True) as session:
            if has_remnants(session):
                self.forget_deleted(session)
            self.settle(session)

    def put_items(self, session: Session, items: Contents) -> Changes:
        """Store the items, replacing any that have the same keys."""
        stored = KEYS.find(session.connection, list(items.keys))
        keys, rows = header.read_counts(session.connection).keys, len(items.keys)
        changes = Changes(rows - len(stored), replaced=len(stored), keys_added=rows - len(stored))

        def in_place() -> Changes:
            self._put_in_place(session, items, stored)
            return changes

        headroom = Headroom(self.database, lambda: items.key_bytes_in(session) + items.key_bytes)
        plan = plan_write(Workload(rows, keys, BREAK_EVEN), headroom)
        update = Update(in_place, lambda: (self.combined(session, items), changes))
        return run_plan(plan, update, session, self.progress)

    def drop_keys(self, session: Session, keys: list[str]) -> Changes:
        """Delete stored keys with their items, signatures and places in the buckets."""
        ids, step = sorted(set(self.find_keys(session, keys))), _keys_at_once(session)
        for start in range(0, len(ids), step):
            some = np.array(ids[start : start + step])
            had = np.ones(len(some), np.bool_)
            old = stored_signatures(session, some, had)
            rebucket(session, some, old, old, had, ~had)
            KEYS.delete(session.connection, some.tolist())
            entries = self.entries_of(session, some.tolist())
            header.add_counts(session.connection, -len(some), -entries)
            self.delete_items(session, some)
        self.settle(session)
        return Changes(removed=len(ids), keys_removed=len(ids))

    def _put_in_place(self, session: Session, items: Contents, stored: dict[str, int]) -> None:
        replaced_entries = self.entries_of(session, list(stored.values()))
        for start, stop in items.ranges(_keys_at_once(session)):
            keys = list(items.keys[start:stop])
            numbers = KEYS.enter(session.connection, keys)
            ids = np.array([numbers[key] for key in keys])
            had = np.array([key in stored for key in keys])
            new = session.family.signatures(items.to_hash(start, stop))
            rebucket(
                session, ids, stored_signatures(session, ids, had), new, had, np.ones_like(had)
            )
            self.write_items(session, ids, items, start, stop)
            self.progress("Updating", stop, len(items.keys))
        header.add_counts(
            session.connection, len(items.keys) - len(stored), items.entries - replaced_entries
        )
        self.settle(session)


def numbered_on(session: Session, numbers: Sequence[str]) -> list[str]:
    """Return keys for rows that came without any, and were numbered from 1.

    The keys continue from the greatest number that is stored, so that no item is replaced.
    """
    last = KEYS.greatest_number(session.connection)
    return [str(last + int(number)) for number in numbers]


def _keys_at_once(session: Session) -> int:
    return max(1, _STEP_MOVES // session.settings.bands)

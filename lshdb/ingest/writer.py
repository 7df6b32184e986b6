"""The interface by which a kind changes an index."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from lshdb.attributes.incoming import IncomingAttributes
from lshdb.errors import ClosedError
from lshdb.ingest.changes import Changes
from lshdb.progress import Progress
from lshdb.settings import Settings
from lshdb.store import header, properties
from lshdb.store.database import Database
from lshdb.store.names import KEYS
from lshdb.store.properties import Provenance
from lshdb.store.session import Session
from lshdb.workspace import Workspace


class Extras(NamedTuple):
    """The things that a write stores beside its rows, in the same transaction."""

    provenance: Provenance  # which only an empty index takes
    attributes: IncomingAttributes

    @classmethod
    def none(cls, workspace: Workspace) -> "Extras":
        return cls(Provenance(), IncomingAttributes(workspace))

    def write(self, session: Session) -> None:
        """Store them. This must come before the rows, which change the counts and the numbers."""
        connection, (columns, _, key, weight) = session.connection, self.provenance
        if columns and not header.read_counts(connection).keys:
            properties.write(connection, columns=columns, key_column=key, weight_column=weight)
        if self.attributes:
            last = KEYS.greatest_number(connection) if self.attributes.numbered else 0
            self.attributes.write(session, last)


@dataclass(frozen=True)
class Writer(ABC):
    """A writer of the rows that the kind's `Reader` has read. Each call is one transaction.

    `settings` holds the settings that the index had when the rows were read.
    """

    database: Database
    settings: Settings
    progress: Progress

    @abstractmethod
    def add(self, rows: Any, extras: Extras, before_commit: Callable[[], object]) -> Changes:
        """Add rows, and call `before_commit` as the last step of their transaction."""

    def put(self, rows: Any, extras: Extras) -> Changes:
        """Replace what the rows' keys hold. Where a row is a whole item, adding it does that."""
        return self.add(rows, extras, lambda: None)

    def remove(self, rows: Any, keys: list[str], members: list[str]) -> Changes:
        """Delete keys and members, and then the edges in `rows`. This needs a kind with edges."""
        raise NotImplementedError

    @abstractmethod
    def delete(self, keys: list[str]) -> Changes:
        """Delete keys and their attributes. Raise `UnknownKeyError` if a name has neither."""

    @abstractmethod
    def merge(self) -> None:
        """Merge whatever is pending. Like any write, this upgrades an older file."""

    @contextmanager
    def writing(
        self, extras: Extras | None = None, *, only_adds: bool = False
    ) -> Iterator[Session]:
        """Open a write transaction. It begins by storing any `extras`."""
        with self.database.write(only_adds=only_adds) as session:
            now, then = session.settings, self.settings
            if (now.kind, now.is_weighted) != (then.kind, then.is_weighted):
                name = "weighted " * now.is_weighted + now.kind
                raise ClosedError(
                    f"{self.database.path} was replaced by an index of {name} "
                    "before this write could begin; open it again"
                )
            if extras:
                extras.write(session)
            yield session

"""What a kind must offer to be built and updated."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from lshdb.errors import OptionError
from lshdb.ingest.changes import Changes, Written
from lshdb.ingest.requests import RequestedParameters
from lshdb.ingest.sampling import ScoreSample
from lshdb.measures import Measure
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Reading, names_to_remember
from lshdb.settings import Settings
from lshdb.store import header, properties
from lshdb.store.contents import Contents
from lshdb.store.database import Database
from lshdb.store.session import Session


@dataclass
class Writer(ABC):
    """One update. It reads its source first, so that other writers do not wait for that."""

    database: Database
    settings: Settings
    options: InputOptions
    progress: Progress
    provenance: properties.Provenance

    @property
    def reading_options(self) -> InputOptions:
        """The options, with what the index remembers of its columns."""
        columns, _, key_column = self.provenance
        return self.options.for_index(columns, key_column, writing=True)

    @contextmanager
    def adding(self, readings: list[Reading]) -> Iterator[Session]:
        """A write in which an empty index learns its columns' names."""
        with self.database.write() as session:
            names = names_to_remember(readings)
            if names and not header.read_counts(session.connection).keys:
                properties.write(
                    session.connection, columns=names, key_column=self.options.key_column
                )
            yield session

    @staticmethod
    @abstractmethod
    def first_contents(
        source: object, settings: Settings, options: InputOptions, progress: Progress
    ) -> tuple[Contents, Written]:
        """The contents of a new index."""

    @staticmethod
    @abstractmethod
    def read_items(
        source: object, settings: Settings, options: InputOptions, progress: Progress
    ) -> tuple[Contents, list[Reading]]:
        """What a build would store, if anything, to be searched for under these settings."""

    @abstractmethod
    def add(self, source: object) -> Written: ...

    def feed(
        self, files: list[str], rows: int, committing: Callable[[], object]
    ) -> Iterator[Written]:
        """Commit batch by batch, and yield the changes so far with each batch's readings."""
        raise OptionError(
            f"--batch is for feeds of edges or texts; add {self.settings.kind} without it"
        )

    def put(self, source: object) -> Written:
        """Replace what the source's keys hold."""
        return self.add(source)

    @abstractmethod
    def merge(self) -> None:
        """Merge whatever is pending. Like any write, it upgrades an older file."""

    @abstractmethod
    def remove(self, source: Any, keys: list[str]) -> Written:
        """Delete the keys, and then remove what the source lists."""

    @staticmethod
    @abstractmethod
    def delete(session: Session, keys: list[str]) -> Changes: ...

    @staticmethod
    def derive(session: Session, contents: Any, progress: Progress) -> None:
        """After whole contents are written: fill the tables that only this kind computes."""
        return

    @staticmethod
    def with_defaults(
        settings: Settings, requested: RequestedParameters, contents: Any
    ) -> tuple[Settings, RequestedParameters]:
        """Settle what this kind chooses by rules of its own."""
        if requested.shingle is not None:
            raise OptionError(f"shingle is for the kind text, not {settings.kind}; leave it out")
        return settings, requested

    @staticmethod
    def sample(contents: Any, measure: Measure) -> ScoreSample:
        """How some queries score against these contents, if any parameter is left to choose."""
        raise NotImplementedError

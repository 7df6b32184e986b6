"""What a kind must offer to be built and updated."""

from abc import ABC, abstractmethod
from typing import Any

from lshdb.ingest.changes import Changes
from lshdb.ingest.sampling import ScoreSample
from lshdb.measures import Measure
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Reading
from lshdb.settings import Settings
from lshdb.store.contents import Contents
from lshdb.store.database import Database
from lshdb.store.session import Session


class Writer(ABC):
    """One build or update. It reads its source first, so that other writers do not wait for that.

    `readings` then tells how each part of the source was read.
    """

    def __init__(self, settings: Settings, options: InputOptions, progress: Progress) -> None:
        self.settings, self.options, self.progress = settings, options, progress
        self.readings: list[Reading] = []

    @abstractmethod
    def first_contents(self, source: object) -> tuple[Contents, Changes]:
        """The contents of a new index."""

    @abstractmethod
    def add(self, database: Database, source: object) -> Changes: ...

    def put(self, database: Database, source: object) -> Changes:
        """Replace what the source's keys hold."""
        return self.add(database, source)

    @abstractmethod
    def remove(self, database: Database, source: Any, keys: list[str]) -> Changes:
        """Delete the keys, and then remove what the source lists."""

    @staticmethod
    @abstractmethod
    def delete(session: Session, keys: list[str]) -> Changes: ...

    @staticmethod
    @abstractmethod
    def sample(contents: Any, measure: Measure) -> ScoreSample:
        """How some queries score against these contents, for the choice of parameters."""

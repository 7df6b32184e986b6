"""What a kind must offer to be built and updated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from lshdb.ingest.changes import Changes, Written
from lshdb.ingest.sampling import ScoreSample
from lshdb.measures import Measure
from lshdb.progress import Progress
from lshdb.readers import InputOptions
from lshdb.settings import Settings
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

    @staticmethod
    @abstractmethod
    def first_contents(
        source: object, settings: Settings, options: InputOptions, progress: Progress
    ) -> tuple[Contents, Written]:
        """The contents of a new index."""

    @abstractmethod
    def add(self, source: object) -> Written: ...

    def put(self, source: object) -> Written:
        """Replace what the source's keys hold."""
        return self.add(source)

    @abstractmethod
    def remove(self, source: Any, keys: list[str]) -> Written:
        """Delete the keys, and then remove what the source lists."""

    @staticmethod
    @abstractmethod
    def delete(session: Session, keys: list[str]) -> Changes: ...

    @staticmethod
    @abstractmethod
    def sample(contents: Any, measure: Measure) -> ScoreSample:
        """How some queries score against these contents, for the choice of parameters."""

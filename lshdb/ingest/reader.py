"""The interface by which a kind reads a source. Reading needs no database and takes no lock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, Protocol

from lshdb.attributes.incoming import IncomingAttributes
from lshdb.errors import OptionError
from lshdb.ingest.changes import Changes
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Origin, Reading
from lshdb.settings import Settings
from lshdb.store.contents import Contents


class Rows(Protocol):
    """The rows that a kind's `Reader` hands to its `Writer`. Each kind adds its own fields."""

    @property
    def readings(self) -> list[Reading]:
        """An account of each source that the rows came from."""


class Items(NamedTuple):
    """The items of a source, which are to be searched for or compared without being stored.

    origins: where each row came from, if a row is a whole item.
    left_out: the value of each row that gave no item, such as a text without words, by its label.
    numbered: whether the source had no keys, so that its rows were numbered.
    """

    contents: Contents
    readings: list[Reading]
    origins: Sequence[Origin] = ()
    left_out: Mapping[str, Any] = {}
    numbered: bool = False

    @property
    def labels(self) -> list[str]:
        """The labels of the items and of the rows that were left out, in the source's order."""
        return [key for origin in self.origins for key in origin.keys] or [*self.contents.keys]


@dataclass(frozen=True)
class Reader(ABC):
    """A reader of sources for an index with these settings.

    During a build, the bands and rows in the settings have not been chosen yet.
    """

    settings: Settings
    options: InputOptions
    progress: Progress

    @abstractmethod
    def first_contents(self, source: object) -> tuple[Contents, Callable[[], Changes], Rows]:
        """Return the contents of a new index, a function that counts them, and their rows.

        Raise `InputError` if they would be empty. Only the keys need to be ready, since the rest
        can be prepared while those are written.
        """

    @abstractmethod
    def items_to_match(self, source: object) -> Items:
        """Return the items that a build would store, so that they can be searched for."""

    @abstractmethod
    def rows(self, source: object) -> Rows:
        """Return the rows to add to an existing index. There may be none."""

    def removals(self, source: object) -> Rows:
        """Return the rows to remove from an index."""
        return self.rows(source)

    def attributes(self, rows: Rows) -> IncomingAttributes:
        """Return the attributes that came with some rows. An index as a source brings its own."""
        attributes = IncomingAttributes(self.options.workspace)
        for reading in rows.readings:
            attributes.copy(reading.index.attributes if reading.index else ())
        return attributes

    def replacements(self, source: object) -> Rows:
        """Return the source as whole items, which `Writer.put` stores in place of the old ones."""
        return self.rows(source)

    def batches(self, files: object, rows: int) -> Iterator[Rows]:
        """Yield a live feed in batches of `rows` rows, or of fewer whenever the feed pauses."""
        raise OptionError(
            f"--batch is for feeds of edges or texts; add {self.settings.kind} without it"
        )


class ItemReader(Reader):
    """A reader for a kind in which a row is a whole item, and may have attributes beside it."""

    def attributes(self, rows: Any) -> IncomingAttributes:
        attributes, earlier = IncomingAttributes(self.options.workspace, numbered=rows.numbered), 0
        for reading in rows.readings:
            if stored := reading.index:
                keys = stored.contents.keys
                numbers = {key: str(earlier + row) for row, key in enumerate(keys, 1)}
                attributes.copy(stored.attributes, numbers if rows.numbered else None)
            earlier += reading.rows + reading.skipped
        add_columns(attributes, rows.origins, self.left_out(rows))
        return attributes

    def left_out(self, rows: Any) -> Container[str]:
        """Return the keys of the rows that are not stored, and so bring no attributes."""
        return ()


def add_columns(
    attributes: IncomingAttributes, origins: Sequence[Origin], without: Container[str] = ()
) -> None:
    """Add the columns that were read beside some items, except for those of certain keys."""
    for origin in origins:
        if origin.attributes:
            is_kept = [key not in without for key in origin.keys]
            columns = {name: [*compress(each, is_kept)] for name, each in origin.attributes.items()}
            attributes.add(
                [*compress(origin.keys, is_kept)], columns, are_cells=not origin.is_typed
            )

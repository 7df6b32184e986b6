"""The interface to an index's primary data, from which every other table is derived."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, ClassVar, Self

from lshdb.arrays import Column, HashValues, Ints, Mask, RaggedArray
from lshdb.errors import UnknownKeyError
from lshdb.families import Family
from lshdb.keys import unknown_key
from lshdb.packed_names import letters_in
from lshdb.progress import Progress
from lshdb.resources import cores, in_background
from lshdb.settings import Settings
from lshdb.store.header import Counts
from lshdb.store.lists import ListTable
from lshdb.store.matrices import SIGNATURES
from lshdb.store.names import KEYS, NameTable
from lshdb.store.session import Session
from lshdb.store.sql import Span
from lshdb.workspace import Workspace

_MOST_THREADS = 4  # More hashing threads would only wait for the one thread that writes.

# What a key holds, such as a vector, in the form that its kind uses for searching.
Item = Any


class Contents(ABC):
    """All the keys of an index, in order of entry, and their items, as checked arrays.

    Each kind has a subclass, which reads and writes the tables that belong to that kind. The items
    may be in a temporary file, so they are only read a range of keys at a time.
    """

    keys: Sequence[str]
    key_ids: Ints  # set by `load`: the stored id of each key, with gaps where keys were deleted
    dimensions: int | None = None
    workspace = Workspace()  # in which the items wait, and are worked on
    name_tables: ClassVar[tuple[NameTable, ...]] = (KEYS,)
    # The memory that a job takes for each name, apart from two copies of its letters. It was
    # measured for names that are Python strings in a few lists and dicts.
    bytes_per_name: ClassVar[int] = 340

    @classmethod
    @abstractmethod
    def empty(cls, settings: Settings) -> Self:
        """Return the contents of an index that has no keys."""

    @classmethod
    @abstractmethod
    def load(cls, session: Session) -> Self:
        """Read all the stored data.

        Compiled kernels do not check bounds, so this must verify that every value that a kernel
        will use as an index is in range.
        """

    @staticmethod
    @abstractmethod
    def read_item(session: Session, key_id: int) -> Item:
        """Read the item of one stored key."""

    @staticmethod
    @abstractmethod
    def facts(session: Session, counts: Counts) -> dict[str, Any]:
        """Return what `info` reports about the data, apart from the number of keys."""

    @classmethod
    def find_keys(cls, session: Session, keys: list[str]) -> list[int]:
        """Return the id of each key. Raise `UnknownKeyError` if one is not stored."""
        found = KEYS.find(session.connection, keys)
        try:
            return [found[key] for key in keys]
        except KeyError as missing:
            raise cls.unknown_key(session, *missing.args) from None

    @staticmethod
    def stored_names(session: Session, names: list[str], *, are_keys: bool) -> Collection[str]:
        """Return those of some names that the index holds as keys, or else as members."""
        return KEYS.find(session.connection, names)

    @staticmethod
    def unknown_key(session: Session, key: str) -> UnknownKeyError:
        """Return the error for a key that is not stored, with the advice that suits this kind."""
        return unknown_key(key)

    @staticmethod
    def pending_rows(session: Session) -> int:
        """Return the number of rows that are stored, but not yet in the signatures and buckets."""
        return 0

    @staticmethod
    def list_tables(session: Session) -> list[ListTable]:
        """Return this kind's own tables of lists, so that `check` can verify their chunks."""
        return []

    @abstractmethod
    def write(self, session: Session, progress: Progress) -> Iterator[int]:
        """Replace everything in this kind's own tables, with the keys numbered from 0.

        Yield the number of keys that are stored so far, wherever other writes may come between.
        """

    @abstractmethod
    def items(self, start: int, stop: int) -> list[Item]:
        """Return the items of the keys at the positions from `start` up to `stop`."""

    @abstractmethod
    def to_hash(self, start: int, stop: int) -> Any:
        """Return a range of the items in the form that the hash family takes."""

    @abstractmethod
    def rows(self, values: int) -> Iterator[tuple[Column, ...]]:
        """Yield the data as rows that a build can read back, about `values` values at a time."""

    @property
    def entries(self) -> int:
        """The sum of the sets' sizes, or 0 for a kind that stores no sets."""
        return 0

    @property
    def item_bytes(self) -> int:
        """The least room that the items take in the kind's own tables."""
        return 0

    @property
    def key_bytes(self) -> float:
        """The memory that a job on these contents needs, however much of them is on disk."""
        return self.key_bytes_of(self.name_lists)

    @classmethod
    def key_bytes_of(cls, name_lists: Iterable[Sequence[str]]) -> float:
        return cls._key_bytes((len(names), letters_in(names)) for names in name_lists)

    @classmethod
    def key_bytes_in(cls, session: Session) -> float:
        """Estimate `key_bytes` for the stored data, without loading it."""
        return cls._key_bytes(table.extent(session.connection) for table in cls.name_tables)

    @classmethod
    def _key_bytes(cls, extents: Iterable[tuple[int, float]]) -> float:
        return sum(cls.bytes_per_name * names + 2 * letters for names, letters in extents)

    def ranges(self, most: int) -> Iterator[tuple[int, int]]:
        """Split the keys into ranges of at most `most` keys, each small enough for memory."""
        return pairwise([*range(0, len(self.keys), most), len(self.keys)])

    def adapt_to(self, settings: Settings) -> None:
        """Prepare items that were just read for an index with these settings."""
        return

    def merged_part(self, session: Session) -> "Contents":
        """Return loaded contents without their pending rows.

        This is the data from which the stored signatures were computed.
        """
        return self

    def may_differ(self, family: Family, start: int, stop: int) -> Mask:
        """Return which words of a range of stored signatures need not equal newly computed ones."""
        return family.on_boundary(self.to_hash(start, stop))

    def stored_buckets(
        self, session: Session, span: Span, digests: Ints, buckets: RaggedArray
    ) -> tuple[Ints, RaggedArray]:
        """Return a span of buckets as the file should have it, given that of its signatures."""
        return digests, buckets

    def hashed(self, family: Family) -> Iterator[tuple[int, int, HashValues]]:
        """Yield `(start, stop, signatures)` for each range of keys, hashing on threads."""

        def hashed(span: tuple[int, int]) -> tuple[int, int, HashValues]:
            return *span, family.signatures(self.to_hash(*span))

        spans = self.ranges(max(1, self.workspace.step // family.words))
        return in_background(hashed, spans, min(cores(), _MOST_THREADS))

    def signatures(self, session: Session) -> Iterator[HashValues]:
        """Yield the signatures of loaded contents, with any pending rows taken into account."""
        return SIGNATURES.rows_of(session.connection, self.key_ids, session.family.words)

    @property
    def name_lists(self) -> Sequence[Sequence[str]]:
        """One list of names for each table of names that this kind uses."""
        return [self.keys]

    def verify(self) -> None:
        """Raise `DamageError` for faults in the data that would take `load` too long to find."""
        return

    def table_checks(self, session: Session) -> dict[str, Callable[[], bool]]:
        """Return a check for each derived table that only this kind has, by the table's name.

        A check returns whether its table agrees with these loaded contents.
        """
        return {}

    @staticmethod
    def restore_lost_items(session: Session) -> None:
        """Rewrite the items that are missing, where other tables still show what they were."""
        return

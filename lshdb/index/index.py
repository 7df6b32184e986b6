"""An open index file."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TypedDict, Unpack

from numpy.typing import ArrayLike

from lshdb.errors import InputTypeError, OptionError
from lshdb.index.backend import Backend
from lshdb.index.records import KeyType
from lshdb.index.searchable import Searchable, Snapshot
from lshdb.ingest.changes import Changes, Written
from lshdb.ingest.requests import RequestedParameters
from lshdb.keys import Key, as_key, as_keys
from lshdb.kinds import KINDS
from lshdb.store.database import Database

if TYPE_CHECKING:
    from lshdb.ingest.checking import CheckReport
    from lshdb.ingest.writer import Writer
    from lshdb.readers import InputOptions

PathName = str | os.PathLike[str]


class InputKeywords(TypedDict, total=False):
    """The input options of the command line; docs/inputs.md describes them."""

    input_format: str
    columns: str | Sequence[str | int] | None
    key_column: str | int | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    skip_bad_rows: bool
    weight_column: str | int | None
    min_weight: float | None


class Index(Searchable):
    """An open index, from `lshdb.open`, `lshdb.build` or `lshdb.create`.

    It may be shared between threads and used after a fork. Any call may raise `ClosedError`,
    `DamagedIndexError` or `StorageError`. Each write is one transaction, which changes nothing if
    it fails, and may also raise `ReadOnlyError`, `BusyError` or `DiskFullError`.

    The examples use this index:

        >>> edges = [("a", "x"), ("a", "y"), ("b", "x"), ("b", "y"), ("c", "y")]
        >>> index = lshdb.build(":memory:", edges)
    """

    def __init__(self, database: Database, key_type: KeyType) -> None:
        self._database, self._backend = database, Backend(database)
        super().__init__(self._backend.engine, key_type)

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lshdb.Index {self._database.path!r}>"

    def __reduce__(self) -> NoReturn:
        raise InputTypeError("an open index cannot be pickled; pass its path, and open it there")

    def close(self) -> None:
        """Close the file, once any transaction under way has ended. Closing twice is harmless.

        Example:
            >>> index.close()
        """
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator["Index"]:
        """Commit the writes in the block together, or none of them.

        Blocks may nest, and a call that fails inside one undoes only itself. The transaction
        belongs to the thread, or the asyncio task, that began it.

        Raises:
            BusyError: another writer outlasted `timeout`, or another task on this thread has a
                transaction open.

        Example:
            >>> with index.transaction():
            ...     added = index.add_edges([("d", "x")])
            ...     deleted = index.delete(["c"])
        """
        with self._database.transaction():
            yield self

    def add_edges(self, source: object, **options: Unpack[InputKeywords]) -> Changes:
        """Add edges. Those that are already there count as `unchanged`.

        Args:
            source: any source of edges that `lshdb.build` takes.
            **options: the input options of `lshdb.build`.

        Raises:
            InputError: a row is bad.
            OptionError: the index holds vectors, or an option does not suit the source.

        Example:
            >>> changes = index.add_edges([("d", "x"), ("a", "x")])
            >>> changes.added, changes.unchanged, changes.keys_added
            (1, 1, 1)
        """
        return logged(self._edge_writer(options).add(readable(source)))

    def remove_edges(self, source: object, **options: Unpack[InputKeywords]) -> Changes:
        """Remove edges. Those that are not there count as `unchanged`.

        A key goes with its last member. Arguments and errors are those of `add_edges`.

        Example:
            >>> index.remove_edges([("c", "y")]).keys_removed
            1
        """
        return logged(self._edge_writer(options).remove(readable(source), []))

    def put(self, key: Key, item: Iterable[Key] | ArrayLike) -> Changes:
        """Store one key's whole set, or its vector, in place of any that it had.

        Args:
            key: a new or a stored key.
            item: its members, or its vector. An empty set removes the key.

        Raises:
            InputError: the key or a member is invalid, or the vector does not suit the index.

        Example:
            >>> changes = index.put("c", ["x", "z"])
            >>> changes.added, changes.removed
            (2, 1)
        """
        return self.put_many({as_key(key): item})

    def put_many(self, items: object, **options: Unpack[InputKeywords]) -> Changes:
        """`put` one item after another, in one transaction.

        Args:
            items: a mapping of key to members; for vectors, any source that `lshdb.build` takes.
            **options: for vectors, the input options of `lshdb.build`.

        Raises:
            InputError: as for `put`, or sets do not come as a mapping.

        Example:
            >>> index.put_many({"d": ["x"], "e": ["x"]}).keys_added
            2
        """
        return logged(self._backend.writer(input_options(options)).put(readable(items)))

    def delete(self, keys: Iterable[Key]) -> Changes:
        """Remove keys; in a graph, with every edge that touches them.

        Args:
            keys: a collection of stored keys.

        Raises:
            UnknownKeyError: one of them is not stored. None is then removed.

        Example:
            >>> index.delete(["a"]).removed
            2
        """
        names = as_keys(keys, "keys")
        with self._database.write() as session:
            return session.kind.writer.delete(session, names)

    def in_memory(self, *, threads: int | None = None) -> Snapshot:
        """A read-only snapshot with the same search methods, many times faster in batches.

        Args:
            threads: the most threads that load it; by default one a core.

        Raises:
            TooLargeError: it would not fit in the free memory.

        Example:
            >>> index.in_memory().query("a", k=1)
            [Match(key='b', score=1.0)]
        """
        return Snapshot(self._backend.engine.snapshot(threads), self._key_type)

    def info(self, *, buckets: bool = False) -> dict[str, Any]:
        """The settings, counts and size, as `lshdb info` prints them.

        Args:
            buckets: add the sizes of the buckets, which takes a scan.

        Example:
            >>> info = index.info()
            >>> info["kind"], info["keys"], info["edges"]
            ('graph', 5, 5)
        """
        from lshdb.store.summary import bucket_summary, summary

        with self._database.read() as session:
            return summary(session) | (bucket_summary(session.connection) if buckets else {})

    def rebuild(
        self,
        *,
        bands: int | None = None,
        rows: int | None = None,
        width: float | None = None,
        threshold: float | None = None,
        seed: int | None = None,
        auto: bool = False,
    ) -> None:
        """Hash the stored data again, atomically, and give free pages back.

        Args:
            bands, rows, width, threshold, seed: as for `lshdb.build`. Those that are not given stay
                as they are, unless `threshold` or `auto` chooses them.
            auto: choose the parameters that are not given from the data, as a build does.

        Raises:
            OptionError: a parameter is out of range, or a transaction is open.
            TooLargeError: the data would not fit in the free memory.

        Example:
            >>> index.rebuild(bands=32, rows=2)
        """
        self._backend.rebuild(RequestedParameters(bands, rows, width, threshold), seed, auto)

    def compact(self) -> None:
        """Merge the pending edges, and give free pages back. It changes no exact answer.

        Raises:
            OptionError: a transaction is open.

        Example:
            >>> index.add_edges([("d", "x")]).added, index.info()["pending"]
            (1, 1)
            >>> index.compact()
            >>> index.info()["pending"]
            0
        """
        self._backend.compact()

    def check(self, *, repair: bool = False) -> "CheckReport":
        """Verify the file, and that its derived tables follow from its data.

        Args:
            repair: write the derived tables anew if they do not.

        Raises:
            OptionError: a repair is needed while a transaction is open.

        Example:
            >>> index.check()
            CheckReport(problems=[], repaired=[])
        """
        return self._backend.check(repair)

    def backup(self, path: PathName, *, overwrite: bool = False) -> None:
        """Write a consistent copy, even while others write.

        Args:
            path: the file to write. It appears whole or not at all.
            overwrite: replace an index that is there.

        Raises:
            IndexExistsError: a file is there, and `overwrite` is not set.
            NotAnIndexError: the file to overwrite is not an index.

        Example:
            >>> index.backup("copy.lshdb")
        """
        from lshdb.store.files import backup

        backup(self._database, path_text(path), overwrite=overwrite)

    def _edge_writer(self, options: InputKeywords) -> "Writer":
        writer = self._backend.writer(input_options(options))
        KINDS[writer.settings.kind].require_edges()
        return writer


def backend_of(index: Index) -> Backend:
    if not isinstance(index, Index):
        raise InputTypeError(f"this needs an index from lshdb.open, not a {type(index).__name__}")
    return index._backend


def readable(source: object) -> object:
    """The source itself, or the data of an open index."""
    return backend_of(source).as_source() if isinstance(source, Index) else source


def input_options(keywords: InputKeywords) -> "InputOptions":
    from lshdb.readers import NO_OPTIONS, InputOptions

    if unknown := set(keywords) - InputKeywords.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return InputOptions(**keywords) if keywords else NO_OPTIONS


def logged(written: Written) -> Changes:
    """What the command line prints as warnings, a program finds in its log."""
    for reading in written.readings:
        for warning in reading.warnings:
            logging.getLogger("lshdb").warning("%s", warning)
    return written.changes


def path_text(path: PathName) -> str:
    if not isinstance(path, str | os.PathLike) or not (text := os.fsdecode(path)) or "\0" in text:
        raise OptionError(f"{path!r} is no path; give the index's file name")
    return text

"""The methods that look after an index's file as a whole."""

import os
from typing import TYPE_CHECKING, Any

from lshdb.display import bar_if
from lshdb.errors import OptionError
from lshdb.index.backend import Backend
from lshdb.index.records import KeyType
from lshdb.index.searchable import Searchable, Snapshot
from lshdb.keys import quote
from lshdb.settings import RequestedParameters
from lshdb.store.database import Database

if TYPE_CHECKING:
    from lshdb.ingest.checking import CheckReport

PathName = str | os.PathLike[str]


class Maintained(Searchable):
    """The methods that describe, copy, verify or rewrite a whole index."""

    def __init__(self, database: Database, key_type: KeyType) -> None:
        self._database, self._backend = database, Backend(database)
        super().__init__(self._backend.engine, key_type)

    def in_memory(self, *, threads: int | None = None, progress: bool = False) -> Snapshot:
        """Load the index into memory, and return it as a read-only snapshot.

        The snapshot has the same search methods, and answers batches of queries many times faster.

        Args:
            threads: the maximum number of threads to load it with. The default is one per core.
            progress: draw a progress bar.

        Raises:
            TooLargeError: the keys alone would not fit in the memory budget.

        Example:
            >>> index.in_memory().query("a", k=1)
            [Match(key='b', score=1.0)]
        """
        with bar_if(progress) as bar:
            return Snapshot(self._backend.engine.snapshot(threads, bar), self._key_type)

    def info(self, *, buckets: bool = False) -> dict[str, Any]:
        """Return the index's settings, counts and size, as `lshdb info` prints them.

        Args:
            buckets: also report the sizes of the buckets, which requires scanning them.

        Example:
            >>> info = index.info()
            >>> info["kind"], info["keys"], info["edges"]
            ('graph', 5, 5)
        """
        return self._backend.info(buckets=buckets)

    def rebuild(
        self,
        *,
        bands: int | None = None,
        rows: int | None = None,
        width: float | None = None,
        threshold: float | None = None,
        shingle: str | None = None,
        strip_accents: bool | None = None,
        keep_symbols: bool | None = None,
        seed: int | None = None,
        auto: bool = False,
        progress: bool = False,
    ) -> None:
        """Hash the stored data again in one transaction, and then compact the file.

        An index of text takes the present rules for finding words. If a text has no word under the
        new rules, it is removed with a warning.

        Args:
            bands, rows, width, threshold, shingle, strip_accents, keep_symbols, seed: as for
                `lshdb.build`. A parameter that is not given keeps its value, unless `threshold` or
                `auto` chooses a new one.
            auto: choose the parameters that are not given from the data, as a build does.
            progress: draw a progress bar.

        Raises:
            OptionError: a parameter is out of range, or a transaction is open.
            TooLargeError: the keys alone would not fit in the memory budget.

        Example:
            >>> index.rebuild(bands=32, rows=2)
        """
        from lshdb.index.building import rebuild

        given = RequestedParameters(
            bands, rows, width, threshold, shingle, strip_accents, keep_symbols
        )
        with bar_if(progress) as bar:
            rebuild(self._database, given, seed, auto, bar)

    def compact(self, *, progress: bool = False) -> None:
        """Merge the pending edges, erase deleted data, and release the file's free pages.

        Exact answers do not change. If a reader or a full disk keeps deleted data from being
        erased, a warning says so.

        Raises:
            OptionError: a transaction is open.

        Example:
            >>> index.add_edges([("d", "x")]).added, index.info()["pending"]
            (1, 1)
            >>> index.compact()
            >>> index.info()["pending"]
            0
        """
        with bar_if(progress) as bar:
            self._backend.compact(bar)

    def check(self, *, repair: bool = False, progress: bool = False) -> "CheckReport":
        """Verify that the file is intact, and that its derived tables agree with its data.

        Args:
            repair: if a problem is found, write the derived tables again from the data.
            progress: draw a progress bar.

        Raises:
            OptionError: a repair is needed while a transaction is open.

        Example:
            >>> index.check()
            CheckReport(problems=[], repaired=[])
        """
        with bar_if(progress) as bar:
            return self._backend.check(repair, bar)

    def backup(self, path: PathName, *, overwrite: bool = False) -> None:
        """Write a consistent copy of the index, even while others are writing to it.

        Args:
            path: the file to write. It appears whole or not at all.
            overwrite: replace an existing index at `path`.

        Raises:
            IndexExistsError: a file exists at `path`, and `overwrite` is not set.
            NotAnIndexError: the file to overwrite is not an index.

        Example:
            >>> index.backup("copy.lshdb")
        """
        from lshdb.store.files import backup

        backup(self._database, path_text(path), overwrite=overwrite)


def path_text(path: PathName) -> str:
    """Return a path as a string. Raise `OptionError` if it is not a usable path."""
    if not isinstance(path, str | os.PathLike) or not (text := os.fsdecode(path)) or "\0" in text:
        raise OptionError(
            f"the index's file name comes first, and {quote(path)} is no path; give one"
        )
    return text

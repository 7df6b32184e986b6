"""An open index file.

Writers are imported where they are used, so that a process that only queries starts quickly.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TypedDict, Unpack

from numpy.typing import ArrayLike

from lshdb.errors import InputTypeError, OptionError
from lshdb.index.searchable import Searchable, Snapshot
from lshdb.keys import as_key, as_keys
from lshdb.progress import Progress, silent
from lshdb.search.disk.engine import DiskEngine
from lshdb.search.results import Key
from lshdb.store.database import Database

if TYPE_CHECKING:
    from lshdb.ingest.changes import Changes
    from lshdb.ingest.checking import CheckReport
    from lshdb.readers import InputOptions, Reading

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


class Index(Searchable):
    """Get one from `lshdb.open`, `lshdb.build` or `lshdb.create`.

    It may be shared between threads and used after a fork. Each write is one transaction.
    """

    def __init__(self, database: Database, key_type: Callable[[str], Key]) -> None:
        self._database = database
        self._file = DiskEngine(database)
        super().__init__(self._file, key_type)

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<lshdb.Index {self._database.path!r}>"

    def __reduce__(self) -> NoReturn:
        raise InputTypeError("an open index cannot be pickled; pass its path, and open it there")

    def close(self) -> None:
        """Close the file, once any transaction under way has ended. Closing twice is harmless."""
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator["Index"]:
        """Commit this thread's writes in the block together, or none of them. Blocks may nest."""
        with self._database.transaction():
            yield self

    def add_edges(self, source: object, **options: Unpack[InputKeywords]) -> "Changes":
        """Add the edges of any source that `build` takes."""
        return logged(*self._change_edges(source, input_options(options), silent, add=True))

    def remove_edges(self, source: object, **options: Unpack[InputKeywords]) -> "Changes":
        """Remove edges. Those that are not there are counted as unchanged."""
        return logged(*self._change_edges(source, input_options(options), silent, add=False))

    def put(self, key: Key, item: Iterable[Key] | ArrayLike) -> "Changes":
        """Replace one key's whole set, or its vector. An empty set removes the key."""
        return self.put_many({as_key(key): item})

    def put_many(self, items: object, **options: Unpack[InputKeywords]) -> "Changes":
        """`put` each item of a mapping. Vectors may come from any source that `build` takes."""
        from lshdb.ingest.sets import put_sets

        if self._file.settings.holds_vectors:
            return logged(*self._put_vectors(items, input_options(options), silent))
        if not isinstance(items, Mapping) or options:
            raise InputTypeError(
                "put_many takes just a mapping of key to members; or use add_edges"
            )
        sets = {as_key(key): as_keys(members, "a set's members") for key, members in items.items()}
        with self._database.write() as session:
            return put_sets(session, sets)

    def delete(self, keys: Iterable[Key]) -> "Changes":
        """Remove keys; in a graph, with every edge that touches them. All must be stored."""
        from lshdb.ingest.removing import delete

        names = as_keys(keys, "keys")
        with self._database.write() as session:
            return delete(session, names)

    def in_memory(self) -> Snapshot:
        """A read-only snapshot with the same search methods, many times faster in batches."""
        return Snapshot(self._file.snapshot(), self._key_type)

    def info(self, *, buckets: bool = False) -> dict[str, Any]:
        """Settings, counts and size; with `buckets`, also their sizes, which takes a scan."""
        from lshdb.store.summary import bucket_summary, summary

        with self._database.read() as session:
            return summary(session) | (bucket_summary(session) if buckets else {})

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

        Parameters that are not given stay as they are, unless `auto` or `threshold` chooses them.
        """
        from lshdb.ingest.building import rebuild
        from lshdb.ingest.parameters import RequestedParameters

        requested = RequestedParameters(bands, rows, width, threshold)
        rebuild(self._database, requested, seed, auto=auto, progress=silent)

    def check(self, *, repair: bool = False) -> "CheckReport":
        """Verify the file; with `repair`, restore whatever follows from the stored data."""
        from lshdb.ingest.checking import check

        return check(self._database, repair=repair, progress=silent)

    def backup(self, path: PathName, *, overwrite: bool = False) -> None:
        """Write a consistent copy, even while others write."""
        from lshdb.store.files import backup

        backup(self._database, path_text(path), overwrite=overwrite)

    def _change_edges(
        self, source: object, options: "InputOptions", progress: Progress, *, add: bool
    ) -> "tuple[Changes, list[Reading]]":
        from lshdb.ingest.sets import change_edges
        from lshdb.readers import read_edges

        # The input is read first, so that other writers do not wait for a slow source.
        kind = edge_kind(self._file.settings.kind)
        edges = read_edges(source, kind=kind, options=options, progress=progress, allow_empty=True)
        with self._database.write() as session:
            edge_kind(session.settings.kind)
            return change_edges(session, edges, add=add, progress=progress), edges.readings

    def _put_vectors(
        self, source: object, options: "InputOptions", progress: Progress
    ) -> "tuple[Changes, list[Reading]]":
        from lshdb.ingest.vectors import put_vectors
        from lshdb.readers import read_vectors

        settings = self._file.settings
        vectors = read_vectors(
            source,
            metric=settings.metric,
            options=options,
            progress=progress,
            dimensions=settings.dimensions,
            allow_empty=True,
        )
        with self._database.write() as session:
            return put_vectors(session, vectors, progress), vectors.readings


def edge_kind(kind: str) -> str:
    if kind == "vectors":
        raise OptionError("an index of vectors has no edges; use put, put_many and delete")
    return kind


def input_options(keywords: InputKeywords) -> "InputOptions":
    from lshdb.readers import InputOptions

    if unknown := set(keywords) - InputKeywords.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return InputOptions(**keywords)


def logged(changes: "Changes", readings: "list[Reading]") -> "Changes":
    """What the command line prints as warnings, a program finds in its log."""
    import logging

    for reading in readings:
        for warning in reading.warnings:
            logging.getLogger("lshdb").warning("%s", warning)
    return changes


def path_text(path: PathName) -> str:
    if not isinstance(path, str | os.PathLike) or not (text := os.fsdecode(path)) or "\0" in text:
        raise OptionError(f"{path!r} is no path; give the index's file name")
    return text

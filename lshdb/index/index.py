"""The class `Index`, which adds updates to the methods of search and maintenance."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn, Unpack

from numpy.typing import ArrayLike

from lshdb.attributes.columns import OF_KEYS
from lshdb.display import bar_if
from lshdb.errors import InputTypeError, UnknownKeyError
from lshdb.index.backend import Backend, Ingestion
from lshdb.index.inputs import InputKeywords, input_options, log_readings
from lshdb.index.lookups import readable
from lshdb.index.maintenance import Maintained
from lshdb.ingest.changes import Changes, Written
from lshdb.keys import Key, as_key, as_keys
from lshdb.settings import whole_number

if TYPE_CHECKING:
    from lshdb.index.annotating import Annotations


class Index(Maintained):
    """An open index, as returned by `lshdb.open`, `lshdb.build` or `lshdb.create`.

    It may be shared between threads and used after a fork. Any call may raise `ClosedError`,
    `DamagedIndexError` or `StorageError`. Each write is one transaction, which changes nothing if
    it fails, and may also raise `ReadOnlyError`, `BusyError` or `DiskFullError`.

    The examples use this index:

        >>> edges = [("a", "x"), ("a", "y"), ("b", "x"), ("b", "y"), ("c", "y")]
        >>> index = lshdb.build(":memory:", edges)
    """

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *failure: object) -> None:
        if failure and isinstance(failure[1], UnknownKeyError):
            # The message suggests similar keys, which can only be looked up before the file closes.
            str(failure[1])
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
            BusyError: another writer held the lock for longer than `timeout`, or another task on
                this thread has a transaction open.

        Example:
            >>> with index.transaction():
            ...     added = index.add_edges([("d", "x")])
            ...     deleted = index.delete(["c"])
        """
        with self._database.transaction():
            yield self

    def add(
        self,
        source: object,
        *,
        batch: int | None = None,
        progress: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Changes:
        """Add edges, vectors or texts, whichever the index holds.

        A vector or a text replaces any that is stored under the same key.

        Args:
            source: any source that `lshdb.build` takes for this kind.
            batch: read files of edges or texts as a live feed, where "-" is standard input. The
                feed is committed after every `batch` rows and whenever it pauses. If it fails, the
                exception carries a note of how many rows were committed.
            progress: draw a progress bar, unless the source is a feed.
            **options: the input options of `lshdb.build`.

        Raises:
            InputError: a row is bad.
            OptionError: an option does not suit the source.

        Example:
            >>> index.add([("d", "x")]).added
            1
        """
        if batch is None:
            return self._ingest(options, progress, lambda job: job.add(readable(source)))
        from lshdb.index.feeding import announce_merges, feed

        ingestion = self._backend.ingestion(input_options(options), announce_merges)
        return feed(ingestion, source, whole_number("batch", batch, 1))

    def add_edges(
        self, source: object, *, progress: bool = False, **options: Unpack[InputKeywords]
    ) -> Changes:
        """Add edges. An edge that is already stored counts as `unchanged`.

        In a weighted index it counts as `replaced` if its weight changes, by the index's rule for
        repeats or by the option `repeats`.

        Args:
            source: any source of edges that `lshdb.build` takes.
            progress: draw a progress bar.
            **options: the input options of `lshdb.build`.

        Raises:
            InputError: a row is bad.
            OptionError: the index holds vectors or text, or an option does not suit the source.

        Example:
            >>> changes = index.add_edges([("d", "x"), ("a", "x")])
            >>> changes.added, changes.unchanged, changes.keys_added
            (1, 1, 1)
        """
        return self._ingest(options, progress, lambda job: job.of_edges().add(readable(source)))

    def remove_edges(
        self,
        source: object,
        *,
        keys: Iterable[Key] = (),
        members: Iterable[Key] = (),
        progress: bool = False,
        **options: Unpack[InputKeywords],
    ) -> Changes:
        """Remove edges. An edge that is not stored counts as `unchanged`.

        A key is removed when it loses its last member. Any `keys` and `members` are deleted in the
        same transaction, as by `delete` and `delete_members`. The other arguments and the errors
        are the same as for `add_edges`.

        Example:
            >>> index.remove_edges([("c", "y")]).keys_removed
            1
        """
        names = as_keys(keys, "keys"), as_keys(members, "members")
        return self._ingest(
            options, progress, lambda job: job.of_edges().remove(readable(source), *names)
        )

    def put(self, key: Key, item: Iterable[Key] | ArrayLike) -> Changes:
        """Store a key's whole set, vector or text, replacing whatever the key held before.

        Args:
            key: a new or a stored key.
            item: its members, vector or text. In a weighted index, members may be a dict of member
                to weight. An empty set or a text without words removes the key.

        Raises:
            InputError: the key or a member is invalid, or the vector does not suit the index.

        Example:
            >>> changes = index.put("c", ["x", "z"])
            >>> changes.added, changes.removed
            (2, 1)
        """
        return self.put_many({as_key(key): item})

    def put_many(
        self, items: object, *, progress: bool = False, **options: Unpack[InputKeywords]
    ) -> Changes:
        """Store several items in one transaction, as if by calling `put` for each in turn.

        Args:
            items: a mapping from keys to their members. For vectors and text, it may be any source
                that `lshdb.build` takes.
            progress: draw a progress bar.
            **options: for vectors and text, the input options of `lshdb.build`.

        Raises:
            InputError: an item is invalid, as for `put`, or sets are not given as a mapping.

        Example:
            >>> index.put_many({"d": ["x"], "e": ["x"]}).keys_added
            2
        """
        return self._ingest(options, progress, lambda job: job.put(readable(items)))

    def delete(self, keys: Iterable[Key]) -> Changes:
        """Remove keys with their attributes and, in a graph, every edge that touches them.

        Args:
            keys: a collection of names that are stored as keys, or have attributes.

        Raises:
            UnknownKeyError: one of the keys is not stored. In that case nothing is removed.

        Example:
            >>> index.delete(["a"]).removed
            2
        """
        names = as_keys(keys, "keys")
        return self._backend.writer().delete(names)

    def delete_members(self, names: Iterable[Key]) -> Changes:
        """Remove members from every set, with their attributes.

        A key is removed when it loses its last member. In the kind "directed", a node keeps its
        own set, and its attributes if it has such a set.

        Raises:
            UnknownKeyError: no set holds one of the members. In that case nothing is removed.
            OptionError: the index holds vectors or text.

        Example:
            >>> index.delete_members(["x"]).removed
            2
        """
        return self.remove_edges((), members=as_keys(names, "names"))

    def annotate(
        self,
        source: object,
        *,
        of: str = OF_KEYS,
        progress: bool = False,
        **options: Unpack[InputKeywords],
    ) -> "Annotations":
        """Store the columns of a table as the attributes of the keys that its rows name.

        A row replaces only the values of the columns that it brings, and an empty cell deletes
        one. Rows for names that are not stored yet are kept.

        Args:
            source: a table in any form that `lshdb.build` takes, a mapping of each name to a dict
                of its attributes, or another index.
            of: "members" to describe the members of an index of the kind "sets".
            progress: draw a progress bar.
            **options: the input options of `lshdb.build`. `key_column` holds the names. It is
                chosen as for texts, or else is the first. `columns` are the attributes to store,
                by default all the others.

        Raises:
            InputError: a row is bad.
            OptionError: an option does not suit the index or the source.

        Example:
            >>> index.annotate([{"id": "a", "city": "Oslo"}, {"id": "new", "city": "Rome"}])
            Annotations(names=2, not_stored=1, attributes=['city'])
        """
        from lshdb.index.annotating import annotate

        with bar_if(progress) as bar:
            return annotate(self._database, self._kind, source, of, input_options(options), bar)

    def _ingest(
        self, options: InputKeywords, progress: bool, update: Callable[[Ingestion], Written]
    ) -> Changes:
        """Run an update that reads a source, and then log how the source was read."""
        with bar_if(progress) as bar:
            changes, readings = update(self._backend.ingestion(input_options(options), bar))
        log_readings(readings)
        return changes


def backend_of(index: Index) -> Backend:
    """Return an index's backend. Raise `InputTypeError` if the argument is not an `Index`."""
    if not isinstance(index, Index):
        raise InputTypeError(f"this needs an index from lshdb.open, not a {type(index).__name__}")
    return index._backend

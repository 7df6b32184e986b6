"""One connection to an index, and what it has cached."""

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import quote

import sqlalchemy as sa

from lshdb.errors import FormatVersionError
from lshdb.families import Family
from lshdb.measures import Measure
from lshdb.settings import Settings
from lshdb.store import header, schema
from lshdb.store.sql import Connection
from lshdb.workspace import Workspace

MEMORY = ":memory:"
POLL_SECONDS = 0.02  # the length of one attempt to get the write lock
TURN_SECONDS = 0.015  # a waiting writer asks for the lock at least this often
_Cached = TypeVar("_Cached")


def file_uri(path: PurePath) -> str:
    """Return the URI under which SQLite opens a path.

    Unlike `Path.as_uri`, this leaves a network share's host in the path, where SQLite looks for it.
    """
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


def connect(path: str, parameters: str = "mode=rw", timeout: float = 5) -> Connection:
    """Open a connection on which only an explicit BEGIN starts a transaction."""
    uri = path if path == MEMORY else f"{file_uri(Path(path).absolute())}?{parameters}"
    return sqlite3.connect(
        uri,
        timeout=timeout,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
        cached_statements=1024,
    )


def pragma(connection: Connection, text: str) -> Any:
    rows = connection.execute(f"PRAGMA {text}").fetchall()
    return rows[0][0] if rows else None


def pragmas(connection: Connection, **settings: object) -> None:
    for name, value in settings.items():
        pragma(connection, f"{name}={value}")


def integrity_problems(connection: Connection) -> list[str]:
    """Run SQLite's integrity check, and return the first few problems that it finds."""
    try:
        lines = [str(line) for (line,) in connection.execute("PRAGMA integrity_check(3)")]
    except sqlite3.DatabaseError as failure:
        lines = [str(failure)]
    return [] if lines == ["ok"] else [" ".join(line.split())[:200] for line in lines]


def newer_format(path: str, version: int) -> FormatVersionError:
    return FormatVersionError(
        f"{path} has format {version}, from a newer release; this lshdb reads up to format "
        f"{schema.FORMAT_VERSION}, so upgrade it"
    )


class Session:
    """A connection to an index, with the index's settings and cached values.

    Only one thread uses a session at a time. Each transaction starts with a call to `refresh`.
    """

    format_version = schema.FORMAT_VERSION  # an older file is read as it is, until it is written
    family: Family
    settings: Settings
    measure: Measure

    def __init__(self, path: str, parameters: str = "mode=rw") -> None:
        self.path, self.workspace = path, Workspace()
        self.connection = driver = connect(path, parameters)
        try:  # Upgrades need this. Connecting rolls back, so it cannot wait for their transaction.
            engine = sa.create_engine("sqlite://", creator=lambda: driver, poolclass=sa.NullPool)
            self.sqlalchemy = engine.connect()
        except BaseException:
            driver.close()
            raise
        self._usual_wait = 0.0
        # These reusable buffers hold nothing from the file between uses, so they never go stale.
        self.scratch: dict[object, Any] = {}
        # These caches survive a write, because they bring themselves up to date.
        self.block_caches: dict[type, Any] = {}
        self._cache: dict[Callable[..., Any], Any] = {}
        self._data_version: int | None = None
        self._checksum: object = NotImplemented

    @property
    def key_count(self) -> int:
        """The number of keys at the start of this read or write."""
        return self.cached(_key_count)

    def is_stale(self) -> bool:
        """Return whether a new session would open the file differently, and should replace this."""
        return False

    def require_isolated(self) -> None:
        """Raise an error if a write may have overlapped the last read.

        Locks rule that out, so only a session without locks has anything to check.
        """

    def wait_at_most(self, seconds: float) -> None:
        """Set SQLite's busy timeout."""
        self._usual_wait = seconds
        pragmas(self.connection, busy_timeout=int(seconds * 1000))

    def work_in(self, workspace: Workspace) -> None:
        """Keep the page cache, and the jobs that use this session, within a memory budget."""
        self.workspace = workspace
        pragmas(self.connection, cache_size=-max(workspace.cache_bytes // 1024, 1))

    @contextmanager
    def waiting(self, seconds: float) -> Iterator[None]:
        """Use another busy timeout for the length of this block."""
        usual = self._usual_wait
        self.wait_at_most(seconds)
        try:
            yield
        finally:
            self.wait_at_most(usual)

    def begin_writing(self, timeout: float) -> None:
        """Begin a write transaction, waiting up to `timeout` seconds for the lock."""
        # This loops over short waits, because SQLite's own wait ignores Ctrl-C. That wait also
        # sleeps ever longer between tries, which makes the writer that has waited longest the least
        # likely to get the lock.
        deadline = time.monotonic() + timeout
        with self.waiting(min(POLL_SECONDS, timeout)):
            while not self.connection.in_transaction:
                try:
                    self.connection.execute("BEGIN IMMEDIATE")
                except sqlite3.OperationalError as failure:
                    busy = failure.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                    if not busy or time.monotonic() >= deadline:
                        raise

    def refresh(self, family_for: header.FamilyFor) -> None:
        """Drop the cached values, and read any new settings, if the file has changed."""
        version = self.connection.execute("PRAGMA data_version").fetchall()[0][0]
        if version == self._data_version:
            return
        self._cache.clear()
        self.format_version = pragma(self.connection, "user_version")
        if self.format_version > schema.FORMAT_VERSION:
            raise newer_format(self.path, self.format_version)
        if header.stored_checksum(self.connection) != self._checksum:
            self._adopt(header.read_family(self.connection, self.format_version, family_for))
        self._data_version = version

    def forget(self) -> None:
        """Make the next `refresh` drop the cached values.

        Call this after a write, because SQLite's data version only reflects the writes of other
        connections.
        """
        self._data_version = None

    def cached(self, make: "Callable[[Session], _Cached]") -> _Cached:
        """Return `make(self)`, which is computed again only after the file has changed."""
        if make not in self._cache:
            self._cache[make] = make(self)
        value: _Cached = self._cache[make]
        return value

    def set_family(self, family: Family) -> None:
        header.write_family(self.connection, family)
        self._adopt(family)

    def close(self) -> None:
        self._cache.clear()
        self.block_caches.clear()
        if not self.sqlalchemy.closed:
            self.sqlalchemy.invalidate()  # closes the driver's connection in whatever state it is
            self.sqlalchemy.close()

    def _adopt(self, family: Family) -> None:
        self.block_caches.clear()
        self.family, self.settings = family, family.settings
        self.measure = family.measure
        self._checksum = header.checksum(family)


def _key_count(session: Session) -> int:
    return header.read_counts(session.connection).keys

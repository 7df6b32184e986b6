"""An open index file: read transactions, write transactions, and the write-ahead log."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import TracebackType

from lshdb.errors import ClosedError, FormatVersionError, OptionError, ReadOnlyError
from lshdb.settings import finite_number
from lshdb.store import schema
from lshdb.store.failures import FAILURES, explain, explained
from lshdb.store.identity import require_format, require_index, require_whole_pages
from lshdb.store.pool import Pool
from lshdb.store.session import MEMORY, Session, pragma, pragmas

_CACHE_KIB = 128 * 1024
_WAL_BYTES = 32 * 2**20  # above this a writer stops to empty the log
_POLL_MS = 20


def check_timeout(timeout: float) -> None:
    if not 0 <= finite_number("timeout", timeout) <= 2e6:
        raise OptionError(f"timeout must be from 0 to 2,000,000 seconds, not {timeout}")


class _Pinned(threading.local):
    session: Session | None = None  # the write transaction that this thread is in


class Database:
    def __init__(
        self, path: str, timeout: float, *, readonly: bool = False, durable: bool = True
    ) -> None:
        check_timeout(timeout)
        self.path = path if path == MEMORY else os.path.realpath(path)
        self._readonly = readonly
        self._timeout = timeout
        # A reader waits only for moments, as when another process recovers the log.
        self._busy_ms = int(max(timeout, 5) * 1000)
        self._durable = durable
        self._pinned = _Pinned()
        self._wal_limit = _WAL_BYTES
        if path != MEMORY:
            require_index(path)
        self._opened_inode = self._inode()
        self._pool = Pool(self.path, self._open_session, timeout)

    def refuse_inside_transaction(self, job: str) -> None:
        if self._pinned.session is not None:
            raise OptionError(f"{job} cannot run inside a transaction; call it before or after")

    def read(self) -> "_Read":
        """A session that sees one state of the file, or this thread's open transaction."""
        return _Read(self)

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A session whose changes are committed together or not at all."""
        with explained(self.path), self.transaction() as session:
            session.refresh()
            yield session

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """Like `write`, around a caller's own code, whose errors pass unchanged."""
        if self._readonly:
            raise ReadOnlyError(f"{self.path} is open read-only; open it without readonly=True")
        outer = self._joined()
        session = outer or self._take()
        try:
            with explained(self.path):
                if outer:
                    session.connection.execute("SAVEPOINT step")
                else:
                    self._begin_writing(session)
            self._pinned.session = session
            try:
                yield session
                self._joined()
            except BaseException:
                if outer and self._pool.owns(session) and session.connection.in_transaction:
                    with explained(self.path):
                        session.connection.execute("ROLLBACK TO step")
                        session.connection.execute("RELEASE step")
                raise
            with explained(self.path):
                session.connection.execute("RELEASE step" if outer else "COMMIT")
            if not outer:
                self._bound_log(session)
        finally:
            session.forget()
            self._pinned.session = outer
            if not outer:
                self._give_back(session)

    @contextmanager
    def autocommit(self, job: str) -> Iterator[Session]:
        """A session outside any transaction, for jobs that SQLite runs in one of its own."""
        self.refuse_inside_transaction(job)
        session = self._take()
        try:
            with explained(self.path):
                yield session
        finally:
            session.forget()
            self._give_back(session)

    def empty_log(self, session: Session, wait_ms: int = 1000) -> bool:
        """Move the log into the file, unless a reader needs it for longer than `wait_ms`."""
        pragma(session.connection, f"busy_timeout={wait_ms}")
        try:
            return bool(pragma(session.connection, "wal_checkpoint(TRUNCATE)") == 0)
        except sqlite3.Error:
            return False  # what is committed stays safe in the log
        finally:
            pragma(session.connection, f"busy_timeout={self._busy_ms}")

    def compact(self) -> None:
        """Give free pages back. It gives up silently if the disk is full or the file is locked."""
        with self.autocommit("rebuild") as session:
            self.empty_log(session)
            if pragma(session.connection, "freelist_count"):
                with suppress(sqlite3.OperationalError):
                    session.connection.execute("VACUUM")
                self.empty_log(session)

    def close(self) -> None:
        """Calls and transactions under way run to their end."""
        self._pool.close()

    def _joined(self) -> Session | None:
        session = self._pinned.session
        if session and not (self._pool.owns(session) and session.connection.in_transaction):
            raise ClosedError(
                "this transaction is over, by an earlier storage error or a fork; leave its "
                "`with` block and start another"
            )
        return session

    def _take(self) -> Session:
        session = self._pool.take()
        while "frozen" in session.scratch and session.scratch["frozen"] != self._file_state():
            self._pool.give_back(session, reuse=False)
            session = self._pool.take()
        return session

    def _give_back(self, session: Session) -> None:
        if self._pool.owns(session):
            try:
                with suppress(sqlite3.Error):
                    session.connection.rollback()
            finally:
                self._pool.give_back(session, reuse=not session.connection.in_transaction)

    def _begin_writing(self, session: Session) -> None:
        if self._inode() != self._opened_inode:  # the write would go to a file that no one finds
            raise ClosedError(f"{self.path} was deleted or replaced while open; open it again")
        # Short waits in a loop. SQLite's own wait ignores Ctrl-C, and sleeps ever longer between
        # tries, so that the writer that has waited longest is the least likely to get the lock.
        deadline = time.monotonic() + self._timeout
        pragma(session.connection, f"busy_timeout={min(_POLL_MS, int(self._timeout * 1000))}")
        try:
            while not session.connection.in_transaction:
                try:
                    session.connection.execute("BEGIN IMMEDIATE")
                except sqlite3.OperationalError as failure:
                    busy = failure.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                    if not busy or time.monotonic() >= deadline:
                        raise
        finally:
            pragma(session.connection, f"busy_timeout={self._busy_ms}")

    def _bound_log(self, session: Session) -> None:
        # SQLite restarts the log only when no one reads it, which overlapping readers never allow.
        size = self._log_bytes()
        if size <= _WAL_BYTES:
            self._wal_limit = _WAL_BYTES
        elif size > self._wal_limit and not self.empty_log(session):
            self._wal_limit = size + _WAL_BYTES // 2

    def _inode(self) -> int | None:
        try:
            return None if self.path == MEMORY else os.stat(self.path).st_ino
        except OSError:
            return None

    def _log_bytes(self) -> int:
        try:
            return os.path.getsize(self.path + "-wal")
        except OSError:
            return 0

    def _file_state(self) -> tuple[int, ...]:
        with explained(self.path):
            status = os.stat(self.path)
        return status.st_ino, status.st_mtime_ns, status.st_size, self._log_bytes()

    def _open_session(self) -> Session:
        with explained(self.path):
            if self.path == MEMORY:
                return Session(MEMORY)
            try:
                return self._prepared(Session(self.path))
            except sqlite3.OperationalError as failure:
                refused = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
                state = self._file_state()
                if failure.sqlite_errorcode & 0xFF not in refused or state[-1]:
                    raise
            # The folder allows no lock file. Read without locks, for as long as the file stays.
            session = self._prepared(Session(self.path, "mode=ro&immutable=1"))
            session.scratch["frozen"] = state
            return session

    def _prepared(self, session: Session) -> Session:
        try:
            pragma(session.connection, f"busy_timeout={self._busy_ms}")
            version = require_format(session)
            if not self._log_bytes():
                require_whole_pages(session)
            flush = "FULL" if self._durable else "NORMAL"  # on macOS it needs fullfsync too
            pragmas(session.connection, synchronous=flush, fullfsync=int(self._durable))
            pragmas(session.connection, cache_size=-_CACHE_KIB, journal_size_limit=_WAL_BYTES)
            pragmas(session.connection, secure_delete=0, trusted_schema=0, cell_size_check=1)
            if version < schema.FORMAT_VERSION:
                self._upgrade(session, version)
            pragma(session.connection, f"query_only={int(self._readonly)}")
        except BaseException:
            session.close()
            raise
        return session

    def _upgrade(self, session: Session, version: int) -> None:
        from lshdb.store.upgrade import upgrade

        if self._readonly:
            raise FormatVersionError(
                f"{self.path} has the older format {version}; open it, or a copy, once without "
                "readonly=True to upgrade it"
            )
        self._begin_writing(session)
        upgrade(session)
        session.connection.execute("COMMIT")


class _Read:
    """A class, not a generator: this runs once a query, where microseconds show."""

    __slots__ = ("_database", "_own")

    def __init__(self, database: Database) -> None:
        self._database = database
        self._own: Session | None = None

    def __enter__(self) -> Session:
        session = self._database._joined()
        try:
            if session is None:
                session = self._own = self._database._take()
                session.connection.execute("BEGIN")
            session.refresh()
        except BaseException as failure:
            self.__exit__(None, failure, None)
            raise
        return session

    def __exit__(self, _: object, failure: BaseException | None, __: TracebackType | None) -> None:
        if self._own:
            self._database._give_back(self._own)
        if isinstance(failure, FAILURES):
            raise explain(failure, self._database.path) from failure

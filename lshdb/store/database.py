"""An open index file, which lends out sessions for reading, writing and maintenance."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from lshdb.errors import BusyError, ClosedError, OptionError, ReadOnlyError, UnknownKeyError
from lshdb.keys import offer_nearest
from lshdb.settings import finite_number
from lshdb.store import properties, schema
from lshdb.store.connecting import Connector
from lshdb.store.failures import FAILURES, explain, explained
from lshdb.store.header import FamilyFor
from lshdb.store.identity import require_index
from lshdb.store.log import Log
from lshdb.store.names import KEYS
from lshdb.store.pool import Pool
from lshdb.store.session import MEMORY, Session
from lshdb.store.transactions import Transaction, this_thread
from lshdb.workspace import Workspace

_MOST_TIMEOUT_SECONDS = 2e6  # SQLite's busy timeout is a 32-bit number of milliseconds
_REWRITE_ROOM = 1.3  # the free space that a rewrite needs, as a multiple of the file's size


def check_timeout(timeout: float) -> None:
    if not 0 <= finite_number("timeout", timeout) <= _MOST_TIMEOUT_SECONDS:
        raise OptionError(f"timeout must be from 0 to 2,000,000 seconds, not {timeout}")


class Database:
    """An open index file, with its pool of sessions and its write-ahead log."""

    def __init__(
        self,
        path: str,
        timeout: float,
        family_for: FamilyFor | None,
        *,
        readonly: bool = False,
        durable: bool = True,
        workspace: Workspace | None = None,
    ) -> None:
        """Check that `path` is an index. No session is opened until one is needed.

        Without `family_for`, the index cannot be read, but its file can still be replaced.
        """
        check_timeout(timeout)
        self._family_for = family_for
        self.path = path if path == MEMORY else os.path.realpath(path)
        self._readonly, self._timeout = readonly, timeout
        if path != MEMORY:
            require_index(path)
        self._opened_inode = self._inode()
        self.workspace = workspace or Workspace()
        connector = Connector(self.path, timeout, readonly, durable, self.workspace)
        self._pool = Pool(self.path, connector.open_session, timeout)
        self.log = Log(self.path)

    @property
    def in_transaction(self) -> bool:
        """A flag that is true if the caller has a transaction open on this index."""
        return self._callers_transaction(reading=True) is not None

    def has_room_for_a_rewrite(self) -> bool:
        """Return whether the disk can hold a rewrite, which first puts every page in the log."""
        if self.path == MEMORY:
            return True
        with explained(self.path):
            free = shutil.disk_usage(os.path.dirname(self.path)).free
            return free > _REWRITE_ROOM * os.path.getsize(self.path)

    def refuse_inside_transaction(self, job: str) -> None:
        if self._callers_transaction():
            raise OptionError(f"{job} cannot run inside a transaction; call it before or after")

    def keys(self) -> list[str]:
        with self.read() as session:
            return list(KEYS.load(session.connection)[1])

    def read(self) -> "_Read":
        """Lend a session that sees one consistent state of the file.

        If the caller has a transaction open, its session is used, so the caller sees its own
        writes.
        """
        return _Read(self)

    @contextmanager
    def write(self, *, only_adds: bool = False, is_step: bool = False) -> Iterator[Session]:
        """Lend a session whose changes are committed together or not at all.

        A file in an older format is upgraded first, in the same transaction. Unless the write
        `only_adds`, it is noted that the file may now hold remnants of deleted data. After a step
        of a long job, the log is kept shorter than usual.
        """
        with explained(self.path), self.transaction(is_step) as session:
            self._refresh(session)
            if session.format_version < schema.FORMAT_VERSION:
                from lshdb.store.upgrade import upgrade

                upgrade(session)
            if not only_adds:
                properties.note_remnants(session)
            try:
                yield session
            except UnknownKeyError as failure:
                offer_nearest(failure, self.keys)
                raise

    @contextmanager
    def transaction(self, is_step: bool = False) -> Iterator[Session]:
        """Open a write transaction, or a nested block of the one that the caller has open.

        Unlike `write`, this may surround a user's own code, so errors from the block pass through
        unchanged.
        """
        if self._readonly:
            raise ReadOnlyError(f"{self.path} is open read-only; open it without readonly=True")
        if joined := self._callers_transaction():
            with joined.block() as session:
                yield session
            return
        session = self._take(writing=True)
        try:
            self._require_in_place()
            with explained(self.path):
                session.begin_writing(self._timeout)
            with Transaction(self._pool, session).block():
                yield session
                self._require_in_place()
            self.log.after_commit(session, is_step)
        finally:
            self._give_back(session)

    @contextmanager
    def autocommit(self, job: str, *, writing: bool) -> Iterator[Session]:
        """Lend a session outside any transaction, for a job that SQLite runs in one of its own."""
        self.refuse_inside_transaction(job)
        session = self._take(writing)
        try:
            with explained(self.path):
                yield session
        finally:
            session.forget()
            self._give_back(session)

    def close(self) -> None:
        """Close the index. Calls and transactions that are under way still run to their end."""
        self._pool.close()

    def _refresh(self, session: Session) -> None:
        assert self._family_for
        session.refresh(self._family_for)

    def _callers_transaction(self, *, reading: bool = False) -> Transaction | None:
        """Return the caller's open transaction on this index, or None if there is none."""
        for transaction in this_thread.transactions:
            if transaction.pool is self._pool and transaction.belongs_to_caller:
                # An ended transaction stays listed while a suspended generator holds a block of it.
                if reading and transaction.has_ended:
                    continue
                transaction.require_usable()
                return transaction
        return None

    def _take(self, writing: bool = False) -> Session:
        """Take a session from the pool. Raise `BusyError` if this thread would wait for itself."""
        for other in this_thread.transactions:
            # Waiting would block this thread, which is the only one that can end that transaction.
            if self.path == MEMORY:
                in_the_way = other.pool is self._pool
            else:
                in_the_way = writing and other.session.path == self.path
            if not (in_the_way and other.holds_session):
                continue
            if other.belongs_to_caller:
                raise BusyError(
                    f"another Index object has a transaction open on {self.path}; write through "
                    "that one, or end its transaction first"
                )
            raise BusyError(
                f"another task on this thread has a transaction open on {self.path}; do not await "
                "inside a transaction, or let tasks take turns with a lock"
            )
        return self._pool.take()

    def _give_back(self, session: Session) -> None:
        """Roll back anything that is still open, and return the session to the pool."""
        if self._pool.owns(session):
            try:
                session.connection.rollback()
            except sqlite3.Error:
                pass
            finally:
                self._pool.give_back(session, reuse=not session.connection.in_transaction)

    def _require_in_place(self) -> None:
        """Raise `ClosedError` if the file was deleted or replaced since it was opened."""
        if self._inode() != self._opened_inode:  # a write would go to a file that no one can open
            raise ClosedError(f"{self.path} was deleted or replaced while open; open it again")

    def _inode(self) -> int | None:
        try:
            return None if self.path == MEMORY else os.stat(self.path).st_ino
        except OSError:
            return None


class _Read:
    """The context manager behind `Database.read`.

    It is a class because a generator would cost a few more microseconds on every query.
    """

    __slots__ = ("_database", "_own")

    def __init__(self, database: Database) -> None:
        self._database = database
        self._own: Session | None = None

    def __enter__(self) -> Session:
        database, any_open = self._database, this_thread.transactions
        joined = any_open and database._callers_transaction(reading=True)
        try:
            if joined:
                session = joined.session
            else:
                session = self._own = database._take() if any_open else database._pool.take()
                session.connection.execute("BEGIN")
            database._refresh(session)
        except BaseException as failure:
            self.__exit__(None, failure, None)
            raise
        return session

    def __exit__(self, _: object, failure: BaseException | None, __: TracebackType | None) -> None:
        if self._own:
            self._database._give_back(self._own)
            if not (failure and isinstance(failure, KeyboardInterrupt | SystemExit)):
                self._own.require_isolated()
        if failure and isinstance(failure, FAILURES):
            raise explain(failure, self._database.path) from failure
        if failure and isinstance(failure, UnknownKeyError):
            offer_nearest(failure, self._database.keys)

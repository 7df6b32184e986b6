"""Opening a session on an index file: with locks wherever they can be had."""

import os
import sqlite3
from typing import NamedTuple

from lshdb.errors import BusyError
from lshdb.store import permissions
from lshdb.store.failures import explained
from lshdb.store.identity import require_format, require_whole_pages
from lshdb.store.log import CHECKPOINT_BYTES, log_bytes
from lshdb.store.session import MEMORY, Session, pragmas

_CACHE_KIB = 128 * 1024
_LEAST_WAIT = 5  # seconds; a reader waits only for moments, as when another recovers the log


class Connector(NamedTuple):
    path: str
    timeout: float
    readonly: bool
    durable: bool

    def open_session(self) -> Session:
        with explained(self.path):
            if self.path == MEMORY:
                return Session(MEMORY)
            permissions.make_side_files_writable(self.path)
            # Locks live in the side files. One made by a reader would keep the owner from writing.
            may_write = permissions.can_write(self.path)
            if may_write or os.path.exists(self.path + "-wal"):
                try:
                    return self._prepared(Session(self.path) if may_write else _ReadOnly(self.path))
                except sqlite3.OperationalError as failure:
                    refused = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
                    if failure.sqlite_errorcode & 0xFF not in refused or log_bytes(self.path):
                        raise
                    if not permissions.folder_is_read_only(self.path):
                        raise
            return self._prepared(_Unlocked(self.path))

    def _prepared(self, session: Session) -> Session:
        connection = session.connection
        try:
            session.wait_at_most(max(self.timeout, _LEAST_WAIT))
            require_format(session)
            if not log_bytes(self.path):
                require_whole_pages(session)
            pragmas(connection, synchronous="FULL" if self.durable else "NORMAL")
            # macOS flushes the drive's own cache only if asked. A checkpoint must always do so.
            pragmas(connection, fullfsync=int(self.durable), checkpoint_fullfsync=1)
            pragmas(connection, wal_autocheckpoint=0, journal_size_limit=CHECKPOINT_BYTES)
            pragmas(connection, cache_size=-_CACHE_KIB, secure_delete=0)
            pragmas(connection, trusted_schema=0, cell_size_check=1)
            pragmas(connection, query_only=int(self.readonly))
        except BaseException:
            session.close()
            raise
        return session


class _ReadOnly(Session):
    """SQLite opened the file read-only, and would not notice if it became writable."""

    def is_stale(self) -> bool:
        return permissions.can_write(self.path)


class _Unlocked(Session):
    """Reads a file that no one has open, without locks, for as long as nothing about it changes."""

    def __init__(self, path: str) -> None:
        self._contents, self._surroundings = _contents(path), _surroundings(path)
        super().__init__(path, "mode=ro&immutable=1")

    def is_stale(self) -> bool:
        now = _contents(self.path), _surroundings(self.path)
        is_gone = not now[0]  # renamed or deleted: only this session still reaches the file
        return not is_gone and now != (self._contents, self._surroundings)

    def require_isolated(self) -> None:
        now = _contents(self.path)
        if now != self._contents and now[:1] == self._contents[:1]:  # not another file in its place
            raise BusyError(
                f"{self.path} changed while it was read without locks, which need the right to "
                "write it and its folder; try again"
            )


def _contents(path: str) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _surroundings(path: str) -> tuple[object, ...]:
    may_lock = permissions.can_write(path), permissions.can_write(os.path.dirname(path))
    return os.path.exists(path + "-wal"), log_bytes(path), may_lock

"""Opening a session on an index file, with locks wherever the permissions allow them."""

import os
import sqlite3
from typing import NamedTuple

from lshdb.errors import BusyError
from lshdb.store import permissions
from lshdb.store.failures import explained
from lshdb.store.identity import require_format, require_whole_pages
from lshdb.store.log import CHECKPOINT_BYTES, log_bytes
from lshdb.store.session import MEMORY, Session, pragmas
from lshdb.workspace import Workspace

# Even with a timeout of 0, a reader must sit out brief locks, such as while another connection
# recovers the log.
_LEAST_WAIT_SECONDS = 5


class Connector(NamedTuple):
    """The options with which every session of one open index is made."""

    path: str
    timeout: float
    readonly: bool
    durable: bool
    workspace: Workspace

    def open_session(self) -> Session:
        """Open the file for writing if possible, else read-only, and as a last resort unlocked."""
        with explained(self.path):
            if self.path == MEMORY:
                session = Session(MEMORY)
                session.work_in(self.workspace)
                return session
            permissions.make_side_files_writable(self.path)
            # Locks live in the side files. A process that may only read must not create them,
            # because the index's owner could then no longer write.
            may_write = permissions.can_write(self.path)
            if may_write or os.path.exists(self.path + "-wal"):
                try:
                    return self._configured(
                        Session(self.path) if may_write else _ReadOnly(self.path)
                    )
                except sqlite3.OperationalError as failure:
                    refused = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN)
                    if failure.sqlite_errorcode & 0xFF not in refused or log_bytes(self.path):
                        raise
                    if not permissions.folder_is_read_only(self.path):
                        raise
            return self._configured(_Unlocked(self.path))

    def _configured(self, session: Session) -> Session:
        """Check the file's format and set the pragmas. Close the session if either fails."""
        connection = session.connection
        try:
            session.wait_at_most(max(self.timeout, _LEAST_WAIT_SECONDS))
            require_format(session)
            if not log_bytes(self.path):
                require_whole_pages(session)
            pragmas(connection, synchronous="FULL" if self.durable else "NORMAL")
            # macOS flushes the drive's own cache only if asked. A checkpoint must always do so.
            pragmas(connection, fullfsync=int(self.durable), checkpoint_fullfsync=1)
            pragmas(connection, wal_autocheckpoint=0, journal_size_limit=CHECKPOINT_BYTES)
            session.work_in(self.workspace)
            pragmas(connection, secure_delete=0, trusted_schema=0, cell_size_check=1)
            pragmas(connection, query_only=int(self.readonly))
        except BaseException:
            session.close()
            raise
        return session


class _ReadOnly(Session):
    """A session on a file that this process may not write.

    SQLite opens such a file read-only, and would not notice if it became writable later.
    """

    def is_stale(self) -> bool:
        return permissions.can_write(self.path)


class _Unlocked(Session):
    """A session that reads without locks, because it may not create the side files.

    It is only opened on a file that no one else has open, and is only valid for as long as nothing
    about that file changes.
    """

    def __init__(self, path: str) -> None:
        self._file_state, self._locking_state = _file_state(path), _locking_state(path)
        super().__init__(path, "mode=ro&immutable=1")

    def is_stale(self) -> bool:
        now = _file_state(self.path), _locking_state(self.path)
        # If the file was renamed or deleted, only this session can still reach it.
        is_gone = not now[0]
        return not is_gone and now != (self._file_state, self._locking_state)

    def require_isolated(self) -> None:
        now = _file_state(self.path)
        # A different inode means that the file was replaced, which leaves the one read here intact.
        if now != self._file_state and now[:1] == self._file_state[:1]:
            raise BusyError(
                f"{self.path} changed while it was read without locks, which need the right to "
                "write it and its folder; try again"
            )


def _file_state(path: str) -> tuple[int, ...]:
    """Return the file's inode, time of modification and size, or () if it is gone."""
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _locking_state(path: str) -> tuple[object, ...]:
    """Return the state of the log and the permissions, which decide how the file can be opened."""
    may_lock = permissions.can_write(path), permissions.can_write(os.path.dirname(path))
    return os.path.exists(path + "-wal"), log_bytes(path), may_lock

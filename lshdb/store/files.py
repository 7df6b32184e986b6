"""Operations on whole files: making a new index or a copy, and putting it in place atomically."""

import os
import secrets
import shutil
import sqlite3
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import cache, partial
from glob import escape, glob
from threading import Event

from sqlalchemy import Column, MetaData, PrimaryKeyConstraint, String, Table
from sqlalchemy.schema import CreateIndex, CreateTable

from lshdb.display import megabytes
from lshdb.errors import (
    DamagedIndexError,
    DiskFullError,
    IndexExistsError,
    NotAnIndexError,
    OptionError,
)
from lshdb.settings import DEFAULT_TIMEOUT
from lshdb.store import schema
from lshdb.store.database import Database
from lshdb.store.failures import DamageError, explain, explained
from lshdb.store.identity import is_index
from lshdb.store.session import (
    MEMORY,
    POLL_SECONDS,
    Session,
    connect,
    integrity_problems,
    pragma,
    pragmas,
)
from lshdb.store.sql import Statement
from lshdb.watchdog import removed_after_a_kill

# Alembic's own table is defined here, because importing Alembic takes longer than a small build.
_REVISION = Table(
    "alembic_version",
    MetaData(),
    Column("version_num", String(32), nullable=False),
    PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)
_STAMP = Statement(_REVISION.insert)
_DRAFT = ".lshdb-draft-"
_LOGS = ("-wal", "-shm", "-journal")
_NEW_DRAFT_SECONDS = 60  # the time that a process is given to lock the draft it has created
_FLUSH_SECONDS = 0.25


def create_tables(session: Session) -> None:
    """Create the tables of the current format.

    This joins the caller's transaction, or begins one that `new_file` will commit.
    """
    if not session.connection.in_transaction:
        session.connection.execute("BEGIN")
    for definition in _definitions():
        definition.rows(session.connection)
    _STAMP.rows(session.connection, str(schema.FORMAT_VERSION))
    pragma(session.connection, f"application_id={schema.APPLICATION_ID}")
    pragma(session.connection, f"user_version={schema.FORMAT_VERSION}")


@cache
def _definitions() -> list[Statement]:
    """Return the statements that create the tables, which take longer to compile than to run."""
    definitions = []
    for table in (*schema.metadata.sorted_tables, _REVISION):
        definitions.append(Statement(partial(CreateTable, table)))
        definitions += (Statement(partial(CreateIndex, index)) for index in table.indexes)
    return definitions


def require_free(path: str, *, overwrite: bool) -> None:
    """Raise an error if a new index cannot, or must not, be put at `path`."""
    if path == MEMORY or os.path.basename(path) in ("", ".", ".."):
        raise OptionError(f"{path} is not the name of a file; give one")
    with explained(path):
        os.stat(os.path.dirname(os.path.realpath(path)) + os.sep)
    if not os.path.exists(path):
        return
    if (os.path.isdir(path) or os.path.getsize(path)) and not is_index(path):
        raise (NotAnIndexError if overwrite else IndexExistsError)(
            f"{path} already exists and is not an lshdb index, so it is not overwritten; check the "
            "order of the arguments, or choose another path"
        )
    if not overwrite:
        raise _exists(path)


def require_room(path: str, least: int, most: int) -> None:
    """Raise `DiskFullError` if the disk cannot hold even the least size of a new index."""
    with explained(path):
        free = shutil.disk_usage(os.path.dirname(os.path.realpath(path))).free
    if least > free:
        raise DiskFullError(
            f"the disk is full: {path} needs from {megabytes(least)} to {megabytes(most)}, and "
            f"{megabytes(free)} is free; free some space, or choose another path"
        )


@contextmanager
def new_file(
    path: str, overwrite: bool = False, timeout: float = DEFAULT_TIMEOUT
) -> Iterator[Session]:
    """Yield a session on an empty draft, which becomes the file at `path` if the block succeeds.

    The draft is a temporary database in the same folder.
    """
    require_free(path, overwrite=overwrite)
    path = os.path.realpath(path)
    _sweep_drafts(path)
    draft = f"{path}{_DRAFT}{secrets.token_hex(4)}"
    with explained(path), removed_after_a_kill(draft, *(draft + suffix for suffix in _LOGS)):
        os.close(os.open(draft, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
        try:
            is_copied = overwrite and os.path.exists(path)
            flushing = nullcontext() if is_copied else _flushed_meanwhile(draft)
            with flushing, closing(Session(draft)) as session:
                # No one reads a draft, and a crash discards it, so it needs no journal.
                pragmas(session.connection, page_size=4096, locking_mode="EXCLUSIVE")
                pragmas(session.connection, journal_mode="OFF", synchronous=0, secure_delete=0)
                # The first write must also lock the draft, or a rival would sweep it away.
                pragmas(session.connection, auto_vacuum="INCREMENTAL", user_version=0)
                yield session
                session.connection.commit()
                if not (overwrite and _copy_into_existing(session, path, timeout)):
                    _move_into_place(session, path, overwrite=overwrite)
        finally:
            _remove(draft)


def backup(database: Database, path: str, *, overwrite: bool) -> None:
    """Write a consistent copy of the index to `path`, after checking the copy's integrity."""
    if os.path.realpath(path) == database.path:
        raise IndexExistsError(f"{path} is the index itself; choose another path for the copy")
    with database.autocommit("backup", writing=False) as source, new_file(path, overwrite) as copy:
        source.connection.backup(copy.connection)  # one step, so it sees one state of the file
        source.require_isolated()
        # A damaged copy must not replace a good backup.
        if problems := integrity_problems(copy.connection):
            raise explain(DamageError(problems[0]), database.path)


@contextmanager
def _flushed_meanwhile(path: str) -> Iterator[None]:
    """Flush a growing file from another thread, which leaves the last commit little to wait for.

    Closing the handle releases the process's locks on the file, so do this around its session.
    """
    if not hasattr(os, "fdatasync"):
        yield
        return
    with open(path, "rb") as file, ThreadPoolExecutor(1) as executor:
        done = Event()

        def flush() -> None:  # SQLite's own flush reports any failure
            while not done.wait(_FLUSH_SECONDS):
                os.fdatasync(file.fileno())

        executor.submit(flush)
        try:
            yield
        finally:
            done.set()


def _copy_into_existing(draft: Session, path: str, timeout: float) -> bool:
    """Copy the draft's pages into an existing index, which may be open elsewhere.

    A rename would leave that index's readers and writers on the old file, and their log beside the
    new one. Return False if the index is absent, or too damaged to open.
    """
    deadline = time.monotonic() + timeout

    def give_up_in_time(status: int, remaining: int, total: int) -> None:
        if status == sqlite3.SQLITE_BUSY and time.monotonic() >= deadline:
            failure = sqlite3.OperationalError("database is locked")
            failure.sqlite_errorcode = status
            raise failure

    if not os.path.exists(path):
        return False
    try:
        with (
            closing(Database(path, timeout, None)) as database,
            database.autocommit("overwrite", writing=True) as live,
        ):
            live.wait_at_most(POLL_SECONDS)
            draft.connection.backup(live.connection, progress=give_up_in_time, sleep=0.001)
            database.log.empty(live)
    except (DamagedIndexError, NotAnIndexError):
        return False
    return True


def _move_into_place(draft: Session, path: str, *, overwrite: bool) -> None:
    """Flush the draft and give it its final name.

    The draft stays locked until its session closes, so no one can use the file too early.
    """
    # SQLite flushes the file in this last commit. Flushing it through another handle would not do,
    # because closing that handle would release the lock.
    pragmas(draft.connection, synchronous="FULL", fullfsync=1, journal_mode="WAL")
    _empty_stale_logs(path)
    try:
        os.link(draft.path, path)  # unlike a rename, this cannot replace another build's file
    except OSError:  # the name is taken, or the file system has no hard links
        if os.path.exists(path) and not overwrite:
            raise _exists(path) from None
        draft.close()  # Windows cannot rename an open file
        _remove(path, _LOGS)
        os.replace(draft.path, path)
    else:
        _remove(path, _LOGS)
    with suppress(OSError):  # not every system can flush a folder
        _flush_folder(os.path.dirname(path))


def _empty_stale_logs(path: str) -> None:
    """Empty any logs that an earlier, deleted index left at `path`.

    If the process crashed just after linking the new file, SQLite would replay them into it. Each
    log is opened before checking that no index exists, so it cannot belong to an index that another
    build has just put there.
    """
    for suffix in ("-wal", "-journal"):
        with suppress(OSError), open(path + suffix, "r+b") as log:
            if not os.path.exists(path):
                log.truncate(0)


def _sweep_drafts(path: str) -> None:
    """Delete the drafts that are left after a power cut, or after a kill that had no watchdog.

    A live process locks its draft before it first writes to it, so a draft is abandoned if it is
    unlocked, unless it is still empty and new.
    """
    for draft in glob(escape(path + _DRAFT) + "?" * 8):
        with suppress(OSError, sqlite3.Error):
            status = os.stat(draft)
            just_made = not status.st_size and time.time() - status.st_mtime < _NEW_DRAFT_SECONDS
            if not just_made and not _is_locked(draft):
                _remove(draft)


def _is_locked(draft: str) -> bool:
    with closing(connect(draft, timeout=0)) as connection:
        try:
            pragma(connection, "user_version")
        except sqlite3.DatabaseError as failure:
            return failure.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return False


def _remove(path: str, suffixes: tuple[str, ...] = ("", *_LOGS)) -> None:
    for suffix in suffixes:
        with suppress(FileNotFoundError):
            os.remove(path + suffix)


def _flush_folder(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)  # Windows refuses to open a folder
    try:
        import fcntl

        os.fsync(descriptor)
        if hasattr(fcntl, "F_FULLFSYNC"):  # macOS flushes the drive's own cache only if asked
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)


def _exists(path: str) -> IndexExistsError:
    return IndexExistsError(
        f"{path} already exists; pass --overwrite (overwrite=True) to replace it, or choose "
        "another path"
    )

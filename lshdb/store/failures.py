"""Translation of SQLite's result codes into errors that name the cause and the remedy."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from lshdb import errors
from lshdb.store import permissions


class DamageError(Exception):
    """Stored data that cannot be right. `explain` adds the file's path and the remedy."""

    remedy = "run `lshdb check --repair` on it, or restore a backup"


class SettingsDamageError(DamageError):
    """Damage to the settings, without which no table can be derived again."""

    remedy = "restore a backup"


FAILURES = (sqlite3.Error, DBAPIError, DamageError, UnicodeDecodeError)
# This maps the operating system's error numbers to the SQLite codes with the same meaning.
_SAME_CAUSE: dict[int | None, int] = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), sqlite3.SQLITE_FULL),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), sqlite3.SQLITE_READONLY),
    **dict.fromkeys((errno.EMFILE, errno.ENFILE), sqlite3.SQLITE_CANTOPEN),
}


def explain(failure: BaseException, path: str) -> errors.Error:
    """Return the lshdb error for a failure that occurred on the index at `path`.

    The failure is one of `FAILURES`, or an OSError.
    """
    if isinstance(failure, DBAPIError) and failure.orig is not None:
        failure = failure.orig
    detailed = getattr(failure, "sqlite_errorcode", 0)
    if isinstance(failure, OSError) and not (detailed := _SAME_CAUSE.get(failure.errno, 0)):
        if failure.errno in (errno.ENOENT, errno.ENOTDIR):
            folder = os.path.dirname(path) or "."
            return errors.MissingFileError(f"the folder {folder} does not exist; create it first")
        return errors.StorageError(f"cannot write {path}: {failure.strerror}; choose another path")
    code = detailed & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL):
        return errors.BusyError(
            f"{path} is locked by another writer; try again when it is done, or raise the timeout"
        )
    if code == sqlite3.SQLITE_FULL:
        return errors.DiskFullError(
            f"the disk is full while writing {path}; the write was undone, so free some space and "
            "try again"
        )
    if detailed in (sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE):
        return errors.DiskFullError(
            f"cannot write to {path}: the disk is full or failing, or a quota or file size limit "
            "is reached; the write was undone, so make room and try again"
        )
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN):
        if in_the_way := " and ".join(permissions.side_files_in_the_way(path)):
            return errors.ReadOnlyError(
                f"cannot write {path}, because another user left {in_the_way} read-only; have "
                "that user make them writable, and then open the index again"
            )
        if permissions.is_out_of_descriptors():
            return errors.StorageError(
                f"cannot open {path}: there are too many open files; close some, or raise the "
                "limit with `ulimit -n`, and try again"
            )
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
        return errors.ReadOnlyError(
            f"cannot write {path}: the file or its folder is read-only; change the permissions or "
            "work on a copy"
        )
    if code == sqlite3.SQLITE_NOTADB:
        return errors.NotAnIndexError(
            f"{path} is not an lshdb index, or its header is damaged; check the path and the "
            "order of the arguments"
        )
    if code == sqlite3.SQLITE_CANTOPEN:
        return errors.StorageError(
            f"cannot open {path}; check that it is there, and its and its folder's permissions"
        )
    if code == sqlite3.SQLITE_IOERR:
        return errors.StorageError(f"disk I/O error on {path}; check the disk and its free space")
    if code == sqlite3.SQLITE_NOMEM:
        return errors.TooLargeError(f"out of memory while working on {path}; free some and retry")
    cause = str(failure).splitlines()[0][:200].encode("ascii", "replace").decode()
    remedy = getattr(failure, "remedy", DamageError.remedy)
    return errors.DamagedIndexError(f"{path} is damaged or truncated ({cause}); {remedy}")


@contextmanager
def explained(path: str) -> Iterator[None]:
    """Turn the failures of SQLite and of the operating system in this block into lshdb errors."""
    try:
        yield
    except errors.Error:
        raise
    except (*FAILURES, OSError) as failure:
        raise explain(failure, path) from failure

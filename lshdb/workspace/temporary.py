"""Temporary files, which go beside the index because /tmp is often in memory."""

import errno
import mmap
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import IO

from lshdb.display import megabytes
from lshdb.errors import DiskFullError, Error, StorageError
from lshdb.watchdog import removed_after_a_kill

_FOLDER_PREFIX, _LOCK = ".lshdb-temporary-", ".lock"
_NEW_FOLDER_SECONDS = 60  # the time that a process is given to lock the folder that it has made
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class TemporaryFiles:
    def __init__(self, preferred: str | None) -> None:
        self._preferred = preferred

    @property
    def folder(self) -> str:
        """The folder that TMPDIR names, or else the preferred one if it can be written."""
        if stated := os.environ.get("TMPDIR"):
            return stated
        if self._preferred and os.access(self._preferred, os.W_OK):
            return self._preferred
        return tempfile.gettempdir()

    def new_file(self) -> IO[bytes]:
        """Open a file that has no name, so that it vanishes even if the process is killed."""
        with self.explained():
            return tempfile.TemporaryFile(buffering=0, dir=self.folder)

    def new_mapping(self, size: int) -> mmap.mmap:
        """Map a new file of zeros into memory."""
        self.require_room(size)
        with self.explained(size), self.new_file() as file:
            # Writing to a mapped hole on a full disk would kill the process, so leave no hole.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            else:
                file.truncate(size)
            return mmap.mmap(file.fileno(), size)

    @contextmanager
    def new_folder(self) -> Iterator[str]:
        """Yield a folder for files that need names. After a crash, the next call removes it."""
        with self.explained():
            _sweep(self.folder)
            folder = tempfile.TemporaryDirectory(prefix=_FOLDER_PREFIX, dir=self.folder)
        with removed_after_a_kill(folder.name), folder, closing(_locked(folder.name)):
            yield folder.name

    def require_room(self, size: int) -> None:
        """Raise `DiskFullError` unless the folder's disk has so many bytes free."""
        with self.explained():
            free = shutil.disk_usage(self.folder).free
        if size > free:
            raise self._full(f"need {megabytes(size)} more, and {megabytes(free)} is free")

    @contextmanager
    def explained(self, size: int = 0) -> Iterator[None]:
        """Turn the failures in this block into our errors. A file was to reach `size` bytes."""
        try:
            yield
        except Error:
            raise
        except OSError as failure:
            if failure.errno == errno.ENOMEM:
                raise MemoryError from failure
            if failure.errno in _FULL:
                raise self._full(f"need at least {megabytes(size)}") from failure
            raise StorageError(
                f"cannot write temporary files in {self.folder}: {failure.strerror}; set TMPDIR to "
                "another folder"
            ) from failure

    def _full(self, need: str) -> DiskFullError:
        return DiskFullError(
            f"the disk is full: the temporary files in {self.folder} {need}; free some space, or "
            "set TMPDIR to a folder on another disk"
        )


def _locked(folder: str) -> sqlite3.Connection:
    """Lock a folder until the connection closes. SQLite's locks work on every system."""
    connection = sqlite3.connect(os.path.join(folder, _LOCK), timeout=0, check_same_thread=False)
    try:
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _sweep(parent: str) -> None:
    """Remove the temporary folders that no living process has locked."""
    for folder in Path(parent).glob(f"{_FOLDER_PREFIX}*"):
        with suppress(OSError, sqlite3.Error):
            has_files = any(not each.name.startswith(_LOCK) for each in folder.iterdir())
            if has_files or time.time() - folder.stat().st_mtime > _NEW_FOLDER_SECONDS:
                _locked(str(folder)).close()
                shutil.rmtree(folder)

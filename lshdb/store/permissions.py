"""What this process may do to an index's file, its folder, and the two files beside it."""

import errno
import os
import stat
from contextlib import suppress
from tempfile import TemporaryFile

SIDE_FILES = ("-wal", "-shm")


def can_write(path: str) -> bool:
    return os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def folder_is_read_only(path: str) -> bool:
    """Try to create a file, since SQLite reports any failure to open a file in the same way."""
    try:
        TemporaryFile(dir=os.path.dirname(path)).close()
    except OSError as failure:
        return failure.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
    return False


def side_files_in_the_way(path: str) -> list[str]:
    """Those that keep this process from writing an index that it may write."""
    present = [name for suffix in SIDE_FILES if os.path.exists(name := path + suffix)]
    return [name for name in present if not can_write(name)] if can_write(path) else []


def make_side_files_writable(path: str) -> None:
    """SQLite gives them the mode of the index, and they keep it after the index's has changed."""
    for name in side_files_in_the_way(path):
        with suppress(OSError):  # it is another user's
            os.chmod(name, stat.S_IMODE(os.stat(path).st_mode))


def is_out_of_descriptors() -> bool:
    """Whether the three files of an index could not be opened now, for that reason."""
    opened = []
    try:
        for _ in range(3):
            opened.append(os.open(os.devnull, os.O_RDONLY))
    except OSError as failure:
        return failure.errno in (errno.EMFILE, errno.ENFILE)
    finally:
        for descriptor in opened:
            os.close(descriptor)
    return False

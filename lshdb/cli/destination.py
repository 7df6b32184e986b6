"""Where output goes: standard output, or a file that appears whole or not at all."""

import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from lshdb.errors import MissingFileError, OptionError, StorageError
from lshdb.settings import one_of

FORMATS = ("table", "tsv", "csv", "json", "jsonl")


class Destination:
    """Made before the work starts, so that a bad name or format costs nothing."""

    def __init__(self, path: Path | None, format_name: str | None, index: str | None) -> None:
        self.path = None if path is None or str(path) == "-" else path
        self.is_terminal = self.path is None and sys.stdout.isatty()
        named = self.path.suffix[1:].lower().replace("ndjson", "jsonl") if self.path else ""
        default = named if named in FORMATS else "table" if self.is_terminal else "tsv"
        self.format = one_of("format", format_name or default, FORMATS)
        if self.path is None:
            return
        if (descriptor := _descriptor_named(self.path)) is not None:
            _require_open(descriptor, self.path)
        target = os.path.realpath(self.path)
        if index and target in [os.path.realpath(index) + end for end in ("", "-wal", "-shm")]:
            raise OptionError(f"{self.path} is the index itself; write the output to another file")
        if os.path.isfile(target):
            from lshdb.index import is_index

            if is_index(target):
                raise OptionError(f"{self.path} is an index; write the output to another file")
        if not os.path.isdir(os.path.dirname(target)):
            raise MissingFileError(f"the folder {self.path.parent} does not exist; create it first")

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        try:
            with _standard_output() if self.path is None else _open(self.path) as stream:
                yield stream
        except OSError as failure:
            if failure.errno is None:  # one of ours, from the job that fed the stream
                raise
            if isinstance(failure, BrokenPipeError):
                sys.exit(0)
            raise StorageError(
                f"cannot write {self.path or 'the output'}: {failure.strerror}; check the path, "
                "its permissions and the free space"
            ) from failure


def _standard_output() -> AbstractContextManager[BinaryIO]:
    """A buffer of our own: under `python -u` the usual one may write only part of a piece."""
    try:
        return open(sys.stdout.fileno(), "wb", closefd=False)
    except io.UnsupportedOperation:
        return nullcontext(sys.stdout.buffer)


def _open(path: Path) -> AbstractContextManager[BinaryIO]:
    if (descriptor := _descriptor_named(path)) is not None:
        return open(descriptor, "wb", closefd=False)
    if path.exists() and not path.is_file():  # a pipe or a device
        return path.open("wb")
    return _whole_or_none(os.path.realpath(path))


def _descriptor_named(path: Path) -> int | None:
    """/dev/stdout and the like stand for a file as the shell opened it, perhaps for appending."""
    for _ in range(40):  # the system follows no more symbolic links either
        folder = os.path.realpath(path.parent)
        if path.name.isdecimal() and folder == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = Path(folder, os.readlink(path))
    return None


def _require_open(descriptor: int, path: Path) -> None:
    """A closed descriptor would go to the next file opened, which is the index."""
    try:
        os.fstat(descriptor)
    except (OSError, OverflowError, TypeError):
        raise MissingFileError(
            f"{path} is not open; redirect it in the shell, or name a file"
        ) from None


@contextmanager
def _whole_or_none(path: str) -> Iterator[BinaryIO]:
    draft = f"{path}.{secrets.token_hex(4)}.part"
    try:
        with open(draft, "xb") as stream:
            yield stream
        with suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)

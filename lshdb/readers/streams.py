"""The bytes of a file or of standard input, unpacked, with the pauses of a live feed."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import shutil
import stat
import sys
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from lshdb.errors import Error, MissingFileError, StorageError
from lshdb.progress import Progress
from lshdb.readers.options import InputOptions
from lshdb.readers.report import Report, printable

CHUNK_BYTES = 2**18  # small enough for the arrays made from a chunk to stay in cache
PAUSE_SECONDS = 0.3
_MAGIC_BYTES = 10
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_NOT_DATA = re.compile(r"/$|^__MACOSX/|\.DS_Store$")


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be looked at. A read returns what has arrived."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.done = 0
        self.head = b""
        # Stop at a line end, which no magic number holds: a live feed may send no more for now.
        while len(self.head) < _MAGIC_BYTES and not re.search(rb"[\r\n]", self.head):
            if not (more := read(CHUNK_BYTES)):
                break
            self.head += more
        self.unread = self.head

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        size = CHUNK_BYTES if size < 0 else size
        data = self.unread or self._read(size)
        data, self.unread = data[:size], data[size:]
        self.done += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


class Stream:
    """An open input. `head` is the start of its content, after any unpacking."""

    def __init__(
        self, file: IO[Any], name: str, report: Report, progress: Progress, stack: ExitStack
    ) -> None:
        self.report = report
        self._file, self._progress, self._stack = file, progress, stack
        self._size = _regular_size(file)
        self._outer = self._content = _Peeked(_reader_of(file))
        self._done: Callable[[], int] = lambda: self._outer.done
        if self._outer.head.startswith(_ZIP_MAGIC):
            name = self._enter_zip()
        for compression, (magic, unpack) in _COMPRESSIONS.items():
            if re.match(magic, self._content.head):
                report.wrappings.append(compression)
                self._content = _Peeked(stack.enter_context(unpack(self._content)).read1)
        self.head = self._content.head
        self.suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz)$", "", name.lower()))[1]

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end. Memory is spent only on what is really there."""
        parts = []
        while size and (part := self._next(min(size, CHUNK_BYTES))):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def chunks(self, live: bool) -> Iterator[bytes]:
        """The content. If `live`, an empty chunk marks that the feed has kept us waiting."""
        patience = PAUSE_SECONDS
        while True:
            if live and not self._content.unread:
                # Short waits add up to a pause. Time that the consumer takes does not count.
                started = time.monotonic()
                ready = _wait_for(self._file, patience)
                patience -= time.monotonic() - started
                if not ready or patience <= 0:
                    yield b""
                    patience = PAUSE_SECONDS
            if not (chunk := self._next(CHUNK_BYTES)):
                return
            yield chunk

    def seekable(self) -> IO[bytes]:
        """The whole content, for formats that are read from their end."""
        plain = self._content is self._outer
        if plain and self._size and self._file.tell() == len(self._outer.head):
            self._file.seek(0)
            return self._file
        copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(self._content, copy)
        copy.seek(0)
        return copy

    def _next(self, size: int) -> bytes:
        chunk = self._content.read(size)
        self._progress("reading", self._done(), self._size)
        return chunk

    def _enter_zip(self) -> str:
        file = self.seekable()
        self.report.wrappings.append("zip")
        self._done = file.tell
        try:
            archive = self._stack.enter_context(zipfile.ZipFile(file))
            names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
            if "[Content_Types].xml" in names or "mimetype" in names:
                raise self.report.error("this is a binary office document; save it as CSV")
            if len(names) != 1:
                raise self.report.error(
                    f"the zip archive holds {len(names)} files; unpack it and name the one to read"
                )
            member = self._stack.enter_context(archive.open(names[0]))
        except Error:
            raise
        except (RuntimeError, ValueError, OSError):  # a password, an unknown method, bad offsets
            raise self.report.error(
                "the zip archive is encrypted, damaged or of an unknown kind; unpack it first"
            ) from None
        self._content = _Peeked(_reader_of(member))
        return names[0]


@contextmanager
def open_stream(
    path: str, options: InputOptions, progress: Progress, file: IO[Any] | None = None
) -> Iterator[Stream]:
    """Open a path, or standard input for "-". Failures while it is read become our errors.

    With a `file`, the path is only its name in messages.
    """
    name = "standard input" if path == "-" else path if path.isprintable() else repr(path)
    report = Report(name or "''", options)
    try:
        with ExitStack() as stack:
            opened = file or (_stdin() if path == "-" else stack.enter_context(_open(path, name)))
            yield Stream(opened, "" if file else path, report, progress, stack)
    except Error:
        raise
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.errno:
            raise StorageError(
                f"{name} cannot be read: {error.strerror}; check the path and its permissions"
            ) from None
        raise report.error(
            f"the archive is truncated or damaged ({printable(str(error))}); get a fresh copy"
        ) from None


def _open(path: str, name: str) -> IO[bytes]:
    try:
        return open(path, "rb")
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise MissingFileError(f"the input file {name} does not exist; check the path") from None
    except IsADirectoryError:
        raise StorageError(f"{name} is a folder; name the files in it") from None


def _stdin() -> IO[Any]:
    if sys.stdin is None or sys.stdin.closed:
        raise StorageError("standard input is closed; pipe the data in, or name a file")
    return getattr(sys.stdin, "buffer", sys.stdin)


def _reader_of(file: IO[Any]) -> Callable[[int], bytes]:
    if isinstance(file, io.TextIOBase):
        return lambda size: file.read(size).encode(errors="surrogatepass")
    return getattr(file, "read1", file.read)


def _regular_size(file: IO[Any]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except (OSError, AttributeError):  # an in-memory stream
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _wait_for(file: IO[Any], seconds: float) -> bool:
    """Whether there is something to read within `seconds`. No thread, so Ctrl-C acts at once."""
    try:
        if sys.platform == "win32":  # where `select` takes only sockets
            import _winapi
            import msvcrt

            pipe, deadline = msvcrt.get_osfhandle(file.fileno()), time.monotonic() + seconds
            while not _winapi.PeekNamedPipe(pipe)[0]:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.01)
            return True
        return bool(select.select([file], [], [], seconds)[0])
    except (OSError, ValueError, TypeError):  # a file or a closed pipe never keeps us waiting
        return True

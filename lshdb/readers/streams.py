"""The bytes of a file or of standard input, unpacked, with the pauses of a live feed."""

import io
import os
import re
import select
import stat
import sys
import tarfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TypeVar, cast

from lshdb.errors import Error, InputError, MissingFileError, StorageError
from lshdb.keys import quote
from lshdb.progress import Progress, silent
from lshdb.readers import archives
from lshdb.readers.options import InputOptions
from lshdb.readers.report import Report, printable
from lshdb.workspace import Spool

CHUNK_BYTES = 2**18  # small enough for the arrays made from a chunk to stay in cache
PAUSE_SECONDS = 0.3
_MAGIC_BYTES = 512
_MOST_LAYERS = 4
# Past this size, what has expanded more than this many times is refused. Edge lists expand 3 to 20.
_LARGE_BYTES, _MOST_EXPANSION = 2**28, 500

T = TypeVar("T")


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be looked at. A read returns what has arrived."""

    def __init__(self, read: Callable[[int], bytes]) -> None:
        self._read = read
        self.done = 0
        self.head = self.unread = b""
        # Stop at a line end, which no magic number holds: a live feed may send no more for now.
        while len(self.head) < _MAGIC_BYTES and not re.search(rb"[\r\n]", self.head):
            if not self.look_further():
                break

    def look_further(self) -> bool:
        """Lengthen the head, before anything is read. Return False at the end."""
        more = self._read(CHUNK_BYTES)
        self.head = self.unread = self.head + more
        return bool(more)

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
        self._seekable: IO[bytes] | None = None
        self._name = name
        self.package: list[str] = []  # the members of a zip archive that is one document
        for _ in range(_MOST_LAYERS):
            if not (content := self._unwrapped()):
                break
            self._content, self._seekable = _Peeked(content), None
        self.head = self._content.head
        self.suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz|zst)$", "", self._name.lower()))[1]

    def long_head(self) -> bytes:
        """Return at least a chunk, or all there is. This waits, so it is not for live feeds."""
        while not self._content.done and len(self._content.head) < CHUNK_BYTES:
            if not self._content.look_further():
                break
        return self._content.head

    def explained(self, items: Iterator[T]) -> Iterator[T]:
        """Yield items that are read from this stream. Failures to read it become our errors."""
        with _failures_explained(self.report):
            yield from items

    def beside(self, file: IO[bytes]) -> "Stream":
        """Return a stream of other content that was made from this, under the same report."""
        return Stream(file, "", self.report, silent, self._stack)

    def read(self, size: int) -> bytes:
        """Read `size` bytes, or fewer at the end. Memory is spent only on what is really there."""
        parts = []
        while size and (part := self._next(min(size, CHUNK_BYTES))):
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def chunks(self, live: bool) -> Iterator[bytes]:
        """Yield the content. If `live`, an empty chunk marks that the feed has kept us waiting."""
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

    def buffered(self) -> IO[bytes]:
        """Return the content as a file object, for reading it once from its start."""
        return io.BufferedReader(self._content)

    def seekable(self) -> IO[bytes]:
        """Return the whole content, for formats that are read from their end."""
        if self._seekable is None:
            plain = self._content is self._outer
            if plain and self._size and self._file.tell() == len(self._outer.head):
                self._seekable = self._file
            else:
                copy = Spool(self.report.options.workspace, "uint8")
                for chunk in self.chunks(live=False):
                    copy.append_bytes(chunk)
                self._seekable = copy.as_file()
        self._seekable.seek(0)
        return self._seekable

    def _next(self, size: int) -> bytes:
        chunk, done = self._content.read(size), self._done()
        self._limit_expansion(done, self._content.done)
        self._progress("reading", done, self._size)
        return chunk

    def _limit_expansion(self, packed: int, unpacked: int) -> None:
        if unpacked > max(_LARGE_BYTES, _MOST_EXPANSION * packed):
            raise self.report.error(
                f"it expands to over {_MOST_EXPANSION} times its size, so it holds little but "
                "repeats or blanks; if it is sound, unpack it first"
            )

    def _unwrapped(self) -> Callable[[int], bytes] | None:
        """Return what reads the content of the outermost archive or compression, if any."""
        head = self._content.head
        for compression, (magic, unpack) in archives.COMPRESSIONS.items():
            if re.match(magic, head):
                self.report.wrappings.append(compression)
                return _reader_of(unpack(self._content))
        if archives.is_tar(head):
            return _reader_of(self._tar_member())
        member = self._zip_member() if head.startswith(archives.ZIP_MAGIC) else None
        return _reader_of(member) if member else None

    def _tar_member(self) -> IO[bytes]:
        archive = self._stack.enter_context(tarfile.TarFile(fileobj=self.seekable()))
        self._choose_member("tar", [each.name for each in archive if each.isfile()])
        return cast(IO[bytes], archive.extractfile(self._name))

    def _zip_member(self) -> IO[bytes] | None:
        file = self.seekable()
        try:
            archive = self._stack.enter_context(zipfile.ZipFile(file))
            if archives.is_package(names := archive.namelist()):
                self.package, parts = names, archive.infolist()
                packed = sum(part.compress_size for part in parts)
                self._limit_expansion(packed, sum(part.file_size for part in parts))
                return None
            self._choose_member("zip", names)
            return self._stack.enter_context(archive.open(self._name))
        except Error:
            raise
        except (RuntimeError, ValueError, OSError):  # a password, an unknown method, bad offsets
            raise self.report.error(
                "the zip archive is encrypted, damaged or of an unknown kind; unpack it first"
            ) from None

    def _choose_member(self, archive: str, names: list[str]) -> None:
        try:
            self._name = archives.data_file(names)
        except InputError as error:
            raise self.report.error(error) from None
        self.report.wrappings.append(
            archive if len(names) == 1 else f"{quote(self._name)} in {archive}"
        )
        if self._seekable is self._file:
            self._done = self._file.tell


@contextmanager
def open_stream(
    path: str, options: InputOptions, progress: Progress, file: IO[Any] | None = None
) -> Iterator[Stream]:
    """Open a path, or standard input for "-". Failures while it is read become our errors.

    With a `file`, the path is only its name in messages.
    """
    name = "standard input" if path == "-" else path if path.isprintable() else repr(path)
    report = Report(name or "''", options, path)
    with _failures_explained(report), ExitStack() as stack:
        opened = file or (_stdin() if path == "-" else stack.enter_context(_open(path, name)))
        yield Stream(opened, "" if file else path, report, progress, stack)


@contextmanager
def _failures_explained(report: Report) -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except (OSError, *archives.FAILURES) as error:
        if isinstance(error, OSError) and error.errno:
            raise StorageError(
                f"{report.source} cannot be read: {error.strerror}; check the path and its "
                "permissions"
            ) from None
        raise report.error(
            f"the archive is truncated or damaged ({printable(str(error))}); get a fresh copy"
        ) from None


def _open(path: str, name: str) -> IO[bytes]:
    try:
        return open(path, "rb")
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise MissingFileError(f"the input file {name} does not exist; check the path") from None


def _stdin() -> IO[Any]:
    if sys.stdin is None or sys.stdin.closed:
        raise StorageError("standard input is closed; pipe the data in, or name a file")
    return getattr(sys.stdin, "buffer", sys.stdin)


def _reader_of(file: IO[Any]) -> Callable[[int], bytes]:
    if isinstance(file, io.TextIOBase):
        return lambda size: file.read(size).encode(errors="surrogatepass")
    read: Callable[[int], bytes] = getattr(file, "read1", None) or file.read
    return read


def _regular_size(file: IO[Any]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except (OSError, AttributeError):  # an in-memory stream
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _wait_for(file: IO[Any], seconds: float) -> bool:
    """Wait up to `seconds` for something to read. No thread is used, so Ctrl-C acts at once."""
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

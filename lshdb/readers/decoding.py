"""A stream as numbered blocks of whole lines in UTF-8, whatever its encoding and line ends."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from lshdb.errors import InputError
from lshdb.limits import MAX_LINE_BYTES
from lshdb.readers.streams import Stream
from lshdb.readers.table import in_chunks

SAMPLE_LINES = 1000
_SAMPLE_BYTES = 2**20
_PREAMBLE_BYTES = 2**22
# A large block has at most one field for every 7 values in a step, and one chunk for every 2**16.
_STEP_PER_FIELD, _STEP_PER_CHUNK = 7, 2**16
_PREAMBLE_LINES = 20_000  # of comments and blank lines, before detection gives up
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)""")


class Lines(NamedTuple):
    """Lines with their ends as written. A block without data marks a pause in a live feed."""

    first_line: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        # Split as bytes: str.splitlines would also cut at U+2028 and the like, which keys may hold.
        return enumerate(map(bytes.decode, self.data.splitlines(True)), self.first_line)


class Text:
    """Lets detection look at the first lines, and then hands out all of them."""

    def __init__(
        self,
        stream: Stream,
        live: bool = False,
        *,
        is_sheet: bool = False,
        holds_texts: bool = False,
    ) -> None:
        self._holds_texts = holds_texts  # then a line that is too long is one bad row
        self.report, self.is_sheet = stream.report, is_sheet
        self.report.unit = "row" if is_sheet else "line"
        self.encoding = encoding_of(stream.head, self.report.options.encoding)
        if not self.encoding.startswith("utf-8"):
            self.report.wrappings.append(self.encoding)
        self._stream, self._live = stream, live
        self._line = 1
        self._decoded = self._decode(stream.chunks(live))
        self._fresh = self._cut(self._decoded)
        self._held: deque[Lines] = deque()
        self._failure: Exception | None = None
        self._paused = False

    @property
    def lines_read(self) -> int:
        return self._line - 1

    def sample(self, has_data: Callable[[list[str]], bool]) -> list[str]:
        """Return the first lines. A pause ends them as soon as `has_data` accepts them."""
        while True:
            size = sum(len(block.data) for block in self._held)
            full = self._line > SAMPLE_LINES or size >= _SAMPLE_BYTES
            if full or self._paused:
                lines = self._held_lines()
                if size >= _PREAMBLE_BYTES or len(lines) == _PREAMBLE_LINES or has_data(lines):
                    return lines
            if not self._hold_another():
                lines = self._held_lines()
                if self._failure and not has_data(lines):
                    raise self._failure
                return lines

    def blocks(self, first_line: int = 1) -> Iterator[Lines]:
        """Yield everything from `first_line` on, which lies within the sample or just after it."""
        while self._held:
            block = self._held.popleft()
            if block.first_line < first_line:
                lines = block.data.splitlines(True)[first_line - block.first_line :]
                block = Lines(first_line, b"".join(lines))
            if block.data:
                yield block
        if self._failure:
            raise self._failure
        if self._paused:
            yield Lines(self._line, b"")
        yield from self._fresh

    def large_blocks(self, first_line: int, width: int) -> Iterator[Lines]:
        """Yield the blocks several at a time, which spreads the fixed cost of array operations.

        The first comes alone, since any comments at the top make it go row by row.
        """
        step, blocks = self.report.options.workspace.step, self.blocks(first_line)
        fields = width * self._line // max(len(self._held), 1)
        count = step // max(_STEP_PER_FIELD * fields, _STEP_PER_CHUNK)
        yield from islice(blocks, 1)
        for some in in_chunks(blocks, 1 if self._live else max(count, 1)):
            yield Lines(some[0].first_line, b"".join(block.data for block in some))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield every line with its number."""
        return (line for block in self.blocks() for line in block.lines())

    def chunks(self) -> Iterator[bytes]:
        """Yield everything in pieces that may end within a line, so lines can have any length."""
        sampled = self._held or self._failure
        for chunk in (block.data for block in self.blocks()) if sampled else self._decoded:
            if isinstance(chunk, InputError):
                raise self.report.error(chunk)
            if chunk:
                yield chunk

    def _hold_another(self) -> bool:
        try:
            block = next(self._fresh, None)
        except Exception as failure:  # raised later, once the lines before it are handed out
            self._failure, block = failure, None
        if block is not None:
            self._paused = not block.data
            self._held.append(block)
        return block is not None

    def _held_lines(self) -> list[str]:
        lines: list[str] = []
        wanted = SAMPLE_LINES
        for block in self._held:
            for _, line in block.lines():
                lines.append(line)
                wanted -= line[0] not in "#%\r\n"
                if not wanted or len(lines) == _PREAMBLE_LINES:
                    return lines
        return lines

    def _decode(self, chunks: Iterator[bytes]) -> Iterator[bytes | InputError]:
        """Yield chunks of valid UTF-8. At the first bytes that are not text, an error ends them."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        try:
            for chunk in chunks:
                state = decoder.getstate()
                if not chunk or (self.encoding == "utf-8" and not state[0] and chunk.isascii()):
                    yield chunk
                elif text := decoder.decode(chunk):
                    yield text.encode()
            chunk, state = b"", decoder.getstate()
            decoder.decode(chunk, final=True)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                decoder.setstate(state)
                good = max(0, len(chunk) - (len(error.object) - error.start))
                if text := decoder.decode(chunk[:good]):
                    yield text.encode(errors="replace")
            is_binary = b"\0" in chunk and self.encoding == "utf-8"
            yield self._binary() if is_binary else self._undecodable()

    def _cut(self, chunks: Iterator[bytes | InputError]) -> Iterator[Lines]:
        rest, is_skipping = bytearray(), False
        for chunk in chunks:
            if isinstance(chunk, InputError):
                raise self.report.error(chunk, self._line)
            if is_skipping and chunk:
                if not (line_end := re.search(rb"[\r\n]", chunk)):
                    continue
                chunk, is_skipping = chunk[line_end.start() :], False
            text, nul, _ = chunk.partition(b"\0")
            start = max(0, len(rest) - 1)
            rest += text
            # A CR at the very end may be half of a CRLF, unless nothing more is coming for now.
            last = len(rest) - bool(chunk and not nul)
            end = max(rest.rfind(b"\n", start), rest.rfind(b"\r", start, last)) + 1
            if len(rest) > MAX_LINE_BYTES and not any(
                rest.find(mark, start, MAX_LINE_BYTES + 1) >= 0 for mark in (b"\n", b"\r")
            ):
                too_long = InputError(
                    f"the line is longer than the limit of {MAX_LINE_BYTES // 2**20} MiB; "
                    "give one row a line"
                )
                if not self._holds_texts:
                    raise self.report.error(too_long, self._line)
                self.report.reject(too_long, self._line)
                line_end = re.search(rb"[\r\n]", rest)
                cut, is_skipping = line_end.start() if line_end else len(rest), not line_end
                del rest[:cut]
                end = max(end - cut, 0)
            if end:
                yield self._numbered(bytes(memoryview(rest)[:end]))
                del rest[:end]
            if nul:
                raise self.report.error(self._binary(), self._line)
            if not chunk:
                yield Lines(self._line, b"")
        if rest:
            yield self._numbered(bytes(rest) + b"\n")

    def _numbered(self, data: bytes) -> Lines:
        block = Lines(self._line, data)
        # Several times faster than bytes.count.
        self._line += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if b"\r" in data:
            self._line += data.count(b"\r") - data.count(b"\r\n")
        return block

    def _binary(self) -> InputError:
        head = self._stream.head
        if head.startswith(b"SQLite format 3"):
            return InputError(
                "this is a binary SQLite database, but not an lshdb index; pipe a query in, as "
                "with: sqlite3 "
                '-header -csv FILE "SELECT source, target FROM edges" | lshdb build INDEX -'
            )
        return InputError(
            "this is binary data, not text; give a text file, or name its --input-format or "
            "--encoding"
        )

    def _undecodable(self) -> InputError:
        return InputError(
            f"this is not {self.encoding.removesuffix('-sig')} text; unless the file is binary, "
            "name its --encoding, such as cp1252"
        )


def encoding_of(head: bytes, given: str | None) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if given:
        return codecs.lookup(given).name
    if declared := _XML_ENCODING.match(head):
        with suppress(LookupError, UnicodeError):
            # Not so for a file that says UTF-16, and has since been saved as something else.
            if declared[0].decode(name := declared[1].decode()).startswith("<?xml"):
                return codecs.lookup(name).name
    # Without a mark, UTF-16 shows in the zero half of digits, separators and Latin letters.
    even, odd = head[0:512:2], head[1:512:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) * 2 > len(high) > 1 and low.count(0) * 20 <= len(low):
            return encoding
    return "utf-8"

"""The vectorised path: the fields of a block whose lines all have the same plain shape.

Whatever is in doubt is declined, and the general path in `fields` reads that block.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ints, Mask

_LINE_FEED, _TAB, _SPACE, _QUOTE, _ZERO, _POINT, _MINUS = b'\n\t "0.-'
_SHORT_DECIMAL = 11  # bytes
_POWERS_OF_TEN = 10.0 ** np.arange(9)
_LEAST_NUMBERS = np.array([0, 0, *(10**power for power in range(1, 8))])  # of each length
_EVERY_BYTE = 0x0101010101010101
# For each length, the bytes that a field fills of the 8-byte word that it ends.
_FIELD_MASKS = np.array([2**64 - 2 ** (64 - 8 * length) for length in range(9)], np.uint64)


class Grid(NamedTuple):
    """Field `j` of line `i` is `data[starts[i, j]:ends[i, j]]`."""

    data: bytes
    starts: Ints
    ends: Ints

    def tokens(self, columns: Sequence[int]) -> list[bytes]:
        """Return the raw fields of some columns, row after row, with their quotes and padding."""
        if len(columns) == 1:
            starts, ends = (bounds.ravel().tolist() for bounds in self.bounds(columns))
            return [self.data[start:end] for start, end in zip(starts, ends, strict=True)]
        cut = np.frombuffer(self.data, np.uint8).copy()
        cut[self.ends] = 0  # text holds no NUL
        every = cut.tobytes().split(b"\0")
        every.pop()
        rows, width = self.ends.shape
        if list(columns) == list(range(width)):
            return every
        chosen = [b""] * (rows * len(columns))
        for place, column in enumerate(columns):
            chosen[place :: len(columns)] = every[column::width]
        return chosen

    def bounds(self, columns: Sequence[int]) -> tuple[Ints, Ints]:
        if list(columns) == list(range(self.ends.shape[1])):
            return self.starts, self.ends
        return self.starts.take(columns, axis=1), self.ends.take(columns, axis=1)

    def are_bare(self, starts: Ints, ends: Ints) -> bool:
        """Say whether the fields between these offsets have neither quotes nor padding."""
        if b'"' in self.data or not self.data.isascii():
            return False
        data = np.frombuffer(self.data, np.uint8)
        return bool(min(data.take(starts).min(), data.take(ends - 1).min()) > _SPACE)

    def integers(self, columns: Sequence[int]) -> Ints | None:
        """Return the columns as ints, if all are spelled as by `str`, in up to 8 digits."""
        if not self.data[self.starts[0, columns[0]] : self.ends[0, columns[0]]].isdigit():
            return None
        starts, ends = self.bounds(columns)
        lengths = ends - starts
        if lengths.min() < 1 or lengths.max() > 8:
            return None
        numbers, doubtful = self._digits(ends, lengths)
        leading_zero = numbers < _LEAST_NUMBERS.take(lengths)
        return None if doubtful.any() or leading_zero.any() else numbers

    def decimals(self, columns: Sequence[int], comma: bool) -> Floats | None:
        """Return the columns as floats, if they all are. `comma` allows a decimal comma."""
        grid = self._replace(data=self.data.replace(b",", b".")) if comma else self
        starts, ends = self.bounds(columns)
        if (ends - starts).mean() > _SHORT_DECIMAL:
            values = _floats(grid.tokens(columns))
            return None if values is None else values.reshape(ends.shape)
        values, doubtful = grid._short_decimals(columns)
        spans = zip(starts[doubtful].tolist(), ends[doubtful].tolist(), strict=True)
        others = _floats([grid.data[start:end] for start, end in spans])
        if others is None:
            return None
        values[doubtful] = others
        return values

    def _short_decimals(self, columns: Sequence[int]) -> tuple[Floats, Mask]:
        """Return the fields that look like -12.345, and a mask of the others."""
        data = np.frombuffer(self.data, np.uint8)
        starts, ends = self.bounds(columns)
        found = np.flatnonzero(data == _POINT)
        points = self.ends.copy()
        points.put(self.ends.ravel().searchsorted(found), found)
        points = points.take(columns, axis=1)
        negative = data.take(starts) == _MINUS
        before, after = points - starts - negative, np.maximum(ends - points - 1, 0)
        whole, bad_whole = self._digits(points, before)
        fraction, bad_fraction = self._digits(ends, after)
        # Both sides of the division are exact, so it rounds as float() does.
        scale = _POWERS_OF_TEN.take(after, mode="clip")
        values = (whole * scale + fraction) / scale
        np.negative(values, out=values, where=negative)
        return values, bad_whole | bad_fraction | (before < 1) | (before > 7) | (after > 8)

    def _digits(self, ends: Ints, lengths: Ints) -> tuple[Ints, Mask]:
        """Return the numbers in up to 8 bytes before `ends`, and where those are not digits."""
        # Load the 8 bytes as one word, and convert all of its digits at once.
        words = np.ndarray(len(self.data), "<u8", bytes(8) + self.data, strides=(1,))[ends]
        words ^= np.uint64(_ZERO * _EVERY_BYTE)
        words &= _FIELD_MASKS.take(lengths, mode="clip")
        above_nine = words + np.uint64(0x76 * _EVERY_BYTE)
        above_nine |= words
        above_nine &= np.uint64(0x80 * _EVERY_BYTE)
        for digits, mask in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
            words *= np.uint64((10**digits << 8 * digits) + 1)
            words >>= np.uint64(8 * digits)
            words &= np.uint64(mask)
        return words.view(np.int64), above_nine != 0


def _floats(tokens: list[bytes]) -> Floats | None:
    if b"_" in b"".join(tokens):  # float() would take 1_0 for 10
        return None
    try:
        return np.fromiter(map(float, tokens), np.float64, len(tokens))
    except ValueError:
        return None


def find_grid(block: bytes, delimiter: str, width: int) -> Grid | None:
    """Return a block's grid, if each line is one row of `width` fields and none is a comment."""
    if not delimiter.isascii():
        return None
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = np.frombuffer(block, np.uint8)
    breaks = data == _LINE_FEED
    separators = breaks | (data == ord(delimiter))
    if delimiter == " " and b"\t" in block:
        separators |= data == _TAB
    if b'"' in block and not _drop_quoted(separators, data == _QUOTE):
        return None
    ends: Ints = np.flatnonzero(separators)
    starts: Ints = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    if delimiter == " " and not (filled := ends > starts).all():
        starts, ends = starts[filled], ends[filled]
    rows = np.count_nonzero(breaks)
    if len(ends) != rows * width:
        return None
    starts, ends = starts.reshape(rows, width), ends.reshape(rows, width)
    if not breaks.take(ends[:, -1]).all():  # padding at the end of a line, or uneven rows
        line_ends = np.flatnonzero(breaks)
        if (ends[:, -1] > line_ends).any() or (starts[1:, 0] <= line_ends[:-1]).any():
            return None
    if (b"#" in block or b"%" in block) and np.isin(data[starts[:, 0]], list(b"#% \t")).any():
        return None
    return Grid(block, starts, ends)


def _drop_quoted(separators: Mask, quotes: Mask) -> bool:
    """Clear the separators within quotes, and say whether all quotes enclose whole fields."""
    inside = np.logical_xor.accumulate(quotes)
    plain = ~(separators | quotes)
    opens_late = quotes[1:] & inside[1:] & plain[:-1]
    closes_early = quotes[:-1] & ~inside[:-1] & plain[1:]
    separators &= ~inside
    return not (inside[-1] or opens_late.any() or closes_early.any())

"""A hash table over packed names, in which a whole batch is looked up by array operations.

A name is hashed and compared as a row of 64-bit words, padded with zeros. Every byte is compared,
so a collision costs only time.
"""

import os
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, Ints
from lshdb.packed_names import PADDING, PackedNames
from lshdb.resources import in_parallel

Words = NDArray[np.uint64]
Buffer = bytes | NDArray[np.uint8]

_MOST_WORDS = PADDING // 8  # a name that does not fit in so many, with its NUL, goes into a dict
_MOST_LOAD = 0.35  # the share of the slots that may be in use
_NAMES_AT_ONCE = 1 << 14
_FIELDS_PER_THREAD = 1 << 15  # with fewer, the threads mostly wait for the interpreter
_ALL_BITS = 2**64 - 1
# For each word of a row and each length of a name, the bytes that the name fills.
_MASKS = (np.tri(PADDING, PADDING, -1, np.uint8) * np.uint8(255)).view("<u8").T.copy()
# These are drawn anew in each process, so that no input can be made to collide. No result depends
# on them, since names are numbered in the order in which they come.
_MULTIPLIERS = np.frombuffer(os.urandom(8 * _MOST_WORDS), np.uint64) | np.uint64(1)
_MIXER = 0x9E3779B97F4A7C15


class NameIndex:
    """The positions of the distinct `names`, which others may append to as well."""

    def __init__(self, names: PackedNames) -> None:
        self.names = names
        self.indexed = 0  # the number of names that the table knows
        self._slots: Ids = np.zeros(2, np.uint32)  # a position + 1, or 0 for an empty slot
        self._long: dict[bytes, int] = {}

    def update(self) -> None:
        """Take in the names that were appended since the last call."""
        count = len(self.names)
        if count > _MOST_LOAD * len(self._slots):
            del self._slots  # so that the old table and the new one are not held at once
            self._slots = np.zeros(1 << int(count / _MOST_LOAD).bit_length(), np.uint32)
            self.indexed = 0
        for start in range(self.indexed, count, _NAMES_AT_ONCE):
            self._place(np.arange(start, min(start + _NAMES_AT_ONCE, count)))
        self.indexed = count

    def find(self, name: bytes) -> int | None:
        """Return the position of one name among those that the last `update` took in."""
        if len(name) >= PADDING:
            return self._long.get(name)
        count = len(name) // 8 + 1
        words = struct.unpack(f"<{count}Q", name.ljust(8 * count, b"\0"))
        total = sum((word ^ word >> 32) * _MULTIPLIERS.item(at) for at, word in enumerate(words))
        total &= _ALL_BITS
        slot = ((total ^ total >> 29) * _MIXER & _ALL_BITS) >> self._shift
        while entry := self._slots.item(slot):
            if self.names.raw(entry - 1) == name:
                return int(entry - 1)
            slot = (slot + 1) % len(self._slots)
        return None

    def enter(
        self,
        data: Buffer,
        starts: Ints,
        ends: Ints,
        before_adding: Callable[[PackedNames], object] | None = None,
    ) -> Ids:
        """Return the position of each field of a buffer, and append those that are new, in order.

        `before_adding` is shown the new names. If it raises an error, they are not added.
        """
        self.update()
        entries, hashes = self._look_up(data, starts, ends)
        while len(missing := np.flatnonzero(entries == 0)):
            new = missing[np.sort(np.unique(hashes[missing], return_index=True)[1])]
            if before_adding:
                before_adding(PackedNames.from_fields(data, starts[new], ends[new]))
            self.names.extend_fields(data, starts[new], ends[new])
            self.update()
            entries[missing] = self._look_up(data, starts[missing], ends[missing])[0]
        entries -= 1
        return entries

    def enter_names(self, names: PackedNames, positions: NDArray[Any] | None = None) -> Ids:
        """Do what `enter` does for some other names, or for those at certain positions."""
        positions = np.arange(len(names)) if positions is None else positions
        found = np.empty(len(positions), np.uint32)
        for start in range(0, len(positions), _NAMES_AT_ONCE):
            some = names.take(positions[start : start + _NAMES_AT_ONCE])
            bounds = some.bounds(np.arange(len(some)))
            found[start : start + len(some)] = self.enter(some.data[: some.size], *bounds)
        return found

    @property
    def _shift(self) -> int:
        """The number of low bits to drop from a hash, which leaves its first slot."""
        return 65 - len(self._slots).bit_length()

    def _look_up(self, data: Buffer, starts: Ints, ends: Ints) -> tuple[Ids, Words]:
        """Return each field's position + 1, or 0 if it is not there, and a hash of the field."""
        lengths = ends - starts
        long = np.flatnonzero(lengths >= PADDING).tolist()
        lengths[long] = 0
        padded, shift = bytes(data) + bytes(PADDING), np.uint64(self._shift)
        entries, hashes = np.empty(len(starts), np.uint32), np.empty(len(starts), np.uint64)

        def look_up(part: slice) -> None:
            fields = _as_words(padded, starts[part], lengths[part])
            hashes[part] = _hashes(fields)
            slots = (hashes[part] >> shift).view(np.int64)
            entries[part] = self._probe(fields, lengths[part], slots)

        # A look-up mostly waits for memory, and several cores can wait at once.
        in_parallel(look_up, len(starts), _FIELDS_PER_THREAD)
        for place in long:
            name = padded[starts[place] : ends[place]]
            entries[place], hashes[place] = self._long.get(name, -1) + 1, hash(name) & _ALL_BITS
        return entries, hashes

    def _probe(self, fields: Words, lengths: Ints, slots: Ints) -> Ids:
        """Walk on from each field's first slot, until that has the field or is empty."""
        found: Ids = self._slots.take(slots)
        entries, places = found, np.arange(len(slots))
        while self.indexed:
            starts, ends = self.names.bounds(np.maximum(entries, 1) - 1)
            differences = _as_words(self.names.data, starts, lengths, fields.shape[1]) ^ fields
            differs = (ends - starts - lengths).view(np.uint64)
            for word in differences.T:
                differs |= word
            if not len(others := np.flatnonzero((differs != 0) & (entries != 0))):
                break
            fields, lengths, places = fields[others], lengths[others], places[others]
            slots = (slots[others] + 1) % len(self._slots)
            found[places] = entries = self._slots.take(slots)
        return found

    def _place(self, positions: Ints) -> None:
        """Give a slot to each of the names at some positions."""
        starts, ends = self.names.bounds(positions)
        is_short = ends - starts < PADDING
        self._long.update((self.names.raw(at), at) for at in positions[~is_short].tolist())
        hashes = _hashes(_as_words(self.names.data, starts[is_short], (ends - starts)[is_short]))
        entries, slots = positions[is_short] + 1, (hashes >> np.uint64(self._shift)).view(np.int64)
        while len(entries):
            is_free = self._slots[slots] == 0
            self._slots[slots[is_free]] = entries[is_free]
            has_lost = self._slots[slots] != entries
            entries, slots = entries[has_lost], (slots[has_lost] + 1) % len(self._slots)


def _as_words(padded: Buffer, starts: Ints, lengths: Ints, words: int = 0) -> Words:
    """Return a row for each field of a buffer that ends in `PADDING` spare bytes."""
    words = words or int(lengths.max(initial=0)) // 8 + 1
    windows = np.ndarray(len(padded) - PADDING + 1, f"V{8 * words}", padded, strides=(1,))
    rows: Words = windows[starts].view("<u8").reshape(-1, words)
    for word in range(int(lengths.min(initial=PADDING)) // 8, words):
        rows[:, word] &= _MASKS[word].take(lengths)
    return rows


def _hashes(rows: Words) -> Words:
    """Hash each row. Padding adds nothing, so a hash does not depend on the rows' width."""
    hashes: Words = (rows ^ (rows >> np.uint64(32))) @ _MULTIPLIERS[: rows.shape[1]]
    hashes ^= hashes >> np.uint64(29)
    hashes *= np.uint64(_MIXER)
    return hashes

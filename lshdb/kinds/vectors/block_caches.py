"""Caches of sketches and vectors, which after a write read only the changed blocks again.

Both caches give a lower bound on each key's squared distance from a query. For the cosine, that is
the distance between the vectors at length 1.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids, Mask, Matrix, contains, run_bounds
from lshdb.kinds.vectors import costs, sketch_tables
from lshdb.kinds.vectors.contents import scorable
from lshdb.kinds.vectors.hashing import measure_of
from lshdb.kinds.vectors.measures import product_slack
from lshdb.kinds.vectors.sketch_tables import BLOCK
from lshdb.kinds.vectors.sketches import Words, greatest_cosines, scaled, sketch_words
from lshdb.kinds.vectors.tables import VECTORS
from lshdb.store.failures import DamageError
from lshdb.store.names import KEYS
from lshdb.store.session import Session

_AT_ONCE = 1 << 13  # keys whose bits are counted together, within the processor's cache


class Bounds(NamedTuple):
    """Lower bounds for some keys: each one's squared distance is at least `squares + offset`."""

    ids: Ids  # ascending
    squares: Floats  # infinite where there is no key
    offset: float


class _BlockCache(ABC):
    """A cache whose subclasses keep arrays with one slot for each of `ids`."""

    def __init__(self, session: Session) -> None:
        self.ids: Ids = np.empty(0, np.uint32)
        self._digests: dict[int, int] = {}

    @classmethod
    def of(cls, session: Session) -> Self:
        """Return the session's cache of this class, brought up to date."""
        # It is out of the session's reach while it changes, in case that fails.
        cache: Self = session.block_caches.pop(cls, None) or cls(session)
        cache._catch_up(session, session.cached(_digests))
        session.block_caches[cls] = cache
        return cache

    def _catch_up(self, session: Session, digests: dict[int, int]) -> None:
        """Make room for the blocks that exist now, and read those whose digests have changed."""
        if digests is self._digests:
            return
        blocks = np.array(sorted(digests), np.int64)
        if digests.keys() != self._digests.keys():
            ids = (blocks[:, None] * BLOCK + np.arange(BLOCK)).ravel().astype(np.uint32)
            if np.array_equal(ids[: len(self.ids)], self.ids):  # slices need no second copy
                self._rearrange(len(ids), slice(len(self.ids)), slice(None))
            else:
                self._rearrange(len(ids), contains(self.ids, ids), contains(ids, self.ids))
            self.ids = ids
        stale = np.array(sorted(block for block, _ in digests.items() - self._digests.items()), int)
        runs = run_bounds(stale - np.arange(len(stale))).tolist()
        for start, stop in pairwise(runs):
            first = int(blocks.searchsorted(stale[start])) * BLOCK
            self._read(session, slice(first, first + (stop - start) * BLOCK))
        if self._count() != session.key_count:
            raise DamageError("the sketches or the vectors do not match the keys")
        self._digests = digests

    @abstractmethod
    def _rearrange(self, slots: int, filled: Mask | slice, kept: Mask | slice) -> None:
        """Make new arrays of so many slots, and copy the old slots `kept` into those `filled`."""

    @abstractmethod
    def _read(self, session: Session, slots: slice) -> None:
        """Fill the slots of some consecutive blocks from the file."""

    @abstractmethod
    def _count(self) -> int: ...


class SketchCache(_BlockCache):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.lengths: Floats = np.empty(0)
        self.bits: Words = np.empty((sketch_words(session.settings.dimensions or 0), 0), np.uint64)

    def stored(self, key_id: int) -> tuple[float, Words]:
        """Return a key's length from the centre, and the bits of its sketch."""
        slot = self.ids.searchsorted(np.uint32(key_id))
        if slot == len(self.ids) or self.ids[slot] != key_id or self.lengths[slot] == np.inf:
            raise DamageError("a key has no sketch")
        return self.lengths[slot], self.bits[:, slot]

    def bounds(self, length: float, own: Words, recall: float) -> Bounds:
        """Return bounds for a query's sketch, each of which holds with probability `recall`."""
        counts = np.empty(self.bits.shape, np.uint8)
        for start in range(0, len(self.ids), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            np.bitwise_count(self.bits[:, some] ^ own[:, None], out=counts[:, some])
        differences: NDArray[np.uint16] = np.add.reduce(
            counts[::2] + counts[1::2], axis=0, dtype=np.uint16
        )
        squares: Floats = np.asarray(2 * length * greatest_cosines(len(own), recall)).take(
            differences
        )
        np.subtract(self.lengths, squares, out=squares)
        squares *= self.lengths
        return Bounds(self.ids, squares, length * length * (1 - 1e-12))

    def _rearrange(self, slots: int, filled: Mask | slice, kept: Mask | slice) -> None:
        lengths, bits = np.empty(slots), np.empty((len(self.bits), slots), np.uint64)
        lengths[filled], bits[:, filled] = self.lengths[kept], self.bits[:, kept]
        self.lengths, self.bits = lengths, bits

    def _read(self, session: Session, slots: slice) -> None:
        for start in range(slots.start, slots.stop, 16 * BLOCK):
            some = slice(start, min(start + 16 * BLOCK, slots.stop))
            blocks = (self.ids[some][::BLOCK] // BLOCK).tolist()
            self.lengths[some], bits = sketch_tables.read_blocks(
                session.connection, blocks, len(self.bits)
            )
            self.bits[:, some] = bits.T

    def _count(self) -> int:
        return int(np.count_nonzero(self.lengths < np.inf))


class VectorCache(_BlockCache):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._scan = _Scan(session)
        self._rows: Matrix = np.empty((0, session.settings.dimensions or 0), np.float32)
        self._squares: Floats = np.empty(0)

    def bounds(self, vector: Matrix) -> Bounds:
        return self._scan.bounds(self.ids, self._rows, self._squares, vector)

    def _rearrange(self, slots: int, filled: Mask | slice, kept: Mask | slice) -> None:
        rows, squares = np.zeros((slots, self._rows.shape[1]), np.float32), np.empty(slots)
        rows[filled], squares[filled] = self._rows[kept], self._squares[kept]
        self._rows, self._squares = rows, squares

    def _read(self, session: Session, slots: slice) -> None:
        self._squares[slots], first = np.inf, int(self.ids[slots.start])
        span = first, int(self.ids[slots.stop - 1])
        for ids, vectors in VECTORS.pages(session.connection, self._rows.shape[1], span):
            places = ids + (slots.start - first)
            self._rows[places], self._squares[places] = self._scan.prepared(session, vectors)

    def _count(self) -> int:
        return int(np.count_nonzero(self._squares < np.inf))


class _Scan:
    """A scan that bounds distances by one float32 product of the vectors and the query.

    Vectors are taken from a point near the data, where such a product loses fewer digits than at
    the origin.
    """

    def __init__(self, session: Session) -> None:
        self._settings, dimensions = session.settings, session.settings.dimensions or 0
        self._centre, self._slack = np.zeros(dimensions, np.float32), product_slack(dimensions)
        if not measure_of(session.settings).angular:
            for _, vectors in VECTORS.pages(session.connection, dimensions):
                self._centre[:] = vectors.mean(axis=0, dtype=float)
                break

    def prepared(self, session: Session, vectors: Matrix) -> tuple[Matrix, Floats]:
        """Return the centred rows and their squared lengths, less room for rounding.

        A row that float32 cannot hold safely gets minus infinity, so that it is never ruled out.
        """
        with np.errstate(all="ignore"):
            rows = vectors - self._centre
            squares = np.einsum("ij,ij->i", rows, rows).astype(float)
            is_unsafe = ~((squares > 1e-24) & (squares < 1e36))
            if measure_of(session.settings).angular:
                rows *= (squares**-0.5).astype(np.float32)[:, None]
                squares[:] = 1
        scorable(session, vectors[is_unsafe])
        rows[is_unsafe], squares[is_unsafe] = 0, -np.inf
        return rows, squares * self._slack

    def bounds(self, ids: Ids, rows: Matrix, squares: Floats, vector: Matrix) -> Bounds:
        query = scaled(vector[None], self._settings)[0] - self._centre
        length = np.sqrt(query @ query)
        products = np.multiply(
            rows @ (query / (length or 1)).astype(np.float32), -2 * length, dtype=float
        )
        products += squares
        return Bounds(ids, products, length * length * self._slack)


def scan(session: Session, vector: Matrix) -> Iterator[Bounds]:
    """Yield certain bounds for all keys, from a cache if there is room or else page by page."""
    dimensions = len(vector)
    slots, held = len(session.cached(_digests)) * BLOCK, session.block_caches.get(VectorCache)
    is_dense = slots <= 4 * (session.key_count + BLOCK)  # deletions leave empty slots
    has_slots = held and slots <= len(held.ids)
    fits = has_slots or session.workspace.has_room_for(8 * slots * dimensions)
    if is_dense and fits and slots * dimensions <= costs.CACHED_VALUES:
        yield VectorCache.of(session).bounds(vector)
        return
    session.block_caches.pop(VectorCache, None)
    scanner = _Scan(session)
    for ids, vectors in VECTORS.pages(session.connection, dimensions):
        yield scanner.bounds(ids.astype(np.uint32), *scanner.prepared(session, vectors), vector)


def _digests(session: Session) -> dict[int, int]:
    """Return a digest for each block, which changes when any vector in the block does.

    A file without sketches has no digests. It gets random ones, so that any write makes every block
    stale.
    """
    if session.cached(sketch_tables.read_centre):
        return sketch_tables.digests(session.connection)
    blocks = range(-(-KEYS.limit(session.connection) // BLOCK))
    return dict.fromkeys(blocks, secrets.randbits(64))

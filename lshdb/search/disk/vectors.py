"""A vector query on the file: exact scores, and exact search by a blocked scan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ids, Matrix
from lshdb.families import Projections
from lshdb.search.disk.searcher import SCORE_COST, Searcher
from lshdb.search.request import Query
from lshdb.store import header
from lshdb.store.failures import DamageError
from lshdb.store.matrices import VECTORS
from lshdb.store.session import Session
from lshdb.store.sql import Connection

_CACHED_VALUES = 1 << 22  # a table up to this size stays in memory, at 12 bytes a value


class _Page(NamedTuple):
    """Vectors made ready for one matrix product: centred for distances, unit for cosines."""

    ids: Ids
    vectors: Matrix
    centre: Floats
    prepared: Floats
    squares: Floats


def _cached_pages(connection: Connection) -> list[_Page]:
    return []


def scan_cost(keys: int, dimensions: int) -> int:
    """The time of an exact scan, in bucket entries. The cache is not always warm."""
    cached = keys * dimensions <= _CACHED_VALUES
    return 10_000 + keys * (8 + dimensions // 8 if cached else SCORE_COST // 2 + dimensions // 2)


class VectorSearcher(Searcher):
    def __init__(self, session: Session, query: Query, vector: Matrix) -> None:
        super().__init__(session, query)
        assert isinstance(session.family, Projections)
        self._family = session.family
        self._cosine = session.settings.metric == "cosine"
        self._vector = self._checked(vector)
        self.perfect = float(self._cosine)

    def sign(self) -> bytes:
        return self._family.signatures(self._vector[None]).astype("<u4").tobytes()

    def exact_cost(self) -> int:
        return scan_cost(self.session.cached(header.read_counts).keys, len(self._vector))

    def score(self, ids: Ids) -> None:
        if len(ids):
            vectors = VECTORS.read(self.session.connection, ids.tolist(), len(self._vector))
            self._offer_vectors(ids, self._checked(vectors))

    def finish_exactly(self) -> None:
        """BLAS only rules keys out. It cancels digits, so the rest are scored term by term."""
        k, met = self.query.k, 0
        for page in self._pages():
            met += len(page.ids)
            low, high = self._bounds(page)
            min_score = self.min_score if self._cosine else -(self.min_score**2) * (1 + 1e-12)
            rows = np.flatnonzero(high >= min_score)
            rows = rows[self.is_open(page.ids[rows])]
            if len(rows) > 2 * k:
                rows = rows[high[rows] >= np.partition(low[rows], -k)[-k]]
            if len(rows):
                self._offer_vectors(page.ids[rows], page.vectors[rows])
        self.candidates = met - (self.own is not None)

    def _bounds(self, page: _Page) -> tuple[Floats, Floats]:
        """Bounds on the cosine, or on minus the squared distance."""
        query = self._vector - page.centre
        square = query @ query
        tolerance = 1e-15 * (len(query) + 16)
        if self._cosine:
            estimate = page.prepared @ (query / np.sqrt(square))
            return estimate - tolerance, estimate + tolerance
        magnitude = page.squares + square
        estimate = page.prepared @ (2 * query) - magnitude
        magnitude *= tolerance
        return estimate - magnitude, estimate + magnitude

    def _pages(self) -> Iterator[_Page]:
        kept = self.session.cached(_cached_pages)
        if kept:
            yield from kept
            return
        pages, values = [], 0
        for ids, vectors in VECTORS.pages(self.session.connection, len(self._vector)):
            prepared = self._checked(vectors).astype(float)
            centre = np.zeros(len(self._vector)) if self._cosine else prepared.mean(axis=0)
            prepared -= centre
            squares = np.einsum("ij,ij->i", prepared, prepared)
            if self._cosine:
                prepared /= np.sqrt(squares)[:, None]
            pages.append(_Page(ids.astype(np.uint32), vectors, centre, prepared, squares))
            yield pages[-1]
            values += vectors.size
            if values > _CACHED_VALUES:
                pages.clear()
        kept += pages

    def _offer_vectors(self, ids: Ids, vectors: Matrix) -> None:
        self.offer(ids, self._family.sign * self._family.scores(vectors, self._vector))

    def _checked(self, vectors: Matrix) -> Matrix:
        if self._cosine and not vectors.any(axis=-1).all():
            raise DamageError("a vector is zero")
        return vectors

"""A vector query on the file: exact scores, and exact search by a blocked scan."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ids, Matrix
from lshdb.search import costs
from lshdb.search.disk.searcher import Searcher
from lshdb.search.request import Query
from lshdb.store import header
from lshdb.store.matrices import VECTORS
from lshdb.store.session import Session
from lshdb.store.sql import Connection
from lshdb.store.vectors import VectorContents, scorable


class _Page(NamedTuple):
    """Vectors made ready for one matrix product: centred for distances, unit for cosines."""

    ids: Ids
    vectors: Matrix
    centre: Floats
    prepared: Floats
    squares: Floats


def _cached_pages(connection: Connection) -> list[_Page]:
    return []


class VectorSearcher(Searcher):
    has_hubs = False

    def __init__(self, session: Session, query: Query, target: Any, among: Ids | None) -> None:
        super().__init__(session, query, target, among)
        vector = target
        if isinstance(target, str):
            (self.own,) = session.key_ids([target])
            vector = VectorContents.read_item(session, self.own)
        self._vector, self._angular = scorable(session, vector), session.measure.angular
        self.size, self.cannot_match = len(vector), not session.settings.dimensions

    def exact_time(self) -> float:
        return costs.file_scan_time(self.session.cached(header.read_counts).keys, self.size)

    def score(self, ids: Ids) -> None:
        if len(ids):
            vectors = VECTORS.read(self.session.connection, ids.tolist(), len(self._vector))
            self._offer_vectors(ids, scorable(self.session, vectors))

    def finish_exactly(self) -> None:
        """A matrix product loses digits, so it only rules keys out. The rest are scored exactly."""
        k, met = self.query.k, 0
        for page in self._pages():
            met += len(page.ids)
            low, high = self._bounds(page)
            least = self.min_score if self._angular else -(self.min_score**2) * (1 + 1e-12)
            rows = np.flatnonzero(high >= least)
            rows = rows[self.is_eligible(page.ids.take(rows))]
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
        if self._angular:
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
            prepared = scorable(self.session, vectors).astype(float)
            centre = np.zeros(len(self._vector)) if self._angular else prepared.mean(axis=0)
            prepared -= centre
            squares = np.einsum("ij,ij->i", prepared, prepared)
            if self._angular:
                prepared /= np.sqrt(squares)[:, None]
            pages.append(_Page(ids.astype(np.uint32), vectors, centre, prepared, squares))
            yield pages[-1]
            values += vectors.size
            if values > costs.CACHED_VALUES:
                pages.clear()
        kept += pages

    def _offer_vectors(self, ids: Ids, vectors: Matrix) -> None:
        measure = self.session.measure
        self.offer(ids, measure.direction * measure.score(vectors, self._vector))

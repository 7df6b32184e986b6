"""The vectors of a snapshot."""

from collections.abc import Iterator
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from lshdb.arrays import Floats, Ints, Matrix, RaggedArray
from lshdb.kinds.vectors import costs, sketch_tables
from lshdb.kinds.vectors.block_caches import SketchCache
from lshdb.kinds.vectors.contents import VectorContents
from lshdb.kinds.vectors.hashing import measure_of
from lshdb.kinds.vectors.kernels import VectorQueries, Vectors, VectorScoring, VectorScratch
from lshdb.kinds.vectors.routes import Route, VectorFacts, choose_route, read_facts
from lshdb.kinds.vectors.sketches import Sketcher, Words, greatest_cosines
from lshdb.kinds.vectors.sketching import sketches_of
from lshdb.measures import Measure
from lshdb.search.costs import KERNEL
from lshdb.search.memory.groups import Groups
from lshdb.search.memory.kernels.compiler import address_of
from lshdb.search.memory.kernels.layout import EXACT, ROUTES, Job
from lshdb.search.request import Query
from lshdb.settings import Settings
from lshdb.store.failures import DamageError
from lshdb.store.session import Session
from lshdb.workspace import Spool

_PRODUCT_STEPS = 16  # the result of one matrix product has the values of so many steps
_SCANNED = 8  # words of a sketch; the rest are read only for the keys that these leave
_FEW_QUERIES = 4  # up to so many, a scan for each is as quick as a matrix product
_blas_lock = Lock()  # BLAS's number of threads is one setting for the whole process


class VectorGroups(Groups):
    routes = (*ROUTES, "sketches")
    bytes_per_key = 200  # mostly for its sketch
    _sketcher: Sketcher | None = None
    _facts: VectorFacts | None = None  # a snapshot for exact search has none

    def __init__(self, contents: VectorContents, settings: Settings) -> None:
        words = contents.vectors.array().view(np.uint32)
        hashes = np.fromiter(map(xxh3_64_intdigest, words), np.uint64, len(words))
        offsets = np.arange(len(words) + 1) * words.shape[1]
        self._group(contents, RaggedArray(offsets, words.ravel()), hashes)
        vectors = words.view(np.float32)
        if len(self.firsts) < len(words):
            vectors = self._rows(vectors, self.firsts).array()
        lengths = _lengths(vectors)
        lengths[(lengths < 1e-20) | (lengths > 1e30)] = np.nan
        unsketched = _sketched(np.empty(0), np.empty((0, 0), np.uint64))
        self.items = Vectors(vectors, lengths, measure_of(settings).angular, **unsketched)
        self.as_queries = VectorQueries(vectors, **unsketched)

    def read_more(self, session: Session, contents: VectorContents) -> None:
        self._facts = read_facts(session)
        if centre := session.cached(sketch_tables.read_centre):
            stored, ids = SketchCache.of(session), contents.key_ids[self.firsts]
            places = stored.ids.searchsorted(ids)
            if not np.array_equal(stored.ids[np.isfinite(stored.lengths)], contents.key_ids):
                raise DamageError("the sketches do not match the keys")
            bits = stored.bits.take(places, axis=1).T
            self._adopt(centre.sketcher, stored.lengths[places], bits)

    def compute_more(self, settings: Settings, contents: VectorContents) -> None:
        self._facts = VectorFacts(settings, len(self.keys), True, contents.bucket_work(settings))
        sketcher, lengths, bits = sketches_of(settings, contents.vectors)
        self._adopt(sketcher, lengths[self.firsts], bits[self.firsts])

    def scoring(self, measure: Any) -> VectorScoring:
        return VectorScoring(
            address_of(measure.kernel, "float64(CPointer(float32), CPointer(float32), intp)"),
            address_of(measure.greatest_square, "float64(float64)"),
        )

    def new_scratch(self) -> VectorScratch:
        groups, dimensions = self.items.values.shape
        return VectorScratch(np.empty(dimensions, np.float32), np.empty(groups), np.empty(groups))

    def item(self, key: int) -> Matrix:
        return np.array(self.items.values[self.of_key[key]])

    def scorable(self, keys: Ints, measure: Measure) -> Matrix:
        vectors: Matrix = self.items.values[self.of_key[keys]]
        return vectors

    def contents(self) -> VectorContents:
        return VectorContents(self.keys, self._rows(self.items.values, self.of_key))

    def queries_for(self, items: list[Matrix]) -> VectorQueries:
        queries: VectorQueries = self.as_queries._replace(values=np.array(items, np.float32))
        if not self._sketcher:
            return queries
        return queries._replace(**_sketched(*self._sketcher.sketches(queries.values)))

    def estimates(self, queries: VectorQueries, query: Query) -> tuple[Floats, Floats]:
        count = len(queries.values)
        return np.full(count, self._route(query).lsh_time), np.full(count, self._scan_time)

    def planned(self, job: Job, query: Query) -> Job:
        job = job._replace(method=self.routes.index(self._route(query).name))
        if not self._sketcher:
            return job
        words = self._sketcher.words
        # A long sketch is tested twice, and the two tests share the chance of a miss.
        recall = (1 + query.recall) / 2 if words > _SCANNED else query.recall
        scanned, whole = (
            greatest_cosines(count, recall) for count in (min(words, _SCANNED), words)
        )
        return job._replace(queries=job.queries._replace(cosines=scanned, whole_cosines=whole))

    def batches(self, job: Job, keys: Ints, threads: int) -> Iterator[tuple[Job, Ints]]:
        """Yield the job in parts. For exact search, each has one matrix product for its bounds."""
        if job.method != EXACT or len(keys) <= _FEW_QUERIES:
            yield job, keys
            return
        step = max(_FEW_QUERIES, _PRODUCT_STEPS * self.workspace.step // len(self.firsts))
        for start in range(0, len(keys), step):
            some = keys[start : start + step]
            rows = np.where(some < 0, ~some, self.of_key.take(some, mode="clip"))
            vectors, places = job.queries.values[rows], np.zeros(len(job.queries.values), np.int64)
            units = (vectors / np.maximum(_lengths(vectors), 1e-300)[:, None]).astype(np.float32)
            places[rows] = np.arange(len(rows))
            with _blas_lock, _blas().limit(limits=threads), np.errstate(all="ignore"):
                products = units @ self.items.values.T
            yield (
                job._replace(queries=job.queries._replace(products=products, product_rows=places)),
                some,
            )

    @property
    def _scan_time(self) -> float:
        return costs.scan_time(KERNEL, *self.items.values.shape)

    def _adopt(self, sketcher: Sketcher, radii: Floats, bits: Words) -> None:
        self._sketcher, sketched = sketcher, _sketched(radii, bits)
        self.items = self.items._replace(**sketched)
        self.as_queries = self.as_queries._replace(**sketched)

    def _rows(self, vectors: Matrix, positions: NDArray[Any]) -> Spool:
        """Copy some rows of a matrix."""
        step = max(1, self.workspace.step // max(vectors.shape[1], 1))
        pieces = (vectors[positions[at : at + step]] for at in range(0, len(positions), step))
        return Spool.of(self.workspace, pieces, np.float32, vectors.shape[1:])

    def _route(self, query: Query) -> Route:
        if not self._facts:
            return Route("exact", 0)
        return choose_route(KERNEL, self._facts, query, self._scan_time)


def _sketched(radii: Floats, bits: Words) -> dict[str, Any]:
    """Return the fields of sketches as the kernels take them, with the scanned words apart."""
    front, back = (np.array(part, np.uint64, order="C") for part in np.hsplit(bits, [_SCANNED]))
    return {"radii": radii, "sketches": front, "rests": back}


def _lengths(vectors: Matrix) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", vectors, vectors, dtype=float)
    return np.sqrt(squares)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

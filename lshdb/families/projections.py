"""The families for vectors, both built on Gaussian projections."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh32_intdigest

from lshdb.arrays import Floats, HashValues, Ints, Mask, Matrix
from lshdb.settings import Settings

_AT_ONCE = 1 << 17  # projected values in one table
_erf = np.vectorize(math.erf, otypes=[float])


def _sum_in_order(terms: Floats) -> Floats:
    # Strictly left to right, as the compiled kernels add, so both give the very same score.
    return np.add.accumulate(terms, axis=-1)[..., -1]


class Projections(ABC):
    """A signature holds one word a band: its `rows` hash values, folded.

    The values themselves would take many times the room of the vector, and are never needed.
    """

    scheme: str
    sign: float  # +1 if a higher score is a better match, else -1

    def __init__(self, settings: Settings, coefficients: bytes | None = None) -> None:
        self.settings = settings
        self.words = settings.bands
        shape = ((settings.dimensions or 0) + 1, settings.bands * settings.rows)
        if coefficients is None:
            random = np.random.default_rng(settings.seed)
            drawn = random.standard_normal(shape, np.float32)
            drawn[-1] = random.random(shape[1], np.float32)
            coefficients = drawn.astype("<f4").tobytes()
        self.coefficients = coefficients
        table = np.frombuffer(coefficients, "<f4").reshape(shape)
        if not np.isfinite(table).all():
            raise ValueError("a projection is not finite")
        self._directions, self._shifts = table[:-1].astype(float), table[-1].astype(float)
        folds = [xxh32_intdigest(b"%d" % row) | 1 for row in range(settings.rows)]
        self._folds = np.array(folds, np.uint32)

    @staticmethod
    @abstractmethod
    def collision_probability(scores: Floats, width: float | None = None) -> Floats:
        """The probability that one hash value agrees, for two items with each of these scores."""

    @staticmethod
    @abstractmethod
    def scores(vectors: NDArray[Any], queries: NDArray[Any]) -> Floats:
        """Exact scores in float64, row against row or each row against one query."""

    @abstractmethod
    def _cells(self, projected: Floats) -> Ints:
        """The hash values of projections."""

    def signatures(self, vectors: Matrix) -> HashValues:
        """Shape (vectors, bands)."""
        signatures = np.empty((len(vectors), self.words), np.uint32)
        step = max(1, _AT_ONCE // len(self._shifts))
        for start in range(0, len(vectors), step):
            cells = self._cells(vectors[start : start + step] @ self._directions)
            by_band = cells.astype(np.uint32).reshape(len(cells), self.words, -1)
            signatures[start : start + step] = by_band @ self._folds
        return signatures

    def on_boundary(self, vectors: Matrix) -> Mask:
        """Shape (vectors, bands): the bands that another BLAS could round into another bucket."""
        projected = vectors @ self._directions
        error = 1e-12 * (np.abs(vectors) @ np.abs(self._directions))
        unsure = self._cells(projected - error) != self._cells(projected + error)
        return np.asarray(unsure.reshape(len(vectors), self.words, -1).any(axis=2))


class Euclidean(Projections):
    """floor((a.v + b) / width), with a Gaussian and b uniform in [0, width)."""

    scheme = "gaussian-floor-fold32"
    sign = -1.0

    @staticmethod
    def collision_probability(scores: Floats, width: float | None = None) -> Floats:
        assert width is not None
        with np.errstate(divide="ignore", over="ignore"):
            ratio = np.clip(width / np.abs(scores), 1e-100, 1e100)
        tail = -2 * np.expm1(-(ratio**2) / 2) / (ratio * math.sqrt(2 * math.pi))
        probabilities: Floats = _erf(ratio / math.sqrt(2)) - tail
        return probabilities

    @staticmethod
    def scores(vectors: NDArray[Any], queries: NDArray[Any]) -> Floats:
        differences = np.subtract(vectors, queries, dtype=float)
        differences *= differences
        return np.sqrt(_sum_in_order(differences))

    def _cells(self, projected: Floats) -> Ints:
        assert self.settings.width is not None
        with np.errstate(over="ignore"):
            cells = projected / self.settings.width
        cells += self._shifts
        np.clip(cells, -(2.0**62), 2.0**62, out=cells)
        return np.asarray(np.floor(cells, out=cells), np.int64)


class SimHash(Projections):
    """The sign of a.v."""

    scheme = "gaussian-sign-fold32"
    sign = 1.0

    @staticmethod
    def collision_probability(scores: Floats, width: float | None = None) -> Floats:
        return 1 - np.arccos(np.clip(scores, -1, 1)) / math.pi

    @staticmethod
    def scores(vectors: NDArray[Any], queries: NDArray[Any]) -> Floats:
        left, right = vectors.astype(float), queries.astype(float)
        # One root of the product, so that a vector and its twin score exactly 1.
        lengths = np.sqrt(_sum_in_order(left * left) * _sum_in_order(right * right))
        return np.clip(_sum_in_order(left * right) / lengths, -1, 1)

    def _cells(self, projected: Floats) -> Ints:
        return (projected >= 0).astype(np.int64)

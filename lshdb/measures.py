"""The measures: how two items are scored, and what a score says about their hash values."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats
from lshdb.errors import OptionError
from lshdb.settings import finite_number

_GRID_POINTS = 4097
_erf = np.vectorize(math.erf, otypes=[float])


class Measure(NamedTuple):
    """All that the rest of lshdb knows of a similarity or a distance.

    label: its name on the axis of a plot.
    direction: +1 if a higher score is a better match, else -1.
    least, greatest: the range of its scores.
    score: `(overlap, size, query_size)` for sets, and `(vectors, query)` for vectors.
    collision_probability: `(scores, width)`: the least probability that two items with such a score
        agree on one hash value.
    signed_grid: `(width)`: ascending signed scores, dense where that probability changes.
    least_match: the lowest signed score that is still a match.
    angular: whether it ignores the lengths of vectors, so that a zero vector has no score.
    rough_score: for vectors, `score` but for its last digits, and quicker.
    symmetric: whether two items score the same whichever is the query.
    has_buckets: whether a score implies any collision probability. If not, every search is exact.
    """

    name: str
    label: str
    direction: float
    least: float
    greatest: float
    score: Callable[..., Any]
    collision_probability: Callable[[Floats, Any], Floats]
    signed_grid: Callable[[Any], Floats]
    least_match: float = -math.inf
    angular: bool = False
    rough_score: Any = None
    symmetric: bool = True
    has_buckets: bool = True

    @property
    def perfect(self) -> float:
        """The signed score of two equal items."""
        return max(self.direction * self.least, self.direction * self.greatest)

    def upper_bound(self, most_shared: Any, sizes: Any, query_size: int) -> Any:
        """The best score of sets of these sizes that share at most so many members."""
        return self.score(np.minimum(most_shared, sizes), sizes, query_size)

    def require_symmetric(self) -> None:
        if not self.symmetric:
            raise OptionError(
                f"{self.name} depends on which key is the query, so it makes no pairs; use "
                "overlap, which is the greater of the two, or neighbors with a threshold"
            )

    def checked_threshold(self, threshold: object) -> float:
        if self.least <= (value := finite_number("threshold", threshold)) <= self.greatest:
            return value
        if self.direction < 0:
            raise OptionError(f"threshold is a distance and must be 0 or more, not {value:g}")
        span = f"from {self.least:g} to {self.greatest:g}"
        raise OptionError(f"a {self.name} threshold must be {span}, not {value:g}")


def jaccard(overlap: Any, size: Any, query_size: Any) -> Any:
    """For numbers and for arrays. The kernels compile this function and the next four."""
    return overlap / (size - overlap + query_size)


def dice(overlap: Any, size: Any, query_size: Any) -> Any:
    return 2 * overlap / (size + query_size)


def set_cosine(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / np.sqrt(1.0 * size * query_size)


def overlap_coefficient(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / np.minimum(size, query_size)


def containment(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / query_size


def _distance(vectors: NDArray[Any], query: NDArray[Any]) -> Floats:
    differences = np.subtract(vectors, query, dtype=float)
    differences *= differences
    return np.sqrt(_sum_in_order(differences))


def _cosine(vectors: NDArray[Any], query: NDArray[Any]) -> Floats:
    left, right = vectors.astype(float), query.astype(float)
    # One root of the product, so that two equal vectors score exactly 1.
    lengths = np.sqrt(_sum_in_order(left * left) * _sum_in_order(right * right))
    return np.clip(_sum_in_order(left * right) / lengths, -1, 1)


def _rough_distance(vectors: NDArray[Any], query: NDArray[Any]) -> Any:
    differences = vectors.astype(float)
    differences -= query.astype(float)
    return np.sqrt(np.vecdot(differences, differences))


def _rough_cosine(vectors: NDArray[Any], query: NDArray[Any]) -> Any:
    left, right = vectors.astype(float), query.astype(float)
    return np.vecdot(left, right) / np.sqrt(np.vecdot(left, left) * (right @ right))


def product_slack(dimensions: int) -> float:
    """A factor on squared lengths that allows for the rounding of a float32 product."""
    return 1 - 2.5e-7 * (dimensions + 8)


def greatest_bound(min_score: float, offset: float, angular: bool) -> float:
    """The squared distance of the worst match, less an offset, with room for rounding."""
    square = 2 - 2 * min_score + 1e-12 if angular else min_score * min_score
    return min(square * (1 + 1e-11) - offset, 1e308)


def _sum_in_order(terms: Floats) -> Floats:
    # Strictly left to right, as the kernels add, so that both engines give the same bits.
    return np.add.accumulate(terms, axis=-1)[..., -1]


def _same_interval_probability(distances: Floats, width: float) -> Floats:
    """That a Gaussian projection puts two points in one interval; see `families.Euclidean`."""
    with np.errstate(divide="ignore", over="ignore"):
        ratio = np.clip(width / np.abs(distances), 1e-100, 1e100)
    tail = -2 * np.expm1(-(ratio**2) / 2) / (ratio * math.sqrt(2 * math.pi))
    return np.asarray(_erf(ratio / math.sqrt(2)) - tail)


JACCARD = Measure(
    name="jaccard",
    label="Jaccard similarity",
    direction=1.0,
    least=0,
    greatest=1,
    score=jaccard,
    collision_probability=lambda scores, _: scores,
    signed_grid=lambda _: np.linspace(0, 1, _GRID_POINTS),
    least_match=1e-100,  # sets with nothing in common do not match
)
EUCLIDEAN = Measure(
    name="euclidean",
    label="Distance",
    direction=-1.0,
    least=0,
    greatest=math.inf,
    score=_distance,
    rough_score=_rough_distance,
    collision_probability=_same_interval_probability,
    signed_grid=lambda width: np.append(-width * np.geomspace(1e4, 1e-4, _GRID_POINTS), 0),
)
COSINE = Measure(
    name="cosine",
    label="Cosine",
    direction=1.0,
    least=-1,
    greatest=1,
    score=_cosine,
    rough_score=_rough_cosine,
    collision_probability=lambda scores, _: 1 - np.arccos(np.clip(scores, -1, 1)) / math.pi,
    signed_grid=lambda _: np.cos(np.linspace(np.pi, 0, _GRID_POINTS)),
    angular=True,
)

MEASURES = {measure.name: measure for measure in (JACCARD, EUCLIDEAN, COSINE)}  # to hash by


def _of_sets(name: str, score: Callable[..., Any], least_jaccard: Any, **more: Any) -> Measure:
    """A measure that a search may choose. It reuses the buckets through a bound on Jaccard."""
    return JACCARD._replace(
        name=name,
        label=name.capitalize(),
        score=score,
        collision_probability=lambda scores, _: (
            least_jaccard(scores) if least_jaccard else 0 * scores
        ),
        has_buckets=least_jaccard is not None,
        **more,
    )


SET_MEASURES = {
    measure.name: measure
    for measure in (
        JACCARD,
        _of_sets("dice", dice, lambda scores: scores / (2 - scores)),
        _of_sets("cosine", set_cosine, lambda scores: scores * scores),
        _of_sets("overlap", overlap_coefficient, None),
        _of_sets("containment", containment, None, symmetric=False),
    )
}

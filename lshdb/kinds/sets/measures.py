"""The measures of sets.

Each is a function of `(overlap, size, query_size)`: the number of shared members and the sizes of
the two sets. The same function scores NumPy arrays on the file and single numbers in the kernels.
Exact search prunes by bounds, so a score must not fall with `overlap` or rise with `size`, and a
subset of the query must not score less than a smaller subset.

A measure that favours rare members also gives each member a weight, by the number of keys that hold
it. Its three arguments are then sums of weights. `weighting` explains how they are computed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lshdb.arrays import Floats
from lshdb.measures import GRID_POINTS, Measure


def jaccard(overlap: Any, size: Any, query_size: Any) -> Any:
    """Return the share of the union that both sets hold."""
    return overlap / (size - overlap + query_size)


def dice(overlap: Any, size: Any, query_size: Any) -> Any:
    return 2 * overlap / (size + query_size)


def set_cosine(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / np.sqrt(1.0 * size * query_size)


def overlap_coefficient(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / np.minimum(size, query_size)


def containment(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap / query_size


def shared_weight(overlap: Any, size: Any, query_size: Any) -> Any:
    return overlap


def equal_weight(frequencies: Floats, keys: int) -> Floats:
    return np.ones_like(frequencies)


def inverse_log_frequency(frequencies: Floats, keys: int) -> Floats:
    """Return the weights of Adamic and Adar, "Friends and neighbors on the Web", 2003."""
    return 1 / np.log(np.maximum(frequencies, 2))


def inverse_frequency(frequencies: Floats, keys: int) -> Floats:
    """Return the weights of resource allocation (Zhou, Lü and Zhang, EPJ B, 2009)."""
    return 1 / np.maximum(frequencies, 1)


def squared_idf(frequencies: Floats, keys: int) -> Floats:
    """Return the squares of scikit-learn's smoothed IDF, whose sums are the terms of a cosine."""
    idf: Floats = np.log((1 + keys) / (1 + frequencies)) + 1
    return idf * idf


JACCARD = Measure(
    name="jaccard",
    label="Jaccard similarity",
    direction=1.0,
    least=0,
    greatest=1,
    score=jaccard,
    kernel=jaccard,
    collision_probability=lambda scores, _: scores,
    signed_grid=lambda _: np.linspace(0, 1, GRID_POINTS),
    least_match=1e-100,  # sets with nothing in common do not match
)


def set_measure(
    name: str,
    score: Callable[..., Any],
    least_jaccard: Callable[[Floats], Floats] | None = None,
    **fields: Any,
) -> Measure:
    """Return a measure that a search among sets may choose, once it is in `SET_MEASURES`.

    The buckets are made for Jaccard similarity. Another measure can use them if `least_jaccard`
    gives the least Jaccard similarity of two sets with a given score. Without it, every search by
    the measure is exact. `fields` are further fields of `Measure`.
    """
    return replace(
        JACCARD,
        name=name,
        label=name.capitalize(),
        score=score,
        collision_probability=lambda scores, _: (
            least_jaccard(scores) if least_jaccard else 0 * scores
        ),
        has_buckets=least_jaccard is not None,
        **{"kernel": score, **fields},
    )


def upper_bound(measure: Measure, most_shared: Any, sizes: Any, query_size: int) -> Any:
    """Return the best possible score of sets of these sizes that share at most so many members."""
    return measure.score(np.minimum(most_shared, sizes), sizes, query_size)


def score_members(measure: Measure, query: list[str], other: list[str]) -> float:
    """Return the exact score of two lists of distinct members."""
    if not (query and other):
        return 0.0
    return float(measure.score(len(set(query).intersection(other)), len(other), len(query)))


def _sum_of_weights(name: str, member_weight: Callable[[Floats, int], Floats]) -> Measure:
    return set_measure(name, shared_weight, member_weight=member_weight, greatest=math.inf)


SET_MEASURES = {
    measure.name: measure
    for measure in (
        JACCARD,
        set_measure("dice", dice, lambda scores: scores / (2 - scores)),
        set_measure("cosine", set_cosine, lambda scores: scores * scores, multiplies=True),
        # Overlap and containment give no bound on Jaccard similarity.
        set_measure("overlap", overlap_coefficient),
        set_measure("containment", containment, symmetric=False),
        _sum_of_weights("common-neighbors", equal_weight),
        _sum_of_weights("adamic-adar", inverse_log_frequency),
        _sum_of_weights("resource-allocation", inverse_frequency),
        set_measure("tfidf", set_cosine, member_weight=squared_idf, multiplies=True),
    )
}

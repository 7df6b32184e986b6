"""The sample of scores by which the parameters of an index of sets are chosen."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ids
from lshdb.ingest.sampling import (
    LEAST_SAMPLED,
    SCORE_BINS,
    ScoreSample,
    bin_middles,
    histogram,
    sampled_keys,
)
from lshdb.kinds.sets import costs
from lshdb.kinds.sets.contents import SetContents
from lshdb.measures import Measure
from lshdb.search.costs import FILE
from lshdb.settings import DEFAULT_K

_TYPICAL_POSTINGS = 160  # entries that exact search counts for a member of the query


def sample_sets(
    contents: SetContents,
    measure: Measure,
    totals: NDArray[Any] | None = None,
    terms_of: Callable[[int], Iterable[tuple[Ids, Any]]] | None = None,
) -> ScoreSample:
    """Score some sampled keys against all others, until that has cost about a few scans.

    Weighted sets bring each key's total weight, and a function that yields for each of a key's
    members its holders and what it adds to their overlaps.
    """
    edges, sets = np.geomspace(1e-3, 1, SCORE_BINS + 1), contents.sets
    sizes = sets.sizes

    def ones(key: int) -> Iterable[tuple[Ids, Any]]:
        return ((contents.postings.at(member), 1) for member in sets.at(key).tolist())

    overlaps = np.zeros(sets.list_count, np.int32 if totals is None else float)
    totals, work = sizes if totals is None else totals, 0
    others, kth_scores, query_sizes = list[Floats](), [], []
    for key in sampled_keys(sets.list_count):
        if len(others) >= LEAST_SAMPLED and work > 4 * len(sets.ids):
            break
        for holders, terms in (terms_of or ones)(key):
            overlaps[holders] += terms
            work += len(holders)
        work += sets.list_count // 4
        overlaps[key] = 0
        met = np.flatnonzero(overlaps > 0)
        scores = measure.score(overlaps[met], totals[met], totals.item(key))
        overlaps[met] = 0
        others.append(histogram(scores, edges))
        kth_scores.append(-_kth_least(-scores))
        query_sizes.append(sizes[key])
    members = np.array(query_sizes, float)
    exact = np.array([_exact_time(size) for size in query_sizes])
    return ScoreSample(bin_middles(edges), np.array(others), np.array(kth_scores), members, exact)


def _exact_time(size: int) -> float:
    """Estimate the time of an exact search on the file for a set of this size."""
    counting: float = costs.postings_time(FILE, size, _TYPICAL_POSTINGS * size)
    return 2 * FILE.stage + counting


def _kth_least(values: Floats) -> float:
    """Return the k-th least of the values for the default k, or NaN if there are fewer."""
    if len(values) < DEFAULT_K:
        return np.nan
    return float(np.partition(values, DEFAULT_K - 1)[DEFAULT_K - 1])

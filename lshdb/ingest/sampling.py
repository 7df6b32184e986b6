"""For a sample of queries, a histogram of their scores against all other keys."""

from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.measures import Measure
from lshdb.search import costs
from lshdb.settings import DEFAULT_K
from lshdb.store.sets import SetContents
from lshdb.store.vectors import VectorContents

_MOST_QUERIES = 96
_LEAST_QUERIES = 24
_BINS = 48
_TYPICAL_POSTINGS = 160  # entries that exact search counts for a member of the query
_WIDTHS = (2.0, 3.0, 4.0, 6.0)  # times the typical distance of the 10th match


class ScoreSample(NamedTuple):
    scores: Floats  # (bins,): the middle of each bin
    others: Floats  # (queries, bins): how many keys score so against each query
    kth_scores: Floats  # (queries,): the score of the 10th match; NaN with fewer matches
    sizes: Floats  # (queries,): members or dimensions
    exact_times: Floats  # (queries,): the estimated microseconds of exact search

    def likely_widths(self) -> list[float]:
        """Rounded, so that the width that is shown is the width that is used."""
        apart = self.kth_scores[self.kth_scores > 0]
        typical = np.median(apart) if len(apart) else self.scores[len(self.scores) // 2]
        return [float(f"{typical * times:.3g}") for times in _WIDTHS]


def _spread(keys: int) -> list[int]:
    """Keys spaced by the golden ratio: even over any prefix, and the same in every release."""
    return [*dict.fromkeys(int(n * 0.6180339887 % 1 * keys) for n in range(1, _MOST_QUERIES + 1))]


def sample_sets(contents: SetContents, measure: Measure) -> ScoreSample:
    edges = np.geomspace(1e-3, 1, _BINS + 1)
    sets, postings, sizes = contents.sets, contents.postings, contents.sets.sizes
    others: list[Floats] = []
    kth_scores, query_sizes = [], []
    work = 0
    for key in _spread(sets.list_count):
        if len(others) >= _LEAST_QUERIES and work > 4 * len(sets.ids):
            break
        lists = map(postings.at, sets.at(key).tolist())
        overlaps = np.bincount(np.concatenate(list(lists)), minlength=sets.list_count)
        work += int(overlaps.sum()) + sets.list_count // 4
        overlaps[key] = 0
        met = np.flatnonzero(overlaps > 0)
        scores = measure.score(overlaps[met], sizes[met], int(sizes[key]))
        others.append(_histogram(scores, edges))
        kth_scores.append(-_kth_least(-scores))
        query_sizes.append(sizes[key])
    members = np.array(query_sizes, float)
    exact = np.array([_exact_time(size) for size in query_sizes])
    return ScoreSample(_middles(edges), np.array(others), np.array(kth_scores), members, exact)


def _exact_time(size: int) -> float:
    counting: float = costs.postings_time(costs.FILE, size, _TYPICAL_POSTINGS * size)
    return 2 * costs.FILE.stage + counting


def sample_vectors(contents: VectorContents, measure: Measure) -> ScoreSample:
    """Computes distances. For the cosine it takes them between unit vectors, and converts them."""
    vectors = contents.vectors
    keys = np.array(_spread(len(vectors)))
    centre = vectors.mean(axis=0, dtype=float) * (not measure.angular)
    stride = max(1, len(vectors) // 8192)  # for the histogram; the 10th match needs every key

    def prepared(rows: Ints | slice) -> Floats:
        some: Floats = vectors[rows] - centre
        return some / np.linalg.norm(some, axis=1)[:, None] if measure.angular else some

    queries = prepared(keys)
    nearest, spread = np.empty((len(keys), 0)), []
    step = max(256, (1 << 17) // vectors.shape[1])
    for start in range(0, len(vectors), step):
        block = prepared(slice(start, start + step))
        squares = (-2 * queries) @ block.T + (block**2).sum(axis=1)
        squares += (queries**2).sum(axis=1)[:, None]
        spread.append(squares[:, ::stride].copy())
        nearest = np.hstack((nearest, squares))
        if nearest.shape[1] > DEFAULT_K + 1:  # each query meets itself too
            nearest = np.partition(nearest, DEFAULT_K, axis=1)[:, : DEFAULT_K + 1]
    distances = np.sqrt(np.maximum(np.hstack(spread), 0))
    kth_scores = np.sqrt(np.maximum(nearest.max(axis=1), 0))
    farthest = distances.max() or 1.0
    kth_scores[kth_scores < 1e-7 * farthest] = 0  # duplicates, apart by rounding alone
    low = kth_scores[kth_scores > 0].min() / 2 if kth_scores.any() else farthest / 1000
    edges = np.geomspace(min(low, farthest / 2), farthest, _BINS + 1)
    share = len(vectors) / distances.shape[1]
    others = np.array([_histogram(row, edges) * share for row in distances])
    scores = _middles(edges)
    if measure.angular:
        scores, kth_scores = 1 - scores**2 / 2, 1 - kth_scores**2 / 2
    sizes = np.full(len(keys), float(vectors.shape[1]))
    # A cached scan is quicker, but bands are for where no cache is at hand.
    exact = np.full(len(keys), costs.scoring_time(costs.FILE, len(vectors) / 48, vectors.shape[1]))
    return ScoreSample(scores, others, kth_scores, sizes, exact)


def _histogram(values: Floats, edges: Floats) -> Floats:
    """Over geometric bins; what lies outside counts in the nearest."""
    places = np.log(np.maximum(values, edges[0]) / edges[0]) / np.log(edges[1] / edges[0])
    return np.bincount(np.minimum(places.astype(int), _BINS - 1), minlength=_BINS).astype(float)


def _middles(edges: Floats) -> Floats:
    return np.sqrt(edges[1:] * edges[:-1])


def _kth_least(values: Floats) -> float:
    if len(values) < DEFAULT_K:
        return np.nan
    return float(np.partition(values, DEFAULT_K - 1)[DEFAULT_K - 1])

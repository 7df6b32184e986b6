"""What a sample of queries meets in the data: the scores of all other keys, as a histogram."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Ints, Matrix, RaggedArray
from lshdb.families.minhash import jaccard
from lshdb.settings import DEFAULT_K

_MOST_QUERIES = 96
_LEAST_QUERIES = 24
_BINS = 48


class ScoreSample(NamedTuple):
    scores: Floats  # (bins,): the middle of each bin
    others: Floats  # (queries, bins): how many keys score so against each query
    kth_scores: Floats  # (queries,): the score of the 10th match; NaN with fewer matches
    sizes: Floats  # (queries,): members or dimensions


def _spread(keys: int) -> Iterator[int]:
    """Keys spaced by the golden ratio: even over any prefix, and the same in every release."""
    return iter(
        dict.fromkeys(int(n * 0.6180339887 % 1 * keys) for n in range(1, _MOST_QUERIES + 1))
    )


def sample_sets(sets: RaggedArray, postings: RaggedArray) -> ScoreSample:
    edges = np.geomspace(1e-3, 1, _BINS + 1)
    sizes = sets.sizes
    others: list[Floats] = []
    kth_scores, query_sizes = [], []
    work = 0
    for key in _spread(sets.total):
        if len(others) >= _LEAST_QUERIES and work > 4 * len(sets.ids):
            break
        lists = map(postings.at, sets.at(key).tolist())
        overlaps = np.bincount(np.concatenate(list(lists)), minlength=sets.total)
        work += int(overlaps.sum()) + sets.total // 4
        overlaps[key] = 0
        met = np.flatnonzero(overlaps > 0)
        scores = jaccard(overlaps[met], sizes[met], int(sizes[key]))
        others.append(_histogram(scores, edges))
        kth_scores.append(-_kth_least(-scores))
        query_sizes.append(sizes[key])
    return ScoreSample(
        _middles(edges), np.array(others), np.array(kth_scores), np.array(query_sizes, float)
    )


def sample_vectors(vectors: Matrix, metric: str) -> ScoreSample:
    """Works in distances: between unit vectors, they give the cosine."""
    keys = np.array(list(_spread(len(vectors))))
    centre = vectors.mean(axis=0, dtype=float) * (metric == "euclidean")
    stride = max(1, len(vectors) // 8192)  # the histogram needs only some keys; the floor needs all

    def prepared(rows: Ints | slice) -> Floats:
        some: Floats = vectors[rows] - centre
        return some / np.linalg.norm(some, axis=1)[:, None] if metric == "cosine" else some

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
    kth_scores[kth_scores < 1e-7 * farthest] = 0  # twins, but for rounding
    low = kth_scores[kth_scores > 0].min() / 2 if kth_scores.any() else farthest / 1000
    edges = np.geomspace(min(low, farthest / 2), farthest, _BINS + 1)
    share = len(vectors) / distances.shape[1]
    others = np.array([_histogram(row, edges) * share for row in distances])
    scores = _middles(edges)
    if metric == "cosine":
        scores, kth_scores = 1 - scores**2 / 2, 1 - kth_scores**2 / 2
    return ScoreSample(scores, others, kth_scores, np.full(len(keys), float(vectors.shape[1])))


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

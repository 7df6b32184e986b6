"""The sample of scores by which the parameters of an index of vectors are chosen."""

import numpy as np

from lshdb.arrays import Floats
from lshdb.ingest.sampling import SCORE_BINS, ScoreSample, bin_middles, histogram, sampled_keys
from lshdb.kinds.vectors.measures import VectorMeasure
from lshdb.search.costs import FILE, scoring_time
from lshdb.settings import DEFAULT_K
from lshdb.workspace import Spool


def sample_vectors(vectors: Spool, measure: VectorMeasure) -> ScoreSample:
    """Score some sampled vectors against all others.

    The work is done in Euclidean distances. For the cosine they are taken between unit vectors, and
    converted at the end.
    """
    keys, (dimensions,) = sampled_keys(len(vectors)), vectors.row_shape
    step = max(256, (1 << 17) // dimensions)
    blocks = [slice(start, start + step) for start in range(0, len(vectors), step)]
    centre = np.zeros(dimensions)
    for rows in () if measure.angular else blocks:
        centre += vectors[rows].sum(axis=0, dtype=float) / len(vectors)
    stride = max(1, len(vectors) // 8192)  # for the histogram; the 10th match needs every key

    def prepared(rows: slice) -> Floats:
        some: Floats = vectors[rows] - centre
        return some / np.linalg.norm(some, axis=1)[:, None] if measure.angular else some

    queries = np.concatenate([prepared(slice(key, key + 1)) for key in keys])
    nearest, spread = np.empty((len(keys), 0)), []
    for block in map(prepared, blocks):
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
    edges = np.geomspace(min(low, farthest / 2), farthest, SCORE_BINS + 1)
    share = len(vectors) / distances.shape[1]
    others = np.array([histogram(row, edges) * share for row in distances])
    scores = bin_middles(edges)
    if measure.angular:
        scores, kth_scores = 1 - scores**2 / 2, 1 - kth_scores**2 / 2
    sizes = np.full(len(keys), float(dimensions))
    # A cached scan is quicker, but bands are for where no cache is at hand.
    exact = np.full(len(keys), scoring_time(FILE, len(vectors) / 48, dimensions))
    return ScoreSample(scores, others, kth_scores, sizes, exact)

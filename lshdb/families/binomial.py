"""The binomial arithmetic of banding: two items share Binomial(bands, p^rows) buckets."""

import math
from functools import lru_cache

import numpy as np

from lshdb.arrays import Floats
from lshdb.limits import MAX_BANDS


def candidate_probability(collision: Floats, bands: int, rows: int) -> Floats:
    """The S-curve: the probability of at least one shared bucket."""
    return 1 - (1 - collision**rows) ** bands


def probability_below(bands: int, band_probability: Floats) -> Floats:
    """Shape (probabilities, bands + 1). Column c is P(shared buckets < c)."""
    p = np.clip(band_probability, 1e-300, 1 - 1e-16)[:, None]
    counts = np.arange(bands)
    log_ways = np.zeros(bands)
    np.cumsum(np.log((bands - counts[:-1]) / counts[1:]), out=log_ways[1:])
    mass = np.exp(log_ways + counts * np.log(p) + (bands - counts) * np.log1p(-p))
    below = np.zeros((len(p), bands + 1))
    np.cumsum(mass, axis=1, out=below[:, 1:])
    return below


@lru_cache(maxsize=256)
def least_band_probabilities(bands: int, recall: float) -> Floats:
    """Entry c - 1 is the least probability p^rows at which P(shared buckets < c) <= 1 - recall.

    The entries ascend, so a binary search gives the count that the stopping rule needs. They are
    read off a grid and rounded up, which errs on the side of the promise.
    """
    angles = np.linspace(0, math.pi / 2, 514)[1:-1]
    grid = np.sin(angles) ** 2  # evenly spaced in the count's standard deviations
    safe = probability_below(bands, grid)[:, 1:] <= 1 - recall
    probabilities = np.where(safe.any(axis=0), grid[safe.argmax(axis=0)], 1.0)
    # The first entry decides whether the buckets promise anything, so it is exact.
    probabilities[0] = 1 - (1 - recall) ** (1 / bands)
    return np.maximum.accumulate(probabilities) if recall < 1 else np.ones(bands)


def fewest_bands(band_probability: float, recall: float, shared: int = 1) -> int:
    """For a pair to share `shared` buckets with probability `recall`; at most `MAX_BANDS`."""
    if shared == 1:
        log_miss = math.log1p(-min(max(band_probability, 1e-12), 1 - 1e-12))
        return min(math.ceil(math.log1p(-recall) / log_miss), MAX_BANDS)
    bands = shared
    while bands < MAX_BANDS:
        if least_band_probabilities(bands, recall)[shared - 1] <= band_probability:
            return bands
        bands += 1 + bands // 32
    return MAX_BANDS

"""The stopping rule: how many buckets a true match can be relied on to share with the query.

Ranking candidates by that count follows Gan, Feng, Fang and Ng, "Locality-sensitive hashing scheme
based on dynamic collision counting", SIGMOD 2012. docs/how-it-works.md derives the rule.
"""

from functools import lru_cache

from lshdb.arrays import Floats
from lshdb.families.binomial import least_band_probabilities
from lshdb.measures import Measure
from lshdb.settings import Settings


def band_probabilities(settings: Settings, measure: Measure, signed_scores: Floats) -> Floats:
    """The probability that two items share one given band's bucket."""
    collision = measure.collision_probability(signed_scores * measure.direction, settings.width)
    return collision**settings.rows


@lru_cache(maxsize=64)
def score_steps(settings: Settings, measure: Measure, recall: float) -> tuple[float, ...]:
    """Ascending signed scores. If `min_score` reaches c of them, a match must share c buckets."""
    grid = measure.signed_grid(settings.width)
    least = least_band_probabilities(settings.bands, recall)
    places = band_probabilities(settings, measure, grid).searchsorted(least)
    return tuple(grid.take(places, mode="clip").tolist())


def buckets_expected(bands: int, recall: float, kth_count: int, skipped: int) -> int:
    """A forecast of the buckets needed at the k-th score, from the k-th highest count.

    That count is the luckiest of many, so it is taken a little lower.
    """
    probability = (kth_count - 1) / max(bands - skipped, 1)
    return int(least_band_probabilities(bands, recall).searchsorted(probability, "right"))

"""The stopping rule: how many buckets a true match can be relied on to share with the query.

Ranking candidates by that count follows Gan, Feng, Fang and Ng, "Locality-sensitive hashing scheme
based on dynamic collision counting", SIGMOD 2012. docs/how-it-works.md derives the rule.
"""

from functools import lru_cache

import numpy as np

from lshdb.arrays import Floats
from lshdb.families.binomial import least_band_probabilities, probability_below
from lshdb.measures import MEASURES
from lshdb.search.request import Request, checked_query
from lshdb.search.results import Answer, Explanation
from lshdb.settings import Settings


def band_probabilities(settings: Settings, signed_scores: Floats) -> Floats:
    """The probability that two items share one given band's bucket."""
    measure = MEASURES[settings.metric]
    collision = measure.collision_probability(signed_scores * measure.direction, settings.width)
    return collision**settings.rows


@lru_cache(maxsize=64)
def score_steps(settings: Settings, recall: float) -> Floats:
    """Ascending signed scores. If `min_score` reaches c of them, a match must share c buckets."""
    grid = MEASURES[settings.metric].signed_grid(settings.width)
    least = least_band_probabilities(settings.bands, recall)
    return grid.take(band_probabilities(settings, grid).searchsorted(least), mode="clip")


def explanation(answer: Answer, request: Request, settings: Settings) -> Explanation:
    query, bound = checked_query(request, settings), 0.0
    if not answer.route.endswith("exact"):
        min_score, shared = query.min_score, query.min_bands
        if len(answer.scores) == query.k:
            min_score = answer.scores[-1] * MEASURES[settings.metric].direction
        if answer.route == "lsh":
            shared = int(score_steps(settings, query.recall).searchsorted(min_score, "right"))
        probability = band_probabilities(settings, np.array([min_score]))
        bound = min(1.0, float(probability_below(settings.bands, probability)[0, shared]))
    return Explanation(answer.route, *answer.effort, bound)

"""The stopping rule: how many buckets a true match can be relied on to share with the query."""

from functools import lru_cache

import numpy as np

from lshdb.arrays import Floats
from lshdb.families import FAMILIES
from lshdb.families.binomial import least_band_probabilities, probability_below
from lshdb.search.request import Query
from lshdb.search.results import Answer, Explanation
from lshdb.settings import Settings

_GRID = 4097


def band_probabilities(settings: Settings, signed_scores: Floats) -> Floats:
    family = FAMILIES[settings.metric]
    return (
        family.collision_probability(signed_scores * family.sign, settings.width) ** settings.rows
    )


@lru_cache(maxsize=64)
def score_steps(settings: Settings, recall: float) -> Floats:
    """Ascending signed_scores. With a min_score that reaches c of them, a match must share c buckets."""
    if settings.width is not None:
        signed_scores = np.append(-settings.width * np.geomspace(1e4, 1e-4, _GRID), 0)
    elif settings.metric == "cosine":
        signed_scores = np.cos(np.linspace(np.pi, 0, _GRID))
    else:
        signed_scores = np.linspace(0, 1, _GRID)
    places = band_probabilities(settings, signed_scores).searchsorted(
        least_band_probabilities(settings.bands, recall)
    )
    return signed_scores.take(places, mode="clip")


def explanation(answer: Answer, query: Query, settings: Settings) -> Explanation:
    bound = 0.0
    if not answer.route.endswith("exact"):
        min_score = query.min_score
        if len(answer.scores) == query.k:
            min_score = answer.scores[-1] * FAMILIES[settings.metric].sign
        shared = query.min_bands
        if answer.route == "lsh":
            shared = int(score_steps(settings, query.recall).searchsorted(min_score, "right"))
        probability = band_probabilities(settings, np.array([min_score]))
        bound = min(1.0, float(probability_below(settings.bands, probability)[0, shared]))
    return Explanation(answer.route, *answer.effort, bound)

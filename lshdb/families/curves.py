"""The S-curve of a setting, and the setting for a threshold."""

import math
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats
from lshdb.errors import OptionError
from lshdb.families import FAMILIES
from lshdb.families.binomial import candidate_probability
from lshdb.limits import MAX_BANDS, MAX_HASHES
from lshdb.settings import check_threshold

_PROMISED = 0.95
_AIMED = 0.98  # with room to spare, the stopping rule can rely on the buckets at the threshold
_MINHASH_BUDGET = 256  # values in a signature
_VECTOR_BUDGET = 64  # bands; their rows take no room
_MOST_ROWS = 24


class Banding(NamedTuple):
    bands: int
    rows: int
    width: float | None = None


class Curve(NamedTuple):
    """The probability that two items share a bucket, by their score."""

    scores: Floats
    probabilities: Floats
    steepest: float
    threshold: float
    probability_at_threshold: float
    false_positive_area: float  # under the curve, on the wrong side of the threshold
    false_negative_area: float  # above it, on the right side


def probability_at(metric: str, banding: Banding, scores: Floats) -> Floats:
    collision_probability = FAMILIES[metric].collision_probability(scores, banding.width)
    return candidate_probability(collision_probability, banding.bands, banding.rows)


def curve(metric: str, banding: Banding, threshold: float | None = None) -> Curve:
    """Without a threshold, the areas are taken at the steepest point."""
    end = 1.0 if banding.width is None else max(3 * banding.width, 2 * (threshold or 0))
    scores = np.linspace(-1 if metric == "cosine" else 0, end, 2001)
    probabilities = probability_at(metric, banding, scores)
    steepest = float(scores[np.abs(np.gradient(probabilities)).argmax()])
    threshold = steepest if threshold is None else threshold
    wanted = FAMILIES[metric].sign * (scores - threshold) >= 0
    return Curve(
        scores,
        probabilities,
        steepest,
        threshold,
        float(probability_at(metric, banding, np.array([threshold]))[0]),
        float(np.trapezoid(np.where(wanted, 0, probabilities), scores)),
        float(np.trapezoid(np.where(wanted, 1 - probabilities, 0), scores)),
    )


def curve_facts(metric: str, banding: Banding, threshold: float | None) -> dict[str, object]:
    shape = curve(metric, banding, threshold)
    points = zip(shape.scores[::100].tolist(), shape.probabilities[::100].tolist(), strict=True)
    usual = {"rule_of_thumb": (1 / banding.bands) ** (1 / banding.rows)}
    return {
        "metric": metric,
        **{name: value for name, value in banding._asdict().items() if value is not None},
        **{name: getattr(shape, name) for name in Curve._fields[2:]},
        **(usual if metric == "jaccard" else {}),
        "curve": [
            {"score": round(score, 10), "probability": probability} for score, probability in points
        ],
    }


def banding_for_threshold(
    metric: str, threshold: float, bands: int | None, rows: int | None, width: float | None
) -> Banding:
    """The steepest curve of modest size that finds a pair at the threshold 95 times in 100."""
    threshold = check_threshold(metric, threshold)
    if metric == "euclidean" and width is None:
        if not threshold:
            raise OptionError("a distance of 0 sets no scale; give a width too, or a threshold > 0")
        width = 4 * threshold
    collision_probability = float(
        FAMILIES[metric].collision_probability(np.array([threshold]), width)[0]
    )
    best = None
    for tried in [rows] if rows else range(1, _MOST_ROWS + 1):
        probability = min(collision_probability**tried, 1 - 1e-12)
        needed = math.log(1 - _AIMED) / math.log1p(-probability) if probability > 1e-9 else math.inf
        count = bands or math.ceil(min(needed, MAX_BANDS, MAX_HASHES // tried))
        modest = (
            count * tried <= _MINHASH_BUDGET if metric == "jaccard" else count <= _VECTOR_BUDGET
        )
        allowed = 1 - (1 - probability) ** count >= _PROMISED and count * tried <= MAX_HASHES
        if allowed and (best is None or modest or bands):
            best = Banding(count, tried, width)
    if best is None:
        raise OptionError(
            f"no such setting finds a pair at {threshold:g} with a probability of {_PROMISED}; use a "
            "stricter threshold, more bands or fewer rows"
        )
    return best

"""The S-curve of a banding, and the choice of a banding for a threshold.

The S-curve is the probability that two items share a bucket, as a function of their score. More
rows make it steeper and move it towards better scores, while more bands move it back. A good
banding for a threshold has as many rows as it can afford, and just enough bands to find nearly
every pair at the threshold.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, Mask
from lshdb.errors import OptionError
from lshdb.families.binomial import candidate_probability, fewest_bands
from lshdb.families.family import Family
from lshdb.limits import MAX_HASHES

_PROMISED = 0.95  # the least acceptable probability of finding a pair at the threshold
_AIMED = 0.98  # Aiming higher lets the stopping rule rely on the buckets at the threshold.
_MOST_ROWS = 24  # a round limit on the rows per band that are tried
WIDTH_PER_DISTANCE = 4  # At this ratio, a pair agrees on about 80% of its hash values.


class Banding(NamedTuple):
    bands: int
    rows: int
    width: float | None = None


class Curve(NamedTuple):
    """The probability that two items share a bucket, by their score."""

    scores: Floats
    probabilities: Floats
    matching: Mask  # which scores reach the threshold
    steepest: float  # the score at which the curve is steepest
    threshold: float
    probability_at_threshold: float
    false_positive_area: float  # the area under the curve, where scores miss the threshold
    false_negative_area: float  # the area above the curve, where scores reach the threshold


def probability_at(family: type[Family], banding: Banding, scores: Floats) -> Floats:
    """Return the probability that two items share a bucket, for each of these scores."""
    collision = family.measure.collision_probability(scores, banding.width)
    return candidate_probability(collision, banding.bands, banding.rows)


def curve(family: type[Family], banding: Banding, threshold: float | None = None) -> Curve:
    """Return the S-curve of a banding. The threshold defaults to the curve's steepest point."""
    measure, width = family.measure, banding.width
    end = measure.greatest if width is None else max(3 * width, 2 * (threshold or 0))
    scores = np.linspace(measure.least, end, 2001)
    probabilities = probability_at(family, banding, scores)
    steepest = float(scores[np.abs(np.gradient(probabilities)).argmax()])
    threshold = steepest if threshold is None else threshold
    matching = measure.direction * (scores - threshold) >= 0
    return Curve(
        scores,
        probabilities,
        matching,
        steepest,
        threshold,
        float(probability_at(family, banding, np.array([threshold]))[0]),
        float(np.trapezoid(np.where(matching, 0, probabilities), scores)),
        float(np.trapezoid(np.where(matching, 1 - probabilities, 0), scores)),
    )


def curve_facts(
    family: type[Family], banding: Banding, threshold: float | None
) -> dict[str, object]:
    """Return a report on a banding's S-curve, including 21 evenly spaced points of it."""
    shape = curve(family, banding, threshold)
    points = zip(shape.scores[::100].tolist(), shape.probabilities[::100].tolist(), strict=True)
    usual = {"rule_of_thumb": (1 / banding.bands) ** (1 / banding.rows)}
    return {
        "metric": family.measure.name,
        **{name: value for name, value in banding._asdict().items() if value is not None},
        **{name: getattr(shape, name) for name in Curve._fields[3:]},
        **(usual if family.has_rule_of_thumb else {}),
        "curve": [{"score": round(score, 10), "probability": each} for score, each in points],
    }


def steepest_banding(
    collision: float, recall: float, shared: int, rows: Iterable[int], fits: Callable[..., bool]
) -> Banding:
    """Return the banding with the most rows that `fits(bands, rows)` accepts.

    `rows` lists the choices in ascending order, and the first is used if none fits. Each gets the
    fewest bands under which a pair with this collision probability shares `shared` buckets with
    probability `recall`. More rows make smaller buckets, but need more bands.
    """
    options = [(fewest_bands(collision**count, recall, shared), count) for count in rows]
    return Banding(*next((each for each in reversed(options) if fits(*each)), options[0]))


def banding_for_threshold(
    family: type[Family], threshold: float, bands: int | None, rows: int | None, width: float | None
) -> Banding:
    """Return the steepest affordable banding that finds 95% of the pairs at the threshold.

    Any bands, rows or width that are given are kept. Raise `OptionError` if no banding will do.
    """
    if family.needs_width and width is None:
        if not threshold:
            raise OptionError("a distance of 0 sets no scale; give a width too, or a threshold > 0")
        width = WIDTH_PER_DISTANCE * threshold
    collision = family.measure.collision_probability(np.array([threshold]), width)

    def keeps_promise(bands: int, rows: int) -> bool:
        found = candidate_probability(collision, bands, rows)[0]
        return bool(found >= _PROMISED) and bands * rows <= MAX_HASHES

    def fits(needed: int, rows: int) -> bool:
        affordable = bool(bands) or family.signature_words(needed, rows) <= family.signature_budget
        return affordable and keeps_promise(bands or needed, rows)

    tried = [rows] if rows else range(1, _MOST_ROWS + 1)
    needed, rows, _ = steepest_banding(float(collision[0]), _AIMED, 1, tried, fits)
    bands = bands or min(needed, MAX_HASHES // rows)
    if not keeps_promise(bands, rows):
        raise OptionError(
            f"no such setting finds a pair at {threshold:g} with probability {_PROMISED}; use a "
            "stricter threshold, more bands or fewer rows"
        )
    return Banding(bands, rows, width)

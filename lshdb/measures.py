"""The measures: how two items are scored, and what a score says about their hash values."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from lshdb.arrays import Floats
from lshdb.errors import OptionError
from lshdb.settings import finite_number

GRID_POINTS = 4097  # the number of points in a measure's `signed_grid`, which makes 4,096 steps


@dataclass(frozen=True, kw_only=True, eq=False)
class Measure:
    """A similarity or a distance.

    A signed score is a score times `direction`, so that a higher one is always better.

    label: its name on the axis of a plot.
    direction: +1 if a higher score is a better match, and -1 if a lower one is.
    least, greatest: the range of its scores.
    score: the function that scores in a search of the file. Each kind decides on its arguments.
    kernel: the function that scores in a snapshot. Numba must be able to compile it, and it must
        give the same bits as `score`. A measure without one can only be searched on the file.
    collision_probability: a function of `(scores, width)` that returns the least probability that
        two items with such a score agree on one hash value.
    signed_grid: a function of `width` that returns ascending signed scores, which should be dense
        where that probability changes. The stopping rule is tabulated on them.
    least_match: the lowest signed score that is still a match.
    symmetric: whether two items score the same, whichever of them is the query.
    has_buckets: whether a score implies any collision probability. If not, every search is exact.
    member_weight: for a measure of sets in which members count differently, a function of
        `(frequencies, keys)`. It returns the weight of a member that so many of all the keys hold.
        Overlaps and sizes are then sums of weights. Such a measure is searched exactly under every
        method, and an index's default threshold, which is a share, does not apply to it.
    multiplies: whether, among weighted sets, an overlap is a sum of products of two weights. If
        not, it is a sum of the lesser ones, or ignores them if the measure has `member_weight`.
    """

    name: str
    label: str
    direction: float
    least: float
    greatest: float
    score: Callable[..., Any]
    kernel: Callable[..., Any] | None = None
    collision_probability: Callable[[Floats, Any], Floats]
    signed_grid: Callable[[Any], Floats]
    least_match: float = -math.inf
    symmetric: bool = True
    has_buckets: bool = True
    member_weight: Callable[[Floats, int], Floats] | None = None
    multiplies: bool = False

    @property
    def perfect(self) -> float:
        """The signed score of two equal items."""
        return max(self.direction * self.least, self.direction * self.greatest)

    def require_symmetric(self) -> None:
        if not self.symmetric:
            raise OptionError(
                f"{self.name} depends on which key is the query, so it makes no pairs; use "
                "overlap, which is the greater of the two, or neighbors with a threshold"
            )

    def checked_threshold(self, threshold: object) -> float:
        if self.least <= (value := finite_number("threshold", threshold)) <= self.greatest:
            return value
        if self.direction < 0:
            raise OptionError(f"threshold is a distance and must be 0 or more, not {value:g}")
        span = f"from {self.least:g} to {self.greatest:g}"
        span = f"{self.least:g} or more" if math.isinf(self.greatest) else span
        raise OptionError(f"a {self.name} threshold must be {span}, not {value:g}")

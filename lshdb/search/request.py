"""The options of a search: as the caller gave them, and checked against an index."""

from bisect import bisect_right
from functools import lru_cache
from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.kinds import KINDS
from lshdb.limits import MAX_ID
from lshdb.measures import Measure
from lshdb.resources import thread_count
from lshdb.search.costs import FILE, KERNEL, Forecast, lsh_forecast
from lshdb.search.stopping_rule import score_steps
from lshdb.settings import (
    DEFAULT_K,
    DEFAULT_METHOD,
    DEFAULT_RECALL,
    METHODS,
    Settings,
    finite_number,
    one_of,
    whole_number,
)

EVERY_MATCH = MAX_ID


class Request(NamedTuple):
    """In the order in which the public methods take them."""

    k: int | None = None
    threshold: float | None = None
    measure: str | None = None
    method: str = DEFAULT_METHOD
    recall: float = DEFAULT_RECALL
    min_bands: int | str | None = None
    among: list[str] | None = None
    exclude_neighbors: bool = False
    threads: int | None = None
    later_keys_only: bool = False  # so that each pair is found once
    explain: bool = False  # asks for the cost model's estimates under any method

    def by(self, method: str) -> "Request":
        """The same question under a method that takes no `min_bands`."""
        return self._replace(method=method, min_bands=None)

    def for_pairs(self) -> "Request":
        return self._replace(later_keys_only=True)


class Query(NamedTuple):
    """A checked request, in the terms that the engines work in."""

    k: int
    measure: Measure
    min_score: float
    method: str
    recall: float
    min_bands: int
    exclude_neighbors: bool
    later_keys_only: bool
    steps: tuple[float, ...]  # of the stopping rule
    buckets_needed: int  # by that rule at `min_score`
    on_file: Forecast  # of `lsh`
    in_memory: Forecast


def checked_query(request: Request, settings: Settings) -> Query:
    if request.threads is not None:
        thread_count(request.threads)
    options = settings, *request[:6], request.exclude_neighbors, request.later_keys_only
    try:
        return _remembered(*options)
    except TypeError:  # an option cannot be hashed
        return _checked(*options)


def _checked(
    settings: Settings,
    k: int | None,
    threshold: float | None,
    measure_name: str | None,
    method: str,
    recall: float,
    min_bands: int | str | None,
    exclude_neighbors: bool,
    later_keys_only: bool,
) -> Query:
    method, kind = one_of("method", method, METHODS), KINDS[settings.kind]
    measure = kind.search_measure(measure_name, settings)
    if k is None and threshold is None and not later_keys_only:
        k = DEFAULT_K
    threshold = settings.threshold if threshold is None else threshold
    if later_keys_only:
        measure.require_symmetric()
        if threshold is None:
            raise OptionError("pairs, clusters and duplicates need a threshold; give --threshold")
    k = EVERY_MATCH if k is None else min(whole_number("k", k, 1), EVERY_MATCH)
    min_score = measure.least_match
    if threshold is not None:
        min_score = max(min_score, measure.direction * measure.checked_threshold(threshold))
    if not 0 < (recall := finite_number("recall", recall)) <= 1:
        raise OptionError(f"recall must be above 0 and at most 1, such as 0.95, not {recall:g}")
    if exclude_neighbors:
        kind.require_neighbors()
    least = _min_bands(min_bands, method, settings.bands)
    steps = score_steps(settings, measure, recall)
    if method != "buckets" and not measure.has_buckets:
        method = "exact"
    filters = bool(exclude_neighbors), later_keys_only
    needed = bisect_right(steps, min_score)
    shape = settings.bands, settings.rows, needed, None if k == EVERY_MATCH else k
    forecasts = lsh_forecast(FILE, *shape), lsh_forecast(KERNEL, *shape)
    return Query(k, measure, min_score, method, recall, least, *filters, steps, needed, *forecasts)


_remembered = lru_cache(maxsize=64, typed=True)(_checked)


def _min_bands(min_bands: int | str | None, method: str, bands: int) -> int:
    if min_bands is None:
        return 1
    if min_bands != 1 and method != "buckets":
        raise OptionError("min-bands is for the method buckets; choose it, or leave min-bands out")
    if min_bands == "all":
        return bands
    return whole_number("min-bands, unless it is 'all',", min_bands, 1, bands)

"""The options of a search: as the caller gave them, and checked against an index."""

from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.kinds import KINDS
from lshdb.limits import MAX_ID
from lshdb.measures import MEASURES
from lshdb.resources import thread_count
from lshdb.settings import DEFAULT_K, METHODS, Settings, finite_number, one_of, whole_number

EVERY_MATCH = MAX_ID


class Request(NamedTuple):
    k: int | None
    threshold: float | None
    method: str
    recall: float
    min_bands: int | str | None
    exclude_neighbors: bool = False
    among: list[str] | None = None
    threads: int | None = None
    later_keys_only: bool = False  # so that each pair is found once

    def as_exact(self) -> "Request":
        return self._replace(method="exact", min_bands=None)

    def for_pairs(self) -> "Request":
        if self.threshold is None:
            raise OptionError("pairs and clusters need a threshold; give one")
        return self._replace(later_keys_only=True)


class Query(NamedTuple):
    """A checked request, in the terms that the engines work in."""

    k: int
    min_score: float
    method: str
    recall: float
    min_bands: int
    exclude_neighbors: bool
    later_keys_only: bool


def checked_query(request: Request, settings: Settings) -> Query:
    if request.threads is not None:
        thread_count(request.threads)
    method, measure = one_of("method", request.method, METHODS), MEASURES[settings.metric]
    if request.k is not None:
        k = min(whole_number("k", request.k, 1), EVERY_MATCH)
    else:
        k = DEFAULT_K if request.threshold is None else EVERY_MATCH
    min_score = measure.least_match
    if request.threshold is not None:
        min_score = max(min_score, measure.direction * measure.checked_threshold(request.threshold))
    if not 0 < (recall := finite_number("recall", request.recall)) <= 1:
        raise OptionError(f"recall must be above 0 and at most 1, such as 0.95, not {recall:g}")
    if request.exclude_neighbors:
        KINDS[settings.kind].require_neighbors()
    min_bands = _min_bands(request, settings.bands)
    filters = request.exclude_neighbors, request.later_keys_only
    return Query(k, min_score, method, recall, min_bands, *filters)


def _min_bands(request: Request, bands: int) -> int:
    if request.min_bands is None:
        return 1
    if request.min_bands != 1 and request.method != "buckets":
        raise OptionError("min-bands is for the method buckets; choose it, or leave min-bands out")
    if request.min_bands == "all":
        return bands
    return whole_number("min-bands, unless it is 'all',", request.min_bands, 1, bands)

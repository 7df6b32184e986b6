"""The options of a search, checked against the index they are for."""

import math
from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.families import FAMILIES
from lshdb.limits import MAX_ID
from lshdb.settings import (
    DEFAULT_K,
    DEFAULT_RECALL,
    Settings,
    check_threshold,
    finite_number,
    one_of,
    whole_number,
)

METHODS = ("lsh", "buckets", "exact")
EVERY_MATCH = MAX_ID


class Request(NamedTuple):
    """As the caller gave it."""

    k: int | None = None
    threshold: float | None = None
    method: str = "lsh"
    recall: float = DEFAULT_RECALL
    min_bands: int | str | None = None
    among: list[str] | None = None
    exclude_neighbors: bool = False
    later_keys_only: bool = False  # so that each pair is found once


class Query(NamedTuple):
    """A checked request, in the terms that searches work in."""

    k: int
    min_score: float
    method: str
    recall: float
    min_bands: int


def pair_request(
    threshold: float | None, method: str, recall: float, min_bands: int | str | None
) -> Request:
    if threshold is None:
        raise OptionError("pairs and clusters need a threshold; give one")
    return Request(None, threshold, method, recall, min_bands, later_keys_only=True)


def checked_query(request: Request, settings: Settings) -> Query:
    method = one_of("method", request.method, METHODS)
    if request.k is not None:
        k = min(whole_number("k", request.k, 1), EVERY_MATCH)
    else:
        k = DEFAULT_K if request.threshold is None else EVERY_MATCH
    min_score = -math.inf
    if request.threshold is not None:
        min_score = FAMILIES[settings.metric].sign * check_threshold(
            settings.metric, request.threshold
        )
    if settings.metric == "jaccard":
        min_score = max(min_score, 1e-100)  # a score of 0 is no match
    if not 0 < (recall := finite_number("recall", request.recall)) <= 1:
        raise OptionError(f"recall must be above 0 and at most 1, such as 0.95, not {recall:g}")
    if request.exclude_neighbors and settings.kind not in ("graph", "directed"):
        raise OptionError(
            f"keys of the kind {settings.kind} have no neighbours; leave out exclude-neighbors"
        )
    return Query(k, min_score, method, recall, _min_bands(request, settings.bands))


def _min_bands(request: Request, bands: int) -> int:
    if request.min_bands is None:
        return 1
    if request.min_bands != 1 and request.method != "buckets":
        raise OptionError("min-bands is for the method buckets; choose it, or leave min-bands out")
    if request.min_bands == "all":
        return bands
    return whole_number("min-bands, unless it is 'all',", request.min_bands, 1, bands)

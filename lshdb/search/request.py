"""The options of a search: as the caller gave them, and checked against an index."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Protocol

from lshdb.arrays import Floats
from lshdb.attributes.conditions import Condition
from lshdb.errors import OptionError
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
_MOST_REMEMBERED = 64  # checked queries


@dataclass(frozen=True, kw_only=True)
class Filter:
    """The rule for which keys may match. A stored key never matches itself.

    among: the only keys that may match, or None for all.
    where: the conditions that a match's attributes must pass.
    exclude_neighbors: whether to leave out the keys in the query's own set.
    later_keys_only: whether to leave out the keys that entered before the query, so that a search
        for every key finds each pair once. Both keys of a pair must then pass `where`.
    """

    among: list[str] | None = None
    where: tuple[Condition, ...] = ()
    exclude_neighbors: bool = False
    later_keys_only: bool = False


ANY_KEY = Filter()


@dataclass(kw_only=True, slots=True)  # not frozen, which would add a microsecond to every query
class Request:
    """A search's options, unchecked. `Index.query` describes them."""

    k: int | None = None
    threshold: float | None = None
    measure: str | None = None
    method: str = DEFAULT_METHOD
    recall: float = DEFAULT_RECALL
    min_bands: int | str | None = None
    filter: Filter = ANY_KEY
    threads: int | None = None
    explain: bool = False  # whether to report the cost model's estimates
    floors: Floats | None = None  # for a search by arrays: the least signed score for each query

    def by(self, method: str) -> "Request":
        """Return the same request under a method that takes no `min_bands`."""
        return replace(self, method=method, min_bands=None)


@dataclass(frozen=True, kw_only=True, eq=False)
class Query:
    """A checked request, in the terms that the engines work in.

    threshold: the request's, or the index's own where that applies.
    filter: the request's, but without `among` and `where`, which each engine turns into ids.
    steps: the scores at which the stopping rule asks for one more shared bucket.
    buckets_needed: the shared buckets that the rule asks for at `min_score`.
    on_file, in_memory: the expected cost of the method lsh in each engine.
    """

    k: int
    threshold: float | None
    measure: Measure
    min_score: float
    method: str
    recall: float
    min_bands: int
    filter: Filter
    steps: tuple[float, ...]
    buckets_needed: int
    on_file: Forecast
    in_memory: Forecast


class SearchRules(Protocol):
    """The rules that a kind of index sets for the options of a search."""

    def search_measure(self, name: str | None, settings: Settings) -> Measure: ...

    def require_neighbors(self) -> None: ...


_remembered: dict[tuple[object, ...], Query] = {}


def checked_query(request: Request, settings: Settings, kind: SearchRules) -> Query:
    """Return the query for a request. Raise `OptionError` if an option does not suit the index."""
    if request.threads is not None:
        thread_count(request.threads)
    # Checking takes longer than a quick search. The types count, since 1, 1.0 and True are equal.
    numbers = request.k, request.threshold, request.recall, request.min_bands
    flags = request.filter.exclude_neighbors, request.filter.later_keys_only
    key = kind, settings, request.measure, request.method, flags, numbers, *map(type, numbers)
    try:
        return _remembered[key]
    except TypeError:  # an option cannot be hashed
        return _checked(request, settings, kind)
    except KeyError:
        pass
    if len(_remembered) >= _MOST_REMEMBERED:
        _remembered.clear()
    query = _remembered[key] = _checked(request, settings, kind)
    return query


def _checked(request: Request, settings: Settings, kind: SearchRules) -> Query:
    method = one_of("method", request.method, METHODS)
    measure = kind.search_measure(request.measure, settings)
    k, wants_pairs = request.k, request.filter.later_keys_only
    if k is None and request.threshold is None and not wants_pairs:
        k = DEFAULT_K
    if (threshold := request.threshold) is None and not measure.member_weight:
        threshold = settings.threshold
    if wants_pairs:
        measure.require_symmetric()
        if threshold is None:
            raise OptionError("pairs, clusters and duplicates need a threshold; give --threshold")
    k = EVERY_MATCH if k is None else min(whole_number("k", k, 1), EVERY_MATCH)
    min_score = measure.least_match
    if threshold is not None:
        min_score = max(min_score, measure.direction * measure.checked_threshold(threshold))
    if not 0 < (recall := finite_number("recall", request.recall)) <= 1:
        raise OptionError(f"recall must be above 0 and at most 1, such as 0.95, not {recall:g}")
    if request.filter.exclude_neighbors:
        kind.require_neighbors()
    steps = score_steps(settings, measure, recall)
    needed, limit = bisect_right(steps, min_score), None if k == EVERY_MATCH else k
    may_use_buckets = measure.has_buckets or (method == "buckets" and not measure.member_weight)
    return Query(
        k=k,
        threshold=threshold,
        measure=measure,
        min_score=min_score,
        method=method if may_use_buckets else "exact",
        recall=recall,
        min_bands=_min_bands(request.min_bands, method, settings.bands),
        filter=replace(request.filter, among=None, where=()),
        steps=steps,
        buckets_needed=needed,
        on_file=lsh_forecast(FILE, settings.bands, settings.rows, needed, limit),
        in_memory=lsh_forecast(KERNEL, settings.bands, settings.rows, needed, limit),
    )


def _min_bands(min_bands: int | str | None, method: str, bands: int) -> int:
    if min_bands is None:
        return 1
    if min_bands != 1 and method != "buckets":
        raise OptionError("min-bands is for the method buckets; choose it, or leave min-bands out")
    if min_bands == "all":
        return bands
    return whole_number("min-bands, unless it is 'all',", min_bands, 1, bands)

"""A job's checked options, and the banding and promised recall that follow from them."""

from typing import NamedTuple

import numpy as np

from lshdb.errors import OptionError
from lshdb.families.binomial import fewest_bands, least_band_probabilities
from lshdb.families.curves import WIDTH_PER_DISTANCE, Banding, steepest_banding
from lshdb.index import Filter, Request, checked_query
from lshdb.kinds import KINDS, Kind, kind_with
from lshdb.kinds.sets.measures import JACCARD, SET_MEASURES, equal_weight
from lshdb.kinds.stating import stated_settings
from lshdb.measures import Measure
from lshdb.readers import FORMATS
from lshdb.settings import (
    DEFAULT_BANDS,
    DEFAULT_K,
    DEFAULT_KIND,
    DEFAULT_METHOD,
    DEFAULT_RECALL,
    DEFAULT_SEED,
    RequestedParameters,
    Settings,
    alternatives,
    check_banding,
    finite_number,
    one_of,
    whole_number,
)
from lshdb.workspace import Size, Workspace

METHODS = ("lsh", "exact")

# Without a threshold, buckets promise the matches that an index's default bands would find.
_LEAST_PROMISED = round(1 - (1 - DEFAULT_RECALL) ** (1 / DEFAULT_BANDS), 3)
_MOST_CHEAP_BANDS = 32  # more bands are costly, because each one shuffles every item once more
# A match at the threshold shares this many buckets with probability `recall`. One bucket would keep
# the promise, but a margin is needed, since the followers of a hub are all missed together.
_SHARED_BUCKETS = 4


class Plan(NamedTuple):
    """All that the executors need to know about a job.

    settings: the kind, and the banding by which items are routed to buckets.
    given: the parameters that the user gave. A task's snapshot chooses the others for its data.
    memory: the budget of one task in bytes, which is infinite until the cluster is known.
    """

    settings: Settings
    given: RequestedParameters
    request: Request
    memory: float

    @property
    def kind(self) -> Kind:
        return kind_with(self.settings)

    @property
    def measure(self) -> Measure:
        return self.kind.search_measure(self.request.measure, self.settings)

    @property
    def wants_pairs(self) -> bool:
        return self.request.filter.later_keys_only

    @property
    def may_use_buckets(self) -> bool:
        """Whether buckets can carry the promise. No one banding suits every top k of vectors."""
        has_a_scale = self.request.threshold is not None or bool(self.kind.set_measures)
        return self.request.method != "exact" and self.measure.has_buckets and has_a_scale

    @property
    def weakest_match(self) -> float:
        """The worst score that a match may have."""
        measure, threshold = self.measure, self.request.threshold
        worst = measure.least if measure.direction > 0 else measure.greatest
        return float(worst if threshold is None else threshold)

    @property
    def promised_from(self) -> float:
        """The worst score at which a match shares a bucket with probability `recall`."""
        (_, _, bands, rows, _, width, *_), measure = self.settings, self.measure
        grid = measure.signed_grid(width)
        collisions = measure.collision_probability(grid * measure.direction, width)
        needed = least_band_probabilities(bands, self.request.recall)[0] ** (1 / rows)
        least = np.interp(needed, collisions, grid)
        return float(measure.direction * max(least, measure.direction * self.weakest_match))


def input_formats() -> list[str]:
    """Return the formats of edges that a job can read: Parquet, and text that can be split."""
    return [*(name for name, each in FORMATS.items() if each.splittable), "parquet"]


def set_measures() -> list[str]:
    """Return the measures of sets whose score needs only the two items."""
    return [
        name for name, each in SET_MEASURES.items() if each.member_weight in (None, equal_weight)
    ]


def make_plan(
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    repeats: str | None = None,
    k: int | None = None,
    threshold: float | None = None,
    each_pair_once: bool = False,
    exclude_neighbors: bool = False,
    measure: str = JACCARD.name,
    method: str = DEFAULT_METHOD,
    recall: float = DEFAULT_RECALL,
    shingle: str | None = None,
    strip_accents: bool | None = None,
    keep_symbols: bool | None = None,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    seed: int = DEFAULT_SEED,
    memory: Size = None,
    max_bucket: int | None = None,
) -> Plan:
    """Check a job's options, and choose the parameters that were not given."""
    if (
        metric is None
        and measure != JACCARD.name
        and kind in KINDS
        and not KINDS[kind].set_measures
    ):
        metric = measure  # for vectors, both words name the same choice
    parameters = RequestedParameters(bands, rows, width, None, shingle, strip_accents, keep_symbols)
    settings, given = stated_settings(kind, metric, weighted, repeats, parameters, seed)
    if max_bucket is not None:
        whole_number("max_bucket", max_bucket, 2)
    if not 0 < (recall := finite_number("recall", recall)) < 1:
        raise OptionError(
            f"recall on Spark must be above 0 and below 1, not {recall:g}; for every match, choose "
            "the method exact"
        )
    request = Request(
        k=DEFAULT_K if k is None and threshold is None and not each_pair_once else k,
        threshold=threshold,
        measure=None if measure == JACCARD.name else measure,
        method=one_of("method", method, METHODS),
        recall=recall,
        filter=Filter(exclude_neighbors=exclude_neighbors, later_keys_only=each_pair_once),
        threads=1,
    )
    scale = given.width or WIDTH_PER_DISTANCE * finite_number("threshold", threshold or 1.0)
    needs_width = kind_with(settings).family_named(settings.metric).needs_width
    settings = settings._replace(width=abs(scale) if needs_width else None, shingle=given.shingle)
    scoring = checked_query(request, settings, kind_with(settings)).measure
    if scoring.member_weight and scoring.name not in set_measures():
        raise OptionError(
            f"{measure} depends on all the keys, which no task of a Spark job sees; choose "
            f"{alternatives(set_measures())}, or use an index file"
        )
    plan = Plan(settings, given, request, Workspace.of(memory).limit)
    return plan._replace(settings=settings._replace(**_banding(plan)._asdict()))


def _banding(plan: Plan) -> Banding:
    """Return the bands and rows that were given, and the others for routing items to buckets."""
    (bands, rows, *_), request, width = plan.given, plan.request, plan.settings.width
    family = plan.kind.family_named(plan.settings.metric)
    collision = 0.0
    if request.threshold is not None:
        collision = plan.measure.collision_probability(np.array([request.threshold]), width).item()
    if bands is None and plan.may_use_buckets and collision:
        tried = [rows] if rows else range(1, max(family.row_choices) + 1)
        bands, rows, _ = steepest_banding(
            collision, request.recall, _SHARED_BUCKETS, tried, lambda n, _: n <= _MOST_CHEAP_BANDS
        )
    bands = bands or fewest_bands(_LEAST_PROMISED, request.recall)
    return Banding(*check_banding(bands, rows or 1), width)

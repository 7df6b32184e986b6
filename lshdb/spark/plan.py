"""A job's checked options, and the banding and the promise that follow from them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Mask
from lshdb.errors import OptionError
from lshdb.families.binomial import least_band_probabilities
from lshdb.limits import MAX_BANDS
from lshdb.settings import Settings, check_threshold, finite_number, one_of, whole_number

MAX_SET = 2**21  # members of a key that is still searched: 16 MiB in one row

_SET_KINDS = ("graph", "directed", "sets")
_DEFAULT_K = 10
_FAINTEST = 0.046  # the score that a top k aims to promise: 64 bands at recall 0.95
_MOST_ROWS = 4
_SHARED_BUCKETS = 4  # that a match at the threshold has with probability `recall`
_FEW_BANDS = 32  # every band ships every set once more
_TOP_K_BUCKET = 1_024
_THRESHOLD_BUCKET = 4_096
_LARGEST_BUCKET = 65_536


class Plan(NamedTuple):
    """All that the executors need to know about a job."""

    settings: Settings
    k: int | None
    threshold: float
    recall: float
    max_bucket: int
    exclude_neighbors: bool
    each_pair_once: bool

    @property
    def promised_from(self) -> float:
        """The least score at which a match shares a bucket with probability `recall`."""
        probability = least_band_probabilities(self.settings.bands, self.recall)[0]
        return max(self.threshold, float(probability ** (1 / self.settings.rows)))

    def voids_promise(self, crowded_bands: NDArray[Any], worst_scores: Floats) -> Mask:
        """Whether each key's matches, down to its worst score, could hide in its crowded bands."""
        probabilities = np.maximum(worst_scores, self.threshold) ** self.settings.rows
        needed = least_band_probabilities(self.settings.bands, self.recall).searchsorted(
            probabilities, "right"
        )
        voided: Mask = crowded_bands >= np.maximum(needed, 1)
        return voided


def make_plan(
    *,
    kind: str,
    k: int | None,
    threshold: float | None,
    recall: float,
    bands: int | None,
    rows: int | None,
    seed: int,
    max_bucket: int | None,
    exclude_neighbors: bool = False,
    each_pair_once: bool = False,
) -> Plan:
    one_of("kind", kind, _SET_KINDS)
    if exclude_neighbors and kind == "sets":
        raise OptionError("the members of sets are not keys, so leave out exclude_neighbors")
    if each_pair_once or threshold is not None:
        threshold = check_threshold("jaccard", threshold)
    elif k is None:
        k = _DEFAULT_K
    if k is not None:
        k = whole_number("k", k, 1, _LARGEST_BUCKET // 4)
    recall = finite_number("recall", recall)
    if not 0 < recall < 1:
        raise OptionError(f"recall on Spark must be above 0 and below 1, not {recall:g}")
    if max_bucket is None:
        max_bucket = _THRESHOLD_BUCKET if k is None else max(_TOP_K_BUCKET, 4 * k)
    max_bucket = whole_number("max_bucket", max_bucket, 2, _LARGEST_BUCKET)
    if rows is None:
        rows = _rows_for(threshold, recall) if threshold and bands is None else 1
    settings = Settings(kind, "jaccard", 1 if bands is None else bands, rows, seed).checked()
    if bands is None:
        settings = settings._replace(bands=_bands_for(threshold, recall, rows)).checked()
    return Plan(
        settings, k, threshold or 0.0, recall, max_bucket, exclude_neighbors, each_pair_once
    )


def _rows_for(threshold: float, recall: float) -> int:
    """As many rows as few bands allow: more rows make smaller buckets."""
    affordable = (
        rows
        for rows in range(_MOST_ROWS, 1, -1)
        if _bands_for(threshold, recall, rows) <= _FEW_BANDS
    )
    return next(affordable, 1)


def _bands_for(threshold: float | None, recall: float, rows: int) -> int:
    if not threshold:
        return min(math.ceil(math.log1p(-recall) / math.log1p(-_FAINTEST)), MAX_BANDS)
    # A margin, as misses come in herds: the followers of one hub stand or fall by its hash values.
    # It also lets a few crowded buckets leave the promise whole.
    bands = _SHARED_BUCKETS
    while (
        bands < MAX_BANDS
        and least_band_probabilities(bands, recall)[_SHARED_BUCKETS - 1] > threshold**rows
    ):
        bands += 1 + bands // 32
    return min(bands, MAX_BANDS)

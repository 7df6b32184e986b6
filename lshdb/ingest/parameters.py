"""Choose bands, rows and width: by a threshold, or by a model of query time on a sample."""

from itertools import product
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Floats, RaggedArray
from lshdb.families import FAMILIES
from lshdb.families.binomial import least_band_probabilities, probability_below
from lshdb.families.curves import Banding, banding_for_threshold
from lshdb.ingest.sampling import ScoreSample, sample_sets, sample_vectors
from lshdb.limits import MAX_HASHES, MAX_PROJECTION_VALUES
from lshdb.search.disk.vectors import scan_cost
from lshdb.settings import (
    DEFAULT_BANDS,
    DEFAULT_RECALL,
    DEFAULT_ROWS,
    Settings,
    check_banding,
    check_threshold,
    check_width,
)
from lshdb.store.contents import Contents, SetContents

_FEW_KEYS = 1000  # too few to tell what the index will grow into, and any setting is fast
_BANDS = (32, 48, 64, 96)
_ROWS = {
    "jaccard": (1, 2, 3, 4, 6),
    "euclidean": (3, 4, 6, 8, 10, 12),
    "cosine": (6, 8, 12, 16, 20),
}
_WIDTHS = (2.0, 3.0, 4.0, 6.0)  # times the typical distance of the 10th match

# Microseconds of a query on the file. Only their ratios matter.
_A_QUERY, _A_BAND, _AN_ENTRY, _A_SCORE, _A_VALUE = 100, 2.0, 0.012, 1.5, 0.006
_UNPROMISED = 1.5  # a query that the buckets cannot answer counts this many times


class RequestedParameters(NamedTuple):
    """The parameters that the user gave."""

    bands: int | None = None
    rows: int | None = None
    width: float | None = None
    threshold: float | None = None

    def checked(self, metric: str) -> "RequestedParameters":
        shape = check_banding(*(1 if given is None else given for given in self[:2]))
        return RequestedParameters(
            self.bands and shape[0],
            self.rows and shape[1],
            check_width(metric, self.width),
            None if self.threshold is None else check_threshold(metric, self.threshold),
        )


def choose(
    settings: Settings,
    requested: RequestedParameters,
    contents: Contents,
    postings: RaggedArray | None = None,
) -> Settings:
    """`settings` with the wished parameters, and the others chosen for these contents."""
    metric, keys = settings.metric, len(contents.keys)
    bands, rows, width, threshold = requested
    default = Banding(bands or DEFAULT_BANDS, rows or DEFAULT_ROWS[metric], width)
    needs_width = metric == "euclidean" and width is None
    if threshold is not None:
        chosen = banding_for_threshold(metric, threshold, bands, rows, width)
    elif not keys or (not needs_width and (keys < _FEW_KEYS or (bands and rows))):
        chosen = default
    else:
        sample = sample_of(settings, contents, postings)
        widths = [width]
        if needs_width:
            widths = [*likely_widths(sample)]
        chosen = default._replace(width=widths[len(widths) // 2])
        if keys >= _FEW_KEYS:
            most = min(MAX_HASHES, MAX_PROJECTION_VALUES // (settings.dimensions or 1))
            grid = product([bands] if bands else _BANDS, [rows] if rows else _ROWS[metric], widths)
            options = [Banding(*option) for option in grid if option[0] * option[1] <= most]
            chosen = _quickest(settings, keys, sample, options or [chosen])
    return settings._replace(bands=chosen.bands, rows=chosen.rows, width=chosen.width).checked()


def sample_of(
    settings: Settings, contents: Contents, postings: RaggedArray | None = None
) -> ScoreSample:
    if not isinstance(contents, SetContents):
        return sample_vectors(contents.vectors, settings.metric)
    if settings.kind == "graph":
        postings = contents.sets
    return sample_sets(contents.sets, postings or contents.sets.inverted(len(contents.members)))


def likely_widths(sample: ScoreSample) -> list[float]:
    """Rounded, so that the width that is shown is the width that is used."""
    apart = sample.kth_scores[sample.kth_scores > 0]
    typical = np.median(apart) if len(apart) else sample.scores[len(sample.scores) // 2]
    return [float(f"{typical * times:.3g}") for times in _WIDTHS]


def _quickest(
    settings: Settings, keys: int, sample: ScoreSample, options: list[Banding]
) -> Banding:
    family = FAMILIES[settings.metric]
    scores = np.concatenate((sample.scores, np.nan_to_num(sample.kth_scores)))
    agreements = {
        width: family.collision_probability(scores, width) for width in {o.width for o in options}
    }
    if settings.holds_vectors:
        exact = np.full_like(sample.sizes, scan_cost(keys, settings.dimensions or 1) * _AN_ENTRY)
    else:
        exact = 100 + 4 * sample.sizes

    def cost(option: Banding) -> float:
        probabilities = agreements[option.width] ** option.rows
        time = _query_times(sample, option.bands, probabilities, exact).mean()
        words = option.bands * (1 if settings.holds_vectors else option.rows)
        return float(time * (words + 4 * option.bands) ** 0.15)  # a mild price on the file's size

    return min(options, key=cost)


def _query_times(sample: ScoreSample, bands: int, probabilities: Floats, exact: Floats) -> Floats:
    by_bin, at_kth = probabilities[: len(sample.scores)], probabilities[len(sample.scores) :]
    needed = least_band_probabilities(bands, DEFAULT_RECALL).searchsorted(at_kth, "right")
    entries = bands * (sample.others @ by_bin)
    reaching = 1 - probability_below(bands, by_bin)[:, np.maximum(needed, 1)]
    scored = np.maximum((sample.others * reaching.T).sum(axis=1), 24)
    work = entries * _AN_ENTRY + scored * (_A_SCORE + _A_VALUE * sample.sizes)
    # The search turns to the exact route itself once the buckets cost more than that would.
    times = np.where(needed > 0, np.minimum(work, 2 * exact), _UNPROMISED * (work + 2 * exact))
    return _A_QUERY + _A_BAND * bands + np.where(np.isnan(sample.kth_scores), exact, times)

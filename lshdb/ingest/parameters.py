"""Choose the bands, rows and width of an index.

If a threshold is given, the choice follows from the S-curve alone. Otherwise a sample of keys is
scored against the rest of the data. Each score gives a probability of sharing a bucket, so the
sample predicts how many bucket entries a query would count, and how many keys it would score, under
any banding. The cost model turns that work into a time, and the banding with the best balance of
query time and file size is chosen.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.families import Family
from lshdb.families.binomial import least_band_probabilities, probability_below
from lshdb.families.curves import Banding, banding_for_threshold
from lshdb.ingest.sampling import ScoreSample
from lshdb.limits import MAX_HASHES
from lshdb.search.costs import FILE
from lshdb.settings import DEFAULT_BANDS, DEFAULT_RECALL, RequestedParameters, Settings

# Fewer keys than this say little about what the index will grow into, and any setting is fast.
FEW_KEYS = 1000

# The rest are tuned round figures.
_BAND_CHOICES = (32, 48, 64, 96)
_FALLBACK_PENALTY = 1.5  # a factor on the time of a query that the buckets cannot answer
_SIZE_EXPONENT = 0.15  # This lets a much smaller file beat a slightly faster one.
_BUCKET_WORDS = 4  # the space that a key takes in each band's buckets, in 32-bit words
LEAST_SCORED = 24  # the number of keys that even the easiest query is assumed to score


@dataclass
class Tuner:
    """A chooser of the banding for some data. It calls `sample` only if the choice needs it."""

    family: type[Family]
    settings: Settings
    keys: int
    sample: Callable[[], ScoreSample | None]

    def choose(self, requested: RequestedParameters) -> Settings:
        """Return the settings with the requested parameters, and the others chosen."""
        bands, rows, width = requested.bands, requested.rows, requested.width
        chosen = Banding(bands or DEFAULT_BANDS, rows or self.family.default_rows, width)
        needs_width = self.family.needs_width and width is None
        needs_sample = needs_width or (self.keys >= FEW_KEYS and not (bands and rows))
        if requested.threshold is not None:
            chosen = banding_for_threshold(self.family, requested.threshold, bands, rows, width)
        elif self.keys and needs_sample and (sample := self.sample()):
            widths = [*sample.likely_widths()] if needs_width else [width]
            chosen = chosen._replace(width=widths[len(widths) // 2])
            if self.keys >= FEW_KEYS:
                all_rows = [rows] if rows else self.family.row_choices
                grid = map(
                    Banding._make, product([bands] if bands else _BAND_CHOICES, all_rows, widths)
                )
                options = [each for each in grid if each.bands * each.rows <= self.most_hashes]
                chosen = self.best(sample, options or [chosen], requested)
        settings = self.settings._replace(**chosen._asdict())
        self.family.check(settings)
        return settings

    @property
    def most_hashes(self) -> int:
        """The greatest product of bands and rows that this data allows."""
        return MAX_HASHES

    def best(
        self, sample: ScoreSample, options: list[Banding], requested: RequestedParameters
    ) -> Banding:
        """Return the option to build with. A kind with routes of its own may override this."""
        return _quickest(self.family, sample, options)


def _quickest(family: type[Family], sample: ScoreSample, options: list[Banding]) -> Banding:
    """Return the option with the least mean query time, after a mild penalty for its size."""
    scores = np.concatenate((sample.scores, np.nan_to_num(sample.kth_scores)))
    widths = {option.width for option in options}
    collisions = {width: family.measure.collision_probability(scores, width) for width in widths}

    def cost(option: Banding) -> float:
        bands, rows, width = option
        time = _query_times(sample, bands, collisions[width] ** rows).mean()
        size = family.signature_words(bands, rows) + _BUCKET_WORDS * bands
        return float(time * size**_SIZE_EXPONENT)

    return min(options, key=cost)


def query_work(
    sample: ScoreSample, bands: int, probabilities: Floats
) -> tuple[Ints, Floats, Floats]:
    """Predict the work of each sampled query.

    Return three arrays: the number of buckets that the stopping rule requires of a candidate, the
    number of bucket entries that are counted, and the number of keys that are scored.
    `probabilities` holds the chance of sharing one band's bucket, first at the score of each of the
    sample's bins, and then at each query's k-th best score.
    """
    by_bin, at_kth = probabilities[: len(sample.scores)], probabilities[len(sample.scores) :]
    needed = least_band_probabilities(bands, DEFAULT_RECALL).searchsorted(at_kth, "right")
    reaching = 1 - probability_below(bands, by_bin)[:, np.maximum(needed, 1)]
    scored = np.maximum((sample.others * reaching.T).sum(axis=1), LEAST_SCORED)
    return needed, bands * (sample.others @ by_bin), scored


def _query_times(sample: ScoreSample, bands: int, probabilities: Floats) -> Floats:
    """Return the predicted time of each sampled query on the file, in microseconds."""
    (needed, entries, scored), exact = query_work(sample, bands, probabilities), sample.exact_times
    work = entries * FILE.entry + scored * (FILE.score + FILE.value * sample.sizes)
    # The search turns to the exact route itself once the buckets cost more than that would.
    times = np.where(
        needed > 0, np.minimum(work, 2 * exact), _FALLBACK_PENALTY * (work + 2 * exact)
    )
    fixed = 4 * FILE.stage + 1.5 * FILE.look_up * bands
    return fixed + np.where(np.isnan(sample.kth_scores), exact, times)

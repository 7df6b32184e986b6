"""Choose bands, rows and width: by a threshold, or by a model of query time on a sample."""

from itertools import product

import numpy as np

from lshdb.arrays import Floats
from lshdb.families import FAMILIES, Family
from lshdb.families.binomial import least_band_probabilities, probability_below
from lshdb.families.curves import Banding, banding_for_threshold
from lshdb.ingest.requests import RequestedParameters
from lshdb.ingest.sampling import ScoreSample
from lshdb.kinds import KINDS, checked_settings
from lshdb.limits import MAX_HASHES, MAX_PROJECTION_VALUES
from lshdb.search.costs import FILE
from lshdb.settings import DEFAULT_BANDS, DEFAULT_RECALL, Settings
from lshdb.store.contents import Contents

_FEW_KEYS = 1000  # too few to tell what the index will grow into, and any setting is fast
_BANDS = (32, 48, 64, 96)
_PENALTY = 1.5  # on the time of a query that the buckets cannot answer


def choose(settings: Settings, requested: RequestedParameters, contents: Contents) -> Settings:
    """`settings` with the requested parameters, and the others chosen for these contents."""
    family, keys = FAMILIES[settings.metric], len(contents.keys)
    bands, rows, width, threshold = requested
    chosen = Banding(bands or DEFAULT_BANDS, rows or family.default_rows, width)
    needs_width = family.needs_width and width is None
    if threshold is not None:
        chosen = banding_for_threshold(settings.metric, threshold, bands, rows, width)
    elif keys and (needs_width or (keys >= _FEW_KEYS and not (bands and rows))):
        sample = KINDS[settings.kind].writer.sample(contents, family.measure)
        widths = [*sample.likely_widths()] if needs_width else [width]
        chosen = chosen._replace(width=widths[len(widths) // 2])
        if keys >= _FEW_KEYS:
            most = min(MAX_HASHES, MAX_PROJECTION_VALUES // (settings.dimensions or 1))
            all_rows = [rows] if rows else family.row_choices
            grid = product([bands] if bands else _BANDS, all_rows, widths)
            options = [Banding(*option) for option in grid if option[0] * option[1] <= most]
            chosen = _quickest(family, sample, options or [chosen])
    return checked_settings(settings._replace(**chosen._asdict()))


def _quickest(family: type[Family], sample: ScoreSample, options: list[Banding]) -> Banding:
    scores = np.concatenate((sample.scores, np.nan_to_num(sample.kth_scores)))
    widths = {option.width for option in options}
    collisions = {width: family.measure.collision_probability(scores, width) for width in widths}

    def cost(option: Banding) -> float:
        bands, rows, width = option
        time = _query_times(sample, bands, collisions[width] ** rows).mean()
        size = family.signature_words(bands, rows) + 4 * bands
        return float(time * size**0.15)  # so that a much smaller file beats a slightly faster one

    return min(options, key=cost)


def _query_times(sample: ScoreSample, bands: int, probabilities: Floats) -> Floats:
    """Microseconds, from the band probabilities at each bin's score and at each k-th score."""
    by_bin, at_kth = probabilities[: len(sample.scores)], probabilities[len(sample.scores) :]
    needed = least_band_probabilities(bands, DEFAULT_RECALL).searchsorted(at_kth, "right")
    entries, exact = bands * (sample.others @ by_bin), sample.exact_times
    reaching = 1 - probability_below(bands, by_bin)[:, np.maximum(needed, 1)]
    scored = np.maximum((sample.others * reaching.T).sum(axis=1), 24)
    work = entries * FILE.entry + scored * (FILE.score + FILE.value * sample.sizes)
    # The search turns to the exact route itself once the buckets cost more than that would.
    times = np.where(needed > 0, np.minimum(work, 2 * exact), _PENALTY * (work + 2 * exact))
    fixed = 4 * FILE.stage + FILE.look_up * bands
    return fixed + np.where(np.isnan(sample.kth_scores), exact, times)

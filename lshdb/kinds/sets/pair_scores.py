"""The exact scores of many pairs of sets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ints, RaggedArray, contains, pack
from lshdb.kinds.sets.weighting import Weighting
from lshdb.measures import Measure

_LOOK_UPS_AT_ONCE = 1 << 16


class ScorableSets(NamedTuple):
    """Some non-empty sets of numbered members.

    For a measure that weighs members, it also has the index's number of `keys`, and the frequency
    of each entry of `sets.ids`. Weighted sets are ascending, and have a weight for each entry.
    """

    sets: RaggedArray
    keys: int = 0
    frequencies: NDArray[Any] = np.empty(0)
    weights: NDArray[Any] = np.empty(0)


def score_set_pairs(measure: Measure, items: ScorableSets, left: Ints, right: Ints) -> Floats:
    """Return the exact score of each pair of sets, given by their positions in `items`.

    The members of a pair's smaller set are looked for in the larger one, so a hub costs little.
    """
    sets, weighting = items.sets, Weighting(measure, items.keys)
    sizes, entries = sets.sizes, np.sort(sets.packed())
    smaller, larger = np.where(sizes[left] <= sizes[right], (left, right), (right, left))
    order = larger.argsort()  # look-ups in the same set then follow each other, within the cache
    smaller, larger = smaller[order], larger[order]
    overlaps, totals = np.empty(len(order)), sizes.astype(float)
    for start, stop in RaggedArray.from_sizes(sizes[smaller], sets.ids).slices(_LOOK_UPS_AT_ONCE):
        sought = sets.take(smaller[start:stop])
        found = contains(entries, pack(larger[start:stop].repeat(sought.sizes), sought.ids))
        if measure.member_weight:
            frequencies = sets._replace(ids=items.frequencies).take(smaller[start:stop]).ids
            shared = weighting.sums(sought.owners()[found], frequencies[found], stop - start)
        else:
            shared = np.add.reduceat(found, sought.offsets[:-1], dtype=float)
        overlaps[order[start:stop]] = shared
    if measure.member_weight:
        totals = weighting.sums(sets.owners(), items.frequencies, sets.list_count)
    scores: Floats = measure.score(overlaps, totals[right], totals[left])
    return scores

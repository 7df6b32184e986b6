"""The measures of weighted sets, and their sums.

A measure's function is the same as for plain sets, but its overlap and its sizes are sums of
*terms*. A term is the lesser of a member's two weights, or their product under a measure that
`multiplies`. The size of a set is its overlap with itself.

Every sum is taken one term at a time and in one order, so that the file and a snapshot give the
same bits, and equal sets score exactly 1. That order is by the members' ids, or for `tfidf` the
rarest first. The members of a query that the index does not know come before all others.
"""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Floats, Ints, RaggedArray, pack
from lshdb.kinds.sets.measures import set_cosine
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.weighting import Weighting, added_in_order
from lshdb.measures import Measure

_LOOK_UPS_AT_ONCE = 1 << 16


def uses_weights(measure: Measure) -> bool:
    return measure.multiplies or not measure.member_weight


def cosine(overlap: Any, size: Any, query_size: Any) -> Any:
    """Return the cosine of two vectors, which rounding could otherwise take above 1."""
    return np.minimum(set_cosine(overlap, size, query_size), 1.0)


@cache
def for_weights(measure: Measure) -> Measure:
    """Return a measure as it is among weighted sets, where a cosine says nothing of the buckets."""
    if not measure.multiplies:
        return measure
    return replace(
        measure, score=cosine, has_buckets=False, collision_probability=lambda scores, _: 0 * scores
    )


def factors_of(measure: Measure, keys: int, frequencies: NDArray[Any]) -> Any:
    """Return the factor on the terms of members that so many of all the keys hold."""
    return Weighting(measure, keys).weights(frequencies) if measure.member_weight else 1.0


def terms_of(measure: Measure, own: NDArray[Any], other: NDArray[Any], factors: Any) -> Floats:
    """Return the term of each member, given its weight in the query and in another set."""
    own = own.astype(float)
    terms: Floats = factors * own * other if measure.multiplies else np.minimum(own, other)
    return terms


def sums_of(
    measure: Measure, owners: NDArray[Any], terms: Floats, frequencies: NDArray[Any], count: int
) -> Floats:
    """Return the sum of each owner's terms, which come in order of their members' ids."""
    if measure.member_weight:
        order = pack(owners, frequencies).argsort(kind="stable")
        owners, terms = owners[order], terms[order]
    return added_in_order(owners, terms, count)


def score_pairs(measure: Measure, items: ScorableSets, left: Ints, right: Ints) -> Floats:
    """Return the exact score of each pair of sets, given by their positions in `items`.

    The members of a pair's smaller set are looked for in the larger one, so a hub costs little.
    """
    sets, weights, sizes = items.sets, items.weights, items.sets.sizes
    frequencies = items.frequencies if measure.member_weight else np.zeros(len(weights), np.uint32)
    factors = np.broadcast_to(factors_of(measure, items.keys, frequencies), len(weights))
    own_terms = terms_of(measure, weights, weights, factors)
    totals = sums_of(measure, sets.owners(), own_terms, frequencies, sets.list_count)
    entries, overlaps = sets.packed(), np.empty(len(left))
    places = RaggedArray(sets.offsets, np.arange(len(entries), dtype=np.uint32))
    is_turned = sizes[left] > sizes[right]
    smaller, larger = np.where(is_turned, (right, left), (left, right))
    for start, stop in RaggedArray.from_sizes(sizes[smaller], sets.ids).slices(_LOOK_UPS_AT_ONCE):
        sought = places.take(smaller[start:stop])
        wanted = pack(larger[start:stop].repeat(sought.sizes), sets.ids[sought.ids])
        found = np.minimum(entries.searchsorted(wanted), len(entries) - 1)
        is_shared = entries[found] == wanted
        owners, here, there = sought.owners()[is_shared], sought.ids[is_shared], found[is_shared]
        own, other = np.where(is_turned[start:stop][owners], (there, here), (here, there))
        terms = terms_of(measure, weights[own], weights[other], factors[own])
        overlaps[start:stop] = sums_of(measure, owners, terms, frequencies[own], stop - start)
    scores: Floats = measure.score(overlaps, totals[right], totals[left])
    return scores


def score_items(
    measure: Measure,
    query: dict[str, float],
    other: dict[str, float],
    frequencies: tuple[int, list[Ints]] | None = None,
) -> float:
    """Return the exact score of two weighted sets, whose members are in order of their ids."""
    if query.keys().isdisjoint(other):
        return 0.0
    unused = [np.zeros(len(each), np.int64) for each in (query, other)]
    keys, (own, others) = frequencies or (0, unused)

    def overlap(one: dict[str, float], two: dict[str, float], counts: Ints) -> Floats:
        weights = np.array([[one.get(name, 0), weight] for name, weight in two.items()]).T
        terms = terms_of(measure, weights[0], weights[1], factors_of(measure, keys, counts))
        return sums_of(measure, np.zeros(len(two), np.int64), terms, counts, 1)

    sums = overlap(query, other, others), overlap(other, other, others), overlap(query, query, own)
    return float(measure.score(*sums)[0])

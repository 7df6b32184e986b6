"""The scoring of a list of pairs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Column, Floats, NameColumn
from lshdb.index.inputs import InputKeywords, input_options, log_readings
from lshdb.keys import known_keys
from lshdb.kinds import Kind
from lshdb.measures import Measure
from lshdb.readers import read_pairs
from lshdb.search.engine import Engine


class ScoredPairs(NamedTuple):
    names: list[str]
    pairs: NDArray[Any]  # each row holds two positions in `names`
    scores: Floats

    def columns(self, rows: int) -> Iterator[tuple[Column, Column, Column]]:
        """Yield the left keys, the right keys and the scores, so many rows at a time."""
        for start in range(0, len(self.scores), rows):
            left, right = (NameColumn(self.names, at) for at in self.pairs[start : start + rows].T)
            yield left, right, self.scores[start : start + rows]


def scored_pairs(
    engine: Engine,
    kind: Kind,
    source: object,
    options: InputKeywords,
    measure: str | None,
    skip_unknown: bool,
) -> ScoredPairs:
    """Read the pairs of a source, in order and with any repeats, and score them."""
    scored_by = kind.search_measure(measure, engine.settings)
    listed = read_pairs(source, input_options(options))
    log_readings(listed.readings)
    names, pairs = list(listed.names), listed.pairs
    scores = _scores(engine, kind, scored_by, names, pairs, skip_unknown)
    return ScoredPairs(names, pairs, scores)


def _scores(
    engine: Engine,
    kind: Kind,
    measure: Measure,
    names: list[str],
    pairs: NDArray[Any],
    skip_unknown: bool,
) -> Floats:
    # An unknown key is like an empty set, which shares nothing. A vector has no such stand-in.
    scores = np.full(len(pairs), 0.0 if kind.set_measures else np.nan)
    rows = np.arange(len(pairs))
    if skip_unknown:
        used = [names[place] for place in np.unique(pairs).tolist()]
        stored = set(known_keys(used, engine.stored(used).__contains__, "cannot compare"))
        is_stored = np.fromiter(map(stored.__contains__, names), np.bool_, len(names))
        rows = rows[is_stored[pairs].all(axis=1)]
    for start in range(0, len(rows), kind.pairs_at_once):
        some = rows[start : start + kind.pairs_at_once]
        needed, places = np.unique(pairs[some].ravel(), return_inverse=True)
        items = engine.scorable([names[place] for place in needed.tolist()], measure)
        scores[some] = kind.score_pairs(measure, items, places[::2], places[1::2])
    return scores

"""The weighted forms of the kinds graph, directed and sets."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from lshdb.arrays import Floats, Ints
from lshdb.keys import as_weighted_members
from lshdb.kinds.sets.edge_weights.hashing import WeightedMinHash
from lshdb.kinds.sets.edge_weights.measures import (
    for_weights,
    score_items,
    score_pairs,
    uses_weights,
)
from lshdb.kinds.sets.kind import SetKind
from lshdb.kinds.sets.pair_scores import ScorableSets
from lshdb.kinds.sets.variants import VARIANTS, Variant
from lshdb.measures import Measure
from lshdb.settings import RequestedParameters, Settings

if TYPE_CHECKING:
    from lshdb.ingest.reader import Reader
    from lshdb.ingest.sampling import ScoreSample
    from lshdb.ingest.writer import Writer
    from lshdb.search.disk.searcher import Searcher
    from lshdb.search.engine import Frequencies
    from lshdb.search.memory.groups import Groups
    from lshdb.store.contents import Contents

# Weights lower the scores, for which the cost model asks for more bands than this. When measured,
# those made the file larger and no query quicker.
_MOST_BANDS = 32


class WeightedSetKind(SetKind):
    """A kind whose items are dicts of member to weight."""

    def __init__(self, variant: Variant) -> None:
        super().__init__(variant)
        self.fields = *variant.fields, "weight"
        self.families = {WeightedMinHash.measure.name: WeightedMinHash}

    @cached_property
    def contents(self) -> "type[Contents]":
        from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents

        return WeightedSetContents

    @cached_property
    def reader(self) -> "type[Reader]":
        from lshdb.kinds.sets.edge_weights.reading import WeightedSetReader

        return WeightedSetReader

    @cached_property
    def writer(self) -> "type[Writer]":
        from lshdb.kinds.sets.edge_weights.writer import WeightedSetWriter

        return WeightedSetWriter

    @cached_property
    def searcher(self) -> "type[Searcher]":
        from lshdb.kinds.sets.edge_weights.searcher import LesserWeightSearcher

        return LesserWeightSearcher

    def searcher_for(self, measure: Measure) -> "type[Searcher]":
        from lshdb.kinds.sets.edge_weights import searcher

        if measure.member_weight:
            return searcher.TfidfSearcher if measure.multiplies else super().searcher_for(measure)
        return searcher.CosineSearcher if measure.multiplies else self.searcher

    @cached_property
    def groups(self) -> "type[Groups]":
        from lshdb.kinds.sets.edge_weights.groups import WeightedSetGroups

        return WeightedSetGroups

    def build_options(self, metric: str) -> str:
        return super().build_options(metric) + " --weighted"

    def checked_item(self, value: object, settings: Settings) -> dict[str, float]:
        return as_weighted_members(value)

    def search_measure(self, name: str | None, settings: Settings) -> Measure:
        return for_weights(super().search_measure(name, settings))

    def score(self, measure: Measure, query: Any, other: Any) -> float:
        return score_items(for_weights(measure), query, other)

    def score_by_frequencies(
        self, measure: Measure, query: Any, other: Any, frequencies: "Frequencies"
    ) -> float:
        if uses_weights(measure):
            return score_items(for_weights(measure), query, other, frequencies)
        return super().score_by_frequencies(measure, query, other, frequencies)

    def score_pairs(self, measure: Measure, items: ScorableSets, left: Ints, right: Ints) -> Floats:
        score = score_pairs if uses_weights(measure) else super().score_pairs
        return score(measure, items, left, right)

    def choose_parameters(
        self, settings: Settings, requested: RequestedParameters, contents: "Contents"
    ) -> Settings:
        chosen = super().choose_parameters(settings, requested, contents)
        if requested.bands or requested.threshold is not None:
            return chosen
        return chosen._replace(bands=min(chosen.bands, _MOST_BANDS))

    def score_sample(self, settings: Settings, contents: Any) -> "ScoreSample":
        from lshdb.kinds.sets.tuning import sample_sets

        measure = WeightedMinHash.measure
        return sample_sets(contents, measure, contents.totals(), contents.overlaps_with)


WEIGHTED_KINDS = {name: WeightedSetKind(variant) for name, variant in VARIANTS.items()}

"""The facts and parts of the kinds graph, directed and sets."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.keys import as_members
from lshdb.kinds.kind import Kind
from lshdb.kinds.sets.hashing import MinHash
from lshdb.kinds.sets.measures import SET_MEASURES, score_members
from lshdb.kinds.sets.pair_scores import ScorableSets, score_set_pairs
from lshdb.kinds.sets.variants import VARIANTS, Variant
from lshdb.kinds.sets.weighting import Weighting
from lshdb.measures import Measure
from lshdb.settings import Settings

if TYPE_CHECKING:
    from lshdb.ingest.reader import Reader
    from lshdb.ingest.sampling import ScoreSample
    from lshdb.ingest.writer import Writer
    from lshdb.search.disk.searcher import Searcher
    from lshdb.search.engine import Frequencies
    from lshdb.search.memory.groups import Groups
    from lshdb.store.contents import Contents


class SetKind(Kind):
    unit, item_name, has_edges = "edge", "members", True
    set_measures = SET_MEASURES
    pairs_at_once = 1 << 17

    def __init__(self, variant: Variant) -> None:
        self.name = variant.name
        self.fields: tuple[str, ...] = variant.fields
        self.members_are_keys, self.symmetric = variant.members_are_keys, variant.symmetric
        self.families = {MinHash.measure.name: MinHash}

    @cached_property
    def contents(self) -> "type[Contents]":
        from lshdb.kinds.sets.contents import SetContents

        return SetContents

    @cached_property
    def reader(self) -> "type[Reader]":
        from lshdb.kinds.sets.reading import SetReader

        return SetReader

    @cached_property
    def writer(self) -> "type[Writer]":
        from lshdb.kinds.sets.writer import SetWriter

        return SetWriter

    @cached_property
    def searcher(self) -> "type[Searcher]":
        from lshdb.kinds.sets.searcher import SetSearcher

        return SetSearcher

    def searcher_for(self, measure: Measure) -> "type[Searcher]":
        if not measure.member_weight:
            return self.searcher
        from lshdb.kinds.sets.rarity_search import RaritySetSearcher

        return RaritySetSearcher

    @cached_property
    def groups(self) -> "type[Groups]":
        from lshdb.kinds.sets.groups import SetGroups

        return SetGroups

    def checked_item(self, value: object, settings: Settings) -> Any:
        return list(dict.fromkeys(as_members(value)))

    def members_of(self, item: Iterable[str]) -> list[str]:
        return list(item)

    def score(self, measure: Measure, query: Any, other: Any) -> float:
        return score_members(measure, query, other)

    def score_by_frequencies(
        self, measure: Measure, query: Any, other: Any, frequencies: "Frequencies"
    ) -> float:
        keys, (own, others) = frequencies
        is_shared = np.fromiter(map(set(other).__contains__, query), np.bool_, len(query))
        return Weighting(measure, keys).score(own[is_shared], others, own)

    def score_pairs(self, measure: Measure, items: ScorableSets, left: Ints, right: Ints) -> Floats:
        return score_set_pairs(measure, items, left, right)

    def score_sample(self, settings: Settings, contents: Any) -> "ScoreSample":
        from lshdb.kinds.sets.tuning import sample_sets

        return sample_sets(contents, self.families[settings.metric].measure)


SET_KINDS = [SetKind(variant) for variant in VARIANTS.values()]

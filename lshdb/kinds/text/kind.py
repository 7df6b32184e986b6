"""The facts and parts of the kind text."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lshdb.arrays import Floats, Ints, contains
from lshdb.errors import OptionError
from lshdb.kinds.kind import Kind
from lshdb.kinds.sets.measures import SET_MEASURES, score_members
from lshdb.kinds.sets.pair_scores import ScorableSets, score_set_pairs
from lshdb.kinds.sets.weighting import Weighting
from lshdb.kinds.text.documents import Document, as_record, documents, shingling_of
from lshdb.kinds.text.hashing import ShingleMinHash
from lshdb.kinds.text.normalizing import rules_of
from lshdb.kinds.text.shingles import Shingling
from lshdb.measures import Measure
from lshdb.settings import RequestedParameters, Settings, TextRules

if TYPE_CHECKING:
    from lshdb.ingest.reader import Reader
    from lshdb.ingest.writer import Writer
    from lshdb.search.disk.searcher import Searcher
    from lshdb.search.engine import Frequencies
    from lshdb.search.memory.groups import Groups
    from lshdb.store.contents import Contents


class TextKind(Kind):
    name, unit, item_name = "text", "text", "text"
    fields = "key", "text"
    set_measures = SET_MEASURES
    has_shingles, left_out = True, "wordless"

    def __init__(self) -> None:
        self.families = {ShingleMinHash.measure.name: ShingleMinHash}

    @cached_property
    def contents(self) -> "type[Contents]":
        from lshdb.kinds.text.contents import TextContents

        return TextContents

    @cached_property
    def reader(self) -> "type[Reader]":
        from lshdb.kinds.text.reading import TextReader

        return TextReader

    @cached_property
    def writer(self) -> "type[Writer]":
        from lshdb.kinds.text.writer import TextWriter

        return TextWriter

    @cached_property
    def searcher(self) -> "type[Searcher]":
        from lshdb.kinds.text.searcher import TextSearcher

        return TextSearcher

    def searcher_for(self, measure: Measure) -> "type[Searcher]":
        if not measure.member_weight:
            return self.searcher
        from lshdb.kinds.text.searcher import RarityTextSearcher

        return RarityTextSearcher

    @cached_property
    def groups(self) -> "type[Groups]":
        from lshdb.kinds.text.groups import TextGroups

        return TextGroups

    def checked_item(self, value: object, settings: Settings) -> Document:
        shingling = shingling_of(settings)
        return documents([as_record(value, shingling.rules)], shingling)[0]

    def value_of(self, item: Document) -> str:
        return item.record[0].decode(errors="replace")

    def names_for_item(self, columns: Sequence[str]) -> list[str]:
        return list(dict.fromkeys([self.item_name, *(columns if len(columns) == 1 else ())]))

    def members_of(self, item: Document) -> list[str]:
        return item.shingling.spelled(item.record[1])

    def score(self, measure: Measure, query: Document, other: Document) -> float:
        return score_members(measure, self.members_of(query), self.members_of(other))

    def score_by_frequencies(
        self, measure: Measure, query: Document, other: Document, frequencies: "Frequencies"
    ) -> float:
        keys, (own, others) = frequencies
        shared = own[contains(other.hashes, query.hashes)]
        return Weighting(measure, keys).score(shared, others, own)

    def score_pairs(self, measure: Measure, items: ScorableSets, left: Ints, right: Ints) -> Floats:
        return score_set_pairs(measure, items, left, right)

    def checked_text_options(self, given: RequestedParameters) -> RequestedParameters:
        for name in ("strip_accents", "keep_symbols"):
            if not isinstance(flag := getattr(given, name), bool | None):
                raise OptionError(f"{name} must be True or False, not {flag!r}")
        shingle = None if given.shingle is None else str(Shingling.parse(given.shingle))
        return given._replace(shingle=shingle)

    def for_reading(self, settings: Settings, requested: RequestedParameters) -> Settings:
        """Return the settings with the present rules for text, and their requested options."""
        _, strips, keeps = rules_of(settings)
        rules = TextRules(
            strip_accents=strips if requested.strip_accents is None else requested.strip_accents,
            keep_symbols=keeps if requested.keep_symbols is None else requested.keep_symbols,
        )
        return settings._replace(text_rules=rules)

    def choose_parameters(
        self, settings: Settings, requested: RequestedParameters, contents: Any
    ) -> Settings:
        from lshdb.kinds.text.tuning import choose_for_texts

        return choose_for_texts(settings, requested, contents)

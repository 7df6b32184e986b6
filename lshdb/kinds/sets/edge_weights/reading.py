"""Sources as weighted edges, or as whole weighted sets."""

from collections.abc import Callable
from dataclasses import replace

from lshdb.ingest.changes import Changes
from lshdb.keys import as_weighted_members
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.edge_weights.bulk_edges import with_edges
from lshdb.kinds.sets.edge_weights.contents import WeightedSetContents
from lshdb.kinds.sets.reading import SetReader
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.readers import Edges, InputOptions


class WeightedSetReader(SetReader):
    @property
    def _edge_options(self) -> InputOptions:
        repeats = self.options.repeats or self.settings.repeats
        return replace(self.options, keeps_weights=True, repeats=repeats)

    def removals(self, source: object) -> Edges:
        """Return the edges without their weights, unless an option chooses among them by weight."""
        if self.options.needs_weights:
            return self.rows(source)
        return replace(self, options=replace(self.options, weight_column="none")).rows(source)

    def _members(self, members: object) -> dict[str, float]:
        return as_weighted_members(members)

    def _as_sets(self, edges: Edges) -> tuple[SetContents, Callable[[], Changes]]:
        empty, variant = WeightedSetContents.empty(self.settings), VARIANTS[self.settings.kind]
        contents, changes = with_edges(empty, edges, variant)
        return contents, lambda: changes

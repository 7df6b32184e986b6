"""The interface of a kind of index."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lshdb.arrays import Floats, Ints
from lshdb.attributes.columns import OF_KEYS, OWNERS
from lshdb.errors import OptionError
from lshdb.families import Family
from lshdb.measures import Measure
from lshdb.settings import RequestedParameters, Settings, alternatives, check_banding, one_of

if TYPE_CHECKING:
    from lshdb.ingest.reader import Reader
    from lshdb.ingest.sampling import ScoreSample
    from lshdb.ingest.writer import Writer
    from lshdb.search.disk.searcher import Searcher
    from lshdb.search.engine import Frequencies
    from lshdb.search.memory.groups import Groups
    from lshdb.store.contents import Contents, Item


class Kind(ABC):
    """A type of item that a key can hold, and the classes that read, store and search it.

    A subclass imports each of its parts on first use. So a query loads no reader, and only a
    snapshot loads Numba.

    unit: the noun for one row of input, which is what `Changes` counts.
    item_name: the noun for what one key holds, which is also the command line's option for a query.
    fields: the names of the parts of an exported row.
    families: the hash family for each metric that the kind can be built with, the default first.
    set_measures: the measures that a search may choose, if items are scored as sets of members.
    left_out: the adjective for the rows that an addition counts as unchanged.
    pairs_at_once: how many pairs are scored together, with all their items in memory.
    has_edges: whether a row is an edge to a named member, which can be removed or recommended.
    has_shingles: whether the settings have a `shingle` and a `threshold`.
    members_are_keys: whether members name keys, so that a key has neighbours and self-loops.
    symmetric: whether an edge puts each of its ends in the other's set.
    """

    name: str
    unit: str
    item_name: str
    fields: tuple[str, ...]
    families: Mapping[str, type[Family]]
    set_measures: Mapping[str, Measure] = {}
    left_out = "repeated"
    pairs_at_once = 2048
    has_edges = has_shingles = members_are_keys = symmetric = False

    @property
    @abstractmethod
    def contents(self) -> "type[Contents]":
        """The class that holds a whole index's data in memory, and owns the kind's tables."""

    @property
    @abstractmethod
    def reader(self) -> "type[Reader]":
        """The class that turns a source into rows."""

    @property
    @abstractmethod
    def writer(self) -> "type[Writer]":
        """The class that applies such rows to an index."""

    @property
    @abstractmethod
    def searcher(self) -> "type[Searcher]":
        """The class that answers one query on the file."""

    def searcher_for(self, measure: Measure) -> "type[Searcher]":
        """Return the class that answers a query on the file by a measure."""
        return self.searcher

    @property
    def groups(self) -> "type[Groups] | None":
        """The class that holds the items of a snapshot, or None if the kind has no kernels."""
        return None

    @abstractmethod
    def checked_item(self, value: object, settings: Settings) -> "Item":
        """Return a user's query as the engines take it. Raise `InputError` if it is invalid."""

    def value_of(self, item: "Item") -> Any:
        """Return an item as a user gets it."""
        return item

    def names_for_item(self, columns: Sequence[str]) -> list[str]:
        """Return the names under which a key's item can be shown like an attribute, if it can.

        `columns` are the ones that the index was built from.
        """
        return []

    def members_of(self, item: "Item") -> list[str]:
        """Return an item's distinct members, in order. Only a kind with `set_measures` has any."""
        raise NotImplementedError

    def score(self, measure: Measure, query: "Item", other: "Item") -> float:
        """Return the exact score of two items, by a measure that does not weigh members."""
        return float(measure.score(other, query))

    def score_by_frequencies(
        self, measure: Measure, query: "Item", other: "Item", frequencies: "Frequencies"
    ) -> float:
        """Return the exact score of two items by a measure that weighs members."""
        raise NotImplementedError

    def score_pairs(self, measure: Measure, items: Any, left: Ints, right: Ints) -> Floats:
        """Return the exact score of each pair, given by positions in `items`.

        The items come from `Searcher.scorable` or `Groups.scorable`, by default as a list.
        """
        pairs = zip(left.tolist(), right.tolist(), strict=True)
        return np.array([self.score(measure, items[one], items[other]) for one, other in pairs])

    def attribute_owner(self, of: str) -> str:
        """Return whose attributes the option `of` means. In a graph, members are keys."""
        if one_of("of", of, OWNERS) == OF_KEYS or self.members_are_keys:
            return OF_KEYS
        if not self.has_edges:
            raise OptionError(f"an index of {self.name} has no members; leave out --of members")
        return of

    def table_fields(self, info: Mapping[str, Any]) -> list[str]:
        """Return the header of an export whose cells cannot hold lists, from `Index.info`."""
        return list(self.fields)

    def score_sample(self, settings: Settings, contents: Any) -> "ScoreSample | None":
        """Return how some keys score against the rest, or None to build with default parameters."""
        return None

    def choose_parameters(
        self, settings: Settings, requested: RequestedParameters, contents: Any
    ) -> Settings:
        """Return the settings with the requested parameters, and the others chosen for the data."""
        from lshdb.ingest.parameters import Tuner

        sample = partial(self.score_sample, settings, contents)
        return Tuner(self.families[settings.metric], settings, len(contents.keys), sample).choose(
            requested
        )

    def checked_parameters(self, given: RequestedParameters, metric: str) -> RequestedParameters:
        """Return the parameters in their plain types. Raise `OptionError` if one is invalid."""
        family, threshold = self.families[metric], given.threshold
        bands, rows = check_banding(*(1 if n is None else n for n in (given.bands, given.rows)))
        return self.checked_text_options(given)._replace(
            bands=given.bands and bands,
            rows=given.rows and rows,
            width=family.checked_width(given.width),
            threshold=None if threshold is None else family.measure.checked_threshold(threshold),
        )

    def checked_text_options(self, given: RequestedParameters) -> RequestedParameters:
        """Return the parameters with those for text checked. Most kinds refuse them."""
        for option in given.text_options:
            raise OptionError(f"{option} is for the kind text, not {self.name}; leave it out")
        return given

    def for_reading(self, settings: Settings, requested: RequestedParameters) -> Settings:
        """Return the settings with those parameters that must be known before data is read."""
        return settings

    def search_measure(self, name: str | None, settings: Settings) -> Measure:
        """Return the measure that a search asks for, or for None the index's own."""
        if name is None or name == settings.metric:
            return self.families[settings.metric].measure
        if not self.set_measures:
            raise OptionError(
                f"an index of {self.name} is scored by its metric, {settings.metric}; leave out "
                "--measure, or build another index"
            )
        return self.set_measures[one_of("measure", name, self.set_measures)]

    def family_named(self, metric: str | None) -> type[Family]:
        """Return the hash family for a metric, or for None the default one."""
        if metric is None:
            return next(iter(self.families.values()))
        if metric not in self.families:
            raise OptionError(
                f"the metric {metric} does not suit the kind {self.name}; use "
                f"{alternatives(self.families)}, or choose another kind"
            )
        return self.families[metric]

    def build_options(self, metric: str) -> str:
        """Return the command-line options that make an index of this kind and metric."""
        return f"--kind {self.name}" + (f" --metric {metric}" if len(self.families) > 1 else "")

    def require_edges(self) -> None:
        if not self.has_edges:
            raise OptionError(f"an index of {self.name} has no edges; use put, put_many and delete")

    def require_neighbors(self) -> None:
        if not self.members_are_keys:
            raise OptionError(f"the kind {self.name} has no neighbours; omit --exclude-neighbors")

    def require_members(self, job: str) -> None:
        if not self.set_measures:
            raise OptionError(f"{job} needs sets or text, and this is an index of {self.name}")

"""The interface that the file and a snapshot share, so that the public methods are written once."""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from lshdb.arrays import Ints
from lshdb.attributes.columns import Attributes
from lshdb.attributes.conditions import Condition
from lshdb.measures import Measure
from lshdb.progress import Progress
from lshdb.search.disk.searcher import Searcher
from lshdb.search.request import Query, Request, SearchRules
from lshdb.search.results import Answer, Blocks, Duplicate, Ranking
from lshdb.settings import Settings
from lshdb.store.contents import Contents, Item
from lshdb.store.properties import Provenance
from lshdb.workspace import Workspace

if TYPE_CHECKING:
    from lshdb.search.memory.groups import Groups

Target = str | Item  # a stored key, or an item that is not stored

Frequencies = tuple[
    int, list[Ints]
]  # the number of keys, and for some items those with each member


class Unstored(NamedTuple):
    """An item that is not stored, in the place of a key: members, a vector or a text."""

    item: object


class SearchableKind(SearchRules, Protocol):
    """The parts of a kind of index that the engines need."""

    @property
    def contents(self) -> type[Contents]: ...

    def searcher_for(self, measure: Measure) -> type[Searcher]: ...

    @property
    def groups(self) -> "type[Groups] | None": ...

    def checked_item(self, value: object, settings: Settings) -> Item: ...


def checked_target(target: str | Unstored, settings: Settings, kind: SearchableKind) -> Target:
    """Return a key as it is, or check an item against the settings that it is searched under."""
    return target if isinstance(target, str) else kind.checked_item(target.item, settings)


class Engine(Protocol):
    @property
    def settings(self) -> Settings: ...

    @property
    def provenance(self) -> Provenance: ...

    @property
    def workspace(self) -> Workspace: ...

    def checked(self, request: Request) -> Query:
        """Return the query for a request, or raise `OptionError`."""

    def contents(self, job: str, progress: Progress) -> Contents:
        """Return all the data. `job` names the task in a `TooLargeError`."""

    def count(self) -> int: ...

    def has(self, key: str) -> bool: ...

    def keys(self, where: tuple[Condition, ...] = ()) -> Iterator[str]:
        """Iterate over the keys that pass the conditions, in order of entry."""

    def items(self, keys: list[str]) -> list[Item]:
        """Return what each key holds, all from one state of the index."""

    def attributes(self, owner: str) -> AbstractContextManager[Attributes]:
        """Lend the attributes of the keys or of the members, all from one state of the index."""

    def scorable(self, keys: list[str], measure: Measure) -> Any:
        """Return the items of distinct keys in the form that `Kind.score_pairs` takes."""

    def frequencies(self, items: list[Item], measure: Measure) -> Frequencies:
        """Return the number of keys, and how many of them hold each member of each item."""

    def stored(self, keys: list[str]) -> Collection[str]:
        """Return those of the keys that are stored."""

    def answer(self, target: str | Unstored, request: Request) -> Answer: ...

    def blocks(self, keys: list[str] | None, request: Request, progress: Progress) -> Blocks:
        """Search for these keys, or for all. Bad options and unknown keys raise at once."""

    def match(self, items: Contents, request: Request, progress: Progress) -> Blocks:
        """Search for items that are not stored."""

    def recommend(self, target: str | Unstored, peers: Request, k: int) -> Ranking:
        """Return the best members that the target's peers hold and it lacks, with their scores."""

    def duplicates(self, request: Request, progress: Progress) -> Iterator[Duplicate]: ...

    def clusters(self, request: Request, progress: Progress) -> Iterator[list[str]]:
        """Return the components of two or more keys, in order of their first key."""

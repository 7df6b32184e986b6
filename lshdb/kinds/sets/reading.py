"""Sources as edges, or as whole sets."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from lshdb.attributes.incoming import IncomingAttributes
from lshdb.errors import InputError, InputTypeError
from lshdb.ingest.changes import Changes
from lshdb.ingest.reader import Items, Reader, Rows
from lshdb.keys import as_key, as_members
from lshdb.kinds.sets.bulk_edges import SetsWithEdges
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.progress import Progress, silent
from lshdb.readers import NO_OPTIONS, Edges, EdgeSink, InputOptions, Reading, read_into, stream_into
from lshdb.settings import whole_number


class WholeSets(NamedTuple):
    """The members that each of some keys is to hold from now on, with their weights."""

    sets: dict[str, dict[str, float]]
    readings: list[Reading]


class SetReader(Reader):
    def first_contents(self, source: object) -> tuple[SetContents, Callable[[], Changes], Edges]:
        edges = self._read(source, allow_empty=False)
        self.progress("Sorting", 0, None)
        contents, changes = self._as_sets(edges)
        if not len(edges.rows):
            raise InputError(
                f"no row has a weight of {self.options.min_weight:g} or more; lower --min-weight"
            )
        if not contents.keys:
            raise InputError(
                "every row has the weight 0 or is a self-loop, so there is no edge to index; check "
                "--columns and --weight-column, which may be none"
                if self.settings.is_weighted
                else "every row is a self-loop, so there is no edge to index; check the columns, "
                "or use the kind sets"
            )
        return contents, changes, edges

    def items_to_match(self, source: object) -> Items:
        edges = self.rows(source)
        return Items(self._as_sets(edges)[0], edges.readings)

    def rows(self, source: object) -> Edges:
        return self._read(source, allow_empty=True)

    def attributes(self, rows: Rows) -> IncomingAttributes:
        attributes = super().attributes(rows)
        if VARIANTS[self.settings.kind].members_are_keys:
            attributes.give_to_keys()
        return attributes

    def replacements(self, source: object) -> WholeSets:
        if not isinstance(source, Mapping) or self.options.has_choices:
            raise InputTypeError("put_many takes only a mapping of key to members; see add_edges")
        return WholeSets({as_key(key): self._members(each) for key, each in source.items()}, [])

    def batches(self, files: object, rows: int) -> Iterator[Edges]:
        return stream_edges(files, self.settings.kind, self._edge_options, batch_rows=rows)

    def _read(self, source: object, *, allow_empty: bool) -> Edges:
        kind, options = self.settings.kind, self._edge_options
        return read_edges(source, kind, options, self.progress, allow_empty)

    @property
    def _edge_options(self) -> InputOptions:
        return self.options

    def _members(self, members: object) -> dict[str, float]:
        return dict.fromkeys(as_members(members), 1.0)

    def _as_sets(self, edges: Edges) -> tuple[SetContents, Callable[[], Changes]]:
        variant = VARIANTS[self.settings.kind]
        contents = SetsWithEdges(SetContents.empty(self.settings), edges, variant)
        return contents, contents.changes


def read_edges(
    source: object,
    kind: str,
    options: InputOptions = NO_OPTIONS,
    progress: Progress = silent,
    allow_empty: bool = False,
) -> Edges:
    """Read every row of files or a Python object. `allow_empty` never excuses an empty file."""
    sink = EdgeSink(VARIANTS[kind], options)
    return sink.take(read_into(source, sink, options, progress, allow_empty))


def stream_edges(
    source: object, kind: str, options: InputOptions = NO_OPTIONS, *, batch_rows: int
) -> Iterator[Edges]:
    """Yield batches of so many rows, or fewer when the feed pauses, a file ends or a row is bad."""
    sink = EdgeSink(VARIANTS[kind], options, whole_number("--batch", batch_rows, 1))
    return stream_into(source, sink, options)

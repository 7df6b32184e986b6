"""The search for the rows of a source that duplicate an earlier row, or a stored item."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from lshdb.errors import OptionError
from lshdb.index import building
from lshdb.index.lookups import Lookups, engine_of, readable
from lshdb.index.maintenance import PathName
from lshdb.index.opening import open
from lshdb.ingest.reader import Items
from lshdb.kinds import KINDS, Kind, kind_for, kind_named, kind_with
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Origin, Reading
from lshdb.search.disk.engine import DiskEngine
from lshdb.search.engine import Engine
from lshdb.search.request import Filter, Request, checked_query
from lshdb.settings import (
    DEFAULT_SEED,
    DUPLICATE_THRESHOLD,
    RequestedParameters,
    Settings,
    alternatives,
)
from lshdb.store.session import MEMORY
from lshdb.workspace import Workspace

# Texts are searched in memory only if their shingles take at most this share of a given budget, or
# else so many bytes. The file serves nearly as well, since most texts share no bucket.
_SNAPSHOT_SHARE, _MOST_SNAPSHOT_BYTES = 0.6, 192 * 2**20
# Rows are only passed through, so without a budget the job keeps to a fixed amount of memory:
# a larger temporary index is a file, and so is a longer spool.
_MOST_IN_MEMORY, _LONGEST_SPOOL = 32 * 2**20, 24 * 2**20
_INDEX_BYTES_PER_KEY = 2000  # a generous estimate of what that index takes beside the items


class DroppedRow(NamedTuple):
    """A row that is a duplicate. Rows count from 1, and run on from file to file.

    duplicate_of: the number of an earlier row, as an int; or the key of a stored item, as text.
    """

    row: int
    duplicate_of: int | str
    score: float


class Comparison(NamedTuple):
    """The options of `lshdb.duplicated` that say when two rows are duplicates."""

    kind: str | None
    metric: str | None
    parameters: RequestedParameters
    request: Request
    against: PathName | Lookups | None
    workspace: Workspace


class Verdict(NamedTuple):
    kind: Kind
    options: InputOptions  # those that the source was read with
    readings: list[Reading]
    origins: Sequence[Origin]
    dropped: list[DroppedRow]

    @property
    def rows(self) -> int:
        """The number of rows in the source, with the bad ones."""
        return sum(reading.rows + reading.skipped for reading in self.readings)


def find_duplicates(
    source: object, comparison: Comparison, options: InputOptions, progress: Progress
) -> Verdict:
    """Read a source by position, and find the rows to drop through a temporary index."""
    options.refuse("a search for duplicates, which keeps every column", "attributes")
    with ExitStack() as stack:
        against, workspace = comparison.against, comparison.workspace
        limit = None if workspace.limit == math.inf else int(workspace.limit)
        if limit is None:
            workspace.longest_spool = _LONGEST_SPOOL
        if not isinstance(against, Lookups | None):
            against = stack.enter_context(open(against, readonly=True, memory=limit))
        other = None if against is None else engine_of(against)
        settings, build = _checked(comparison, other)
        kind = KINDS[settings.kind]
        options = replace(options, by_position=True, kind_is_stated=True, workspace=workspace)
        items = kind.reader(settings, options, progress).items_to_match(readable(source))
        dropped: dict[int, DroppedRow] = {}
        if items.contents.keys:
            dropped = _among_themselves(items, settings, build, comparison.request, progress)
            if other:
                dropped = _already_stored(items, other, comparison.request, progress) | dropped
    return Verdict(kind, options, items.readings, items.origins, sorted(dropped.values()))


def _checked(
    comparison: Comparison, other: Engine | None
) -> tuple[Settings, building.BuildRequest]:
    """Settle the kind and the metric, and check every option before any row is read."""
    name, metric, parameters, request, _, workspace = comparison
    if other and name is None and metric is None:
        name = other.settings.kind
    kind = kind_named(name) if name else KINDS["text"] if metric is None else kind_for(metric)
    if kind.has_edges:
        kinds = alternatives([each.name for each in KINDS.values() if not each.has_edges])
        raise OptionError(
            f"rows are compared as {kinds}, not as {kind.name}; choose another --kind"
        )
    if request.threshold is DUPLICATE_THRESHOLD and not kind.has_shingles:
        raise OptionError(f"no threshold suits all {kind.name}; give one with --threshold")
    if other and other.settings.kind == kind.name:
        metric = metric or other.settings.metric
    measure = kind.family_named(metric).measure
    # The banding is chosen for the threshold, but that of another measure may be out of its range.
    is_own = request.measure in (None, measure.name)
    parameters = parameters._replace(threshold=request.threshold if is_own else DUPLICATE_THRESHOLD)
    build = building.BuildRequest(kind.name, metric, parameters, DEFAULT_SEED, workspace)
    settings, build = building.checked_request(MEMORY, build)
    if other and (settings.kind, settings.metric) != other.settings[:2]:
        wanted = KINDS[other.settings.kind].build_options(other.settings.metric)
        raise OptionError(f"the index to compare against was built with {wanted}; give the same")
    # The banding is not known yet, so `min_bands` is checked only by the search itself.
    pairs = replace(request, min_bands=None, filter=Filter(later_keys_only=True))
    checked_query(pairs, settings._replace(width=1.0), kind)
    return settings._replace(dimensions=other.settings.dimensions if other else None), build


def _among_themselves(
    items: Items,
    settings: Settings,
    build: building.BuildRequest,
    request: Request,
    progress: Progress,
) -> dict[int, DroppedRow]:
    workspace, contents, path = build.workspace, items.contents, MEMORY
    size = contents.item_bytes + _INDEX_BYTES_PER_KEY * len(contents.keys)
    has_budget = workspace.limit < math.inf
    with ExitStack() as stack:
        if not workspace.has_room_for(size) or (size > _MOST_IN_MEMORY and not has_budget):
            path = os.path.join(stack.enter_context(workspace.files.new_folder()), "rows.lshdb")
        database = building.write_new(path, build, settings, contents, progress)
        stack.callback(database.close)
        most = _SNAPSHOT_SHARE * workspace.memory if has_budget else _MOST_SNAPSHOT_BYTES
        engine = DiskEngine(database, kind_with, most)
        found = engine.duplicates(replace(request, filter=Filter(later_keys_only=True)), progress)
        return {int(row): DroppedRow(int(row), int(first), score) for row, first, score in found}


def _already_stored(
    items: Items, index: Engine, request: Request, progress: Progress
) -> dict[int, DroppedRow]:
    items.contents.adapt_to(index.settings)
    dropped = {}
    for block in index.match(items.contents, replace(request, k=1), progress):
        columns = block.repeated_queries(), block.keys, block.scores
        for item, key, score in zip(*(column.tolist() for column in columns), strict=True):
            row = int(items.contents.keys[item])
            dropped[row] = DroppedRow(row, block.names[key], score)
    return dropped

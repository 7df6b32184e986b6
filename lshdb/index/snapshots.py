"""A snapshot straight from a source, without a database."""

from collections.abc import Callable
from functools import partial

from lshdb.attributes.columns import OWNERS
from lshdb.families import Family
from lshdb.index import building
from lshdb.ingest.changes import Written
from lshdb.ingest.writer import Extras
from lshdb.kinds import kind_with
from lshdb.progress import Progress
from lshdb.readers import InputOptions
from lshdb.search.memory.buckets import NO_BUCKETS
from lshdb.search.memory.snapshot import SnapshotArrays, groups_of, search_bytes
from lshdb.search.memory.unhashed import UnhashedEngine
from lshdb.settings import DEFAULT_BANDS, RequestedParameters, Settings
from lshdb.store.contents import Contents
from lshdb.store.session import MEMORY

__all__ = ["UnhashedEngine", "engine_over", "snapshot_engine"]


def snapshot_engine(
    source: object, request: building.BuildRequest, options: InputOptions, progress: Progress
) -> tuple[UnhashedEngine, Written]:
    """Read a source into an engine. Return that, and an account of what was read."""
    settings, request = building.checked_request(MEMORY, request)
    groups = groups_of(kind_with(settings), settings)
    contents, extras, written = building.read_source(source, settings, request, options, progress)
    progress("Loading", 0, None)
    provisional = _without_a_sample(settings, request.parameters, contents)
    needed = contents.key_bytes + search_bytes(groups, len(contents.keys))
    request.workspace.reserve(needed, "this snapshot", "build an index")
    choose = partial(building.chosen_family, settings, request.parameters)
    return _engine(contents, provisional, choose, extras), written()


def engine_over(
    contents: Contents, settings: Settings, given: RequestedParameters
) -> UnhashedEngine:
    """Return an engine for contents that the caller has sized to fit, without attributes."""
    provisional = _without_a_sample(settings, given, contents)
    choose = partial(building.chosen_family, settings, given)
    return _engine(contents, provisional, choose, Extras.none(contents.workspace))


def _engine(
    contents: Contents, settings: Settings, choose: Callable[[Contents], Family], extras: Extras
) -> UnhashedEngine:
    kind, attributes = kind_with(settings), {each: extras.attributes.held(each) for each in OWNERS}
    groups = groups_of(kind, settings)(contents, settings)
    arrays = SnapshotArrays(settings, groups, NO_BUCKETS, extras.provenance, attributes)
    return UnhashedEngine(arrays, kind, choose)


def _without_a_sample(
    settings: Settings, given: RequestedParameters, contents: Contents
) -> Settings:
    """Return settings that serve exact search, with placeholders for what a sample would choose."""
    kind = kind_with(settings)
    family = kind.families[settings.metric]
    if given.threshold is None:
        given = given._replace(
            bands=given.bands or DEFAULT_BANDS,
            rows=given.rows or family.default_rows,
            width=given.width or (1.0 if family.needs_width else None),
        )
    return kind.choose_parameters(
        settings._replace(dimensions=contents.dimensions), given, contents
    )

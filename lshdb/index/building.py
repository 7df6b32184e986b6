"""Write a whole index: from a source, with no data, or again from the data that it stores."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from lshdb.display import counted
from lshdb.families import Family
from lshdb.ingest.bulk import start_file, write_contents, write_file
from lshdb.ingest.changes import Written
from lshdb.ingest.writer import Extras
from lshdb.kinds import family_for, kind_with
from lshdb.kinds.stating import stated_settings
from lshdb.progress import Progress
from lshdb.readers import InputOptions, names_to_remember
from lshdb.search.loading import load_all
from lshdb.settings import (
    DEFAULT_KIND,
    DEFAULT_TIMEOUT,
    RequestedParameters,
    Settings,
    check_seed,
)
from lshdb.store import files, properties
from lshdb.store.compacting import compact
from lshdb.store.contents import Contents
from lshdb.store.database import Database, check_timeout
from lshdb.store.properties import Provenance
from lshdb.store.session import MEMORY
from lshdb.workspace import Workspace


class BuildRequest(NamedTuple):
    """The options of `lshdb.build` and `lshdb.create` that describe the index, not its input."""

    kind: str
    metric: str | None
    parameters: RequestedParameters
    seed: int
    workspace: Workspace
    overwrite: bool = False
    timeout: float = DEFAULT_TIMEOUT
    durable: bool = True
    weighted: bool = False
    repeats: str | None = None


def build(
    path: str, source: object, request: BuildRequest, options: InputOptions, progress: Progress
) -> tuple[Database, Written]:
    """Write a new index from a source. Return the open database and an account of what was read."""
    settings, request = checked_request(path, request)
    contents, extras, written = read_source(source, settings, request, options, progress)
    return write_new(path, request, settings, contents, progress, extras), written()


def read_source(
    source: object,
    settings: Settings,
    request: BuildRequest,
    options: InputOptions,
    progress: Progress,
) -> tuple[Contents, Extras, Callable[[], Written]]:
    """Return a source's contents, what came beside them, and a function that accounts for it."""
    options = replace(
        options,
        kind_is_stated=request.kind is not DEFAULT_KIND,
        metric_is_stated=request.metric is not None,
        workspace=request.workspace,
    )
    reader = kind_with(settings).reader(settings, options, progress)
    contents, changes, rows = reader.first_contents(source)
    readings = rows.readings  # The rows are not kept, since they take as much room as the contents.
    columns = tuple(names_to_remember(readings))
    provenance = Provenance(columns, None, options.key_column, options.weight_column)
    extras = Extras(provenance, reader.attributes(rows))
    return contents, extras, lambda: Written(changes(), readings)


def create(path: str, request: BuildRequest, progress: Progress) -> Database:
    """Write a new, empty index, and return the open database."""
    settings, request = checked_request(path, request)
    kind = kind_with(settings)
    return write_new(path, request, settings, kind.contents.empty(settings), progress)


def rebuild(
    database: Database, given: RequestedParameters, seed: int | None, auto: bool, progress: Progress
) -> None:
    """Write every table again from the stored data, and then compact the file.

    Parameters that are not given keep their values, unless `auto` or a threshold chooses them.
    """
    database.refuse_inside_transaction("rebuild")
    with database.write() as session:
        old, kind = session.settings, kind_with(session.settings)
        given = kind.checked_parameters(given, old.metric)
        settings = old._replace(seed=old.seed if seed is None else check_seed(seed))
        settings = kind.for_reading(settings, given)
        contents = load_all(session, kind.contents, "a rebuild", progress)
        if auto or any(parameter is not None for parameter in given):
            keys = _chosen_for(given, old, contents) if auto else None
            properties.write(session.connection, chosen_for=keys)
        if given.threshold is None and not (auto and contents.keys):
            bands, rows = given.bands or old.bands, given.rows or old.rows
            given = given._replace(bands=bands, rows=rows, width=given.width or old.width)
        settings = kind.choose_parameters(settings, given, contents)
        family = session.family if settings == old else family_for(settings)
        write_contents(session, family, contents, progress)
    progress("Compacting", 0, None)
    compact(database)


def checked_request(path: str, request: BuildRequest) -> tuple[Settings, BuildRequest]:
    """Validate a request before any input is read, so that a mistake is reported at once.

    Return the new index's settings, as `stated_settings` does, and the normalised request.
    """
    kind, metric, parameters, seed, *_ = request
    settings, parameters = stated_settings(
        kind, metric, request.weighted, request.repeats, parameters, seed
    )
    check_timeout(request.timeout)
    if path != MEMORY:
        files.require_free(path, overwrite=request.overwrite)
    return settings, request._replace(parameters=parameters)


def write_new(
    path: str,
    request: BuildRequest,
    settings: Settings,
    contents: Contents,
    progress: Progress,
    extras: Extras | None = None,
) -> Database:
    """Choose the remaining parameters, write the contents to a new index, and open it."""
    workspace, timeout = request.workspace, request.timeout
    workspace.reserve(contents.key_bytes, f"indexing {counted(len(contents.keys), 'key')}")
    provenance, attributes = extras or Extras.none(workspace)
    chosen_for = _chosen_for(request.parameters, settings, contents)
    extras = Extras(provenance._replace(chosen_for=chosen_for), attributes)

    def choose() -> Family:
        progress("Choosing", 0, None)
        return chosen_family(settings, request.parameters, contents)

    if path != MEMORY:
        write_file(
            path, choose, contents, progress, extras, overwrite=request.overwrite, timeout=timeout
        )
    database = Database(path, timeout, family_for, durable=request.durable, workspace=workspace)
    if path == MEMORY:
        with database.transaction() as session:
            start_file(session, extras)
            write_contents(session, choose(), contents, progress)
    return database


def chosen_family(settings: Settings, given: RequestedParameters, contents: Contents) -> Family:
    """Return the hash family with the given parameters, and the others chosen for the contents."""
    settings = settings._replace(dimensions=contents.dimensions)
    return family_for(kind_with(settings).choose_parameters(settings, given, contents))


def _chosen_for(given: RequestedParameters, settings: Settings, contents: Contents) -> int | None:
    """Return the number of keys that the banding was chosen for, or None if that played no part.

    It never plays a part for text, whose banding follows from its threshold.
    """
    follows = given.follow_the_data() and not kind_with(settings).has_shingles
    return len(contents.keys) if follows else None

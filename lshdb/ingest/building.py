"""Whole indexes: from a source, empty, or again from the stored data."""

from typing import NamedTuple

import numpy as np

from lshdb.errors import InputError
from lshdb.families import family_for
from lshdb.ingest.bulk import write_contents
from lshdb.ingest.changes import Changes
from lshdb.ingest.merge import merged, no_sets
from lshdb.ingest.parameters import RequestedParameters, choose
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Reading, read_edges, read_vectors
from lshdb.resources import require_memory
from lshdb.settings import Settings, check_seed, metric_for
from lshdb.store import contents, files, header, maintenance
from lshdb.store.contents import Contents, Loaded, SetContents, VectorContents
from lshdb.store.database import Database, check_timeout
from lshdb.store.session import MEMORY, Session


class BuildOptions(NamedTuple):
    kind: str
    metric: str | None
    requested: RequestedParameters
    seed: int
    overwrite: bool
    timeout: float
    durable: bool = True


class Built(NamedTuple):
    database: Database
    changes: Changes
    readings: list[Reading]


def build(
    path: str, source: object, plan: BuildOptions, options: InputOptions, progress: Progress
) -> Built:
    settings, requested = _checked(path, plan)
    data: Contents
    if settings.holds_vectors:
        vectors = read_vectors(source, metric=settings.metric, options=options, progress=progress)
        data, readings = VectorContents(vectors.keys, vectors.values), vectors.readings
        changes = Changes(added=len(data.keys), keys_added=len(data.keys))
        settings = settings._replace(dimensions=data.vectors.shape[1])
    else:
        edges = read_edges(source, kind=plan.kind, options=options, progress=progress)
        progress("Sorting", 0, None)
        data, changes = merged(no_sets(plan.kind), edges, plan.kind, add=True)
        readings = edges.readings
        del edges
        if not data.keys:
            raise InputError(
                "every row is a self-loop, so there is no edge to index; check the columns, or "
                "use the kind sets"
            )
    return Built(_write_new(path, plan, settings, requested, data, progress), changes, readings)


def create(path: str, plan: BuildOptions, progress: Progress) -> Database:
    settings, requested = _checked(path, plan)
    nothing = VectorContents([], np.empty((0, 0), np.float32))
    data = nothing if settings.holds_vectors else no_sets(plan.kind)
    return _write_new(path, plan, settings, requested, data, progress)


def rebuild(
    database: Database,
    requested: RequestedParameters,
    seed: int | None,
    *,
    auto: bool,
    progress: Progress,
) -> None:
    """Parameters that are not given stay, unless `auto` or a threshold is to choose them."""
    database.refuse_inside_transaction("rebuild")
    with database.write() as session:
        old = session.settings
        requested = requested.checked(old.metric)
        settings = old._replace(seed=old.seed if seed is None else check_seed(seed))
        data = load_all(session, "a rebuild", progress).contents
        if requested.threshold is None and not (auto and data.keys):
            requested = RequestedParameters(
                requested.bands or old.bands,
                requested.rows or old.rows,
                requested.width or old.width,
            )
        settings = choose(settings, requested, data)
        family = session.family if settings == old else family_for(settings)
        write_contents(session, family, data, progress)
    progress("Compacting", 0, None)
    maintenance.compact(database)


def load_all(session: Session, job: str, progress: Progress) -> Loaded:
    counts = header.read_counts(session.connection)
    a_key = 300 + 8 * (session.settings.dimensions or 0)
    require_memory(counts.keys * a_key + counts.entries * 24, job, "run it on a larger machine")
    progress("Loading", 0, None)
    return contents.load(session)


def _checked(path: str, plan: BuildOptions) -> tuple[Settings, RequestedParameters]:
    """Refuse what can be refused before a long read."""
    metric = metric_for(plan.kind, plan.metric)
    checked = (
        Settings(plan.kind, metric, 1, 1, check_seed(plan.seed)),
        plan.requested.checked(metric),
    )
    check_timeout(plan.timeout)
    if path != MEMORY:
        files.require_free(path, overwrite=plan.overwrite)
    return checked


def _write_new(
    path: str,
    plan: BuildOptions,
    settings: Settings,
    requested: RequestedParameters,
    data: Contents,
    progress: Progress,
) -> Database:
    postings = None
    if isinstance(data, SetContents) and plan.kind != "graph":
        postings = data.sets.inverted(len(data.members))
    progress("Choosing", 0, None)
    family = family_for(choose(settings, requested, data, postings))

    def fill(session: Session) -> None:
        files.create_tables(session)
        write_contents(session, family, data, progress, postings)

    if path != MEMORY:
        with files.new_file(path, overwrite=plan.overwrite, timeout=plan.timeout) as session:
            fill(session)
    database = Database(path, timeout=plan.timeout, durable=plan.durable)
    if path == MEMORY:
        with database.transaction() as session:
            fill(session)
    return database

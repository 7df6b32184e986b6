"""Removal of keys and of the contents of files, for every kind."""

from lshdb.ingest.changes import Changes, summed
from lshdb.ingest.sets import change_edges, delete_keys
from lshdb.ingest.vectors import delete_vectors
from lshdb.keys import as_keys
from lshdb.progress import Progress
from lshdb.readers import InputOptions, Reading, read_edges, read_keys
from lshdb.store.database import Database
from lshdb.store.session import Session


def delete(session: Session, keys: list[str]) -> Changes:
    return (delete_vectors if session.settings.holds_vectors else delete_keys)(session, keys)


def remove_sources(
    database: Database, files: list[str], keys: list[str], options: InputOptions, progress: Progress
) -> tuple[Changes, list[Reading]]:
    """Keys go first: one that the edges would empty is still there to be found."""
    with database.read() as session:
        settings = session.settings
    edges = None
    keys = as_keys(keys, "keys")
    if settings.holds_vectors:
        keys += [key for file in files for key in read_keys(file)]
    elif files:
        edges = read_edges(files, kind=settings.kind, options=options, progress=progress)
    with database.write() as session:
        changes = delete(session, keys)
        if edges is None:
            return changes, []
        changes = summed(changes, change_edges(session, edges, add=False, progress=progress))
        return changes, edges.readings

"""The loading of an index into arrays."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from lshdb.attributes.columns import OWNERS, HeldAttributes
from lshdb.attributes.tables import StoredAttributes
from lshdb.errors import OptionError
from lshdb.progress import Progress
from lshdb.search import costs
from lshdb.search.engine import SearchableKind
from lshdb.search.memory.buckets import NO_BUCKETS, Buckets, buckets_of, by_band
from lshdb.search.memory.groups import Groups
from lshdb.settings import Settings
from lshdb.store import properties
from lshdb.store.session import Session
from lshdb.workspace import Workspace

_THREAD_SHARE = 0.15  # of the budget, for the threads beyond the least number


class SnapshotArrays(NamedTuple):
    settings: Settings
    groups: Groups
    buckets: Buckets
    provenance: properties.Provenance
    attributes: dict[str, HeldAttributes]  # by owner


class Parts(NamedTuple):
    """The optional parts of a snapshot, which one that serves a single job may not need."""

    buckets: bool = True  # without them, it can only be searched exactly
    attributes: list[str] | None = None  # some attributes of the keys, or None for all there are


def groups_of(kind: SearchableKind, settings: Settings) -> type[Groups]:
    if kind.groups is None:
        raise OptionError(
            f"an index of {settings.kind} cannot be searched in memory; query the file"
        )
    return kind.groups


def search_bytes(groups: type[Groups], keys: int) -> int:
    """Estimate the memory, beyond that for its contents, which a snapshot cannot move to disk."""
    return keys * (groups.bytes_per_key + costs.LEAST_THREADS * costs.THREAD_BYTES_PER_KEY)


def snapshot_bytes(session: Session, kind: SearchableKind) -> float:
    """Estimate the memory that a snapshot needs, however much of it is in mapped files."""
    groups = groups_of(kind, session.settings)
    return kind.contents.key_bytes_in(session) + search_bytes(groups, session.key_count)


def read_snapshot(
    session: Session, kind: SearchableKind, threads: int, parts: Parts, progress: Progress
) -> SnapshotArrays:
    settings, family, workspace = session.settings, session.family, session.workspace
    stored = [StoredAttributes(session, owner) for owner in OWNERS]
    wanted = {each: each.names for each in stored}
    if parts.attributes is not None:
        wanted = {stored[0]: parts.attributes}
    attribute_bytes = sum(each.bytes_in_memory(names) for each, names in wanted.items())
    needed = snapshot_bytes(session, kind) + attribute_bytes
    workspace.reserve(needed, "searching this index in memory", "query the file instead")
    progress("Loading", 0, None)
    contents, buckets = kind.contents.load(session), NO_BUCKETS
    with ThreadPoolExecutor(1) as executor:
        grouping = executor.submit(groups_of(kind, settings), contents, settings)
        if threads == 1:
            grouping.result()
        banded = parts.buckets and by_band(family, contents.signatures(session), workspace)
    groups = grouping.result()
    if banded:
        groups.read_more(session, contents)
        del contents
        threads = threads_within(workspace, threads, len(groups.keys))
        buckets = buckets_of(family, banded, groups.firsts, workspace, threads)
    held = {each.owner: each.held(names) for each, names in wanted.items()}
    return SnapshotArrays(settings, groups, buckets, properties.provenance(session), held)


def threads_within(workspace: Workspace, threads: int, keys: int) -> int:
    """Return how many of the threads can have their working memory within the budget."""
    spare = int(_THREAD_SHARE * workspace.memory // (costs.THREAD_BYTES_PER_KEY * keys + 1))
    return min(threads, costs.LEAST_THREADS + spare)

"""Write a whole index, a range at a time and in the order of each table's keys.

SQLite's inserts take most of the time, and use one core. So whatever comes next is sorted, hashed
or grouped on another thread meanwhile.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any

from lshdb.families import Family
from lshdb.families.banded import BandedSignatures
from lshdb.families.banding import DIGEST_BITS
from lshdb.ingest.writer import Extras
from lshdb.progress import Progress
from lshdb.resources import prefetched
from lshdb.store import files, header, properties
from lshdb.store.contents import Contents
from lshdb.store.lists import BUCKETS
from lshdb.store.matrices import SIGNATURES
from lshdb.store.names import KEYS
from lshdb.store.session import Session, pragmas

_KEY_ROW_BYTES = 30  # the least that a key's rows take, apart from its item and its signature
_BUCKET_ROW_BYTES = 20  # of a bucket's row, apart from its keys
_CACHED_PAGES = 500
_LOOSEST_PAGES = 2  # a table of long rows may take so many times the room of its values


def write_file(
    path: str,
    choose: Callable[[], Family],
    contents: Contents,
    progress: Progress,
    extras: Extras,
    **options: Any,
) -> dict[str, float]:
    """Write the contents to a new file, and return the times that `write_contents` reports.

    `choose` returns the hash family, and runs while the keys are written. The `options` are passed
    to `files.new_file`.
    """
    with files.new_file(path, **options) as draft:
        draft.work_in(contents.workspace)
        start_file(draft, extras)
        with ThreadPoolExecutor(1) as executor:
            writing = executor.submit(KEYS.replace_all, draft.connection, contents.keys)
            try:
                family = choose()
                writing.result()
            except BaseException:
                draft.connection.interrupt()
                raise
        # Only the sort of the names gains from a large cache. The rest is written in order.
        pragmas(draft.connection, cache_size=_CACHED_PAGES)
        files.require_room(path, *file_bytes(family, contents))
        return _write_by_key(draft, family, contents, progress)


def start_file(session: Session, extras: Extras) -> None:
    """Create the tables of a new index, and store what it has apart from its contents."""
    files.create_tables(session)
    properties.write(session.connection, **extras.provenance._asdict())
    extras.attributes.write(session)


def file_bytes(family: Family, contents: Contents) -> tuple[int, int]:
    """Return the least and the greatest likely size of an index of these contents."""
    keys, bands = len(contents.keys), family.settings.bands
    least = contents.item_bytes + keys * (_KEY_ROW_BYTES + 4 * (family.words + bands))
    return least, _LOOSEST_PAGES * least + keys * bands * _BUCKET_ROW_BYTES


def write_contents(
    session: Session, family: Family, contents: Contents, progress: Progress
) -> dict[str, float]:
    """Replace every table with these contents, numbering the keys from 0.

    Return the seconds that were spent on the signatures and on the buckets.
    """
    BUCKETS.clear(session.connection)
    SIGNATURES.clear(session.connection)
    KEYS.replace_all(session.connection, contents.keys)
    return _write_by_key(session, family, contents, progress)


def _write_by_key(
    session: Session, family: Family, contents: Contents, progress: Progress
) -> dict[str, float]:
    """Write every table but that of the keys. Those of signatures and buckets must be empty."""
    connection, bands = session.connection, family.settings.bands
    session.set_family(family)
    banded = BandedSignatures(bands, contents.workspace)
    storing, stored = contents.write(session, progress), 0
    hashing, resumed = 0.0, perf_counter()
    for start, stop, signatures in contents.hashed(family):
        SIGNATURES.append(connection, start, signatures)
        banded.append(signatures)
        hashing += perf_counter() - resumed
        while stored < stop:  # the items are stored while the next ones are hashed
            stored = next(storing)
        progress("Hashing", stop, len(contents.keys))
        resumed = perf_counter()
    progress("Storing", 0, None)
    deque(storing, maxlen=0)
    header.write_counts(connection, header.Counts(len(contents.keys), contents.entries))
    started = perf_counter()
    for (_, last), digests, keys in prefetched(banded.buckets()):
        BUCKETS.append(connection, digests, keys)
        progress("Bucketing", last + 1 >> DIGEST_BITS, bands)
    return {"signature_seconds": hashing, "bucket_seconds": perf_counter() - started}

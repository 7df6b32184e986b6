"""Verify that every derived table follows from the stored data, and restore those that do not."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from lshdb.attributes.incoming import IncomingAttributes
from lshdb.attributes.tables import stored_attributes
from lshdb.errors import DamagedIndexError
from lshdb.families.banded import BandedSignatures
from lshdb.families.banding import DIGEST_BITS
from lshdb.ingest.bulk import write_contents, write_file
from lshdb.ingest.writer import Extras
from lshdb.packed_names import has_repeats
from lshdb.progress import Progress
from lshdb.resources import prefetched
from lshdb.search.loading import load_all
from lshdb.store import header, properties
from lshdb.store.contents import Contents
from lshdb.store.database import Database
from lshdb.store.failures import FAILURES, DamageError
from lshdb.store.lists import BUCKETS
from lshdb.store.matrices import SIGNATURES
from lshdb.store.session import MEMORY, Session, integrity_problems
from lshdb.store.sql import EVERY_ID

ContentsOf = Callable[[Session], type[Contents]]  # a function that finds the class for the kind


class CheckReport(NamedTuple):
    """The result of `Index.check`, which is true if the index has no problems.

    `problems` lists what is wrong with the index now, and `repaired` lists what was put right.
    """

    problems: list[str]
    repaired: list[str]

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def check(
    database: Database, contents_of: ContentsOf, *, repair: bool, progress: Progress
) -> CheckReport:
    """Look for problems in an index and, if `repair` is set, try to repair them."""
    found = _problems(database, contents_of, progress)
    if not (found and repair):
        return CheckReport(found, [])
    database.refuse_inside_transaction("a repair")
    try:
        _repair(database, contents_of, progress)
    except DamagedIndexError:
        return CheckReport(found, [])  # The data itself is damaged, so nothing was changed.
    left = _problems(database, contents_of, progress)
    return CheckReport(left, [problem for problem in found if problem not in left])


def _problems(database: Database, contents_of: ContentsOf, progress: Progress) -> list[str]:
    with database.read() as session:
        progress("Checking pages", 0, None)
        connection = session.connection
        problems = [f"SQLite: {line}" for line in integrity_problems(connection)]
        try:
            data = _verified_contents(session, contents_of)
        except FAILURES as failure:
            return [*problems, f"stored data: {failure}"]
        merged, lists = data.merged_part(session), [BUCKETS, *data.list_tables(session)]
        checks: dict[str, Callable[[], bool]] = {
            "signatures": lambda: _signatures_agree(session, merged, progress),
            "counts": lambda: header.read_counts(connection) == (len(data.keys), data.entries),
            "buckets": lambda: _buckets_agree(session, merged, progress),
            "properties": lambda: bool(properties.provenance(session)),
            "chunks": lambda: all(table.chunks_are_sound(connection) for table in lists),
        }
        for name, agrees in (checks | data.table_checks(session)).items():
            try:
                if not agrees():
                    problems.append(f"{name}: they do not follow from the stored data")
            except FAILURES as failure:
                problems.append(f"{name}: {failure}")
        return problems


def _verified_contents(session: Session, contents_of: ContentsOf) -> Contents:
    contents = load_all(session, contents_of(session), "a check")
    contents.verify()
    if any(map(has_repeats, contents.name_lists)):
        raise DamageError("a name is stored twice")
    for attributes in stored_attributes(session):
        attributes.verify()
    return contents


def _signatures_agree(session: Session, contents: Contents, progress: Progress) -> bool:
    """Return whether hashing the data again gives the stored signatures, apart from rounding."""
    family = session.family
    for start, stop, expected in contents.hashed(family):
        ids = contents.key_ids[start:stop].tolist()
        wrong = SIGNATURES.read(session.connection, ids, family.words) != expected
        if wrong.any() and (wrong & ~contents.may_differ(family, start, stop)).any():
            return False
        progress("Checking signatures", stop, len(contents.keys))
    return True


def _buckets_agree(session: Session, contents: Contents, progress: Progress) -> bool:
    """Return whether the buckets follow from the stored signatures.

    The stored signatures are used, and not new ones, because they are how an update finds the
    buckets that a key has to leave.
    """
    bands, key_ids, connection = session.settings.bands, contents.key_ids, session.connection
    banded = BandedSignatures(bands, session.workspace)
    for signatures in SIGNATURES.rows_of(connection, key_ids, session.family.words):
        banded.append(signatures)
    first = EVERY_ID[0]  # The spans that are compared leave no gap for a stray row.
    for span, digests, keys in prefetched(banded.buckets()):
        expected = contents.stored_buckets(session, span, digests, keys.mapped(key_ids))
        done = span[1] + 1 >> DIGEST_BITS
        last = span[1] if done < bands else EVERY_ID[1]
        if not BUCKETS.holds(connection, *expected, (first, last)):
            return False
        first = last + 1
        progress("Checking buckets", done, bands)
    return True


def _repair(database: Database, contents_of: ContentsOf, progress: Progress) -> None:
    """Write every table again from the stored data, in a new file if the old one is too damaged."""
    try:
        with database.write() as session:
            # Damaged properties raise here, and a new file is then written without them.
            properties.provenance(session)
            contents_of(session).restore_lost_items(session)
            write_contents(
                session, session.family, _verified_contents(session, contents_of), progress
            )
            if integrity_problems(session.connection):
                raise DamageError("its pages are damaged")
    except DamagedIndexError:
        if database.path == MEMORY:
            raise
        # SQLite cannot even delete from a table with broken pages, so start a new file.
        with database.read() as session:
            family, contents = session.family, _verified_contents(session, contents_of)
            provenance, attributes = properties.Provenance(), IncomingAttributes(session.workspace)
            attributes.copy(stored_attributes(session))
            with suppress(*FAILURES):
                provenance = properties.provenance(session)
        extras = Extras(provenance, attributes)
        write_file(database.path, lambda: family, contents, progress, extras, overwrite=True)

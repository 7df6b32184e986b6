"""Verify that every derived table follows from the stored data, and restore those that do not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ints, RaggedArray, contains
from lshdb.errors import DamagedIndexError
from lshdb.families import Projections
from lshdb.families.banding import DIGEST_BITS
from lshdb.ingest.bulk import BandedSignatures, signature_slices, write_contents
from lshdb.progress import Progress
from lshdb.store import contents, files, header, maintenance, set_sizes
from lshdb.store.contents import Loaded, SetContents, VectorContents, load_lists, positions_in
from lshdb.store.database import Database
from lshdb.store.failures import FAILURES, DamageError
from lshdb.store.lists import BUCKETS, INVERTED, SETS, ListTable
from lshdb.store.matrices import SIGNATURES
from lshdb.store.names import KEYS
from lshdb.store.session import MEMORY, Session
from lshdb.store.sql import GREATEST_ID, LEAST_ID


class CheckReport(NamedTuple):
    """`problems` are those that the index has now; `repaired` those that it had."""

    problems: list[str]
    repaired: list[str]

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def check(database: Database, *, repair: bool, progress: Progress) -> CheckReport:
    found = _problems(database, progress)
    if not (found and repair):
        return CheckReport(found, [])
    database.refuse_inside_transaction("a repair")
    try:
        _repair(database, progress)
    except DamagedIndexError:
        return CheckReport(found, [])  # the data itself is damaged, and nothing was changed
    left = _problems(database, progress)
    return CheckReport(left, [problem for problem in found if problem not in left])


def _problems(database: Database, progress: Progress) -> list[str]:
    with database.read() as session:
        progress("Checking pages", 0, None)
        problems = [
            f"SQLite: {line}" for line in maintenance.integrity_problems(session.connection)
        ]
        try:
            loaded = _sound_data(session)
        except FAILURES as failure:
            return [*problems, f"stored data: {failure}"]
        checks: dict[str, Callable[[], bool]] = {
            "counts": lambda: _counts_agree(session, loaded),
            "signatures": lambda: _signatures_agree(session, loaded, progress),
            "buckets": lambda: _buckets_agree(session, loaded, progress),
            "chunks": lambda: all(
                table.chunks_are_sound(session.connection) for table in (SETS, INVERTED, BUCKETS)
            ),
        }
        if isinstance(data := loaded.contents, SetContents):
            checks["set sizes"] = lambda: _same(
                set_sizes.load(session.connection), (loaded.key_ids, data.sets.sizes)
            )
            if session.settings.kind != "graph":
                checks["inverted lists"] = lambda: _lists_agree(
                    session,
                    INVERTED,
                    loaded.member_ids,
                    data.sets.inverted(len(data.members)),
                    loaded,
                )
        for name, agrees in checks.items():
            try:
                if not agrees():
                    problems.append(f"{name}: they do not follow from the stored data")
            except FAILURES as failure:
                problems.append(f"{name}: {failure}")
        return problems


def _sound_data(session: Session) -> Loaded:
    loaded = contents.load(session)
    data = loaded.contents
    names = [data.keys]
    if isinstance(data, SetContents):
        if data.members is not data.keys:
            names.append(data.members)
        elif not _same(data.sets, data.sets.inverted(len(data.keys))):
            raise DamageError("an edge is stored at only one of its ends")
    if any(len(set(some)) < len(some) for some in names):
        raise DamageError("a name is stored twice")
    return loaded


def _same(left: tuple[np.ndarray, ...], right: tuple[np.ndarray, ...]) -> bool:
    return all(map(np.array_equal, left, right))


def _counts_agree(session: Session, loaded: Loaded) -> bool:
    data = loaded.contents
    entries = len(data.sets.ids) if isinstance(data, SetContents) else 0
    return header.read_counts(session.connection) == (len(data.keys), entries)


def _signatures_agree(session: Session, loaded: Loaded, progress: Progress) -> bool:
    family, data = session.family, loaded.contents
    for first, expected in signature_slices(family, data):
        some = slice(first, first + len(expected))
        wrong = (
            SIGNATURES.read(session.connection, loaded.key_ids[some].tolist(), family.words)
            != expected
        )
        if wrong.any() and isinstance(family, Projections) and isinstance(data, VectorContents):
            wrong &= ~family.on_boundary(data.vectors[some])
        if wrong.any():
            return False
        progress("Checking signatures", some.stop, len(data.keys))
    return True


def _buckets_agree(session: Session, loaded: Loaded, progress: Progress) -> bool:
    """With the stored signatures, since it is by those that keys leave their buckets."""
    bands = session.settings.bands
    with BandedSignatures(bands) as banded:
        ids = [np.empty(0, np.int64)]
        for some, signatures in SIGNATURES.pages(session.connection, session.family.words):
            ids.append(some)
            banded.append(signatures)
        if not np.array_equal(np.concatenate(ids), loaded.key_ids):
            raise DamageError("the table signatures does not match the keys")
        for band in range(bands):
            low = band << DIGEST_BITS if band else LEAST_ID
            high = (band + 1 << DIGEST_BITS) - 1 if band < bands - 1 else GREATEST_ID
            if not _lists_agree(session, BUCKETS, *banded.buckets(band), loaded, (low, high)):
                return False
            progress("Checking buckets", band + 1, bands)
    return True


def _lists_agree(
    session: Session,
    table: ListTable,
    owners: Ints,
    keys: RaggedArray,
    loaded: Loaded,
    span: tuple[int, int] = (LEAST_ID, GREATEST_ID),
) -> bool:
    found, stored = load_lists(session.connection, table, *span)
    return _same((found, *stored), (owners, keys.offsets, loaded.key_ids[keys.ids]))


def _repair(database: Database, progress: Progress) -> None:
    try:
        with database.write() as session:
            _restore_lost_sets(session)
            write_contents(session, session.family, _sound_data(session).contents, progress)
            if maintenance.integrity_problems(session.connection):
                raise DamageError("its pages are damaged")
    except DamagedIndexError:
        if database.path == MEMORY:
            raise
        # SQLite cannot even delete from a table with broken pages, so start a new file.
        with database.read() as session:
            family, data = session.family, _sound_data(session).contents
        with files.new_file(database.path, overwrite=True) as draft:
            files.create_tables(draft)
            write_contents(draft, family, data, progress)


def _restore_lost_sets(session: Session) -> None:
    """A set whose row is gone is still written in its members' lists."""
    if session.settings.holds_vectors:
        return
    key_ids, _ = KEYS.load(session.connection)
    lost = np.flatnonzero(~contains(load_lists(session.connection, SETS)[0], key_ids))
    if len(lost):
        members, postings = load_lists(session.connection, session.postings)
        sets = RaggedArray(postings.offsets, positions_in(key_ids, postings.ids)).inverted(
            len(key_ids)
        )
        edits = {int(key_ids[key]): members[sets.at(key)].tolist() for key in lost.tolist()}
        SETS.edit(session.connection, edits)

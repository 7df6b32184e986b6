"""The choice between carrying out a write by edits in place and writing every table anew.

Edits in place take time in proportion to the batch. A rewrite takes time in proportion to the whole
index, but far less for each row, and it needs memory for every key and room for a copy on disk.
Both leave the same answers, so the choice is only about cost.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from lshdb.ingest.bulk import write_contents
from lshdb.ingest.changes import Changes
from lshdb.progress import Progress
from lshdb.store.contents import Contents
from lshdb.store.database import Database
from lshdb.store.session import Session


class Plan(Enum):
    IN_PLACE = auto()
    REWRITE = auto()


class BreakEven(NamedTuple):
    """The size of batch from which a rewrite is quicker than edits in place.

    A batch must have at least `rows` rows, and be at least `share` of the rows that are stored.
    """

    rows: int
    share: float = 0

    def is_reached(self, rows: int, stored: int) -> bool:
        return rows >= self.rows and rows >= self.share * stored


class Workload(NamedTuple):
    """The facts about a write that its plan depends on."""

    rows: int  # the number of rows to write
    stored: int  # the number of rows that the index has now
    break_even: BreakEven


class Headroom:
    """The room for a rewrite in memory and on disk. Measuring takes time, so it is on demand."""

    def __init__(self, database: Database, key_bytes: Callable[[], float]) -> None:
        """Take a function that returns the memory which a rewrite needs for the keys."""
        self._database, self._key_bytes = database, key_bytes

    @property
    def fits_the_keys(self) -> bool:
        return self._database.workspace.fits(self._key_bytes())

    @property
    def fits_a_copy_on_disk(self) -> bool:
        return self._database.has_room_for_a_rewrite()


class Update(NamedTuple):
    """One change to an index, in both of the ways in which it can be made.

    in_place: a function that edits the tables, and returns the changes.
    applied: a function that writes nothing, but returns the new contents of the whole index and
        the changes. The contents are None if the update changes nothing.
    """

    in_place: Callable[[], Changes]
    applied: Callable[[], tuple[Contents | None, Changes]]


def plan_write(workload: Workload, headroom: Headroom) -> Plan:
    """Choose a rewrite if it is quicker and the machine has room for it."""
    is_quicker = workload.break_even.is_reached(workload.rows, workload.stored)
    if is_quicker and headroom.fits_the_keys and headroom.fits_a_copy_on_disk:
        return Plan.REWRITE
    return Plan.IN_PLACE


def run_plan(plan: Plan, update: Update, session: Session, progress: Progress) -> Changes:
    """Make an update in the planned way, inside the session's write transaction."""
    if plan is Plan.IN_PLACE:
        return update.in_place()
    contents, changes = update.applied()
    if contents is not None:
        write_contents(session, session.family, contents, progress)
    return changes

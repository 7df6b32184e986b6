"""The rules for when pending edges are merged, and by which writer.

A merge runs in *steps*, which are short transactions, so that other writers get turns in between.
Each step reads the stored progress under the write lock. Any writer can therefore do the next one,
and no two do the same. A merge changes no answer, so it may stay unfinished for any time.
"""

import logging
import time
from collections.abc import Callable, Iterator
from itertools import count

from lshdb.errors import DiskFullError
from lshdb.kinds.sets import costs, merge_state, merge_steps, tables
from lshdb.kinds.sets.merge_state import MergeState
from lshdb.kinds.sets.signatures import MemberHashes
from lshdb.progress import MERGING, Progress
from lshdb.store import header
from lshdb.store.database import Database
from lshdb.store.session import TURN_SECONDS, Session

# A step lasts a few percent of the time of a build, within these limits.
STEP_SECONDS_PER_EDGE, SHORTEST_STEP, LONGEST_STEP = 6e-8, 0.05, 1.0
_ABANDONED_SECONDS = 3  # a merge that has had no step for so long has no writer at work on it


def merge_if_due(database: Database, rows: int, progress: Progress) -> None:
    """Do a write's share of merging, before or after that write of so many rows.

    A batch carries a merge through, unless another writer is at it, and then adds one step. A
    smaller write never does more than one step. If the disk is full, the write may still fit.
    """
    with database.read() as session:
        if not rows or not ((state := merge_state.read_state(session)) or _is_due(session)):
            return
    is_attended = state is not None and 0 <= time.time() - state.last_step < _ABANDONED_SECONDS
    is_batch = rows >= costs.BATCH_ROWS
    try:
        if is_batch and not is_attended and not database.in_transaction:
            _run(_steps(database, only_if_due=True), progress)
        elif is_batch or not is_attended:
            next(_steps(database, only_if_due=True), None)
    except DiskFullError as failure:
        if database.in_transaction:
            raise
        cause = str(failure).partition(";")[0]
        logging.getLogger("lshdb").warning("%s; the merge will go on once there is room", cause)


def finish_merge(database: Database, progress: Progress) -> None:
    """Complete the merge that is under way, if there is one."""
    _run(_steps(database, may_begin=False), progress)


def merge_all(database: Database, progress: Progress) -> None:
    """Merge every edge that is pending now. A merge under way may have begun before some came."""
    finish_merge(database, progress)
    _run(_steps(database), progress)


def _run(steps: Iterator[int], progress: Progress) -> None:
    for done in steps:
        progress(MERGING, done, None)


def _steps(
    database: Database, *, may_begin: bool = True, only_if_due: bool = False
) -> Iterator[int]:
    """Work on one merge to its end. Whenever a step leaves more to do, yield its number from 0."""
    state: MergeState | None = None
    hashes = MemberHashes()  # these stay true, since no name is deleted while one merge lasts
    for number in count():
        with database.write(only_adds=True, is_step=True) as session:
            stored = merge_state.read_state(session)
            if state and (not stored or stored.began != state.began):
                return  # another writer has finished it
            is_wanted = _is_due(session) if only_if_due else tables.pending_edges(session)
            if not (stored or (may_begin and is_wanted)):
                return
            step = merge_steps.Step(session, stored or merge_steps.begin(session), hashes)
            step.run(_timer(session))
        if not (state := step.state):
            return
        yield number
        if not database.in_transaction:
            time.sleep(TURN_SECONDS)


def _timer(session: Session) -> Callable[[], bool]:
    """Return a function that tells whether the step that starts now has time left."""
    seconds = min(max(STEP_SECONDS_PER_EDGE * _edges(session), SHORTEST_STEP), LONGEST_STEP)
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() < deadline


def _is_due(session: Session) -> bool:
    pending = tables.pending_edges(session)
    return pending >= costs.PENDING_EDGES and pending >= costs.PENDING_SHARE * _edges(session)


def _edges(session: Session) -> int:
    entries = header.read_counts(session.connection).entries
    return entries // tables.variant(session).entries_per_edge

"""Changes to an index of sets."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain

from lshdb.ingest.changes import Changes, summed
from lshdb.ingest.planning import BreakEven, Headroom, Update, Workload, plan_write, run_plan
from lshdb.ingest.writer import Extras, Writer
from lshdb.kinds.sets import costs, tables
from lshdb.kinds.sets.bulk_edges import SetsWithEdges, without_edges, without_self_loops
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.deleting import delete_names, entries_of
from lshdb.kinds.sets.edits import MergeInTheWayError, apply_edits
from lshdb.kinds.sets.merging import finish_merge, merge_all, merge_if_due
from lshdb.kinds.sets.reading import WholeSets
from lshdb.kinds.sets.tables import MEMBERS
from lshdb.progress import Progress
from lshdb.readers import Edges
from lshdb.resources import collection_paused
from lshdb.store import header
from lshdb.store.lists import Pair
from lshdb.store.names import KEYS, NameTable
from lshdb.store.session import Session

_MOST_ROWS = 50_000  # rows applied together
_VALUES_PER_ROW = 16  # a row takes as much memory as so many values of a step


class SetWriter(Writer):
    """A writer of edges and sets.

    A merge that is due runs before a batch, so that the batch is not written if the merge is
    interrupted. Only a large batch, which may leave very much pending, is also followed by one.
    """

    def add(self, rows: Edges, extras: Extras, before_commit: Callable[[], object]) -> Changes:
        merge_if_due(self.database, len(rows.rows), self.progress)
        with self.writing(extras, only_adds=not extras.attributes) as session:
            changes = self._change_edges(session, rows, add=True)
            before_commit()
        self._merge_after(len(rows.rows))
        return changes

    def put(self, rows: WholeSets, extras: Extras) -> Changes:
        merge_if_due(self.database, len(rows.sets), self.progress)
        changes = self._removing(lambda session: _put_sets(session, rows.sets))
        self._merge_after(sum(map(len, rows.sets.values())))
        return changes

    def remove(self, rows: Edges, keys: list[str], members: list[str]) -> Changes:
        def removed(session: Session) -> Changes:
            # Names go first, since one is unknown once its last edge is removed.
            deleted = delete_names(session, keys, members) if keys or members else Changes()
            return summed(deleted, self._change_edges(session, rows, add=False))

        return self._removing(removed)

    def delete(self, keys: list[str]) -> Changes:
        return self._removing(lambda session: delete_names(session, keys, []))

    def merge(self) -> None:
        merge_all(self.database, self.progress)

    def _merge_after(self, edges: int) -> None:
        """Merge if that is due after a batch so large that it would rather have been a rewrite."""
        if edges < costs.REWRITE_EDGES:
            return
        with self.database.read() as session:
            workload = _workload(session, edges, add=True)
        if workload.break_even.is_reached(edges, workload.stored):
            merge_if_due(self.database, edges, self.progress)

    def _removing(self, write: Callable[[Session], Changes]) -> Changes:
        """Run a write that may remove edges. If it meets a merge, finish that and start again."""
        while True:
            with suppress(MergeInTheWayError), self.writing() as session:
                return write(session)
            finish_merge(self.database, self.progress)

    def _change_edges(self, session: Session, edges: Edges, *, add: bool) -> Changes:
        def key_bytes() -> float:
            return SetContents.key_bytes_in(session) + SetContents.key_bytes_of([edges.names])

        def applied() -> tuple[SetContents | None, Changes]:
            session.workspace.reserve(key_bytes(), "this update")
            old, variant = SetContents.load(session), tables.variant(session)
            if add:
                grown = SetsWithEdges(old, edges, variant)
                return grown if grown.changes().added else None, grown.changes()
            left, changes = without_edges(old, edges, variant)
            return left if changes.removed else None, changes

        workload = _workload(session, len(edges.rows), add=add)
        update = Update(partial(_change_in_place, session, edges, self.progress, add=add), applied)
        plan = plan_write(workload, Headroom(self.database, key_bytes))
        return run_plan(plan, update, session, self.progress)


def _workload(session: Session, rows: int, *, add: bool) -> Workload:
    """Describe a batch to the planner. New edges cost less in place, as they are left pending."""
    entries = header.read_counts(session.connection).entries
    ends = tables.variant(session).entries_per_edge
    share = costs.REWRITE_PENDING_SHARE if add else costs.REWRITE_EDGE_SHARE
    return Workload(rows, entries // ends, BreakEven(costs.REWRITE_EDGES, share))


def _change_in_place(session: Session, edges: Edges, progress: Progress, *, add: bool) -> Changes:
    totals, count = Changes(), len(edges.rows)
    step = min(session.workspace.step // _VALUES_PER_ROW, _MOST_ROWS)
    for start in range(0, count, step):
        given = edges.rows[start : start + step]
        rows = without_self_loops(given, tables.variant(session))
        with collection_paused():
            changes = _change_rows(session, edges.names.at(rows.ravel()), add=add)
        totals = summed(totals, changes._replace(self_loops=len(given) - len(rows)))
        progress("Updating", start + len(given), count)
    return totals._replace(unchanged=count - totals.self_loops - totals.added - totals.removed)


def _change_rows(session: Session, ends: list[str], *, add: bool) -> Changes:
    named = list(zip(ends[::2], ends[1::2], strict=True))
    if not add:
        return apply_edits(session, [], _ids_of(session, named, enter=False))
    pairs, new_keys = _entered(session, named)
    return apply_edits(session, pairs, [], new_keys)


def _put_sets(session: Session, sets: Mapping[str, list[str]]) -> Changes:
    """Replace whole sets. If two keys of a graph disagree on their edge, the later one decides."""
    variant, turn = tables.variant(session), {key: number for number, key in enumerate(sets)}
    symmetric = variant.symmetric
    given = [(key, member) for key, members in sets.items() for member in members]
    rows = [(a, b) for a, b in given if a != b] if variant.members_are_keys else given
    loops = len(given) - len(rows)
    if symmetric:
        wanted = {key: set(members) for key, members in sets.items()}
        rows = [(a, b) for a, b in rows if turn.get(b, 0) <= turn[a] or a in wanted[b]]
    stored = entries_of(session, list(KEYS.find(session.connection, list(sets)).values()))
    pairs, new_keys = _entered(session, rows)
    staying = set(pairs) | ({(b, a) for a, b in pairs} if symmetric else set())
    leaving = [pair for pair in stored if pair not in staying]
    changes = apply_edits(session, pairs, leaving, new_keys)
    return changes._replace(unchanged=len(rows) - changes.added, self_loops=loops)


def _entered(session: Session, rows: list[tuple[str, str]]) -> tuple[list[Pair], int]:
    """Store the new names in the rows. Return the rows as ids, and the number of new keys."""
    first_new = KEYS.limit(session.connection)
    pairs = _ids_of(session, rows, enter=True)
    return pairs, KEYS.limit(session.connection) - first_new


def _ids_of(session: Session, rows: list[tuple[str, str]], *, enter: bool) -> list[Pair]:
    """Return the rows as ids. Unknown names are stored if `enter`, or else their rows dropped."""

    def look_up(table: NameTable, names: Iterable[str]) -> dict[str, int]:
        distinct = list(dict.fromkeys(names))
        return (table.enter if enter else table.find)(session.connection, distinct)

    if tables.variant(session).symmetric:
        keys = members = look_up(KEYS, chain(*rows))
    else:
        keys = look_up(KEYS, (key for key, _ in rows))
        members = look_up(MEMBERS, (name for _, name in rows))
    return [(keys[key], members[name]) for key, name in rows if key in keys and name in members]

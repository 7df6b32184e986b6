"""Changes to an index of sets."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain, filterfalse

from lshdb.ingest.changes import Changes, summed
from lshdb.ingest.planning import BreakEven, Headroom, Update, Workload, plan_write, run_plan
from lshdb.ingest.writer import Extras, Writer
from lshdb.kinds.sets import costs, tables
from lshdb.kinds.sets.bulk_edges import SetsWithEdges, without_edges, without_self_loops
from lshdb.kinds.sets.contents import SetContents
from lshdb.kinds.sets.deleting import delete_names, entries_of
from lshdb.kinds.sets.edits import MergeInTheWayError, apply_edits, not_merged
from lshdb.kinds.sets.merging import finish_merge, merge_all, merge_if_due
from lshdb.kinds.sets.reading import WholeSets
from lshdb.kinds.sets.tables import MEMBERS
from lshdb.kinds.sets.variants import Variant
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
        def added(session: Session) -> Changes:
            changes = self._change_edges(session, rows, add=True)
            before_commit()
            return changes

        merge_if_due(self.database, len(rows.rows), self.progress)
        changes = self._around_merges(added, extras, only_adds=not extras.attributes)
        self._merge_after(len(rows.rows))
        return changes

    def put(self, rows: WholeSets, extras: Extras) -> Changes:
        merge_if_due(self.database, len(rows.sets), self.progress)
        changes = self._around_merges(lambda session: self._put_sets(session, rows.sets))
        self._merge_after(sum(map(len, rows.sets.values())))
        return changes

    def remove(self, rows: Edges, keys: list[str], members: list[str]) -> Changes:
        def removed(session: Session) -> Changes:
            # Names go first, since one is unknown once its last edge is removed.
            entries = delete_names(session, keys, members) if keys or members else []
            deleted = self.edit(session, {}, entries) if entries else Changes()
            return summed(deleted, self._change_edges(session, rows, add=False))

        return self._around_merges(removed)

    def delete(self, keys: list[str]) -> Changes:
        return self._around_merges(
            lambda session: self.edit(session, {}, delete_names(session, keys, []))
        )

    def merge(self) -> None:
        merge_all(self.database, self.progress)

    def edit(
        self, session: Session, entering: Mapping[Pair, float], leaving: list[Pair], keys: int = 0
    ) -> Changes:
        """Store and remove entries in place. `keys` is the number that were entered for them."""
        return apply_edits(session, not_merged(session, list(entering)), leaving, keys)

    def add_rows(self, session: Session, edges: Edges, span: slice) -> Changes:
        """Add some of the rows in place. The result need not count those that change nothing."""
        pairs, new_keys = entered(session, named_rows(edges, span, tables.variant(session)))
        return apply_edits(session, not_merged(session, pairs), [], new_keys)

    def applied(self, session: Session, edges: Edges, *, add: bool) -> tuple[SetContents, Changes]:
        """Return the whole index's contents with the edges added or removed, and the changes."""
        old, variant = SetContents.load(session), tables.variant(session)
        if not add:
            return without_edges(old, edges, variant)
        grown = SetsWithEdges(old, edges, variant)
        return grown, grown.changes()

    def _merge_after(self, edges: int) -> None:
        """Merge if that is due after a batch so large that it would rather have been a rewrite."""
        if edges < costs.REWRITE_EDGES:
            return
        with self.database.read() as session:
            workload = _workload(session, edges, add=True)
        if workload.break_even.is_reached(edges, workload.stored):
            merge_if_due(self.database, edges, self.progress)

    def _around_merges(
        self,
        write: Callable[[Session], Changes],
        extras: Extras | None = None,
        *,
        only_adds: bool = False,
    ) -> Changes:
        """Run a write. If it takes something away and meets a merge, finish that and retry."""
        while True:
            with suppress(MergeInTheWayError), self.writing(extras, only_adds=only_adds) as session:
                return write(session)
            finish_merge(self.database, self.progress)

    def _change_edges(self, session: Session, edges: Edges, *, add: bool) -> Changes:
        def key_bytes() -> float:
            return SetContents.key_bytes_in(session) + SetContents.key_bytes_of([edges.names])

        def applied() -> tuple[SetContents | None, Changes]:
            session.workspace.reserve(key_bytes(), "this update")
            new, changes = self.applied(session, edges, add=add)
            return new if changes.added or changes.removed or changes.replaced else None, changes

        update = Update(partial(self._change_in_place, session, edges, add=add), applied)
        workload = _workload(session, len(edges.rows), add=add)
        plan = plan_write(workload, Headroom(self.database, key_bytes))
        return run_plan(plan, update, session, self.progress)

    def _change_in_place(self, session: Session, edges: Edges, *, add: bool) -> Changes:
        totals, count, variant = Changes(), len(edges.rows), tables.variant(session)
        step = min(session.workspace.step // _VALUES_PER_ROW, _MOST_ROWS)
        for start in range(0, count, step):
            rows = edges.rows[span := slice(start, start + step)]
            with collection_paused():
                if add:
                    changes = self.add_rows(session, edges, span)
                else:
                    leaving = ids_of(session, named_rows(edges, span, variant), enter=False)
                    changes = self.edit(session, {}, leaving)
            loops = len(rows) - len(without_self_loops(rows, variant))
            totals = summed(totals, changes._replace(self_loops=loops))
            self.progress("Updating", start + len(rows), count)
        counted = totals.self_loops + totals.added + totals.removed + totals.replaced
        return totals._replace(unchanged=count - counted)

    def _put_sets(self, session: Session, sets: Mapping[str, Mapping[str, float]]) -> Changes:
        """Replace whole sets. If two keys of a graph disagree on their edge, the later decides."""
        variant, turn = tables.variant(session), {key: number for number, key in enumerate(sets)}
        given = [(key, member) for key, members in sets.items() for member in members]
        rows = [(a, b) for a, b in given if a != b] if variant.members_are_keys else given
        loops = len(given) - len(rows)
        if variant.symmetric:
            rows = [(a, b) for a, b in rows if turn.get(b, 0) <= turn[a] or a in sets[b]]
        stored = entries_of(session, list(KEYS.find(session.connection, list(sets)).values()))
        pairs, new_keys = entered(session, rows)
        entering = {pair: sets[a][b] for pair, (a, b) in zip(pairs, rows, strict=True)}
        staying = entering.keys() | ({(b, a) for a, b in pairs} if variant.symmetric else set())
        changes = self.edit(
            session, entering, [*filterfalse(staying.__contains__, stored)], new_keys
        )
        unchanged = len(rows) - changes.added - changes.replaced
        return changes._replace(unchanged=unchanged, self_loops=loops)


def _workload(session: Session, rows: int, *, add: bool) -> Workload:
    """Describe a batch to the planner. New edges cost less in place, as they are left pending."""
    entries = header.read_counts(session.connection).entries
    ends = tables.variant(session).entries_per_edge
    share = costs.REWRITE_PENDING_SHARE if add else costs.REWRITE_EDGE_SHARE
    return Workload(rows, entries // ends, BreakEven(costs.REWRITE_EDGES, share))


def named_rows(edges: Edges, span: slice, variant: Variant) -> list[tuple[str, str]]:
    """Return the names in a range of rows, without the self-loops."""
    ends = edges.names.at(without_self_loops(edges.rows[span], variant).ravel())
    return list(zip(ends[::2], ends[1::2], strict=True))


def entered(session: Session, rows: list[tuple[str, str]]) -> tuple[list[Pair], int]:
    """Store the new names in the rows. Return the rows as ids, and the number of new keys."""
    first_new = KEYS.limit(session.connection)
    pairs = ids_of(session, rows, enter=True)
    return pairs, KEYS.limit(session.connection) - first_new


def ids_of(session: Session, rows: list[tuple[str, str]], *, enter: bool) -> list[Pair]:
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

"""Changes to an index of sets."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np

from lshdb.arrays import HashValues, RaggedArray
from lshdb.families import MinHash
from lshdb.families.minhash import hash_members
from lshdb.ingest.bulk import write_contents
from lshdb.ingest.changes import Changes, summed
from lshdb.ingest.merge import merged, without_self_loops
from lshdb.ingest.rebucket import rebucket, stored_signatures
from lshdb.progress import Progress
from lshdb.readers import Edges
from lshdb.resources import free_memory
from lshdb.search.engine import unknown_key
from lshdb.store import contents, header, set_sizes
from lshdb.store.contents import SetContents
from lshdb.store.lists import INVERTED, SETS, Edited
from lshdb.store.names import KEYS, MEMBERS
from lshdb.store.session import Session

_Pair = tuple[int, int]  # the ids of a key and a member

_STEP = 50_000  # rows applied together
_LEAST_BULK = 2_000
_BULK_SHARE = 0.015  # of the stored entries; from here on, writing every table anew is quicker


def change_edges(session: Session, edges: Edges, *, add: bool, progress: Progress) -> Changes:
    kind = session.settings.kind
    if len(edges.pairs) >= _LEAST_BULK and _bulk_pays(session, edges):
        old = contents.load(session).contents
        assert isinstance(old, SetContents)
        new, changes = merged(old, edges, kind, add=add)
        if changes.added or changes.removed:
            del old
            write_contents(session, session.family, new, progress)
        return changes
    rows, loops = without_self_loops(edges, kind)
    totals = Changes(self_loops=loops)
    for start in range(0, len(rows), _STEP):
        names = edges.names
        named = [
            (names[key], names[member]) for key, member in rows[start : start + _STEP].tolist()
        ]
        pairs = _ids_of(session, named, enter=add)
        step = _apply(session, pairs, ()) if add else _apply(session, (), pairs)
        totals = summed(totals, step)
        progress("Updating", start + len(named), len(rows))
    return totals._replace(unchanged=len(rows) - totals.added - totals.removed)


def put_sets(session: Session, sets: Mapping[str, list[str]]) -> Changes:
    """In a graph, where two of the keys disagree about their edge, the later one decides."""
    kind = session.settings.kind
    turn = {key: number for number, key in enumerate(sets)}
    rows = [(key, member) for key, members in sets.items() for member in members]
    loops = 0 if kind == "sets" else sum(key == member for key, member in rows)
    if kind == "graph":
        wanted = {key: set(members) for key, members in sets.items()}
        rows = [(a, b) for a, b in rows if a != b and (turn.get(b, 0) <= turn[a] or a in wanted[b])]
    elif kind == "directed":
        rows = [(key, member) for key, member in rows if key != member]
    stored = _entries(session, list(KEYS.find(session.connection, list(sets)).values()))
    pairs = _ids_of(session, rows, enter=True)
    staying = set(pairs) | ({(b, a) for a, b in pairs} if kind == "graph" else set())
    changes = _apply(session, pairs, [pair for pair in stored if pair not in staying])
    return changes._replace(unchanged=len(rows) - changes.added, self_loops=loops)


def delete_keys(session: Session, keys: list[str]) -> Changes:
    """In a graph of either kind a node goes with every edge that touches it."""
    connection = session.connection
    owners = KEYS.find(connection, keys)
    followed = MEMBERS.find(connection, keys) if session.settings.kind == "directed" else {}
    for key in keys:
        if key not in owners and key not in followed:
            raise unknown_key(key)
    pairs = _entries(session, list(owners.values()))
    for member in followed.values():
        pairs += [(key, member) for key in INVERTED.read_one(connection, member).tolist()]
    return _apply(session, (), pairs)


def _bulk_pays(session: Session, edges: Edges) -> bool:
    counts = header.read_counts(session.connection)
    entries = len(edges.pairs) * (2 if session.settings.kind == "graph" else 1)
    needed = 400 * counts.keys + 40 * (counts.entries + entries)
    return entries >= _BULK_SHARE * counts.entries and needed < free_memory()


def _entries(session: Session, keys: list[int]) -> list[_Pair]:
    sets = SETS.read(session.connection, keys)
    return list(zip(np.repeat(keys, sets.sizes).tolist(), sets.ids.tolist(), strict=True))


def _ids_of(session: Session, rows: list[tuple[str, str]], *, enter: bool) -> list[_Pair]:
    """With `enter` new names are stored; without it their rows are left out."""
    look_up = type(KEYS).enter if enter else type(KEYS).find
    if session.settings.kind == "graph":
        keys = members = look_up(KEYS, session.connection, list(dict.fromkeys(chain(*rows))))
    else:
        keys = look_up(KEYS, session.connection, list(dict.fromkeys(key for key, _ in rows)))
        members = look_up(
            MEMBERS, session.connection, list(dict.fromkeys(name for _, name in rows))
        )
    return [(keys[key], members[name]) for key, name in rows if key in keys and name in members]


def _apply(session: Session, additions: Iterable[_Pair], removals: Iterable[_Pair]) -> Changes:
    connection, graph = session.connection, session.settings.kind == "graph"
    forward: defaultdict[int, list[int]] = defaultdict(list)
    backward = forward if graph else defaultdict(list)
    for key, member in additions:
        forward[key].append(member)
        backward[member].append(key)
    for key, member in removals:
        forward[key].append(~member)
        backward[member].append(~key)
    changed = SETS.edit(connection, forward)
    if not changed:
        return Changes()
    _sign_again(session, changed)
    set_sizes.update(connection, {key: edited.size for key, edited in changed.items()})
    if not graph:
        postings = INVERTED.edit(connection, backward)
        MEMBERS.delete(
            connection, [member for member, edited in postings.items() if not edited.size]
        )
    emptied = [key for key, edited in changed.items() if not edited.size]
    KEYS.delete(connection, emptied)
    new = sum(not edited.size_before for edited in changed.values())
    edits = [edit for edited in changed.values() for edit in edited.edits]
    added = sum(edit >= 0 for edit in edits)
    removed = len(edits) - added
    header.add_counts(connection, new - len(emptied), added - removed)
    return Changes(
        added // (1 + graph), removed // (1 + graph), keys_added=new, keys_removed=len(emptied)
    )


def _sign_again(session: Session, changed: dict[int, Edited]) -> None:
    """A new member can only lower a signature. A lost one matters only if it held a minimum."""
    ids = np.array(list(changed))
    had = np.array([edited.size_before > 0 for edited in changed.values()])
    has = np.array([edited.size > 0 for edited in changed.values()])
    old = stored_signatures(session, ids, had)
    new = old.copy()
    gained = [[edit for edit in edited.edits if edit >= 0] for edited in changed.values()]
    if rows := [row for row, members in enumerate(gained) if members]:
        new[rows] = np.minimum(old[rows], _signatures(session, _as_lists(gained)))
    lost = [[~edit for edit in each.edits if edit < 0 < each.size] for each in changed.values()]
    if rows := [row for row, members in enumerate(lost) if members]:
        held_a_minimum = (_signatures(session, _as_lists(lost)) == old[rows]).any(axis=1)
        if len(stale := np.array(rows)[held_a_minimum]):
            new[stale] = _signatures(session, SETS.read(session.connection, ids[stale].tolist()))
    rebucket(session, ids, old, new, had, has)


def _as_lists(sets: list[list[int]]) -> RaggedArray:
    """The non-empty ones."""
    sizes = np.array([len(members) for members in sets if members])
    return RaggedArray.from_sizes(sizes, np.array(list(chain(*sets)), np.uint32))


def _signatures(session: Session, sets: RaggedArray) -> HashValues:
    assert isinstance(session.family, MinHash)
    members = sorted(set(sets.ids.tolist()))
    hashes = hash_members(session.member_names.names(session.connection, members))
    return session.family.signatures(
        RaggedArray(sets.offsets, hashes[np.searchsorted(members, sets.ids)])
    )

"""An external merge sort of 64-bit numbers, each of which may carry a second one.

The numbers are sorted in *runs* that are as long as the budget allows. One run is the whole result.
Several are written to a spool and merged, a block of each at a time.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lshdb.arrays import Ids, Packed, pack, without_repeats
from lshdb.workspace.budget import Workspace
from lshdb.workspace.spool import Spool

_SHORTEST_BLOCK = 64  # a merge of very many runs would otherwise read them almost number by number
_RECORD_BYTES = 40  # for a record, its number once more, and its place during the sort


def sorted_distinct(workspace: Workspace, pieces: Iterable[Packed], count: int) -> Iterator[Packed]:
    """Yield each of `count` numbers once, in ascending order and in pieces that are not empty."""
    return _sort(workspace, pieces, count, ())


def sorted_records(workspace: Workspace, pieces: Iterable[Packed], count: int) -> Iterator[Packed]:
    """Yield `count` rows of two numbers in order of the first one. Equal ones keep their order."""
    return _sort(workspace, pieces, count, (2,))


def ranking(workspace: Workspace, values: Ids) -> tuple[Ids, Ids]:
    """Return the positions of the values in ascending order, and the rank of each position.

    Equal values keep their order.
    """
    count, done = len(values), 0
    pairs = (pack(values[at], np.arange(at.start, at.stop)) for at in workspace.steps(count))
    positions, ranks = (workspace.zeros(count, np.uint32) for _ in range(2))
    for piece in sorted_distinct(workspace, pairs, count):
        positions[done : done + len(piece)] = some = piece.astype(np.uint32)
        ranks[some] = np.arange(done, done + len(piece))
        done += len(piece)
    return positions, ranks


def _sort(
    workspace: Workspace, pieces: Iterable[Packed], count: int, shape: tuple[int, ...]
) -> Iterator[Packed]:
    step, row_bytes = workspace.step, _RECORD_BYTES if shape else 8
    length = count if count <= step else min(count, max(workspace.sort_bytes() // row_bytes, step))
    runs = _runs(pieces, np.empty((length, *shape), np.uint64), step)
    if length == count:
        for run in runs:
            yield from run
        return
    workspace.files.require_room(8 * count * math.prod(shape))
    spool, bounds = Spool(workspace, np.uint64, shape), [0]
    for run in runs:
        for piece in run:
            spool.append(piece)
        bounds.append(len(spool))
    yield from _merged(spool, bounds, max(step // len(bounds), _SHORTEST_BLOCK))


def _runs(pieces: Iterable[Packed], buffer: Packed, step: int) -> Iterator[Iterator[Packed]]:
    """Yield each run as its pieces. They share one buffer, so a run is valid until the next."""
    length, filled = len(buffer), 0
    for piece in pieces:
        while len(piece):
            if filled == length:
                yield _sorted(buffer, step)
                filled = 0
            taken = min(len(piece), length - filled)
            buffer[filled : filled + taken] = piece[:taken]
            piece, filled = piece[taken:], filled + taken
    yield _sorted(buffer[:filled], step)


def _sorted(run: Packed, step: int) -> Iterator[Packed]:
    if run.ndim == 2:
        order = _keys(run).argsort(kind="stable")
        yield from (run.take(order[at : at + step], axis=0) for at in range(0, len(run), step))
        return
    run.sort()
    start = 0
    while start < len(run):
        piece = run[start : start + step]
        start = int(run.searchsorted(piece[-1], "right"))
        yield without_repeats(piece)


def _merged(spool: Spool, bounds: list[int], block: int) -> Iterator[Packed]:
    """Merge the runs that lie between consecutive bounds."""
    places, ends = bounds[:-1], bounds[1:]
    blocks = dict.fromkeys(range(len(places)), spool[:0])
    while True:
        for run, held in list(blocks.items()):
            if 2 * len(held) < block and places[run] < ends[run]:
                start, places[run] = places[run], min(places[run] + block, ends[run])
                blocks[run] = np.concatenate((held, spool[start : places[run]]))
            elif not len(held):
                del blocks[run]
        if not blocks:
            return
        # No number that is still unread is less than the last one of its run's block. The run that
        # sets the limit may have more records with that number, which the later runs must wait for.
        limit, first = min((_keys(held)[-1], run) for run, held in blocks.items())
        ready = []
        for run, held in blocks.items():
            cut = _keys(held).searchsorted(
                limit, "left" if spool.row_shape and run > first else "right"
            )
            ready.append(held[:cut])
            blocks[run] = held[cut:]
        joined = np.concatenate(ready)
        yield from _sorted(joined, len(joined))


def _keys(rows: Packed) -> Packed:
    return rows if rows.ndim == 1 else rows[:, 0]

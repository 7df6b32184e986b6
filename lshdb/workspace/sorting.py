"""An external merge sort of 64-bit numbers.

The numbers are sorted in *runs* that are as long as the budget allows. One run is the whole result.
Several are written to a spool and merged, a block of each at a time.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from lshdb.arrays import Packed, distinct, without_repeats
from lshdb.workspace.budget import Workspace
from lshdb.workspace.spool import Spool

_SHORTEST_BLOCK = 64  # a merge of very many runs would otherwise read them almost number by number


def sorted_distinct(workspace: Workspace, pieces: Iterable[Packed], count: int) -> Iterator[Packed]:
    """Yield each of `count` numbers once, in ascending order and in pieces that are not empty."""
    step = workspace.step
    length = count if count <= step else min(count, max(workspace.sort_bytes() // 8, step))
    runs = _runs(pieces, length, step)
    if length == count:
        for run in runs:
            yield from run
        return
    workspace.files.require_room(8 * count)
    spool, bounds = Spool(workspace, np.uint64), [0]
    for run in runs:
        for piece in run:
            spool.append(piece)
        bounds.append(len(spool))
    yield from _merged(spool, bounds, max(step // len(bounds), _SHORTEST_BLOCK))


def _runs(pieces: Iterable[Packed], length: int, step: int) -> Iterator[Iterator[Packed]]:
    """Yield each run as its pieces. They share one buffer, so a run is valid until the next."""
    buffer, filled = np.empty(length, np.uint64), 0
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
        # Every number that is still unread is greater than the last one of its run's block.
        limit = min(held[-1] for held in blocks.values())
        ready = []
        for run, held in blocks.items():
            cut = held.searchsorted(limit, "right")
            ready.append(held[:cut])
            blocks[run] = held[cut:]
        yield distinct(np.concatenate(ready))

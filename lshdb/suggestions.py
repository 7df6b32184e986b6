"""The stored keys that a user may have meant by one that is not stored."""

from difflib import get_close_matches
from heapq import nsmallest
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST = 5
_FEW_KEYS = 5000  # among so few, two slips are looked for too
_MOST_PARTS = 10_000  # names that hold the key, of which the shortest are shown


def nearest_keys(key: str, names: list[str]) -> list[str]:
    """Those that differ in case or spacing; or else those that hold it, or differ by a slip."""
    wanted = " ".join(key.casefold().split())
    if not wanted or not names:
        return []
    text = "\0".join(["", *names, ""]).casefold()
    codes = _codes(text, text.isascii() and wanted.isascii())
    ends = np.flatnonzero(codes == 0)
    holders = {
        place: " ".join(names[place].casefold().split())
        for place in (ends.searchsorted(_occurrences(wanted, text)) - 1).tolist()
    }
    slips = _slips(_codes(wanted, codes.itemsize == 1), codes, ends)
    same = [place for place, _ in slips if " ".join(names[place].casefold().split()) == wanted]
    if same := sorted({*same, *(place for place, name in holders.items() if name == wanted)}):
        return [names[place] for place in same[:_MOST]]
    parts = nsmallest(
        _MOST, holders, lambda at: (not holders[at].startswith(wanted), len(holders[at]))
    )
    places = [at for at, span in slips if span < 2][:2] + parts + [at for at, _ in slips]
    if not places and len(names) <= _FEW_KEYS and len(wanted) < 100:
        folded = dict(zip(text.split("\0")[1:], names, strict=False))
        return [folded[name] for name in get_close_matches(wanted, folded, 3, 0.75)]
    return [names[place] for place in dict.fromkeys(places)][:_MOST]


def _codes(text: str, is_ascii: bool) -> NDArray[Any]:
    return np.frombuffer(
        text.encode("ascii" if is_ascii else "utf-32-le"), "u1" if is_ascii else "<u4"
    )


def _occurrences(wanted: str, text: str) -> list[int]:
    """Where the first names that hold it do so."""
    places, place = list[int](), text.find(wanted)
    while place >= 0 and len(places) < _MOST_PARTS:
        places.append(place)
        place = text.find(wanted, text.index("\0", place))
    return places


def _slips(wanted: NDArray[Any], codes: NDArray[Any], ends: NDArray[Any]) -> list[tuple[int, int]]:
    """The closest names that differ in at most two characters in a row, and in how many."""
    lengths, most = np.diff(ends) - 1, min(2, len(wanted) // 2)
    near = np.flatnonzero(abs(lengths - len(wanted)) <= most)
    front = _common(wanted, codes, ends[near] + 1, 1)
    back = _common(wanted[::-1], codes, ends[near + 1] - 1, -1)
    spans = np.maximum(
        np.maximum(lengths[near], len(wanted)) - front - back, abs(lengths[near] - len(wanted))
    )
    close = np.flatnonzero(spans <= most)
    close = close[spans[close].argsort(kind="stable")[:_MOST]]
    return list(zip(near[close].tolist(), spans[close].tolist(), strict=True))


def _common(wanted: NDArray[Any], codes: NDArray[Any], starts: NDArray[Any], step: int) -> Any:
    """How many characters agree from each start on. The NUL after a name ends that."""
    counts, alive = np.full(len(starts), len(wanted)), np.arange(len(starts))
    for done, code in enumerate(wanted):
        if not (agree := codes.take(starts + done * step) == code).all():
            counts[alive[~agree]] = done
            alive, starts = alive[agree], starts[agree]
    return counts

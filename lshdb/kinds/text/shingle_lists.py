"""The sets and postings of an index of text, for the measures that weigh shingles.

The file stores neither, so they are made by a scan of the texts, and kept until the next write.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, RaggedArray, contains
from lshdb.kinds.sets.member_lists import MemberLists
from lshdb.kinds.text.contents import plain_pages
from lshdb.kinds.text.documents import shingling_of
from lshdb.kinds.text.shingles import Hashes
from lshdb.store.names import KEYS
from lshdb.store.session import Session
from lshdb.workspace import Spool, SpooledLists, Workspace
from lshdb.workspace.sorting import sorted_distinct


class NumberedShingles(NamedTuple):
    """The distinct shingles of some texts, whose numbers are their positions."""

    hashes: Hashes  # ascending, so that a set of ascending hashes has ascending numbers

    def known(self, hashes: Hashes) -> tuple[Any, Ids]:
        """Return the positions of the hashes that are among these, and their numbers."""
        places = contains(self.hashes, hashes).nonzero()[0]
        return places, self.hashes.searchsorted(hashes[places]).astype(np.uint32)


def numbered(
    workspace: Workspace, pieces: Iterable[RaggedArray]
) -> tuple[NumberedShingles, SpooledLists]:
    """Number the shingles in consecutive ranges of sets, and return the sets of those numbers."""
    sets = SpooledLists.from_pieces(workspace, pieces, np.uint64)
    ascending = sorted_distinct(workspace, sets.ids.pieces(), len(sets.ids))
    distinct = Spool.of(workspace, ascending, np.uint64).array()
    numbers = Spool(workspace, np.uint32)
    for hashes in sets.ids.pieces():
        order = hashes.argsort()  # a search for ascending hashes reads `distinct` in order
        found = np.empty(len(hashes), np.uint32)
        found[order] = distinct.searchsorted(hashes.take(order))
        numbers.append(found)
    return NumberedShingles(distinct), SpooledLists(sets.offsets, numbers)


class ShingleLists(MemberLists):
    def __init__(self, session: Session, only: Hashes | None = None) -> None:
        """Make the lists of all shingles, or `only` of some, which is quicker."""
        super().__init__(session)
        sizes = np.zeros(KEYS.limit(session.connection), np.int64)  # 0 for a deleted key

        def scan() -> Iterator[RaggedArray]:
            for ids, texts in plain_pages(session):
                sets = shingling_of(session.settings).sets(texts)
                if only is not None:
                    kept = contains(only, sets.ids).nonzero()[0]
                    sets = RaggedArray(kept.searchsorted(sets.offsets), sets.ids.take(kept))
                sizes[ids] = sets.sizes
                yield sets

        self.shingles, stored = numbered(session.workspace, scan())
        by_id = SpooledLists(np.append(0, sizes.cumsum()), stored.ids)
        self._postings = by_id.inverted(len(self.shingles.hashes)).whole()
        self._sets = by_id.whole()

    def sets(self, keys: Ids) -> RaggedArray:
        return self._sets.take(keys)

    def frequencies(self, members: Ids) -> NDArray[Any]:
        offsets = self._postings.offsets
        return offsets.take(members + 1) - offsets.take(members)

    def postings(self, members: Ids) -> Ids:
        return self._postings.take(members).ids

"""The sets and postings of an index of text, for the measures that weigh shingles.

The file stores neither, so they are made by a scan of the texts, and kept until the next write.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lshdb.arrays import Ids, RaggedArray, contains
from lshdb.kinds.sets.member_lists import MemberLists
from lshdb.kinds.text.contents import plain_pages
from lshdb.kinds.text.documents import shingling_of
from lshdb.kinds.text.shingles import Hashes
from lshdb.store import header
from lshdb.store.names import KEYS
from lshdb.store.session import Session

BYTES_PER_SHINGLE = 56  # the peak memory of making the lists


class NumberedShingles(NamedTuple):
    """The distinct shingles of some texts, whose numbers are their positions."""

    hashes: Hashes  # ascending, so that a set of ascending hashes has ascending numbers

    def known(self, hashes: Hashes) -> tuple[Any, Ids]:
        """Return the positions of the hashes that are among these, and their numbers."""
        places = contains(self.hashes, hashes).nonzero()[0]
        return places, self.hashes.searchsorted(hashes[places]).astype(np.uint32)


def numbered(hashes: Hashes) -> tuple[NumberedShingles, Ids]:
    """Number the distinct hashes, and return the number of each of those given."""
    distinct, numbers = np.unique(hashes, return_inverse=True)
    return NumberedShingles(distinct), numbers.astype(np.uint32)


class ShingleLists(MemberLists):
    def __init__(self, session: Session, only: Hashes | None = None) -> None:
        """Make the lists of all shingles, or `only` of some, which takes little memory."""
        super().__init__(session)
        if only is None:
            needed = BYTES_PER_SHINGLE * header.read_counts(session.connection).entries
            session.workspace.reserve(needed, "weighing every shingle", "choose another measure")
        sizes, hashes = np.zeros(KEYS.limit(session.connection), np.int64), [np.empty(0, np.uint64)]
        for ids, texts in plain_pages(session):
            sets = shingling_of(session.settings).sets(texts)
            if only is None:
                sizes[ids], kept = sets.sizes, sets.ids
            else:
                is_kept = contains(only, sets.ids)
                sizes[ids] = np.add.reduceat(is_kept, sets.offsets[:-1], dtype=np.int64)
                kept = sets.ids[is_kept]
            hashes.append(kept.view(np.uint64))
        self.shingles, numbers = numbered(np.concatenate(hashes))
        self._sets = RaggedArray.from_sizes(sizes, numbers)
        self._postings = self._sets.inverted(len(self.shingles.hashes))
        self._frequencies = self._postings.sizes.astype(np.uint32)

    def sets(self, keys: Ids) -> RaggedArray:
        return self._sets.take(keys)

    def frequencies(self, members: Ids) -> NDArray[Any]:
        return self._frequencies.take(members)

    def postings(self, members: Ids) -> Ids:
        return self._postings.take(members).ids

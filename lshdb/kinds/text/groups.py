"""The texts of a snapshot: sets whose members are numbered shingles."""

import numpy as np

from lshdb.arrays import Ids, Ints, RaggedArray
from lshdb.errors import UnknownKeyError
from lshdb.kinds.sets.groups import NumberedSetGroups
from lshdb.kinds.sets.kernels import SetQueries
from lshdb.kinds.text.contents import TextContents
from lshdb.kinds.text.documents import Document, unknown_text_key
from lshdb.kinds.text.shingle_lists import BYTES_PER_SHINGLE, numbered
from lshdb.settings import Settings


class TextGroups(NumberedSetGroups):
    bytes_per_entry = BYTES_PER_SHINGLE

    def __init__(self, contents: TextContents, settings: Settings) -> None:
        self._contents = contents
        sizes, hashes = [np.empty(0, np.int64)], [np.empty(0, np.uint64)]
        for start, stop in contents.ranges(len(contents.keys) + 1):
            sets = contents.shingling.sets(contents.plain_texts(start, stop))
            sizes.append(sets.sizes)
            hashes.append(sets.ids.view(np.uint64))
        self._shingles, numbers = numbered(np.concatenate(hashes))
        sets = RaggedArray.from_sizes(np.concatenate(sizes), numbers)
        self._index(contents, sets, len(self._shingles.hashes))

    def item(self, key: int) -> Document:
        return self._contents.items(key, key + 1)[0]

    def contents(self) -> TextContents:
        return self._contents

    def unknown_key(self, key: str) -> UnknownKeyError:
        return unknown_text_key(key)

    def queries_for(self, items: list[Document]) -> SetQueries:
        sizes = np.array(list(map(len, items)))
        known, numbers = self._shingles.known(np.concatenate([item.hashes for item in items]))
        offsets = known.searchsorted(np.append(0, sizes.cumsum()))
        return SetQueries(RaggedArray(offsets, numbers), sizes)

    def _known(self, item: Document) -> tuple[Ints, Ids]:
        return self._shingles.known(item.hashes)

"""The texts of a snapshot: sets whose members are numbered shingles."""

import numpy as np

from lshdb.arrays import Ids, Ints, RaggedArray
from lshdb.errors import UnknownKeyError
from lshdb.kinds.sets.groups import NumberedSetGroups
from lshdb.kinds.sets.kernels import SetQueries
from lshdb.kinds.text.contents import TextContents
from lshdb.kinds.text.documents import Document, unknown_text_key
from lshdb.kinds.text.shingle_lists import numbered
from lshdb.settings import Settings


class TextGroups(NumberedSetGroups):
    bytes_per_entry = 56

    def __init__(self, contents: TextContents, settings: Settings) -> None:
        self._contents = contents
        pieces = (
            contents.shingling.sets(contents.plain_texts(start, stop))
            for start, stop in contents.ranges(len(contents.keys) + 1)
        )
        self._shingles, sets = numbered(contents.workspace, pieces)
        self._index(contents, sets.whole(), len(self._shingles.hashes))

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

"""Where the readers of edges put their rows."""

from array import array
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lshdb.arrays import Ids
from lshdb.keys import as_key
from lshdb.kinds import Kind
from lshdb.readers.report import Reading, Report
from lshdb.readers.sink import Sink
from lshdb.readers.vocabulary import Vocabulary

BATCH_ROWS = 2**16


class Edges(NamedTuple):
    """Rows `a b` in input order, repeats and self-loops included."""

    names: list[str]  # distinct, each as `as_key` spells it, in any order
    pairs: Ids  # shape (rows, 2): positions in `names`
    readings: list[Reading]


class EdgeSink(Sink):
    """Holds 8 bytes a row, and the distinct names."""

    unit = "edge"

    def __init__(self, kind: Kind, batch_rows: int | None = None) -> None:
        self._kind = kind
        self.live = batch_rows is not None
        self.batch_rows = batch_rows or BATCH_ROWS
        self.swapped = False  # of the current source: key and member change places
        self.mirrored = False  # of the current source: each row also stands for its reverse
        self.basket_lines = 0  # in the files so far
        self.vocabulary = Vocabulary()
        self._ids = array("I")

    @property
    def rows(self) -> int:
        return len(self._ids) // 2

    @property
    def has_news(self) -> bool:
        return bool(self.rows) or self.report.has_news

    def start(self, report: Report) -> None:
        super().start(report)
        self.swapped = self.mirrored = False

    def mirror(self) -> None:
        """Note that the source is undirected. A graph joins both ends anyway."""
        self.mirrored = not self._kind.symmetric

    def add(self, key: object, member: object) -> None:
        # Check other types before the look-up: in a dict, 1.0 and True are the same key as 1.
        left = self.vocabulary[key if type(key) is str else as_key(key)]
        right = self.vocabulary[member if type(member) is str else as_key(member)]
        self._ids.extend((right, left) if self.swapped else (left, right))
        if self.mirrored and left != right:
            self._ids.extend((left, right) if self.swapped else (right, left))

    def add_set(self, key: object, members: Iterable[object]) -> None:
        """All of the members, or none if one is bad."""
        owner, vocabulary = as_key(key), self.vocabulary
        ids = [vocabulary[name if type(name) is str else as_key(name)] for name in members]
        if ids:
            pairs = [vocabulary[owner]] * (2 * len(ids))
            pairs[0 if self.swapped else 1 :: 2] = ids
            self._ids.extend(pairs)

    def add_ids(self, pairs: Ids) -> None:
        if self.swapped:
            pairs = pairs[:, ::-1]
        if self.mirrored:
            wanted = np.ones((len(pairs), 2), np.bool_)
            wanted[:, 1] = pairs[:, 0] != pairs[:, 1]
            pairs = np.stack([pairs, pairs[:, ::-1]], axis=1)[wanted]
        self._ids.frombytes(pairs.tobytes())

    def take(self, readings: list[Reading], *, after_failure: bool = False) -> Edges:
        """Everything so far. What comes next starts a new vocabulary."""
        names, pairs = self.vocabulary.names, np.frombuffer(self._ids, np.uint32).reshape(-1, 2)
        self.vocabulary, self._ids = Vocabulary(), array("I")
        if after_failure or any(reading.skipped for reading in readings):
            # A bad row may have left its valid end among the names.
            used = np.zeros(len(names), np.bool_)
            used[pairs] = True
            names = [name for name, wanted in zip(names, used.tolist(), strict=True) if wanted]
            pairs = (np.cumsum(used, dtype=np.uint32) - np.uint32(1))[pairs]
        return Edges(names, pairs, readings)

"""datasketch and rensa as people use them: an index in memory, Python sets, and a pickle.

Each library is built with its bulk calls, and keeps its signatures so that a query hashes nothing.
"""

import heapq
import pickle
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from datasketch import LeanMinHash, MinHash, MinHashLSH
from rensa import RMinHash, RMinHashLSH

import lshdb
from benchmarks.common import recall, sample

LEAST_RECALL = 0.98  # which the benchmarks also ask of lshdb
_BANDINGS = ((128, 2), (16, 1), (24, 1), (32, 1), (48, 1), (64, 1))

Top = list[tuple[str, float]]


def read_sets(path: Path) -> dict[str, set[str]]:
    sets = defaultdict(set)
    with path.open() as lines:
        for line in lines:
            if line[0] not in "#%":
                left, right = line.split()
                if left != right:
                    sets[left].add(right)
                    sets[right].add(left)
    return dict(sets)


class Peer:
    """Another library's index of a graph, whose candidates are scored exactly in Python."""

    name: str

    def __init__(self, path: Path) -> None:
        self.sets = read_sets(path)

    def candidates(self, key: str) -> Iterable[str]:
        raise NotImplementedError

    def add(self, edges: Iterable[list[str]]) -> None:
        gains = defaultdict(list)
        for left, right in edges:
            for key, member in ((left, right), (right, left)):
                if member not in self.sets[key]:
                    self.sets[key].add(member)
                    gains[key].append(member)
        for key, members in gains.items():
            self.update(key, members)

    def update(self, key: str, members: list[str]) -> None:
        """Add new members to a stored key's signature, and move the key to its new buckets."""
        raise NotImplementedError

    def query(self, key: str) -> Top:
        sets, own = self.sets, self.sets[key]
        scored = []
        for other in self.candidates(key):
            if other != key:
                shared = len(own & sets[other])
                scored.append((shared / (len(own) + len(sets[other]) - shared), other))
        return [(other, score) for score, other in heapq.nlargest(10, scored)]

    def save(self, path: Path) -> "Peer":
        with path.open("wb") as file:
            pickle.dump(self, file, pickle.HIGHEST_PROTOCOL)
        return self


class Datasketch(Peer):
    name = "datasketch"

    def __init__(self, path: Path, bands: int, rows: int) -> None:
        super().__init__(path)
        encoded = ([member.encode() for member in members] for members in self.sets.values())
        self.index = MinHashLSH(num_perm=bands * rows, params=(bands, rows))
        self.signatures: dict[str, Any] = {}
        self._empty = MinHash(num_perm=bands * rows)
        sketches = MinHash.generator(encoded, num_perm=bands * rows)
        with self.index.insertion_session() as session:
            for key, sketch in zip(self.sets, sketches, strict=True):
                self.signatures[key] = LeanMinHash(sketch)
                session.insert(key, sketch, check_duplication=False)

    def update(self, key: str, members: list[str]) -> None:
        sketch = self._empty.copy()
        sketch.update_batch([member.encode() for member in members])
        sketch.merge(self.signatures[key])
        self.signatures[key] = LeanMinHash(sketch)
        self.index.remove(key)
        self.index.insert(key, sketch, check_duplication=False)

    def candidates(self, key: str) -> Iterable[str]:
        found: list[str] = self.index.query(self.signatures[key])
        return found


class Rensa(Peer):
    name = "rensa"

    def __init__(self, path: Path, bands: int, rows: int) -> None:
        super().__init__(path)
        self.keys = list(self.sets)
        sketches = RMinHash.from_token_sets(map(list, self.sets.values()), bands * rows, 1)
        self.index = RMinHashLSH(0.5, bands * rows, bands)
        self.index.insert_many(sketches)
        self.signatures = dict(zip(self.keys, sketches, strict=True))

    def update(self, key: str, members: list[str]) -> None:
        self.signatures[key].update(members)
        self.index.remove(self._numbers[key])
        self.index.insert(self._numbers[key], self.signatures[key])

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    def candidates(self, key: str) -> Iterable[str]:
        return map(self.keys.__getitem__, self.index.query(self.signatures[key]))


def fastest_banding(index: lshdb.Index, edges: Path) -> tuple[int, int]:
    """Return the banding with the fewest candidates at which a peer reaches `LEAST_RECALL`.

    Both peers band alike, so the one that builds faster is tried for both.
    """
    keys = sample(index, 300)
    true = index.query_many(keys, method="exact")
    for banding in _BANDINGS:
        if recall(list(map(Rensa(edges, *banding).query, keys)), true) >= LEAST_RECALL:
            break
    return banding

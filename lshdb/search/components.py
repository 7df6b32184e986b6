"""Graphs of matches: their connected components, and their matrix of scores."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lshdb.arrays import Floats, Ints, run_bounds
from lshdb.search.results import Block

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def component_labels(nodes: int, pairs: Iterable[tuple[Ints, Ints]]) -> Ints:
    """Return a label for each node, which it shares with just the nodes of its component."""
    labels = np.arange(nodes)
    held: list[tuple[Ints, Ints]] = []
    rows = 0
    for left, right in pairs:
        left, right = labels[left], labels[right]
        held.append((left[left != right], right[left != right]))
        rows += len(held[-1][0])
        if rows > nodes:  # a merge costs `nodes`, so it waits for as many pairs
            labels, held, rows = _merged(labels, held), [], 0
    return _merged(labels, held) if rows else labels


def _merged(labels: Ints, pairs: list[tuple[Ints, Ints]]) -> Ints:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    left, right = (np.concatenate(side) for side in zip(*pairs, strict=True))
    graph = coo_array((np.ones(len(left), np.bool_), (left, right)), shape=(len(labels),) * 2)
    return connected_components(graph, directed=False)[1][labels].astype(np.int64)


def clusters_of(labels: Ints, names: list[str]) -> Iterator[list[str]]:
    """Yield the components with two or more keys, in order of their first key."""
    order = np.argsort(labels, kind="stable")
    bounds = run_bounds(labels[order])
    shared = np.flatnonzero(np.diff(bounds) > 1)
    for run in shared[np.argsort(order[bounds[shared]])].tolist():
        yield [names[key] for key in order[bounds[run] : bounds[run + 1]].tolist()]


def numbered(keys: list[str]) -> dict[str, int]:
    return dict(zip(keys, range(len(keys)), strict=True))


def numbered_pairs(
    blocks: Iterable[Block], keys: list[str], numbers: dict[str, int] | None = None
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield each block's queries, matches and scores, with keys replaced by places in `keys`.

    A key that is not there entered the index after the job began, and is left out. A caller that
    has those places already passes them as `numbers`.
    """
    names: Sequence[str] = []
    positions = np.empty(0, np.int64)
    for block in blocks:
        if block.names is not names and block.names == keys:  # as all of a snapshot's blocks do
            names, positions = block.names, np.arange(len(keys))
        elif block.names is not names:
            names, numbers = block.names, numbers or numbered(keys)
            positions = np.array([numbers.get(name, -1) for name in names], np.int64)
        left, right = positions[block.repeated_queries()], positions[block.keys]
        known = (left >= 0) & (right >= 0)
        yield left[known], right[known], block.scores[known]


def score_matrix(blocks: Iterable[Block], keys: list[str]) -> "csr_array":
    """Return a square matrix whose row i holds the scores of the matches of `keys[i]`."""
    from scipy.sparse import csr_array

    none = np.empty(0, np.int64)
    parts = [(none, none, np.empty(0)), *numbered_pairs(blocks, keys)]
    rows, columns, scores = (np.concatenate(part) for part in zip(*parts, strict=True))
    return csr_array((scores, (rows, columns)), shape=(len(keys), len(keys)))

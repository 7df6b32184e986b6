"""The records in which a write reports what it did."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from lshdb.readers import Reading


class Changes(NamedTuple):
    """Counts of what one call changed. The unit is the edge, the vector or the text."""

    added: int = 0
    removed: int = 0
    replaced: int = 0  # vectors, texts, and the weights of edges
    unchanged: int = 0  # rows to add that were already stored, or to remove that were not
    self_loops: int = 0  # edges from a node to itself, which are dropped
    keys_added: int = 0
    keys_removed: int = 0


class Written(NamedTuple):
    """The changes that a write made, and an account of each source that it read."""

    changes: Changes
    readings: "list[Reading]"


def summed(first: Changes, second: Changes) -> Changes:
    return Changes(*(left + right for left, right in zip(first, second, strict=True)))

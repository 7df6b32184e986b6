"""What a write reports."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from lshdb.readers import Reading


class Changes(NamedTuple):
    """Counts of what one call changed. The unit is the edge, the vector or the text."""

    added: int = 0
    removed: int = 0
    replaced: int = 0  # vectors and texts only
    unchanged: int = 0  # added but already there, or removed but not there
    self_loops: int = 0  # dropped
    keys_added: int = 0
    keys_removed: int = 0


class Written(NamedTuple):
    changes: Changes
    readings: "list[Reading]"


def summed(first: Changes, second: Changes) -> Changes:
    return Changes(*(left + right for left, right in zip(first, second, strict=True)))

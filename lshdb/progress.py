"""How long jobs report on themselves without knowing who listens."""

from collections.abc import Callable

# Called with the stage's name, the work done, and the total if it is known.
Progress = Callable[[str, int, int | None], None]


def silent(stage: str, done: int, total: int | None) -> None:
    """Ignore a report."""


MERGING = "Merging"  # the one stage that a live feed reports

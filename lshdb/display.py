"""Helpers for what is shown on standard error or in a notebook: safe text and progress bars."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from typing import Any, TypeVar

from lshdb.progress import Progress, silent

_Item = TypeVar("_Item")

# A terminal acts on these: control characters, line separators, and the marks that reorder text.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def escape_controls(text: str) -> str:
    """Replace each character that a terminal would act on with its escape sequence."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


def bar_if(wanted: bool) -> AbstractContextManager[Progress]:
    """Return a context that yields a progress callback, which draws a bar only if `wanted`."""
    return _bar() if wanted else nullcontext(silent)


def with_bar(start: Callable[[Progress], Iterator[_Item]], wanted: bool) -> Iterator[_Item]:
    """Return the iterator that `start` makes, with a progress bar if one is `wanted`.

    `start` is called at once, so that bad options raise an error here. The bar is drawn during that
    call and during iteration, but not in between.
    """
    if not wanted:
        return start(silent)
    current: list[Progress] = []

    def drawn(items: Iterator[_Item]) -> Iterator[_Item]:
        with _bar() as current[0]:
            yield from items

    with _bar() as first:
        current.append(first)
        return drawn(start(lambda *report: current[0](*report)))


@contextmanager
def _bar() -> Iterator[Progress]:
    """Draw one bar that follows a job from stage to stage.

    A terminal or notebook erases the bar at the end, whereas a log keeps its last state.
    """
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter and not find_spec("ipywidgets"):  # a notebook can still redraw a line
        console = Console(file=sys.stderr, force_jupyter=False, force_terminal=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=console.is_terminal or console.is_jupyter,
        redirect_stdout=sys.stdout.isatty(),
    )
    current: dict[str, progress.TaskID] = {}

    def report(stage: str, done: int, total: int | None) -> None:
        if stage not in current:
            if current:
                bar.remove_task(current.popitem()[1])
            current[stage] = bar.add_task(escape_controls(stage), total=total)
        bar.update(current[stage], completed=done, total=total)

    with bar:
        yield report


def counted(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural, as in "1 key" or "2 matches"."""
    plural = noun + ("es" if noun.endswith("ch") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def megabytes(size: float) -> str:
    """Return a number of bytes as a text such as "1,500 MB" or "0.25 MB"."""
    return f"{size / 1e6:,.0f} MB" if size >= 1e7 else f"{max(size, 0) / 1e6:.2g} MB"


def left_out(changes: Any, unchanged_noun: str) -> str:
    """Describe the rows that some `Changes` left out, as in "2 repeated edges and 1 self-loop"."""
    counts = {unchanged_noun: changes.unchanged, "self-loop": changes.self_loops}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)

"""Everything that goes to standard error: summaries, warnings and progress bars."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from lshdb.progress import Progress, silent

# Control characters, line separators, and the marks that reorder text.
_ACTIVE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def escape_controls(text: str) -> str:
    """The text with an escape in place of each character that a terminal would act on."""
    return _ACTIVE.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str, quiet: bool = False) -> None:
    if not quiet:
        print(escape_controls(text), file=sys.stderr, flush=True)


def complain(level: str, text: str) -> None:
    for number, line in enumerate(text.split("\n")):
        say(f"  {line}" if number else f"{level}: {line}")


def counted(number: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith("ch") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


class _ToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain("note" if record.name == "lshdb.compiler" else "warning", record.getMessage())


def route_log() -> None:
    logging.getLogger("lshdb").addHandler(_ToTerminal())


@contextmanager
def progress_bar(quiet: bool, *, visible: bool = True) -> Iterator[Progress]:
    """One bar that follows a job from stage to stage, and vanishes at its end."""
    logging.getLogger("lshdb.compiler").disabled = quiet
    if quiet or not visible or not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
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

"""Everything that goes to standard error: summaries, warnings and progress bars."""

import logging
import re
import shutil
import sys
from contextlib import AbstractContextManager

from lshdb.display import bar_if, escape_controls
from lshdb.progress import Progress


def say(text: str, quiet: bool = False) -> None:
    if not quiet:
        lines = wrapped(escape_controls(text)) if sys.stderr.isatty() else [escape_controls(text)]
        print("\n".join(lines), file=sys.stderr, flush=True)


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


def progress_bar(quiet: bool, *, visible: bool = True) -> AbstractContextManager[Progress]:
    logging.getLogger("lshdb.compiler").disabled = quiet
    return bar_if(not quiet and visible and sys.stderr.isatty())


def wrapped(text: str, indent: int = 0) -> list[str]:
    """Lines that fit the terminal after an indent, broken only between words."""
    room = max(shutil.get_terminal_size().columns - indent, 20)
    if display_width(text) <= room:
        return [text]
    lines = [""]
    for word in re.findall(r" *[^ ]+", text):
        if lines[-1] and display_width(lines[-1] + word) > room:
            lines.append(word.lstrip(" "))
        else:
            lines[-1] += word
    return lines


def display_width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)

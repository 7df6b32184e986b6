"""Output files and folders that appear whole or not at all, and never replace an input."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lshdb.errors import OptionError
from lshdb.watchdog import removed_after_a_kill


@contextmanager
def draft_of(path: str, ending: str = "") -> Iterator[str]:
    """Yield the path of a draft, which takes the place of `path` only if the block succeeds.

    The block makes the draft, as a file or a folder, and may ask for an `ending` to its name.
    """
    draft = f"{path}.{secrets.token_hex(4)}.part{ending}"
    with removed_after_a_kill(draft):
        try:
            yield draft
            with suppress(FileNotFoundError):
                shutil.copymode(path, draft)
            os.replace(draft, path)
        finally:
            if os.path.isdir(draft):
                shutil.rmtree(draft, ignore_errors=True)
            with suppress(FileNotFoundError):
                os.remove(draft)


def require_apart(output: str, others: Iterable[str], role: str = "an input") -> None:
    """Raise `OptionError` if the output is one of the other paths, or lies within one of them."""
    target = Path(output).resolve()
    for other in (each for each in others if each != "-"):
        if target.is_relative_to(Path(other).resolve()) or _is_same_file(output, other):
            relation = (
                "within" if os.path.isdir(other) and not _is_same_file(output, other) else "also"
            )
            raise OptionError(f"{output} is {relation} {role}, {other}; write to another path")


def _is_same_file(one: str, other: str) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return False

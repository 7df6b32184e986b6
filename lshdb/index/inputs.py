"""The input options as keywords, and what a program hears of how its input was read."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

from lshdb.ingest.changes import Changes, Written

if TYPE_CHECKING:
    from lshdb.readers import InputOptions, Reading


class InputKeywords(TypedDict, total=False):
    """The input options of the command line; docs/inputs.md describes them."""

    input_format: str
    columns: str | Sequence[str | int] | None
    key_column: str | int | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    skip_bad_rows: bool
    weight_column: str | int | None
    min_weight: float | None


def input_options(keywords: InputKeywords) -> "InputOptions":
    from lshdb.readers import NO_OPTIONS, InputOptions

    if unknown := set(keywords) - InputKeywords.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return InputOptions(**keywords) if keywords else NO_OPTIONS


def log_warnings(readings: "list[Reading]") -> None:
    """What the command line prints as warnings, a program finds in its log."""
    for reading in readings:
        for warning in reading.warnings:
            logging.getLogger("lshdb").warning("%s", warning)


def logged(written: Written) -> Changes:
    log_warnings(written.readings)
    return written.changes

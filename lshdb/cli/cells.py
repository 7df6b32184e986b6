"""How a user's text is written in each output format."""

import json
import re
from collections.abc import Callable

from lshdb.cli.destination import Destination
from lshdb.display import escape_controls
from lshdb.keys import FORMULA

Formatter = Callable[[str], str]

PLAIN = re.compile(r"\w[\w.\-]*")  # the same in every format, but for JSON's quotes
_FORMULA = re.compile(FORMULA)
_NEEDS_QUOTES = {"tsv": re.compile(r'^"|[\t\r\n]'), "csv": re.compile(r'[",\r\n]')}
# Also whatever lshdb's own reader would trim, or take for a comment.
_CHANGES_ON_READING = re.compile(r'^[#%\s\ufeff]|\s$|["\x00-\x1f\x7f-\x9f]')


def is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text))


def fits_a_cell(text: str) -> bool:
    """Whether lshdb's reader would take it back from a table."""
    return "\0" not in text and (len(text) < 1_000_000 or not re.search("[\r\n]", text))


def cell_formatter(to: Destination, reversible: bool = False, guarded: bool = False) -> Formatter:
    """`reversible` is for files that lshdb reads back; `guarded` for one with formula guards."""
    if to.format == "table":
        return escape_controls
    if to.format in ("json", "jsonl"):
        return json.JSONEncoder(ensure_ascii=to.is_terminal).encode
    breaks = _NEEDS_QUOTES[to.format].search

    def format_cell(text: str) -> str:
        if to.format == "csv" and (is_formula(text) or (guarded and text.startswith("'"))):
            text = "'" + text
        if to.is_terminal:
            text = escape_controls(text)
        if breaks(text) or (reversible and _CHANGES_ON_READING.search(text)):
            return '"' + text.replace('"', '""') + '"'
        return text

    return format_cell

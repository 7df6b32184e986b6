"""What was read from a source of edges, in the form that the checks look at."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from lshdb.packed_names import PackedNames
from lshdb.readers import column_names
from lshdb.readers.cells import COLLECTIONS
from lshdb.readers.report import Report
from lshdb.readers.roles import Roles
from lshdb.readers.table import SAMPLE_ROWS, Table
from lshdb.workspace import Spool

FLOAT = re.compile(r"-?\d+\.0+")
ROUNDED = re.compile(r"\d(\.\d+)?[eE]\+\d+")
MISSING = re.compile(r"(?i:#?n/?a|null|nan|none|nil|<na>|undefined|missing)|\\N|[-?.]")
ODD = re.compile(rf"^(?:{FLOAT.pattern}|{ROUNDED.pattern}|{MISSING.pattern})$", re.MULTILINE)


class EdgeKind(Protocol):
    """What the readers need to know about the kind of index that edges are for."""

    @property
    def name(self) -> str: ...

    @property
    def members_are_keys(self) -> bool: ...

    @property
    def symmetric(self) -> bool: ...


class Sample(NamedTuple):
    """The first rows of a source of edges, as text, with the columns that were not read too."""

    rows: Sequence[Sequence[str]]
    used: Sequence[int] = (0, 1)
    header: Sequence[str] | None = None
    delimiter: str | None = None  # None unless it is text
    is_guess: bool = False  # the ends were chosen only because they come first
    explained: Sequence[int] = ()  # the other columns that are known to be no ends


def sample_of(table: Table, roles: Roles) -> Sample | None:
    """Return the first rows of a table for the checks, unless it had no columns to choose from."""
    if roles.packed or (table.is_typed and not table.names) or not (rows := table.sample().rows):
        return None
    if table.is_typed:
        # A real list is read member by member, so it is not a name that holds one.
        rows = [
            ["" if cell is None or isinstance(cell, COLLECTIONS) else str(cell) for cell in row]
            for row in rows
        ]
    names, added = table.names or [], range(table.width - table.added, table.width)
    # A partition is a rival to the ends only if it is named like an id, or they like attributes.
    are_likely = not (
        names and any(column_names.is_attribute_name(names[at]) for at in roles.used[:2])
    )
    explained = [at for at in added if are_likely and not column_names.is_id_name(names[at])]
    explained += roles.used[2:]
    return Sample(rows, roles.used[:2], table.names, table.delimiter, roles.is_guess, explained)


@dataclass
class Evidence:
    """What was read from a source. Its new names and its rows start at the given positions."""

    report: Report
    kind: EdgeKind
    source_kind: str | None
    table: Sample
    names: PackedNames
    first_name: int
    rows: Spool
    first_row: int

    def __post_init__(self) -> None:
        self.options = self.report.options
        self.width = max(map(len, self.table.rows), default=0)
        known = self.options.known_columns
        self.columns_are_known = bool(known) and tuple(self.report.columns) == known
        self.columns_are_guessed = self.table.is_guess and not self.options.columns

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.table.rows if place < len(row) and row[place]]

    def among_numbers(self, pattern: re.Pattern[str]) -> str | None:
        """Find a name with this pattern in a column whose others are mostly whole numbers."""
        odd = self._odd_names if self._numeric_sides else []
        for name in list(filter(pattern.fullmatch, odd))[:4]:
            id_ = self.names.find(name)
            for side, has_others in self._numeric_sides.items():
                if any(id_ in piece[:, side] for piece in self.rows.pieces()):
                    return name if has_others or pattern is not MISSING else None
        return None

    @cached_property
    def _numeric_sides(self) -> dict[int, bool]:
        """The ends whose first names are mostly whole numbers or odd, and whether any is whole."""
        sides = {}
        for side, ends in enumerate(self.rows[self.first_row : self.first_row + SAMPLE_ROWS].T):
            others = [each for each in self.names.at(ends) if not ODD.match(each)]
            if sum(map(column_names.is_whole, others)) >= 0.9 * len(others):
                sides[side] = bool(others)
        return sides

    @cached_property
    def _odd_names(self) -> list[str]:
        pieces = self.names.pieces(self.first_name)
        mixed = (piece for piece in pieces if piece.translate(None, b"0123456789\0"))
        texts = (piece.replace(b"\0", b"\n").decode() for piece in mixed)
        return [each[0] for text in texts for each in ODD.finditer(text)]

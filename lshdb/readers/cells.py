"""What one cell stands for: a name, a text, or a whole list of members or of values."""

import ast
import csv
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np

from lshdb.errors import InputError, InputTypeError
from lshdb.keys import as_key, quote, without_surrogates
from lshdb.readers.column_names import is_number

COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)
_BARE_LIST = re.compile(r"[^\s,;|()\[\]{}]+(?:([,;|])[^\s,;|()\[\]{}]+(?:\1[^\s,;|()\[\]{}]+)*+)")
_SEPARATORS = re.compile(r"[\s,;|]+")
_BRACKETS = ("[]", "{}", "()")
_NUMPY_SCALAR = re.compile(r"(?<![^ ,])np\.(?:u?int\d+|float\d+|str_)\(([^()]*)\)")
_MAPPING = re.compile(r"""\{.*?(["']:|: )""")
_ELLIPSIS = re.compile(r"\s\.\.\.,?\s")
_LONGEST_LITERAL = 2**20


class Elements(list[Any]):
    """The values that a path has picked from each element of a list."""


def as_name(cell: object) -> str:
    """Return the key in a cell. Databases also keep ids as UUIDs and as whole decimals."""
    if isinstance(cell, UUID):
        return str(cell)
    if isinstance(cell, Decimal) and cell.as_tuple().exponent == 0:
        return str(int(cell))
    if isinstance(cell, InputError):
        raise cell
    if isinstance(cell, dict):
        raise InputTypeError(
            f"{quote(cell)} is not a name; choose one of its fields with --columns, which also "
            "takes a path such as items.id"
        )
    return as_key(cell)


def as_text(cell: object) -> str:
    """Return the text in a cell, which is empty for null."""
    if isinstance(cell, str):
        # JSON allows half of a surrogate pair, as where a post was cut off within an emoji.
        return cell if cell.isascii() else without_surrogates(cell)
    if cell is None or type(cell).__name__ == "NAType":
        return ""
    if isinstance(cell, Real | Decimal | UUID):
        # A gap turns a column of ints into floats.
        return str(cell).removesuffix(".0") if cell == cell else ""
    if isinstance(cell, date | np.datetime64):
        return "" if str(cell) == "NaT" else re.sub(r"[T ]00:00:00(\.0+)?$", "", str(cell))
    if isinstance(cell, Elements):
        return " ".join(filter(None, map(as_text, cell)))
    if isinstance(cell, InputError):
        raise cell
    is_nested = isinstance(cell[0] if isinstance(cell, list) and cell else cell, Mapping)
    advice = ", which also takes a path such as meta.body or messages.content" * is_nested
    raise InputTypeError(f"{quote(cell)} is not a text; check --columns{advice}")


def as_guess(cell: object) -> str:
    """Return a typed cell as text that shows whether it is a number, a vector or neither."""
    if isinstance(cell, list | tuple | np.ndarray):
        return "[0.5]" if not len(cell) or isinstance(cell[0], Real | Decimal | None) else "text"
    if isinstance(cell, str):
        return cell if is_packed_vector(cell) else f"text {cell}"
    if isinstance(cell, Real | Decimal | np.bool_):
        return "0.5" if isinstance(cell, bool | np.bool_) else str(cell)
    return "" if cell is None else f"text {cell}"


def listed_members(cell: str) -> list[str] | None:
    """Return the members in `['a', 'b']`, `{a,b}`, `(1, 2)` or `a,b,c`. `Lee, Ann` is one name."""
    if cell[:1] + cell[-1:] not in _BRACKETS:
        return cell.split(bare[1]) if (bare := _BARE_LIST.fullmatch(cell)) else None
    inner = _within_brackets(cell)
    if _MAPPING.match(cell) or (cell[0] == "(" and "," not in inner):
        return None
    if '"' not in cell and "'" not in cell:
        separator = "," if "," in inner or cell[0] == "{" else None
        return [name.strip() for name in inner.split(separator) if name.strip()]
    for parse in (json.loads, ast.literal_eval):
        try:
            # NumPy prints no commas, and Python would join the strings between which they lack.
            members = parse(re.sub(r"'\s+'", "','", f"[{inner}]"[:_LONGEST_LITERAL]))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            continue
        if isinstance(members, list) and all(type(each) in (str, int) for each in members):
            return list(map(str, members))
    if cell[0] == "{" and cell[1] != "'":
        with suppress(csv.Error):  # PostgreSQL quotes only the members that need it
            return next(csv.reader([inner], escapechar="\\", skipinitialspace=True, strict=True))
    return None


def listed_values(cell: str) -> list[str] | None:
    """Return the values in `[0.1, 0.2]`, `[0.1 0.2]` or `0.1,0.2,0.3`. `0,1` is one number."""
    if not cell or is_number(cell):
        return None
    in_brackets = cell[:1] + cell[-1:] in _BRACKETS
    values = _SEPARATORS.split(_within_brackets(cell).strip() if in_brackets else cell)
    if (in_brackets or len(values) > 1) and is_number(values[0]):
        return values
    return None


def _within_brackets(cell: str) -> str:
    """Return what a cell has between its brackets, with 7 for NumPy's `np.int64(7)`."""
    return _NUMPY_SCALAR.sub(r"\1", cell[1:-1]) if "np." in cell else cell[1:-1]


def is_packed_vector(cell: str) -> bool:
    values = listed_values(cell)
    return values is not None and all(value == "..." or is_number(value) for value in values)


def hold_member_lists(keys: Sequence[str], cells: Sequence[str]) -> bool:
    """Say whether a column holds a list of members for each key, rather than odd names."""
    if any(listed_members(key) for key in keys if not _may_be_braced_name(key)):
        return False
    lists = [listed_members(cell) for cell in cells]
    if cells and None not in lists and all(cell[0] in "[{" for cell in cells):
        return any(each and each[1:] for each in lists) or all(cell[1] in "'\"]" for cell in cells)
    sizes = [
        len(members)
        for cell, members in zip(cells, lists, strict=True)
        if members is not None and not _may_be_braced_name(cell)
    ]
    # Two words, or a decimal comma, in every row are more likely one name.
    are_pairs = sizes.count(2) == len(cells)
    return len(sizes) * 4 > len(cells) and not are_pairs and len(set(keys)) == len(keys)


def _may_be_braced_name(cell: str) -> bool:
    """Say whether a cell is as likely a name in braces, such as a GUID, as a set of one member."""
    return cell.startswith("{") and "," not in cell


def members_in(cell: str) -> list[str]:
    """Return the members in a cell of a column of lists, which may also hold just one."""
    members = [] if cell in ("()", "set()") else listed_members(cell)
    if cell.startswith("[") and _ELLIPSIS.search(cell) and (members is None or "..." in members):
        raise InputError(
            "the list was shortened to '...' when it was printed; write it again after tolist()"
        )
    return [cell] if members is None else members

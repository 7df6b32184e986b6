"""A cell that holds a whole list: of members, or of a vector's values."""

import ast
import json
import re
from collections.abc import Sequence

from lshdb.readers.column_names import is_number

_BARE_LIST = re.compile(r"[^\s,;|()\[\]{}]+(?:([,;|])[^\s,;|()\[\]{}]+(?:\1[^\s,;|()\[\]{}]+)*+)")
_SEPARATORS = re.compile(r"[\s,;|]+")
_LONGEST_LITERAL = 2**20


def listed_members(cell: str) -> list[str] | None:
    """The members in `['a', 'b']`, `[a, b]` or `a,b,c`. With a space it is a name: `Lee, Ann`."""
    if not (cell.startswith("[") and cell.endswith("]")):
        return cell.split(bare[1]) if (bare := _BARE_LIST.fullmatch(cell)) else None
    if '"' not in cell and "'" not in cell:
        inner = cell[1:-1]
        return [name.strip() for name in inner.split("," if "," in inner else None) if name.strip()]
    for parse in (json.loads, ast.literal_eval):
        try:
            # NumPy prints no commas, and Python would join the strings between which they lack.
            members = parse(re.sub(r"'\s+'", "','", cell[:_LONGEST_LITERAL]))
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            continue
        if isinstance(members, list) and all(type(each) in (str, int) for each in members):
            return list(map(str, members))
    return None


def listed_values(cell: str) -> list[str] | None:
    """The values in `[0.1, 0.2]`, `[0.1 0.2]` or `0.1,0.2,0.3`. `0,1` is one number."""
    if not cell or is_number(cell):
        return None
    in_brackets = cell[:1] + cell[-1:] in ("[]", "()", "{}")
    values = _SEPARATORS.split(cell[1:-1].strip() if in_brackets else cell)
    if (in_brackets or len(values) > 1) and is_number(values[0]):
        return values
    return None


def is_packed_vector(cell: str) -> bool:
    values = listed_values(cell)
    return values is not None and all(value == "..." or is_number(value) for value in values)


def hold_member_lists(keys: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a column holds a list of members for each key, rather than odd names."""
    if any(map(listed_members, keys)):
        return False
    lists = [members for members in map(listed_members, cells) if members is not None]
    if lists and len(lists) == len(cells) and all(cell.startswith("[") for cell in cells):
        return any(len(each) > 1 for each in lists) or all(cell[1] in "'\"]" for cell in cells)
    # Two words, or a decimal comma, in every row are more likely one name.
    are_pairs = len(lists) == len(cells) and all(len(each) == 2 for each in lists)
    return len(lists) * 4 > len(cells) and not are_pairs and len(set(keys)) == len(keys)


def members_in(cell: str) -> list[str]:
    """Of a cell in such a column, which may also hold just one."""
    members = listed_members(cell)
    return [cell] if members is None else members

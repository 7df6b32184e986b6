"""Convert the engines' names and arrays into the keys and records that users receive."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import Any

from lshdb.arrays import Column, NameColumn
from lshdb.errors import InputError, OptionError
from lshdb.keys import Key, quote

KeyType = Callable[[str], Key]


def check_key_type(key_type: KeyType) -> KeyType:
    if key_type not in (str, int):
        raise OptionError(f"key_type must be str or int, not {key_type!r}")
    return key_type


def typed(names: list[str], key_type: KeyType) -> list[Any]:
    """Return stored names as keys of the type that the user asked for."""
    return names if key_type is str else list(map(_as_int, names))


def records(record: type[Any], columns: Iterable[list[Any]]) -> Iterator[Any]:
    """Return an iterator of named tuples of the type `record`, given one list for each field."""
    # A named tuple's own constructor is a Python function, and would cost more than the search.
    return map(tuple.__new__, repeat(record), zip(*columns, strict=True))


def values(column: Column, key_type: KeyType) -> list[Any]:
    """Return a column as a Python list of keys, numbers or vectors."""
    if isinstance(column, NameColumn):
        return typed(column.tolist(), key_type)
    numbers: list[Any] = column.tolist() if column.ndim == 1 else list(column.copy())
    return numbers


def are_ints(names: list[str]) -> bool:
    """Return whether every name is an integer, spelled exactly as Python would print it."""
    return all(map(re.compile(r"0|-?[1-9][0-9]*").fullmatch, names))


def _as_int(name: str) -> int:
    try:
        if str(number := int(name)) == name:  # The key "007" must not come back as the key 7.
            return number
    except ValueError:
        pass
    raise InputError(f"the key {quote(name)} is not an int; open the index without key_type")


def shared_members(own: list[str], other: list[str]) -> list[str]:
    """Return the members that both lists hold, in the order of `other`."""
    return list(filter(set(own).__contains__, other))

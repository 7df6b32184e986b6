"""The subject of a command: stored keys, or an item that is spelled out in an option."""

import csv
import json
from collections.abc import Callable
from functools import partial
from itertools import filterfalse, islice
from typing import TYPE_CHECKING, Any

import lshdb
from lshdb.cli.options import keys_in
from lshdb.cli.terminal import complain
from lshdb.display import counted
from lshdb.errors import InputError, OptionError
from lshdb.keys import as_keys, quote, some_of
from lshdb.settings import alternatives

if TYPE_CHECKING:
    from lshdb.kinds import Kind

_UNKNOWN_NAMED = 5  # the maximum number of unknown members that a warning names


def kind_of(index: "lshdb.Index") -> "Kind":
    """Return the kind of an index, whose nouns the messages and headers use."""
    from lshdb.kinds import KINDS, WEIGHTED_KINDS

    info = index.info()
    return (WEIGHTED_KINDS if "weighted" in info else KINDS)[info["kind"]]


def own_threshold(index: "lshdb.Index", measure: str | None) -> float | None:
    """Return the threshold that the index applies to a search by a measure, if it has one."""
    chosen = kind_of(index).set_measures.get(measure or "")
    return None if chosen and chosen.member_weight else index.info().get("threshold")


def asked_keys(given: list[str] | None, file: str | None, **items: str | None) -> list[str] | None:
    """Return the keys to query, or None if one of `items` was given instead.

    Raise `OptionError` unless the query was given in exactly one of these ways.
    """
    if bool(given or file) + sum(text is not None for text in items.values()) != 1:
        ways = alternatives(["keys", "--keys", *(f"--{name}" for name in items)])
        raise OptionError(f"say what you are asking about, in one way: {ways}")
    return as_keys(given or [], "keys") + (keys_in(file) or []) if given or file else None


def allowed_keys(index: "lshdb.Index", among: str | None) -> list[str] | None:
    """Return the keys in the --among file, if there is one. Warn of those that are not stored."""
    return _listed(among, "key", index.__contains__)


def allowed_members(index: "lshdb.Index", among: str | None) -> list[str] | None:
    """Return the names in the --among-members file, and warn of those that no set holds."""
    return _listed(among, "member", partial(_is_held, index))


def _listed(path: str | None, noun: str, is_stored: Callable[[str], bool]) -> list[str] | None:
    if (names := keys_in(path)) is None:
        return None
    distinct = list(dict.fromkeys(names))
    unknown = list(filterfalse(is_stored, distinct))
    if unknown or not distinct:
        cause = f"{len(unknown):,} of the {counted(len(distinct), noun)} in {path} "
        cause += f"{'is' if len(unknown) == 1 else 'are'} not in the index"
        if len(unknown) == len(distinct):
            cause = f"no {noun} in {path} is in the index, so nothing can match"
        listed = f" ({some_of(unknown)})" if unknown else ""
        complain("warning", f"{cause}{listed}; give one name a line, without a header or quotes")
    return names


def _is_held(index: "lshdb.Index", member: str) -> bool:
    return bool(index.search([member], 1, method="exact"))


def unstored(index: "lshdb.Index", **items: str | None) -> tuple[str, Any]:
    """Find the option that suits the index's kind, and return its text and the parsed item."""
    kind = kind_of(index)
    if (text := items.get(kind.item_name)) is None:
        raise OptionError(f"this index is of the kind {kind.name}; use --{kind.item_name}")
    parse = {"members": _parsed_members, "vector": _parsed_vector}.get(kind.item_name, str)
    item = (_parsed_weights if "weight" in kind.fields and text[:1] == "{" else parse)(text)
    if kind.has_edges:
        _warn_of_unknown_members(index, as_keys(item, "a set's members"))
    return text, item


def _warn_of_unknown_members(index: "lshdb.Index", members: list[str]) -> None:
    unheld = filterfalse(partial(_is_held, index), dict.fromkeys(members))
    if unknown := list(islice(unheld, _UNKNOWN_NAMED + 1)):
        names = ", ".join(map(quote, unknown[:_UNKNOWN_NAMED]))
        names += ", ..." if len(unknown) > _UNKNOWN_NAMED else ""
        complain(
            "warning", f"no stored set holds {names}, which lowers every score; check the spelling"
        )


def _parsed_members(text: str) -> list[Any]:
    try:
        if names := next(csv.reader([text], skipinitialspace=True)):
            return names
    except csv.Error as failure:
        raise OptionError(f"--members is one line of CSV ({failure}); quote odd names") from None
    raise OptionError("--members is empty; write A,B,C")


def _parsed_weights(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise OptionError(
            f'--members takes weights as JSON, as in {{"A": 2, "B": 1}}, not {quote(text)}'
        ) from None


def _parsed_vector(text: str) -> list[Any]:
    try:
        return [float(value) for value in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--vector takes numbers, as in 0.1,0.2, not {quote(text)}") from None

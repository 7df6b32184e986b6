"""What a command is asked about: stored keys, or an item that is given as an option's text."""

import csv
from typing import TYPE_CHECKING, Any

from lshdb.cli.options import keys_in
from lshdb.cli.terminal import complain
from lshdb.errors import InputError, OptionError
from lshdb.keys import as_keys, quote
from lshdb.settings import alternatives

if TYPE_CHECKING:
    from lshdb.index import Backend


def asked_keys(given: list[str] | None, file: str | None, **items: str | None) -> list[str] | None:
    """The keys, or None if one of the items is asked about instead."""
    if bool(given or file) + sum(text is not None for text in items.values()) != 1:
        ways = alternatives(["keys", "--keys", *(f"--{name}" for name in items)])
        raise OptionError(f"say what you are asking about, in one way: {ways}")
    return as_keys(given or [], "keys") + (keys_in(file) or []) if given or file else None


def allowed_keys(backend: "Backend", among: str | None) -> list[str] | None:
    allowed = keys_in(among)
    if allowed is not None and not any(map(backend.engine.has, allowed)):
        complain("warning", f"no key in {among} is in the index, so nothing can match")
    return allowed


def unstored(backend: "Backend", **items: str | None) -> tuple[str, Any]:
    """The text that was given for this index's kind of item, and that item."""
    kind = backend.kind
    if (text := items.get(kind.item_name)) is None:
        raise OptionError(f"this index is of the kind {kind.name}; use --{kind.item_name}")
    parse = {"members": _parsed_members, "vector": _parsed_vector}.get(kind.item_name, str)
    item = kind.checked_item(parse(text), backend.engine.settings)
    if isinstance(item, list) and (unknown := backend.unknown_members(item)):
        names = ", ".join(map(quote, unknown[:5])) + ", ..." * (len(unknown) > 5)
        complain(
            "warning", f"no stored set holds {names}, which lowers every score; check the spelling"
        )
    return text, item


def _parsed_members(text: str) -> list[Any]:
    try:
        if names := next(csv.reader([text], skipinitialspace=True)):
            return names
    except csv.Error as failure:
        raise OptionError(f"--members is one line of CSV ({failure}); quote odd names") from None
    raise OptionError("--members is empty; write A,B,C")


def _parsed_vector(text: str) -> list[Any]:
    try:
        return [float(value) for value in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--vector takes numbers, as in 0.1,0.2, not {quote(text)}") from None

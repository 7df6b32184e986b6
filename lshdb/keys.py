"""What counts as a key or a member, and its one stored spelling."""

import unicodedata
from collections.abc import Iterable
from numbers import Integral

from lshdb.errors import InputError, InputTypeError, UnknownKeyError
from lshdb.limits import MAX_KEY_CHARACTERS

Key = str | int

# Text that a spreadsheet would run as a formula; not a plain negative number. Spark uses it too.
FORMULA = r"\A(?!-[0-9]+(?:\.[0-9]+)?$)(?=[\t\r]|\s*[=+\-@])"


def as_key(value: object) -> str:
    """The NFC text of a str, or the decimal spelling of an int."""
    if type(value) is str and value.isalnum() and value.isascii() and len(value) < 100:
        return value
    if not isinstance(value, str):
        if isinstance(value, Integral) and not isinstance(value, bool):
            return str(int(value))
        raise InputTypeError(
            f"a key must be text or an int, not {type(value).__name__} ({quote(value)}); "
            "convert it with str() or int()"
        )
    if not value:
        raise InputError("a key is empty; give every key at least one character")
    text = str.__str__(value)  # a plain str, also of a subclass such as numpy.str_
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            raise InputError(
                f"the key {quote(text)} is not valid Unicode; decode it with the right encoding"
            ) from None
        text = unicodedata.normalize("NFC", text)
    if len(text) > MAX_KEY_CHARACTERS:
        raise InputError(
            f"the key {quote(text)} has {len(text):,} characters and the limit is "
            f"{MAX_KEY_CHARACTERS:,}; shorten it, or use a hash of it"
        )
    if "\0" in text:
        raise InputError(f"the key {quote(text)} holds a NUL character; take it out")
    return text


def as_keys(values: object, role: str) -> list[str]:
    """A collection of keys. A bare string is refused: it would be read letter by letter."""
    is_one = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    if is_one or not isinstance(values, Iterable):
        raise InputTypeError(
            f"{role} must be a collection, not one {type(values).__name__}; write [{quote(values)}]"
        )
    return [as_key(value) for value in values]


def unknown_key(key: str) -> UnknownKeyError:
    return UnknownKeyError(
        f"the key {quote(key)} is not in the index; check its spelling and letter case"
    )


def quote(value: object) -> str:
    """A user's value for a message: short, quoted, and without control characters."""
    text = repr(value[:80] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 60 else text[:57] + "..."

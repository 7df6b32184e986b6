"""Validation of keys and members, and their conversion to the one spelling that is stored."""

import logging
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from itertools import filterfalse
from numbers import Integral, Real
from typing import Any

from lshdb.errors import InputError, InputTypeError, UnknownKeyError
from lshdb.limits import MAX_KEY_CHARACTERS

Key = str | int

# This matches the start of a text that a spreadsheet would run as a formula, which a plain negative
# number is not. Spark uses the pattern too, so it must also be valid in Java.
FORMULA = r"\A(?!-[0-9]+(?:\.[0-9]+)?$)(?=[\t\r]|\s*[=+\-@])"

_LEAST_WEIGHT, _GREATEST_WEIGHT = 2.0**-149, (2 - 2.0**-23) * 2.0**127  # of positive float32
_MOST_NAMED = 5  # the maximum number of keys that a message lists


def as_key(value: object) -> str:
    """Validate a key and return its stored spelling: NFC text, or the decimal digits of an int."""
    # Most keys are short and plain, and need none of the checks below.
    if type(value) is str and value.isalnum() and value.isascii() and len(value) < 100:
        return value
    if not isinstance(value, str):
        if isinstance(value, Integral) and not isinstance(value, bool):
            return str(int(value))
        is_many = isinstance(value, Iterable) and not isinstance(value, bytes)
        raise InputTypeError(
            f"a key must be text or an int, not {type(value).__name__} ({quote(value)}); "
            + ("give a single name" if is_many else "convert it with str() or int()")
        )
    if not value:
        raise InputError("a key is empty; give every key at least one character")
    text = str.__str__(value)  # this turns a subclass, such as numpy.str_, into a plain str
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
    """Validate a collection of keys, which error messages call `role`, and return their spellings.

    A bare string is refused, because it would be read letter by letter.
    """
    is_one = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
    if is_one or not isinstance(values, Iterable):
        raise InputTypeError(
            f"{role} must be a collection, not one {type(values).__name__}; write [{quote(values)}]"
        )
    return [as_key(value) for value in values]


def as_members(values: Any) -> list[str]:
    """Validate a set's members and return their spellings.

    The members of a row of a sparse matrix are the numbers of the columns in which it is not 0.
    """
    if hasattr(values, "tocoo"):
        if values.shape[:-1] not in ((), (1,)):
            raise InputTypeError(f"a set is one row of a matrix, not {values.shape}; index the row")
        return [str(column) for column in sorted(set(values.nonzero()[-1].tolist()))]
    members = as_keys(values, "a set's members")
    if len(members) > 2 and set(members) <= {"0", "1"}:
        logging.getLogger("lshdb").warning(
            "a set of only 0s and 1s has those two members; if it is a row of a matrix, pass "
            "numpy.flatnonzero(row)"
        )
    return members


def as_weighted_members(values: Any) -> dict[str, float]:
    """Validate a weighted set, and return the float32 weight of each member for which it is not 0.

    It may be a mapping, a pandas Series, a row of a sparse matrix, or members that all weigh 1.
    """
    if hasattr(values, "tocoo") and values.shape[:-1] in ((), (1,)):
        row = values.tocoo(copy=True)
        row.sum_duplicates()
        values = dict(zip(row.col.tolist(), row.data.tolist(), strict=True))
    if not (isinstance(values, Mapping) or _is_a_series_of_weights(values)):
        return dict.fromkeys(as_members(values), 1.0)
    weights = {}
    for member, weight in values.items():
        if not isinstance(weight, Real | Decimal) or not is_storable_weight(weight):
            raise InputError(
                f"the weight of {quote(member)} is {quote(weight)}; give a number that is 0 or "
                "more, within the range of float32"
            )
        weights[as_key(member)] = array("f", [float(weight)])[0]
    return {member: weight for member, weight in weights.items() if weight}


def is_storable_weight(weight: Any) -> Any:
    """Return whether a number, or each one in an array, is 0 or a positive float32."""
    return (weight == 0) | ((weight >= _LEAST_WEIGHT) & (weight <= _GREATEST_WEIGHT))


def _is_a_series_of_weights(values: Any) -> bool:
    """Return whether this is a pandas Series of numbers whose labels are more than row numbers."""
    if not hasattr(values, "iloc") or values.ndim != 1 or values.dtype.kind not in "iuf":
        return False
    return bool(values.dtype.kind == "f" or values.index.name or values.index.dtype.kind != "i")


def unknown_key(key: str, advice: str = "") -> UnknownKeyError:
    error = UnknownKeyError(
        f"the key {quote(key)} is not in the index; {advice}check its spelling and letter case"
    )
    error._key = key
    return error


def offer_nearest(error: UnknownKeyError, stored_keys: Callable[[], list[str]]) -> UnknownKeyError:
    """Make the error's message suggest similar stored keys when it is first shown."""

    def hint() -> str:
        from lshdb.suggestions import nearest_keys

        keys = stored_keys()
        if key == "0" and keys[:2] == ["1", "2"]:
            return ". Rows without keys are numbered from 1"
        nearest = ", ".join(map(quote, nearest_keys(key, keys)))
        return f". Did you mean {nearest}?" if nearest else ", or look for it with `lshdb keys`"

    if key := error._key or "":
        error._key, error._hint = None, hint
    return error


def quote(value: object) -> str:
    """Format a user's value for a message: short, quoted, and without control characters."""
    text = repr(value[:80] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def without_surrogates(text: str) -> str:
    """Replace each half of a surrogate pair, which JSON can spell but UTF-8 cannot, by U+FFFD."""
    return re.sub("[\ud800-\udfff]", "\ufffd", str.__str__(text))


def known_keys(
    keys: list[str], is_stored: Callable[[str], bool], outcome: str = "skipped"
) -> list[str]:
    """Return the keys that are stored, and log one warning with the `outcome` for the others."""
    if unknown := [key for key in dict.fromkeys(keys) if not is_stored(key)]:
        log = logging.getLogger("lshdb")
        log.warning("%s what is not in the index: %s", outcome, some_of(unknown))
    return list(filterfalse(set(unknown).__contains__, keys))


def some_of(names: list[str]) -> str:
    """Quote the first few names for a message, and count the rest."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(quote, names[:_MOST_NAMED])) + more

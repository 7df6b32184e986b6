"""The settings of an index, the defaults of options, and the checks that options share."""

import math
from collections.abc import Collection
from itertools import compress
from numbers import Integral, Real
from typing import Any, NamedTuple

from lshdb.errors import OptionError
from lshdb.limits import MAX_BANDS, MAX_HASHES, MAX_ROWS


class _Default(str):
    """A default value that equals the same text from a caller, but can be told from it by `is`."""


class _DefaultNumber(float):
    """A default number that can be told by `is` from an equal one that a caller gave."""


DEFAULT_KIND: str = _Default("graph")
DEFAULT_METHOD = "lsh"
DEFAULT_K = 10
DEFAULT_PEERS = 50
DEFAULT_RECALL = 0.95
DEFAULT_TIMEOUT = 30.0
DEFAULT_SEED = 1
DEFAULT_BANDS = 64
DUPLICATE_THRESHOLD: float = _DefaultNumber(0.8)  # the usual one for near copies of texts
REPEAT_RULES = ("last", "sum")  # what a repeated edge does to its weight; the first is the default
METHODS = ("lsh", "buckets", "exact", "auto")


class TextRules(NamedTuple):
    """The rules by which an index of text finds the words in a text.

    version: 1 for the rules of format 2, or 2 for the present ones; see docs/guides/text.md.
    """

    version: int = 2
    strip_accents: bool = False
    keep_symbols: bool = False


class Settings(NamedTuple):
    """The settings that define an index, apart from its random coefficients."""

    kind: str
    metric: str
    bands: int
    rows: int
    seed: int
    width: float | None = None  # the bucket width, for the euclidean metric only
    dimensions: int | None = None  # for vectors only, and set when the first one is stored
    shingle: str | None = None  # for text only
    threshold: float | None = None  # for text only: the default threshold of every search
    text_rules: TextRules | None = None  # for text only, and absent in version 1
    repeats: str | None = None  # for weighted sets only: one of REPEAT_RULES

    @property
    def is_weighted(self) -> bool:
        return self.repeats is not None


class Paths(list[str]):
    """A list of file names, which is marked as such so that it is not taken for a list of texts."""


def check_banding(bands: object, rows: object) -> tuple[int, int]:
    shape = whole_number("bands", bands, 1, MAX_BANDS), whole_number("rows", rows, 1, MAX_ROWS)
    if math.prod(shape) > MAX_HASHES:
        raise OptionError(
            f"bands x rows is {math.prod(shape):,} and the limit is {MAX_HASHES:,}; lower either"
        )
    return shape


def check_seed(seed: object) -> int:
    return whole_number("seed", seed, 0, 2**63 - 1)


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return an option as an int. Raise `OptionError` if it is not a whole number in range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    span = f"of {least} or more" if most is None else f"from {least} to {most:,}"
    raise OptionError(f"{name} must be a whole number {span}, not {value!r}")


def finite_number(name: str, value: object) -> float:
    """Return an option as a float. Raise `OptionError` if it is not a finite number."""
    number: Any = value
    if isinstance(value, Real) and not isinstance(value, bool) and abs(number) < 1e300:
        return float(value)
    raise OptionError(f"{name} must be a finite number, not {value!r}")


def alternatives(names: Collection[str]) -> str:
    """Join names into a phrase such as "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return an option's value. Raise `OptionError` if it is not one of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


class RequestedParameters(NamedTuple):
    """The parameters that a user gave. lshdb chooses those that are None."""

    bands: int | None = None
    rows: int | None = None
    width: float | None = None
    threshold: float | None = None
    shingle: str | None = None
    strip_accents: bool | None = None
    keep_symbols: bool | None = None

    @property
    def text_options(self) -> list[str]:
        """The names of those parameters that are set and are only for text."""
        given = self.shingle is not None, self.strip_accents, self.keep_symbols
        return list(compress(("shingle", "strip-accents", "keep-symbols"), given))

    def follow_the_data(self) -> bool:
        """Return whether lshdb chooses the banding from the data, so the index may outgrow it."""
        return self.threshold is None and not (self.bands and self.rows)

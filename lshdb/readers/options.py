"""The input options, checked once, and the columns that they name."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

from lshdb.errors import OptionError
from lshdb.keys import quote
from lshdb.limits import MAX_DIMENSIONS
from lshdb.readers.column_names import untyped
from lshdb.settings import REPEAT_RULES, finite_number, one_of, whole_number
from lshdb.workspace import Workspace

if TYPE_CHECKING:
    from lshdb.store.properties import Provenance

TEXT_OPTIONS = ("header", "delimiter", "encoding")
WEIGHT_OPTIONS = ("min_weight", "weight_column", "repeats")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_RANGE = re.compile(r"([0-9]{1,9})(?:-([0-9]{1,9}))?")

# `lshdb.readers.formats` fills this in. It is kept here because the formats import the options.
FORMAT_REGISTRY: dict[str, Any] = {}

Column = str | int  # a name, or a position from 1


@dataclass(frozen=True, kw_only=True)
class InputOptions:
    """How to read a source. What is left out is detected.

    The fields from `kind_is_stated` on are set by lshdb, and not by the user.
    """

    input_format: str = "auto"
    columns: str | Sequence[Column] | None = None
    key_column: Column | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    skip_bad_rows: bool = False
    weight_column: Column | None = None
    min_weight: float | None = None
    repeats: str | None = None  # for a weighted index, if not its own rule
    attributes: str | Sequence[Column] | None = None  # "all", or columns to carry beside the items
    kind_is_stated: bool = False  # rather than the default, or that of an existing index
    metric_is_stated: bool = True  # or is that of an existing index
    default_metric: str | None = None  # the metric that vectors get because none is stated
    keeps_weights: bool = False  # the index stores the weights of edges
    by_position: bool = False  # items are numbered, even if they have keys
    shown: tuple[str, ...] | str = ()  # as `attributes`, but they may be absent and settle nothing
    replaces_keys: bool = False  # the rows go into an existing index
    known_columns: tuple[str, ...] = ()  # the names that an existing index remembers
    known_key: Column | None = None  # and its `key_column`
    known_weight: Column | None = None  # and its `weight_column`
    # Loads an index that is given as a source. Only a higher layer knows the kinds that this takes.
    load_index: Callable[[str, Workspace], Any] | None = field(default=None, compare=False)
    workspace: Workspace = field(default_factory=Workspace, compare=False)

    def __post_init__(self) -> None:
        if self.input_format != "auto":
            one_of("--input-format", self.input_format, ["auto", *FORMAT_REGISTRY])
        if not isinstance(self.header, bool | None):
            raise OptionError(f"header must be True, False or None, not {quote(self.header)}")
        if not isinstance(skip := self.skip_bad_rows, bool):
            raise OptionError(f"skip_bad_rows must be True or False, not {quote(skip)}")
        for name, parse in _PARSERS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, parse(_flag(name), given))
        if self.key in self.chosen:
            raise OptionError("--key-column is also among --columns; take it out of --columns")
        if self.header is False and self.named:
            raise OptionError("without a header, columns have no names; give their positions")

    @property
    def chosen(self) -> tuple[Column, ...]:
        """The chosen columns, with ranges written out."""
        return tuple(self.columns or ())

    @property
    def weighs(self) -> bool:
        """Whether the weights of edges are read, if the source has any."""
        return self.needs_weights or (self.keeps_weights and self.weight_column != "none")

    @property
    def allows_weights(self) -> bool:
        """Whether a row or an array may have a weight after its two ends, even if unread."""
        return self.needs_weights or self.keeps_weights

    @property
    def needs_weights(self) -> bool:
        """Whether an option asks for weights, so that an edge without one cannot be given 1."""
        return self.min_weight is not None or self.weight_column not in (None, "none")

    @property
    def attribute_names(self) -> list[str]:
        """The attributes that are asked for by name."""
        chosen = () if self.attributes == "all" else self.attributes or ()
        return [column for column in chosen if isinstance(column, str)]

    @property
    def key(self) -> Column | None:
        """The key column, unless none is named."""
        return None if self.key_column == "none" else self.key_column

    @property
    def has_choices(self) -> bool:
        """Whether the user has set any option."""
        return any(getattr(self, name) != _DEFAULTS[name] for name in _USER_OPTIONS)

    @property
    def named(self) -> list[str]:
        """The columns that are asked for by name."""
        return [column for column in (*self.chosen, self.key) if isinstance(column, str)]

    @property
    def header_names(self) -> list[str]:
        """All the names that the options use, and so a table's header must hold."""
        weight = [self.weight_column] if isinstance(self.weight_column, str) else []
        return self.named + weight * self.needs_weights + self.attribute_names

    def finds_known_columns(self, names: Sequence[str]) -> bool:
        """Say whether the names include all the columns that the index was built from."""
        return bool(known := set(self.known_columns)) and known <= {*map(str.casefold, names)}

    def for_index(self, known: "Provenance", **more: Any) -> "InputOptions":
        """Return the options with what an index remembers of its first input, and `more` fields."""
        more |= {"known_key": known.key_column, "known_weight": known.weight_column}
        return replace(self, known_columns=known.columns, **more)

    def with_known_key(self, names: Sequence[str] | None) -> "InputOptions":
        """Return the options with the index's key column, if the names are those it remembers."""
        known, folded = self.known_key, {name.casefold() for name in names or ()}
        if self.key_column or known is None or not names or known in self.chosen:
            return self
        is_named = isinstance(known, str) and known != "none"
        wanted = [str(known).casefold()] if is_named else self.known_columns
        return replace(self, key_column=known) if folded.issuperset(wanted) else self

    def refuse(self, subject: str, *names: str) -> None:
        """Raise if any of the named options is set: they mean nothing for `subject`."""
        for name in names:
            if getattr(self, name) != _DEFAULTS[name]:
                raise OptionError(f"{_flag(name)} does not apply to {subject}; leave it out")

    def refuse_unused_weights(self) -> None:
        """Raise if an option is about weights that would be neither stored nor compared."""
        if self.keeps_weights:
            return
        if self.repeats is not None:
            raise OptionError("--repeats is for a weighted index; build one with --weighted")
        if self.weight_column is not None and self.min_weight is None:
            raise OptionError(
                "scores use no weights unless the index is built with --weighted; build it so, or "
                "add --min-weight to keep only some rows"
            )

    def swaps_ends(self, subject: str) -> bool:
        """Say whether key and member change places, in a source that has just those two."""
        if self.columns not in (None, (1, 2), (2, 1)):
            raise OptionError(f"--columns can only be 1,2 or 2,1 for {subject}")
        return self.columns == (2, 1)


_DEFAULTS = {option.name: option.default for option in fields(InputOptions)}

_USER_OPTIONS = list(_DEFAULTS)[: list(_DEFAULTS).index("kind_is_stated")]


def position_of(column: Column, names: Sequence[str] | None, width: int) -> int:
    """Return a column's place, from 0. A name may lack its letter case, and then its type."""
    if isinstance(column, int):
        if column > width:
            raise OptionError(f"there is no column {column}; choose from 1 to {width}")
        return column - 1
    if names is None:
        raise OptionError(f"the columns have no names, so {quote(column)} is none; give positions")
    found = (
        [at for at, name in enumerate(names) if name == column]
        or [at for at, name in enumerate(names) if name.casefold() == column.casefold()]
        or [at for at, name in enumerate(names) if untyped(name).casefold() == column.casefold()]
    )
    if len(found) != 1:
        count = "more than one column is" if found else "no column is"
        choices = ", ".join(map(quote, names[:8])) + (", ..." if len(names) > 8 else "")
        raise OptionError(f"{count} named {quote(column)} among {choices}; give a position")
    return found[0]


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _parsed_delimiter(flag: str, given: object) -> str:
    delimiter = _DELIMITER_NAMES.get(given, given) if isinstance(given, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise OptionError(
            f"{flag} must be tab, space, or one character other than a quote or a line end, "
            f"not {quote(given)}"
        )
    return delimiter


def _parsed_encoding(flag: str, encoding: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise OptionError(
            f"{flag} {quote(encoding)} is unknown; use a name such as utf-8 or cp1252"
        ) from None
    return encoding


def _parsed_columns(flag: str, given: object) -> tuple[Column, ...]:
    columns: list[Column] = []
    if isinstance(given, str):
        for part in given.split(","):
            columns += _spelled_columns(flag, part.strip())
            if len(columns) > MAX_DIMENSIONS:
                break
    elif isinstance(given, Sequence) and not isinstance(given, bytes):
        columns += (
            item if item and isinstance(item, str) else whole_number("a column", item, 1)
            for item in given[: MAX_DIMENSIONS + 1]
        )
    if not 0 < len(columns) <= MAX_DIMENSIONS:
        raise OptionError(
            f"{flag} must list from 1 to {MAX_DIMENSIONS:,} columns, such as 2,1 or src,dst "
            f"or 2-33, not {quote(given)}"
        )
    if len(set(columns)) < len(columns):
        raise OptionError(f"{flag} {quote(given)} names a column twice; name each once")
    return tuple(columns)


def _parsed_column(flag: str, given: object) -> Column:
    if not isinstance(given, str):
        return whole_number(flag, given, 1)
    if given.lower() == "none":
        return "none"
    first, *others = _spelled_columns(flag, given.strip())
    if others:
        raise OptionError(f"{flag} takes one column, not {quote(given)}")
    return first


def _spelled_columns(flag: str, text: str) -> Sequence[Column]:
    span = _RANGE.fullmatch(text)
    if span and 1 <= int(span[1]) <= int(span[2] or span[1]):
        return range(int(span[1]), int(span[2] or span[1]) + 1)[: MAX_DIMENSIONS + 1]
    if span or not text or re.fullmatch(r"-[0-9]+", text):
        raise OptionError(
            f"{flag} takes names, positions from 1 or rising ranges such as 2-33, not {quote(text)}"
        )
    return [text]


_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "delimiter": _parsed_delimiter,
    "encoding": _parsed_encoding,
    "columns": _parsed_columns,
    "attributes": lambda flag, given: given if given == "all" else _parsed_columns(flag, given),
    "key_column": _parsed_column,
    "weight_column": _parsed_column,
    "repeats": lambda flag, given: one_of(flag, given, REPEAT_RULES),
    "min_weight": finite_number,
}
NO_OPTIONS = InputOptions()

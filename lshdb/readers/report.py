"""What a reader says about one source: its errors, skipped rows and warnings."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from lshdb.display import counted
from lshdb.errors import Error, InputError
from lshdb.keys import quote
from lshdb.readers.options import InputOptions

_SKIPS_NAMED = 5
_COLUMNS_NAMED = 6
_QUOTED_CHARACTERS = 200


class NoDataError(InputError):
    """The error for a source without rows, which a caller that reads many may pass over."""


class Reading(NamedTuple):
    """How one source was read, for the summary."""

    source: str
    description: str  # format, separator, header, columns used and ignored
    rows: int
    skipped: int  # bad rows passed over under skip_bad_rows
    warnings: list[str]
    columns: list[str]  # the names of those used, in lower case
    index: Any = None  # the source as `Stored`, if it is an index


class Report:
    """Gathers the `Reading` of a source, and puts its name and a place into every error."""

    def __init__(self, source: str, options: InputOptions, path: str | None = None) -> None:
        self.source = source
        self.path = path  # this is None for a Python object
        self.options = options
        self.unit = "row"  # what a place counts, such as "line"
        self.description = ""
        self.wrappings: list[str] = []  # compression, and any encoding but UTF-8
        self.skipped = 0
        self.follows_a_part = False  # it continues the table in the file before it
        self.is_excerpt = False  # then the counts that the file states need not hold
        self.quoted_lines: bytes | None = None  # the text, if its line numbers are not the file's
        self.columns: list[str] = []  # the names of those used, in lower case
        self.index: Any = None
        self._warnings: list[str] = []
        self._topics: set[str] = set()
        self._advice = ""  # ends every error

    def error(self, cause: str | InputError, place: int | None = None) -> InputError:
        kind = type(cause) if isinstance(cause, InputError) else InputError
        return kind(f"{self._where(place)}: {cause}{self._advice}")

    @contextmanager
    def on_failure(self, fault: str, remedy: str) -> Iterator[None]:
        """Turn the failure of another library in this block into an error with this advice."""
        try:
            yield
        except (Error, MemoryError):
            raise
        except Exception as failure:  # damaged input shows as exceptions of any type
            cause = " ".join(str(failure).split())[:_QUOTED_CHARACTERS] or type(failure).__name__
            raise self.error(f"{fault} ({printable(cause)}); {remedy}") from failure

    def suspect_prose(self, is_likely: bool) -> None:
        """Mention likely prose in any error, and in a warning unless an option settles it."""
        options = self.options
        if is_likely and not self.is_excerpt:
            advice = "this looks like prose; to compare texts, build with --kind text"
            self._advice = f"; but {advice}"
            if not (options.columns or options.kind_is_stated or options.input_format != "auto"):
                self.warn(advice, topic="layout")

    def reject(self, cause: str | InputError, place: int | None = None) -> None:
        """Raise for a bad row, or count it under `skip_bad_rows`."""
        if not self.options.skip_bad_rows:
            raise self.error(cause, place) from None
        self.skipped += 1
        if self.skipped <= _SKIPS_NAMED:
            self._warnings.append(f"{self._where(place)} skipped: {cause}")

    def warn(self, text: str, place: int | None = None, topic: str = "") -> None:
        """Note a doubt, unless it is empty or one on the same topic has been noted before."""
        if text and (topic := topic or text) not in self._topics:
            self._topics.add(topic)
            self._warnings.append(f"{self._where(place)}: {text}")

    def describe_columns(
        self, roles: Mapping[str, Sequence[int]], names: Sequence[str] | None, width: int
    ) -> str:
        """Return a text such as "columns Source,Target; ignored: Weight". Places count from 0."""
        named = dict(enumerate(names or ()))

        def spelled(places: Sequence[int]) -> str:
            labels = [printable(named.get(place, "")[:40]) or str(place + 1) for place in places]
            if len(labels) <= _COLUMNS_NAMED:
                return ",".join(labels)
            return f"{labels[0]} to {labels[-1]} ({len(labels):,})"

        text = ", ".join(f"{role} {spelled(places)}" for role, places in roles.items() if places)
        ignored = sorted(set(range(width)).difference(*roles.values()))
        return f"{text}; ignored: {spelled(ignored)}" if ignored else text

    def no_data(self) -> InputError:
        doubt = f" ({self._warnings[0]})" if self._warnings else ""
        return self.error(NoDataError(f"there is no data; give at least one row{doubt}"))

    @property
    def has_news(self) -> bool:
        return bool(self.skipped or self._warnings)

    def take(self, rows: int, remark: str = "") -> Reading:
        """Return the reading of what has come since the last call."""
        wrapped = f" ({', '.join(self.wrappings)})" if self.wrappings else ""
        news = rows, self.skipped, self._warnings
        reading = Reading(self.source, self.description + remark + wrapped, *news, self.columns)
        self.skipped, self._warnings = 0, []
        return reading._replace(index=self.index)

    def _where(self, place: int | None) -> str:
        if place is not None and self.quoted_lines:
            line = self.quoted_lines.splitlines()[place - 1].decode(errors="replace")
            return f"{self.source}, at {quote(line)}"
        return self.source if place is None else f"{self.source}, {self.unit} {place}"


def printable(text: str) -> str:
    """Return text as it is, unless it could act on a terminal."""
    return text if text.isprintable() else quote(text)


def listed(names: Sequence[str], separator: str = ", ") -> str:
    """Return the first of some names, for a message."""
    return printable(separator.join(names)[:_QUOTED_CHARACTERS])


def require_one_column_order(readings: Sequence[Reading]) -> None:
    """Refuse files that name the same columns in another order, as they would be mixed up."""
    orders: dict[frozenset[str], Reading] = {}
    for reading in readings:
        first = orders.setdefault(frozenset(reading.columns), reading)
        if first.columns != reading.columns:
            raise InputError(
                f"{reading.source} has the columns of {first.source} in another order; "
                "give their names to --columns"
            )


def merged(folder: str, parts: Sequence[Reading], may_be_filtered: bool) -> Reading:
    """Return one reading for all the parts of a folder, which must not all be empty."""
    filled = [part for part in parts if part.rows or part.description]
    if not any(part.rows or may_be_filtered for part in filled):
        raise InputError(f"{printable(folder)}: there is no data; give at least one row")
    # Equal parts draw the same warnings, which differ only in the name of the file.
    warnings = {
        text.removeprefix(part.source): text for part in parts[::-1] for text in part.warnings
    }
    return Reading(
        printable(folder),
        f"{counted(len(filled), 'file')}: {filled[0].description}",
        sum(part.rows for part in parts),
        sum(part.skipped for part in parts),
        sorted(warnings.values()),
        filled[0].columns,
    )


def names_to_remember(readings: Sequence[Reading]) -> list[str]:
    """Return the first column names that say something. pandas numbers those that have none."""
    named = (each.columns for each in readings if all(each.columns))
    return next((names for names in named if names and not "".join(names).isdigit()), [])

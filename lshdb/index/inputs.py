"""The input options as keywords, indexes as sources, and the log of how input was read."""

import logging
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING, TypedDict

from lshdb.attributes.tables import stored_attributes
from lshdb.display import counted
from lshdb.kinds import family_for, kind_with
from lshdb.search.loading import load_all
from lshdb.settings import DEFAULT_TIMEOUT
from lshdb.store import properties
from lshdb.store.database import Database
from lshdb.workspace import Workspace

if TYPE_CHECKING:
    from lshdb.readers import InputOptions, Reading, Stored

LOG = logging.getLogger("lshdb")


class InputKeywords(TypedDict, total=False):
    """The input options of the command line; docs/reference/inputs.md describes them."""

    input_format: str
    columns: str | Sequence[str | int] | None
    key_column: str | int | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    skip_bad_rows: bool
    weight_column: str | int | None
    min_weight: float | None
    repeats: str | None
    attributes: str | Sequence[str | int] | None


def input_options(keywords: InputKeywords) -> "InputOptions":
    """Check the keywords, and return them as the readers take them."""
    from lshdb.readers import InputOptions

    if unknown := set(keywords) - InputKeywords.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return InputOptions(**keywords, load_index=_load_index) if keywords else _no_options()


def log_readings(readings: "list[Reading]") -> None:
    """Log how each source was read. The command line prints these records."""
    for reading in readings:
        if LOG.isEnabledFor(logging.INFO) and (reading.rows or reading.description):
            rows = counted(reading.rows, "row")
            LOG.info("Read %s from %s (%s).", rows, reading.source, reading.description)
        log_warnings(reading)


def log_warnings(reading: "Reading") -> None:
    for warning in reading.warnings:
        LOG.warning("%s", warning)


@cache
def _no_options() -> "InputOptions":
    from lshdb.readers import InputOptions

    return InputOptions(load_index=_load_index)


def _load_index(path: str, workspace: Workspace) -> "Stored":
    from lshdb.readers import Stored

    database = Database(path, DEFAULT_TIMEOUT, family_for, readonly=True, workspace=workspace)
    with closing(database), database.read() as session:
        kind, metric = kind_with(session.settings), session.settings.metric
        columns = properties.provenance(session).columns
        attributes = [each.held() for each in stored_attributes(session)]
        contents = load_all(session, kind.contents, f"reading {path}")
        return Stored(kind, metric, contents, columns, attributes)

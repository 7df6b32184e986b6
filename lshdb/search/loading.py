"""The loading of all the data of an index."""

from typing import TypeVar

from lshdb.progress import Progress, silent
from lshdb.store.contents import Contents
from lshdb.store.session import Session

_Contents = TypeVar("_Contents", bound=Contents)


def load_all(
    session: Session, contents: type[_Contents], job: str, progress: Progress = silent
) -> _Contents:
    """Return all the data. Raise `TooLargeError`, which names the `job`, if its keys do not fit."""
    session.workspace.reserve(contents.key_bytes_in(session), job)
    progress("Loading", 0, None)
    return contents.load(session)

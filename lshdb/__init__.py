"""Similarity search in one SQLite file.

The public interface is what this module and `lshdb.spark` list in `__all__`. Every other module is
private, and may change in any release.
"""

# isort: skip_file
from importlib import import_module
from typing import TYPE_CHECKING

from lshdb.errors import (
    BusyError, ClosedError, DamagedIndexError, DiskFullError, Error, FormatVersionError,
    IndexExistsError, InputError, MissingDependencyError, MissingFileError, NotAnIndexError,
    OptionError, ReadOnlyError, SparkJobError, StorageError, TooLargeError, UnknownKeyError,
)  # fmt: skip
from lshdb.version import __version__

if TYPE_CHECKING:
    from lshdb.evaluation.measuring import evaluate
    from lshdb.evaluation.tuning import tune
    from lshdb.index.annotating import Annotations
    from lshdb.index.cleaning import Cleaned, clean, duplicated
    from lshdb.index.duplicate_rows import DroppedRow
    from lshdb.index.index import Index
    from lshdb.index.opening import build, create, open, snapshot
    from lshdb.index.results import Results
    from lshdb.index.searchable import Snapshot
    from lshdb.ingest.changes import Changes
    from lshdb.ingest.checking import CheckReport
    from lshdb.search.engine import Unstored
    from lshdb.search.explaining import Explanation
    from lshdb.search.results import Duplicate, Match, Neighbor, Pair, Recommendation

__all__ = [
    "Annotations", "BusyError", "Changes", "CheckReport", "Cleaned", "ClosedError",
    "DamagedIndexError", "DiskFullError", "DroppedRow", "Duplicate", "Error", "Explanation",
    "FormatVersionError", "Index", "IndexExistsError", "InputError", "Match",
    "MissingDependencyError", "MissingFileError", "Neighbor", "NotAnIndexError", "OptionError",
    "Pair", "ReadOnlyError", "Recommendation", "Results", "Snapshot", "SparkJobError",
    "StorageError", "TooLargeError", "UnknownKeyError", "Unstored", "__version__", "build", "clean",
    "create", "duplicated", "evaluate", "open", "snapshot", "tune",
]  # fmt: skip

# These names are imported from their modules at first use, so that `lshdb --help` does not have to
# load SQLAlchemy.
_LAZY_NAMES = {
    "evaluation.measuring": ["evaluate"],
    "evaluation.tuning": ["tune"],
    "index.annotating": ["Annotations"],
    "index.cleaning": ["Cleaned", "clean", "duplicated"],
    "index.duplicate_rows": ["DroppedRow"],
    "index.index": ["Index"],
    "index.opening": ["build", "create", "open", "snapshot"],
    "index.results": ["Results"],
    "index.searchable": ["Snapshot"],
    "ingest.changes": ["Changes"],
    "ingest.checking": ["CheckReport"],
    "search.engine": ["Unstored"],
    "search.explaining": ["Explanation"],
    "search.results": ["Duplicate", "Match", "Neighbor", "Pair", "Recommendation"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "spark":
            return import_module("lshdb.spark")
        for home, names in _LAZY_NAMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"lshdb.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'lshdb' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "spark"]

"""The three ways to get an Index."""

from collections.abc import Callable
from typing import Unpack

from lshdb.errors import MissingFileError
from lshdb.index.index import Index, InputKeywords, PathName, input_options, logged, path_text
from lshdb.index.searchable import check_key_type
from lshdb.progress import silent
from lshdb.search.results import Key
from lshdb.settings import DEFAULT_SEED, DEFAULT_TIMEOUT
from lshdb.store.database import Database
from lshdb.store.session import MEMORY


def open(
    path: PathName,
    *,
    readonly: bool = False,
    key_type: Callable[[str], Key] = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
) -> Index:
    """Open an existing index.

    key_type: `int` converts the keys of results.
    timeout: the seconds that a write waits for other writers.
    durable: False makes commits faster. A power cut may then lose the last ones, but no more.
    """
    if (name := path_text(path)) == MEMORY:
        raise MissingFileError("there is no index in memory to open; use create or build")
    check_key_type(key_type)
    database = Database(name, readonly=readonly, timeout=timeout, durable=durable)
    try:
        with database.read():  # so that a bad file is refused here, not at the first query
            return Index(database, key_type)
    except BaseException:
        database.close()
        raise


def build(
    path: PathName,
    source: object,
    *,
    kind: str = "graph",
    metric: str | None = None,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    threshold: float | None = None,
    seed: int = DEFAULT_SEED,
    overwrite: bool = False,
    key_type: Callable[[str], Key] = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
    **options: Unpack[InputKeywords],
) -> Index:
    """Make an index from a source, and open it.

    The source is a path, several paths, an iterable of pairs, a mapping of key to members or
    vector, a NumPy array, a SciPy sparse matrix, a data frame or a networkx graph. Vectors
    without keys are numbered from 1. Parameters that are not given are chosen from a sample of the
    data, or for `threshold`.
    """
    from lshdb.ingest import building
    from lshdb.ingest.parameters import RequestedParameters

    check_key_type(key_type)
    requested = RequestedParameters(bands, rows, width, threshold)
    plan = building.BuildOptions(kind, metric, requested, seed, overwrite, timeout, durable)
    built = building.build(path_text(path), source, plan, input_options(options), silent)
    logged(built.changes, built.readings)
    return Index(built.database, key_type)


def create(
    path: PathName,
    *,
    kind: str = "graph",
    metric: str | None = None,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    threshold: float | None = None,
    seed: int = DEFAULT_SEED,
    overwrite: bool = False,
    key_type: Callable[[str], Key] = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
) -> Index:
    """Make an empty index, in a file or in ":memory:", and open it.

    A euclidean one needs a `width` or a `threshold`. The first vector settles the dimensions.
    """
    from lshdb.ingest import building
    from lshdb.ingest.parameters import RequestedParameters

    check_key_type(key_type)
    requested = RequestedParameters(bands, rows, width, threshold)
    plan = building.BuildOptions(kind, metric, requested, seed, overwrite, timeout, durable)
    return Index(building.create(path_text(path), plan, silent), key_type)

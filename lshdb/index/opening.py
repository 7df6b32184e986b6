"""The functions that return an `Index` or a `Snapshot`: `open`, `build`, `create`, `snapshot`."""

from typing import Unpack

from lshdb.display import bar_if, left_out
from lshdb.errors import MissingFileError
from lshdb.index.index import Index
from lshdb.index.inputs import LOG, InputKeywords, input_options, log_readings
from lshdb.index.lookups import Lookups, engine_of, readable
from lshdb.index.maintenance import PathName, path_text
from lshdb.index.records import KeyType, check_key_type
from lshdb.index.searchable import Snapshot
from lshdb.ingest.changes import Written
from lshdb.kinds import family_for, kind_with
from lshdb.progress import silent
from lshdb.settings import DEFAULT_KIND, DEFAULT_SEED, DEFAULT_TIMEOUT, RequestedParameters
from lshdb.store.database import Database
from lshdb.store.session import MEMORY
from lshdb.workspace import Size, Workspace


def open(
    path: PathName,
    *,
    readonly: bool = False,
    key_type: KeyType = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
    memory: Size = None,
) -> Index:
    """Open an existing index. This never creates a file.

    Args:
        path: the index's file.
        readonly: refuse every write.
        key_type: pass `int` to get the keys in results as integers instead of strings.
        timeout: how many seconds a write waits for other writers.
        durable: pass False for faster commits. A power cut may then lose the most recent commits,
            but nothing else.
        memory: the budget of the jobs that work on the whole index, such as "500MB". What does not
            fit goes to temporary files. The default is LSHDB_MEMORY, or else the free memory.

    Raises:
        MissingFileError: there is no such file.
        NotAnIndexError: the file was not written by lshdb.
        FormatVersionError: the file was written by a newer release.
        DamagedIndexError: the file is truncated or corrupt.

    Example:
        >>> lshdb.build("people.lshdb", [("a", "x"), ("b", "x")]).close()
        >>> with lshdb.open("people.lshdb") as index:
        ...     index.query("a")
        [Match(key='b', score=1.0)]
    """
    if (name := path_text(path)) == MEMORY:
        raise MissingFileError("there is no index in memory to open; use create or build")
    check_key_type(key_type)
    workspace = _workspace(memory, name)
    database = Database(
        name, timeout, family_for, readonly=readonly, durable=durable, workspace=workspace
    )
    try:
        # Reading now means that a bad file is refused here, and not at the first query.
        with database.read():
            return Index(database, key_type)
    except BaseException:
        database.close()
        raise


def build(
    path: PathName,
    source: object,
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    threshold: float | None = None,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    seed: int = DEFAULT_SEED,
    overwrite: bool = False,
    key_type: KeyType = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
    memory: Size = None,
    progress: bool = False,
    **options: Unpack[InputKeywords],
) -> Index:
    """Build an index from a source, and open it.

    Args:
        path: the file to write, which appears whole or not at all, or ":memory:".
        source: a path, several paths, an iterable of pairs, a mapping of key to item, a NumPy
            array, a SciPy sparse matrix, a data frame or Series, a networkx or igraph graph, or
            another index; for text also a folder or an iterable of strings. Vectors and texts
            without keys are numbered from 1.
        kind: "graph", "directed", "sets", "vectors" or "text".
        metric: for vectors, "euclidean" (the default) or "cosine". Either implies that kind.
        weighted: store a weight with each edge, and score by the weights. The option `repeats`
            says what a repeated edge does to its weight: "last" replaces it, and "sum" adds to
            it. The index remembers that rule.
        bands, rows, width: the number of hash tables, the number of hash values in each, and for
            "euclidean" the width of a bucket. Any that are not given are chosen from a sample of
            the data.
        threshold: choose those parameters for searches at this score, instead of from a sample. An
            index of text also keeps it as the default threshold of its searches.
        shingle: "words:N" or "chars:N", which implies the kind "text". The default depends on
            the length of the texts.
        strip_accents: for text, ignore accents, as well as Arabic and Hebrew vowel points.
        keep_symbols: for text, make each symbol and punctuation mark a word.
        seed: the random seed from which the hash functions are drawn.
        overwrite: replace an existing index at `path`.
        key_type, timeout, durable, memory: as for `lshdb.open`.
        progress: draw a progress bar.
        **options: how to read the source: `input_format`, `columns`, `key_column`, `header`,
            `delimiter`, `encoding`, `skip_bad_rows`, `weight_column`, `min_weight` and `repeats`.
            docs/reference/inputs.md describes them. For texts and vectors, `attributes` lists other
            columns to store as attributes, or is "all".

    Raises:
        InputError: the source is empty or has a bad row.
        OptionError: an option is out of range, or does not suit the kind or the source.
        MissingFileError: an input file, or the index's folder, does not exist.
        IndexExistsError: a file is at `path`, and `overwrite` is not set.
        TooLargeError, DiskFullError: the keys do not fit in the budget, or the index on the disk.

    Example:
        >>> baskets = {"ann": ["tea", "milk"], "bob": ["tea"]}
        >>> with lshdb.build("shop.lshdb", baskets, kind="sets") as index:
        ...     index.query("ann")
        [Match(key='bob', score=0.5)]
    """
    from lshdb.index import building

    check_key_type(key_type)
    parameters = RequestedParameters(
        bands, rows, width, threshold, shingle, strip_accents, keep_symbols
    )
    name, reading = path_text(path), input_options(options)
    request = building.BuildRequest(
        kind=kind,
        metric=metric,
        weighted=weighted,
        repeats=reading.repeats,
        parameters=parameters,
        seed=seed,
        workspace=_workspace(memory, name),
        overwrite=overwrite,
        timeout=timeout,
        durable=durable,
    )
    with bar_if(progress) as bar:
        database, written = building.build(name, readable(source), request, reading, bar)
    index = Index(database, key_type)
    _log(written, index)
    return index


def create(
    path: PathName,
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    repeats: str | None = None,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    threshold: float | None = None,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    seed: int = DEFAULT_SEED,
    overwrite: bool = False,
    key_type: KeyType = str,
    timeout: float = DEFAULT_TIMEOUT,
    durable: bool = True,
    memory: Size = None,
) -> Index:
    """Create an empty index, and open it.

    The arguments and errors are the same as for `lshdb.build`. A "euclidean" index needs a `width`
    or a `threshold`. The first vector that is added fixes the number of dimensions.

    Example:
        >>> with lshdb.create("words.lshdb", kind="vectors", metric="cosine") as index:
        ...     index.put("cat", [0.9, 0.1]).added
        1
    """
    from lshdb.index import building

    check_key_type(key_type)
    parameters = RequestedParameters(
        bands, rows, width, threshold, shingle, strip_accents, keep_symbols
    )
    name = path_text(path)
    request = building.BuildRequest(
        kind=kind,
        metric=metric,
        weighted=weighted,
        repeats=repeats,
        parameters=parameters,
        seed=seed,
        workspace=_workspace(memory, name),
        overwrite=overwrite,
        timeout=timeout,
        durable=durable,
    )
    return Index(building.create(name, request, silent), key_type)


def snapshot(
    source: object,
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    threshold: float | None = None,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    seed: int = DEFAULT_SEED,
    key_type: KeyType = str,
    memory: Size = None,
    progress: bool = False,
    **options: Unpack[InputKeywords],
) -> Snapshot:
    """Read a source straight into a `Snapshot`, for a job that needs no index to keep.

    The arguments and errors are those of `lshdb.build`. The items are hashed only when a search
    first needs buckets, which "exact" never does, and "auto" only if that should save time.

    Example:
        >>> baskets = {"ann": ["tea", "milk"], "bob": ["tea"]}
        >>> next(lshdb.snapshot(baskets, kind="sets").neighbors(method="auto"))
        Neighbor(query='ann', rank=1, key='bob', score=0.5)
    """
    from lshdb.index.building import BuildRequest
    from lshdb.index.snapshots import snapshot_engine

    check_key_type(key_type)
    parameters = RequestedParameters(
        bands, rows, width, threshold, shingle, strip_accents, keep_symbols
    )
    request = BuildRequest(
        kind=kind,
        metric=metric,
        weighted=weighted,
        repeats=options.get("repeats"),
        parameters=parameters,
        seed=seed,
        workspace=Workspace.of(memory),
    )
    with bar_if(progress) as bar:
        engine, written = snapshot_engine(readable(source), request, input_options(options), bar)
    made = Snapshot(engine, key_type)
    _log(written, made)
    return made


def _workspace(memory: Size, path: str) -> Workspace:
    return Workspace.of(memory, None if path == MEMORY else path)


def _log(written: Written, made: Lookups) -> None:
    """Log how a source was read, and what was left out of it."""
    log_readings(written.readings)
    kind = kind_with(engine_of(made).settings)
    if dropped := left_out(written.changes, f"{kind.left_out} {kind.unit}"):
        LOG.info("Left out %s.", dropped)

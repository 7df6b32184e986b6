"""The functions `duplicated` and `clean`, which find duplicate rows without an index to keep."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Unpack

import numpy as np

from lshdb.arrays import Mask
from lshdb.display import bar_if
from lshdb.errors import OptionError
from lshdb.index import cleaned_files
from lshdb.index.duplicate_rows import Comparison, DroppedRow, find_duplicates
from lshdb.index.inputs import InputKeywords, input_options, log_readings
from lshdb.index.lookups import Lookups
from lshdb.index.maintenance import PathName
from lshdb.index.queries import MinBands
from lshdb.search.request import Request
from lshdb.settings import (
    DEFAULT_METHOD,
    DEFAULT_RECALL,
    DUPLICATE_THRESHOLD,
    Paths,
    RequestedParameters,
)
from lshdb.workspace import Size, Workspace


class Cleaned(NamedTuple):
    """The result of `lshdb.clean`.

    rows: the number of rows in the input.
    dropped: the rows that were left out, in order.
    bad_rows: the number of rows that could not be read under `skip_bad_rows`. They were kept.
    """

    rows: int
    dropped: list[DroppedRow]
    bad_rows: int


def duplicated(
    source: object,
    threshold: float = DUPLICATE_THRESHOLD,
    against: PathName | Lookups | None = None,
    *,
    kind: str | None = None,
    metric: str | None = None,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    measure: str | None = None,
    method: str = DEFAULT_METHOD,
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
    threads: int | None = None,
    memory: Size = None,
    progress: bool = False,
    **options: Unpack[InputKeywords],
) -> Mask:
    """Return an array with one bool for each row, which is True if the row is a duplicate.

    The duplicates are the rows that `Index.duplicates` would list. Rows go by position, so their
    ids may repeat or be absent. A row without words is no duplicate, and nor is a skipped bad row.

    Args:
        source: any source of texts or vectors that `lshdb.build` takes.
        threshold: the minimum similarity, or the maximum distance. Vectors have no default.
        against: an index or its path. A row that matches one of its items is a duplicate too.
        kind: "text" or "vectors". The default is the kind of `against`, or else "text".
        metric, shingle, strip_accents, keep_symbols, memory: as for `lshdb.build`.
        measure, method, recall, min_bands, threads, progress: as for `Index.query_many`.
        **options: the input options of `lshdb.build`.

    Raises:
        InputError: a row is bad.
        OptionError: an option is out of range, or does not suit the source or `against`.

    Example:
        >>> lshdb.duplicated(["Acme Ltd", "Holt Co", "ACME Ltd."]).tolist()
        [False, False, True]
    """
    request = Request(
        threshold=threshold,
        measure=measure,
        method=method,
        recall=recall,
        min_bands=min_bands,
        threads=threads,
    )
    parameters = RequestedParameters(None, None, None, None, shingle, strip_accents, keep_symbols)
    comparison = Comparison(kind, metric, parameters, request, against, Workspace.of(memory))
    with bar_if(progress) as bar:
        verdict = find_duplicates(source, comparison, input_options(options), bar)
    log_readings(verdict.readings)
    is_duplicate = np.zeros(verdict.rows, np.bool_)
    is_duplicate[[each.row - 1 for each in verdict.dropped]] = True
    return is_duplicate


def clean(
    files: PathName | Iterable[PathName],
    output: PathName,
    threshold: float = DUPLICATE_THRESHOLD,
    against: PathName | Lookups | None = None,
    *,
    kind: str | None = None,
    metric: str | None = None,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    measure: str | None = None,
    method: str = DEFAULT_METHOD,
    recall: float = DEFAULT_RECALL,
    min_bands: MinBands = None,
    threads: int | None = None,
    memory: Size = None,
    progress: bool = False,
    **options: Unpack[InputKeywords],
) -> Cleaned:
    """Copy files without the rows that `duplicated` finds, in their order and their format.

    The rows of a text format stay byte for byte, and Parquet keeps its schema. The other arguments
    and the errors are those of `duplicated`.

    Args:
        files: a file, a folder, several of them, or "-" for standard input.
        output: the file to write, or for a folder or several files a new folder. It appears whole
            or not at all, and must not be an input.

    Example:
        >>> from pathlib import Path
        >>> written = Path("firms.txt").write_text("Acme Ltd\\nHolt Co\\nACME Ltd.\\n")
        >>> lshdb.clean("firms.txt", "unique.txt").dropped
        [DroppedRow(row=3, duplicate_of=1, score=1.0)]
    """
    request = Request(
        threshold=threshold,
        measure=measure,
        method=method,
        recall=recall,
        min_bands=min_bands,
        threads=threads,
    )
    parameters = RequestedParameters(None, None, None, None, shingle, strip_accents, keep_symbols)
    paths, (target,), reading = _paths(files), _paths([output]), input_options(options)
    workspace = Workspace.of(memory, beside=target)
    comparison = Comparison(kind, metric, parameters, request, against, workspace)
    cleaned_files.check_output(paths, target)
    with cleaned_files.rereadable(paths, workspace) as names, bar_if(progress) as bar:
        paths = Paths(names)
        if not cleaned_files.gives_a_folder(paths):
            cleaned_files.check_format(paths[0], target)
        states = cleaned_files.states_of(paths)
        verdict = find_duplicates(paths, comparison, reading, bar)
        bar("Writing", 0, None)
        cleaned_files.write_cleaned(paths, target, verdict, states)
    log_readings([cleaned_files.with_names(each, names) for each in verdict.readings])
    return Cleaned(verdict.rows, verdict.dropped, sum(each.skipped for each in verdict.readings))


def _paths(given: Any) -> list[str]:
    is_many = isinstance(given, list | tuple | Iterator)
    paths = list(given) if is_many else [given]
    if not paths or not all(isinstance(each, str | os.PathLike) and each for each in paths):
        raise OptionError(
            "clean copies files, so it needs paths; for other sources, use duplicated"
        )
    return list(map(os.fsdecode, paths))

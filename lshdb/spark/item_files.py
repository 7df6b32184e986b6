"""The files and folders that a build reads as texts or vectors, as a table of keys and items.

Spark itself reads Parquet and JSON Lines that have keys, since it can split those. Any other file
is read whole on an executor, by the reader that builds an index.
"""

import json
import posixpath
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from py4j.protocol import Py4JError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

from lshdb import readers
from lshdb.arrays import NameColumn
from lshdb.errors import Error, InputError
from lshdb.progress import silent
from lshdb.readers import Cells, InputOptions
from lshdb.spark.batches import Batches
from lshdb.spark.counters import MOST_WARNINGS, Counters
from lshdb.spark.file_system import first_bytes, folder_path, plain_path
from lshdb.spark.plan import Plan
from lshdb.spark.sources import Source, column_named, loaded, no_data
from lshdb.workspace import Workspace

_HEAD_BYTES = 2**20
_VALUES_AT_ONCE = 1 << 14


class _Files(NamedTuple):
    """How the files of an input are read."""

    plan: Plan
    options: InputOptions
    path: str
    root: str  # what comes before a file's name, in its path within its file system
    are_documents: bool

    def name_of(self, uri: str) -> str:
        return plain_path(uri).removeprefix(self.root).lstrip("/")


def read_items(spark: SparkSession, path: str, plan: Plan, options: InputOptions) -> Source:
    options.refuse(f"{plan.kind.unit}s", *readers.WEIGHT_OPTIONS)
    reader = spark.read.format("binaryFile").option("recursiveFileLookup", "true")
    whole = loaded(reader, path)
    if not (uris := sorted(whole.inputFiles(), key=plain_path)):
        raise no_data(path)
    folder, warning = folder_path(spark, path), ""
    files = _Files(plan, options, path, folder or "", are_documents=False)
    if folder is not None:
        uris, files, warning = _parts_of_folder(spark, uris, files)
        if not files.are_documents:
            whole = reader.load(list(map(_literal, uris)))
    elif options.input_format == "document":
        parent = posixpath.commonpath([posixpath.dirname(plain_path(uri)) for uri in uris])
        files = files._replace(root=parent, are_documents=True)
    source = None if files.are_documents else _read_by_spark(spark, uris, files)
    source = source or _read_whole(whole.select("_metadata.file_path", "content"), len(uris), files)
    return source._replace(warnings=[*[f"{path}: {warning}"] * bool(warning), *source.warnings])


def _parts_of_folder(
    spark: SparkSession, uris: list[str], files: _Files
) -> tuple[list[str], _Files, str]:
    """Return the files to read in a folder, how to read them, and any warning."""
    by_name = {files.name_of(uri): uri for uri in uris}
    with TemporaryDirectory() as scratch:

        def local(name: str) -> str:
            start = Path(scratch, "start" + "".join(Path(name).suffixes))
            start.write_bytes(first_bytes(spark, by_name[name], _HEAD_BYTES))
            return str(start)

        parts, options, warning = readers.list_folder(
            files.path, list(by_name), local, files.options, files.plan.kind.has_shingles
        )
    chosen = uris if parts is None else [by_name[name] for name in parts]
    return chosen, files._replace(options=options, are_documents=parts is None), warning


def _read_by_spark(spark: SparkSession, uris: list[str], files: _Files) -> Source | None:
    """Return Parquet, or texts in JSON Lines, if they have keys and no option needs our reader."""
    options, are_texts = files.options, files.plan.kind.has_shingles
    if options.skip_bad_rows or any(
        getattr(options, name) is not None for name in readers.TEXT_OPTIONS
    ):
        return None
    table: DataFrame | None
    reader, paths = spark.read, list(map(_literal, uris))
    if files.root:
        reader = reader.option("basePath", files.path)
    if options.input_format in ("auto", "parquet") and _is_parquet(spark, uris[0]):
        table = reader.parquet(*paths)
        top = table.limit(readers.SAMPLE_LINES).toArrow()
        cells = Cells.PROSE if are_texts else Cells.NUMBERS
        roles = readers.sample_roles(top, files.path, options, cells, uris[0])
    elif (
        are_texts
        and options.input_format in ("auto", "jsonl")
        and (head := _json_lines(spark, paths[0]))
    ):
        # Spark sorts the fields by name, so only the lines themselves show their order.
        roles = readers.sample_roles(head, files.name_of(uris[0]), options, Cells.PROSE)
        table = None
        with suppress(Py4JError, PySparkException):  # our own reader will name the bad line
            table = reader.json(paths, mode="FAILFAST") if roles.key else None
    else:
        return None
    if table is None or roles.key is None:
        return None
    key, *values = (column_named(table, name) for name in (roles.key, *roles.values))
    table = table.select(key, *[sql.concat_ws(" ", *values)] if are_texts else values)
    return Source(
        table, roles.reading.description, Counters(spark.sparkContext), roles.reading.warnings
    )


def _is_parquet(spark: SparkSession, uri: str) -> bool:
    start = first_bytes(spark, uri, 2**12)
    return start.startswith(readers.PARQUET_MAGIC) and b"\0" in start


def _json_lines(spark: SparkSession, path: str) -> bytes | None:
    """Return the first lines of a file, if there are several and each is a JSON object."""
    rows = spark.read.text(path).select(sql.col("value").cast("binary")).take(readers.SAMPLE_LINES)
    lines = [bytes(line) for (line,) in rows if line.strip()]
    with suppress(ValueError, RecursionError):
        if len(lines) > 1 and all(isinstance(json.loads(line), dict) for line in lines):
            return b"\n".join([*lines, b""])
    return None


def _literal(uri: str) -> str:
    """Return a file's URI as a path that Spark does not take for a pattern."""
    return "".join(f"\\{letter}" if letter in "*?[]{}\\" else letter for letter in unquote(uri))


def _read_whole(whole: DataFrame, count: int, files: _Files) -> Source:
    """Read each file whole. Rows without keys are numbered on from one file to the next."""
    counters = Counters(whole.sparkSession.sparkContext)
    description, is_numbered = "one text a file", False
    schema = "file string, description string, is_numbered boolean, rows long"
    accounts = whole.mapInArrow(partial(_accounts, files), schema)
    if not files.are_documents:
        if (first := accounts.head()) is None:
            raise no_data(files.path)
        description, is_numbered = first.description, first.is_numbered
    before = dict[str, int]()
    if is_numbered and count > 1:
        rows = sorted((plain_path(row.file), row.rows) for row in accounts.collect())
        starts = accumulate((each for _, each in rows), initial=0)
        before = {name: start for (name, _), start in zip(rows, starts, strict=False)}
    item = "string" if files.plan.kind.has_shingles else "array<float>"
    read = partial(_rows, files, is_numbered, before, counters)
    return Source(whole.mapInArrow(read, f"key string, item {item}"), description, counters)


def _accounts(files: _Files, whole: Batches) -> Iterator[pa.RecordBatch]:
    for uri, items in _read(files, whole):
        [reading] = items.readings
        account = uri, reading.description, items.numbered, reading.rows + reading.skipped
        yield pa.record_batch(
            [[value] for value in account], ["file", "description", "is_numbered", "rows"]
        )


def _rows(
    files: _Files, is_numbered: bool, before: dict[str, int], counters: Counters, whole: Batches
) -> Iterator[pa.RecordBatch]:
    skipped, warnings = 0, dict[str, None]()
    for uri, items in _read(files, whole):
        if items.numbered != is_numbered:
            raise InputError(
                f"{files.name_of(uri)}: some files have keys and some have none; give a key to "
                "all, or number the rows with --key-column none"
            )
        skipped += items.readings[0].skipped
        warnings |= dict.fromkeys(items.readings[0].warnings[:MOST_WARNINGS])
        for names, values in items.contents.rows(_VALUES_AT_ONCE):
            keys = pa.array(names.tolist(), pa.string())
            if start := before.get(plain_path(uri)):
                keys = pc.add(keys.cast(pa.int64()), start).cast(pa.string())
            yield pa.record_batch({"key": keys, "item": _as_arrow(values)})
    counters.report(skipped=skipped, warnings=list(warnings)[:MOST_WARNINGS])


def _as_arrow(values: Any) -> pa.Array:
    if isinstance(values, NameColumn):
        return pa.array(values.tolist(), pa.string())
    offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
    return pa.ListArray.from_arrays(offsets, values.ravel())


def _read(files: _Files, whole: Batches) -> Iterator[tuple[str, Any]]:
    """Yield the URI and the items of each file, or of each batch of files that are documents.

    The reader gets a copy under the same name, which may tell it a format or a partition.
    """
    options = replace(files.options, workspace=Workspace(files.plan.memory))
    if files.are_documents:
        options = replace(options, input_format="document")
    reader = files.plan.kind.reader(files.plan.settings, options, silent)
    for batch in filter(len, whole):
        for some in (
            [batch] if files.are_documents else (batch[at : at + 1] for at in range(len(batch)))
        ):
            with TemporaryDirectory() as scratch:
                for uri, content in zip(*some.columns, strict=True):
                    copy = Path(scratch, files.name_of(uri.as_py()))
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    copy.write_bytes(content.as_buffer())
                shown = files.path.rstrip("/") if files.root else ""
                try:
                    items = reader.items_to_match(Path(scratch) if files.are_documents else copy)
                except Error as error:
                    if files.root and isinstance(error, readers.NoDataError):
                        continue  # a part of a folder may have only a header
                    raise InputError(str(error).replace(scratch, shown)) from None
                [reading] = items.readings
                warnings = [text.replace(scratch, shown) for text in reading.warnings]
                yield uri.as_py(), items._replace(readings=[reading._replace(warnings=warnings)])

"""A file, a folder or a pattern of text, CSV or Parquet, as a DataFrame of edges."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sql

from lshdb import readers
from lshdb.errors import InputError, MissingFileError
from lshdb.kinds import KINDS
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.readers import NO_OPTIONS, Cells, InputOptions
from lshdb.settings import DEFAULT_KIND, one_of
from lshdb.spark.counters import Counters
from lshdb.spark.plan import input_formats
from lshdb.spark.session import share_python
from lshdb.spark.text import EDGES_SCHEMA, Layout, edges_of_lines

_HEAD_LINES = 2 * readers.SAMPLE_LINES  # with room for comments


class Source(NamedTuple):
    edges: DataFrame
    description: str
    counters: Counters  # `skipped` rows and `warnings`, once a job has read the edges
    warnings: Sequence[str] = ()  # those that are known at once


def read_source(
    spark: SparkSession, path: str, kind: str = DEFAULT_KIND, options: InputOptions = NO_OPTIONS
) -> Source:
    one_of("--input-format", options.input_format, ["auto", *input_formats()])
    share_python(spark.sparkContext)
    counters = Counters(spark.sparkContext)
    lines = _lines(spark, path)
    name, head = _head(lines, path)
    is_parquet = options.input_format == "parquet" or (
        options.input_format == "auto" and head.startswith(readers.PARQUET_MAGIC) and b"\0" in head
    )
    if KINDS[kind].has_shingles:
        return _texts(spark, path, options, counters, name, None if is_parquet else head)
    if is_parquet:
        return _parquet_edges(spark.read.parquet(path), path, kind, options, counters, name)
    if b"\0" in head:
        raise InputError(
            f"{name} is not text that Spark can split; give Parquet, or UTF-8 text that is plain "
            "or named .gz or .bz2"
        )
    # Every part is read in the format that the first file's name stands for, if there is one.
    for each in readers.FORMATS.values():
        named = re.sub(r"\.(gz|bz2)$", "", name.lower()).endswith(each.suffixes)
        if named and each.splittable and options.input_format == "auto":
            options = replace(options, input_format=each.name)
    sample = readers.read_excerpt(head, name, VARIANTS[kind], options, at_top=True)
    chosen = readers.FORMATS.get(options.input_format)
    by_line = chosen is not None and chosen.keyed_by_line
    lines = _with_lines_before(lines) if by_line else lines.withColumn("lines_before", sql.lit(0))
    layout = Layout(kind, options, head, sample.readings[0], len(sample.rows), by_line)
    read = partial(edges_of_lines, layout, counters)
    return Source(lines.mapInArrow(read, EDGES_SCHEMA), layout.reading.description, counters)


def _lines(spark: SparkSession, path: str) -> DataFrame:
    try:
        text = spark.read.text(path)
    except AnalysisException as error:
        if error.getCondition() != "PATH_NOT_FOUND":
            raise
        raise MissingFileError(f"the input {path} does not exist; check the path") from None
    return text.select(
        sql.col("_metadata.file_path").alias("file"),
        sql.col("_metadata.file_block_start").alias("split"),
        sql.col("value").cast("binary").alias("line"),
    )


def _head(lines: DataFrame, path: str) -> tuple[str, bytes]:
    """Return the name and the first lines of the file that Spark reads first."""
    rows = lines.where("split = 0").take(_HEAD_LINES)
    if not rows:
        raise InputError(f"{path} holds no data; check the path")
    head = b"".join(row.line + b"\n" for row in rows if row.file == rows[0].file)
    return rows[0].file, head


def _with_lines_before(lines: DataFrame) -> DataFrame:
    """Add to each line the number of lines before its split, in files ordered by name."""
    splits = sorted(lines.groupBy("file", "split").count().collect())
    before = accumulate((count for _, _, count in splits), initial=0)
    starts = lines.sparkSession.createDataFrame(
        [(file, split, count) for (file, split, _), count in zip(splits, before, strict=False)],
        "file string, split long, lines_before long",
    )
    return lines.join(sql.broadcast(starts), ["file", "split"])


def _texts(
    spark: SparkSession,
    path: str,
    options: InputOptions,
    counters: Counters,
    first_file: str,
    head: bytes | None,
) -> Source:
    """Read Parquet, or else JSON Lines that start with `head`."""
    options.refuse(
        "texts on Spark", "skip_bad_rows", *readers.WEIGHT_OPTIONS, *readers.TEXT_OPTIONS
    )
    if head is None:
        table = spark.read.parquet(path)
        top = table.limit(readers.SAMPLE_LINES).toArrow()
        roles = readers.sample_roles(top, path, options, Cells.PROSE, first_file)
    elif head.lstrip().startswith(b"{"):
        # Spark sorts the fields by name, so only the lines themselves show their order.
        table = spark.read.json(path, mode="FAILFAST")
        roles = readers.sample_roles(head, first_file, options, Cells.PROSE)
    else:
        raise InputError(
            f"Spark reads texts from Parquet or JSON Lines; convert {first_file} to one"
        )
    if roles.key is None:
        raise InputError(
            f"{path}: no column is named key or id, and Spark cannot number rows; add one"
        )
    text = sql.concat_ws(" ", *(_column(table, name) for name in roles.values))
    texts = table.select(_column(table, roles.key), text)
    return Source(texts, roles.reading.description, counters, roles.reading.warnings)


def _parquet_edges(
    table: DataFrame,
    path: str,
    kind: str,
    options: InputOptions,
    counters: Counters,
    first_file: str,
) -> Source:
    options.refuse("parquet", "skip_bad_rows", *readers.TEXT_OPTIONS)
    top = table.limit(readers.SAMPLE_LINES).toArrow()
    roles = readers.sample_roles(top, path, options, Cells.NAMES, first_file)
    if roles.weight is not None:
        weight = _column(table, roles.weight)
        # A float32 is compared in its own precision, in which 0.7 is not less than 0.7.
        precision = "float" if table.select(weight).dtypes[0][1] == "float" else "double"
        number = weight.try_cast(precision)
        if table.where(number.isNull() | number.isNaN()).head():
            raise InputError(
                f"{path}: a weight is not a number; correct it, or check --weight-column"
            )
        table = table.where(number >= sql.lit(options.min_weight).cast(precision))
    edges = table.select(*(_column(table, name) for name in (roles.key or "", *roles.values)))
    warnings = readers.sample_warnings(top, path, VARIANTS[kind], options, first_file)
    return Source(edges, roles.reading.description, counters, warnings)


def _column(table: DataFrame, name: str) -> Column:
    """Return the column of this name, or else the nested field of this path."""
    steps = [name] if name in table.columns else name.split(".")
    return sql.col(".".join("`" + step.replace("`", "``") + "`" for step in steps))

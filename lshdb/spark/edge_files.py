"""A file, a folder or a pattern of text, CSV or Parquet, as edges."""

import re
from dataclasses import replace
from functools import partial
from itertools import accumulate

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

from lshdb import readers
from lshdb.errors import InputError
from lshdb.kinds.sets.variants import VARIANTS
from lshdb.readers import Cells, InputOptions
from lshdb.settings import one_of
from lshdb.spark.columns import PLACE
from lshdb.spark.counters import Counters
from lshdb.spark.lines import Layout, edges_of_lines
from lshdb.spark.plan import Plan, input_formats
from lshdb.spark.sources import Source, column_named, loaded, no_data

_HEAD_LINES = 2 * readers.SAMPLE_LINES  # with room for comments


def read_edges(spark: SparkSession, path: str, plan: Plan, options: InputOptions) -> Source:
    one_of("--input-format", options.input_format, ["auto", *input_formats()])
    kind, repeats = plan.settings.kind, plan.settings.repeats
    options = replace(options, keeps_weights=repeats is not None, repeats=repeats)
    lines = _lines(spark, path)
    name, head = _head(lines, path)
    if options.input_format == "parquet" or (
        options.input_format == "auto" and head.startswith(readers.PARQUET_MAGIC) and b"\0" in head
    ):
        return _parquet_edges(spark.read.parquet(path), path, kind, options, name)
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
    counters = Counters(spark.sparkContext)
    cut = partial(edges_of_lines, layout, counters)
    return Source(lines, layout.reading.description, counters, cut=cut)


def _lines(spark: SparkSession, path: str) -> DataFrame:
    return loaded(spark.read.format("text"), path).select(
        sql.col("_metadata.file_path").alias("file"),
        sql.col("_metadata.file_block_start").alias("split"),
        sql.concat("value", sql.lit("\n")).cast("binary").alias("line"),
    )


def _head(lines: DataFrame, path: str) -> tuple[str, bytes]:
    """Return the name and the first lines of the file that Spark reads first."""
    rows = lines.where("split = 0").take(_HEAD_LINES)
    if not rows:
        raise no_data(path)
    return rows[0].file, b"".join(row.line for row in rows if row.file == rows[0].file)


def _with_lines_before(lines: DataFrame) -> DataFrame:
    """Add to each line the number of lines before its split, in files ordered by name."""
    splits = sorted(lines.groupBy("file", "split").count().collect())
    before = accumulate((count for _, _, count in splits), initial=0)
    starts = lines.sparkSession.createDataFrame(
        [(file, split, count) for (file, split, _), count in zip(splits, before, strict=False)],
        "file string, split long, lines_before long",
    )
    return lines.join(sql.broadcast(starts), ["file", "split"])


def _parquet_edges(
    table: DataFrame, path: str, kind: str, options: InputOptions, first_file: str
) -> Source:
    options.refuse("parquet", "skip_bad_rows", *readers.TEXT_OPTIONS)
    top = table.limit(readers.SAMPLE_LINES).toArrow()
    warnings = readers.sample_warnings(top, path, VARIANTS[kind], options, first_file)
    roles = readers.sample_roles(top, path, options, Cells.NAMES, first_file)
    columns = [column_named(table, name) for name in (roles.key or "", *roles.values)]
    if roles.weight is not None:
        weight = column_named(table, roles.weight)
        # A float32 is compared in its own precision, in which 0.7 is not less than 0.7.
        precision = "float" if table.select(weight).dtypes[0][1] == "float" else "double"
        number = weight.try_cast(precision)
        if table.where(number.isNull() | number.isNaN()).head():
            raise InputError(
                f"{path}: a weight is not a number; correct it, or check --weight-column"
            )
        if options.min_weight is not None:
            table = table.where(number >= sql.lit(options.min_weight).cast(precision))
        columns += [number] * options.keeps_weights
    if options.keeps_weights:
        place = sql.format_string("%s\0%020d", "_metadata.file_path", "_metadata.file_block_start")
        columns.append(place.alias(PLACE))
    counters = Counters(table.sparkSession.sparkContext)
    return Source(table.select(*columns), roles.reading.description, counters, warnings)

"""A file, a folder or a pattern of text, CSV or Parquet, as a DataFrame of edges."""

from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

from lshdb.errors import InputError, MissingFileError
from lshdb.readers.binary import PARQUET_MAGIC
from lshdb.readers.column_names import named_edge_columns
from lshdb.readers.delimited.edge_layout import edge_columns
from lshdb.readers.options import NO_OPTIONS, TEXT_OPTIONS, InputOptions
from lshdb.readers.report import Report
from lshdb.readers.text import SAMPLE_LINES
from lshdb.settings import one_of
from lshdb.spark.counters import Counters
from lshdb.spark.session import share_python
from lshdb.spark.text import EDGES_SCHEMA, Layout, edges_of_lines, parse

_FORMATS = ("auto", "table", "lists", "baskets", "jsonl", "mtx", "parquet")
_HEAD_LINES = 2 * SAMPLE_LINES  # with room for comments


class Source(NamedTuple):
    edges: DataFrame
    description: str
    counters: Counters  # `skipped` rows and `warnings`, once a job has read the edges


def read_source(
    spark: SparkSession, path: str, kind: str = "graph", options: InputOptions = NO_OPTIONS
) -> Source:
    one_of("--input-format", options.input_format, _FORMATS)
    share_python(spark.sparkContext)
    counters = Counters(spark.sparkContext)
    lines = _lines(spark, path)
    name, head = _head(lines, path)
    if options.input_format == "parquet" or (
        options.input_format == "auto" and head.startswith(PARQUET_MAGIC) and b"\0" in head
    ):
        return Source(*_parquet(spark, path, options), counters)
    if b"\0" in head:
        raise InputError(
            f"{name} is not text that Spark can split; give Parquet, or UTF-8 text that is plain "
            "or named .gz or .bz2"
        )
    if options.input_format == "auto" and name.lower().endswith((".mtx", ".mtx.gz", ".mtx.bz2")):
        options = replace(options, input_format="mtx")
    sample = parse(head, name, kind, options, numbered=True)
    if options.input_format == "baskets":
        lines = _with_lines_before(lines)
    else:
        lines = lines.withColumn("lines_before", sql.lit(0))
    read = partial(edges_of_lines, Layout(kind, options, head, sample), counters)
    return Source(lines.mapInArrow(read, EDGES_SCHEMA), sample.readings[0].description, counters)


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
    """The name and the first lines of the file that Spark reads first."""
    rows = lines.where("split = 0").take(_HEAD_LINES)
    if not rows:
        raise InputError(f"{path} holds no data; check the path")
    head = b"".join(row.line + b"\n" for row in rows if row.file == rows[0].file)
    return rows[0].file, head


def _with_lines_before(lines: DataFrame) -> DataFrame:
    """Baskets are named by their line, counted through the files in the order of their names."""
    splits = sorted(lines.groupBy("file", "split").count().collect())
    before = accumulate((count for _, _, count in splits), initial=0)
    starts = lines.sparkSession.createDataFrame(
        [(file, split, count) for (file, split, _), count in zip(splits, before, strict=False)],
        "file string, split long, lines_before long",
    )
    return lines.join(sql.broadcast(starts), ["file", "split"])


def _parquet(spark: SparkSession, path: str, options: InputOptions) -> tuple[DataFrame, str]:
    options.refuse("parquet", "skip_bad_rows", *TEXT_OPTIONS)
    table = spark.read.parquet(path)
    names = table.columns
    if len(names) < 2 or (len(names) > 2 and not (options.columns or named_edge_columns(names))):
        raise InputError(
            f"{path} has the columns {', '.join(names)}; name an edge's two ends with --columns"
        )
    columns = edge_columns(options, names, len(names))
    edges = table.select(*(table[place] for place in columns))
    used = Report("", options).describe_columns(columns, names, len(names))
    return edges, f"parquet, {used}"

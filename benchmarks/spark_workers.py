"""Spark jobs that run in a process of their own, under this version or the last release."""

import io
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any

from pyspark.ml.feature import CountVectorizer, MinHashLSH
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

import lshdb
import lshdb.spark
from lshdb.cli import main
from lshdb.spark.session import local_options

ML_TABLES = 5


@contextmanager
def session() -> Iterator[tuple[SparkSession, Path]]:
    """Yield a session on two cores, and a folder for scratch that holds its event log."""
    with tempfile.TemporaryDirectory() as scratch:
        # Spark's workers must import the version that this process has, not the one in its folder.
        os.environ["PYTHONPATH"] = str(Path(lshdb.__file__).parents[1])
        os.chdir(scratch)
        options = local_options() | {
            "spark.eventLog.enabled": "true",
            "spark.eventLog.dir": Path(scratch).as_uri(),
            "spark.eventLog.compress": "false",
            "spark.eventLog.rolling.enabled": "false",
        }
        with (
            SparkSession.builder.master("local[2]").config(map=dict(options)).getOrCreate() as spark
        ):
            yield spark, Path(scratch)


def commands(warm_up: str, output: str, jobs: list[list[str]]) -> list[dict[str, Any]]:
    """Time `lshdb spark` commands from input to Parquet, after one that compiles and warms up.

    Each job is a command, its input and its options. Job n writes to the folder `output`/n.
    """
    with session() as (spark, scratch):
        _command("neighbors", warm_up, str(scratch / "warm"))
        log, results = scratch / f"{spark.sparkContext.applicationId}.inprogress", []
        for number, (command, source, *options) in enumerate(jobs):
            start = time.time()
            said = _command(command, source, f"{output}/{number}", "--overwrite", *options)
            seconds = time.time() - start
            spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()  # the log lags behind
            tasks, written, read = map(sum, zip(*_tasks_since(log, start), strict=True))
            results.append(
                {"seconds": seconds, "tasks": tasks, "written": written, "read": read, "said": said}
            )
        return results


def _command(*arguments: str) -> str:
    sys.argv = ["lshdb", "spark", *arguments]
    with redirect_stderr(io.StringIO()) as said, suppress(SystemExit):
        main()
    if "Wrote" not in said.getvalue():
        raise RuntimeError(said.getvalue())
    return said.getvalue()


def _tasks_since(log: Path, start: float) -> Iterator[tuple[float, int, int]]:
    """Yield the seconds of each task since `start`, and the bytes of shuffle it wrote and read."""
    with log.open() as lines:
        ends = (
            json.loads(line) for line in lines if line.startswith('{"Event":"SparkListenerTaskEnd"')
        )
        for event in ends:
            launched, finished = (event["Task Info"][f"{at} Time"] for at in ("Launch", "Finish"))
            if launched >= start * 1000 and (metrics := event.get("Task Metrics")):
                read = metrics["Shuffle Read Metrics"]
                yield (
                    (finished - launched) / 1000,
                    metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"],
                    read["Local Bytes Read"] + read["Remote Bytes Read"],
                )


def timed_pairs(tool: str, threshold: float, paths: list[str]) -> list[tuple[float, list[Any]]]:
    """Return, for each Parquet file of edges, the seconds from cached edges to pairs, and those."""
    job, results = {"lshdb": lshdb.spark.pairs, "Spark ML": _spark_ml_pairs}[tool], []
    with session() as (spark, _):
        for path in paths:
            edges = spark.read.parquet(path).cache()
            edges.count()
            start = time.perf_counter()
            found = job(edges, threshold).cache()
            found.count()
            results.append((time.perf_counter() - start, found.select("left", "right").collect()))
            spark.catalog.clearCache()
    return results


def _spark_ml_pairs(edges: DataFrame, threshold: float) -> DataFrame:
    """Find the same pairs with Spark ML, caching its vectors and hashes as its guide advises."""
    edges = edges.toDF("key", "member").where("key != member")
    both_ways = edges.union(edges.select("member", "key"))
    sets = both_ways.groupBy("key").agg(sql.collect_set("member").alias("members")).cache()
    vectorizer = CountVectorizer(inputCol="members", outputCol="vector", binary=True)
    vectors = vectorizer.fit(sets).transform(sets).select("key", "vector")
    lsh = MinHashLSH(inputCol="vector", outputCol="hashes", numHashTables=ML_TABLES, seed=1)
    model = lsh.fit(vectors)
    hashed = model.transform(vectors).repartition(2).cache()
    # Spark ML's threshold is a distance, and excludes pairs at exactly that distance.
    joined = model.approxSimilarityJoin(hashed, hashed, 1 - threshold + 1e-9)
    found = joined.select(
        sql.col("datasetA.key").alias("left"), sql.col("datasetB.key").alias("right")
    )
    return found.where(sql.col("left") < sql.col("right"))

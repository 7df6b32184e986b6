"""Files as the driver sees them, through whatever file system Spark would use for a path."""

from typing import Any
from urllib.parse import unquote, urlsplit

from pyspark.sql import SparkSession


def hadoop_path(spark: SparkSession, text: str) -> tuple[Any, Any]:
    """Return the file system for a path, and the fully qualified path."""
    java: Any = spark.sparkContext._jvm
    path = java.org.apache.hadoop.fs.Path(text)
    files = path.getFileSystem(spark.sparkContext._jsc.hadoopConfiguration())
    return files, files.makeQualified(path)


def folder_path(spark: SparkSession, text: str) -> str | None:
    """Return the path within its file system of a folder, or None for a file or a pattern."""
    files, path = hadoop_path(spark, text)
    return str(path.toUri().getPath()).rstrip("/") if files.isDirectory(path) else None


def plain_path(uri: str) -> str:
    """Return the path within its file system of a file that Spark has listed."""
    return unquote(urlsplit(uri).path)


def first_bytes(spark: SparkSession, uri: str, count: int) -> bytes:
    """Return the start of a file that Spark has listed."""
    files, path = hadoop_path(spark, unquote(uri))
    stream = files.open(path)
    try:
        return bytes(stream.readNBytes(count))
    finally:
        stream.close()

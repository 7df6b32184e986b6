"""What the readers of a job's input have in common."""

from collections.abc import Sequence
from typing import NamedTuple

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, DataFrameReader
from pyspark.sql import functions as sql

from lshdb.errors import InputError, MissingFileError
from lshdb.spark.counters import Counters
from lshdb.spark.tasks import Cutter


class Source(NamedTuple):
    """A job's input: a table such as a user could give, or rows that `cut` turns into one."""

    table: DataFrame
    description: str
    counters: Counters  # `skipped` rows and `warnings`, once a job has read the table
    warnings: Sequence[str] = ()  # those that are known at once
    cut: Cutter | None = None


def loaded(reader: DataFrameReader, path: str) -> DataFrame:
    try:
        return reader.load(path)
    except AnalysisException as error:
        if error.getCondition() != "PATH_NOT_FOUND":
            raise
        raise MissingFileError(f"the input {path} does not exist; check the path") from None


def no_data(path: str) -> InputError:
    return InputError(f"{path} holds no data; check the path")


def column_named(table: DataFrame, name: str) -> Column:
    """Return the column of this name, or else the nested field of this path."""
    steps = [name] if name in table.columns else name.split(".")
    return sql.col(".".join("`" + step.replace("`", "``") + "`" for step in steps))

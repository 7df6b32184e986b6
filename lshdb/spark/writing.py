"""Writing a job's records as a folder of Parquet or CSV parts."""

import re

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import regexp_replace

from lshdb.errors import IndexExistsError
from lshdb.keys import FORMULA
from lshdb.spark.file_system import hadoop_path

_WRITTEN_BY_SPARK = re.compile(r"part-\d+-.*|_SUCCESS|_temporary|\..*\.crc")
# These options follow RFC 4180. By default Spark escapes quotes with a backslash and trims keys.
_CSV_OPTIONS = {
    "header": "true",
    "escape": '"',
    "ignoreLeadingWhiteSpace": "false",
    "ignoreTrailingWhiteSpace": "false",
}


def check_output(spark: SparkSession, output: str, source: str, overwrite: bool) -> None:
    """Check the output folder before the job starts.

    Raise `IndexExistsError` if Spark would refuse the folder at the end of the job, or if
    overwriting it would delete the input or a file that no job wrote.
    """
    files, folder = hadoop_path(spark, output)
    if not files.exists(folder):
        return
    if not overwrite:
        raise IndexExistsError(f"{output} exists; choose another name, or give --overwrite")
    if f"{hadoop_path(spark, source)[1]}/".startswith(f"{folder}/"):
        raise IndexExistsError(f"{output} holds the input; write somewhere else")
    for entry in files.listStatus(folder):
        if not _WRITTEN_BY_SPARK.fullmatch(name := entry.getPath().getName()):
            raise IndexExistsError(
                f"overwriting {output} would delete {name}, which no job wrote; choose another name"
            )


def write(records: DataFrame, output: str, output_format: str, overwrite: bool) -> None:
    options = {}
    if output_format == "csv":
        options = _CSV_OPTIONS
        keys = [name for name, type_name in records.dtypes if type_name == "string"]
        records = records.withColumns({name: regexp_replace(name, FORMULA, "'") for name in keys})
    writer = records.write.format(output_format).options(**options)
    writer.mode("overwrite" if overwrite else "error").save(output)

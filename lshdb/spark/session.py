"""Finding PySpark and Java, starting Spark, and shortening its failures to a line or two."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any, cast

from lshdb.errors import InputError, MissingDependencyError, OptionError, SparkJobError
from lshdb.keys import quote
from lshdb.resources import free_memory, physical_memory

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_CAUSE = re.compile(r"^(?:Caused by: |: |\s*)[\w.$]*(?:Error|Exception): (.+)$", re.MULTILINE)
# This matches lshdb's own error about bad input, as it appears in the trace from an executor.
_REFUSAL = re.compile(r"lshdb\.errors\.(?:Input|Option)\w*Error: (.+)")
_LONGEST_CAUSE = 300  # characters
_WORKER_BYTES = 400 * 10**6  # of a Python worker with its libraries and a compiled kernel
_USUAL_TASK_BYTES = 10**9


def require_spark() -> None:
    if missing := [name for name in ("pyspark", "pyarrow", "pandas") if find_spec(name) is None]:
        raise MissingDependencyError(
            f"Spark jobs need {' and '.join(missing)}; install the extra lshdb[spark], or run: "
            f"pip install {' '.join(missing)}"
        )
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=Path(home, "bin") if home else None)
    if java is None and not _submitted():
        raise MissingDependencyError(
            f"Spark needs Java, and there is none {'in JAVA_HOME' if home else 'on the PATH'}; "
            "install Java 17 or 21 (Debian: apt install default-jre-headless), or set JAVA_HOME"
        )


def share_python(context: "SparkContext") -> None:
    """Have local workers run the driver's Python. Spark's default, python3, may lack lshdb."""
    if str(context.master).startswith("local") and "PYSPARK_PYTHON" not in os.environ:
        context.pythonExec = sys.executable


def task_memory(context: "SparkContext") -> int:
    """Return the default budget of one task, from the memory that its executor allows Python."""
    if re.fullmatch(r"local(\[.*\])?", str(context.master)):
        return int(min(physical_memory()[0] // 2, free_memory())) // context.defaultParallelism
    options, java = context.getConf(), cast(Any, context._jvm)
    cores_per_task = int(options.get("spark.task.cpus", "1"))
    tasks = int(options.get("spark.executor.cores", "1")) // cores_per_task
    for name in ("spark.executor.pyspark.memory", "spark.executor.memoryOverhead"):
        if size := options.get(name):
            size += "m" * size.isdecimal()  # a bare number means mebibytes
            allowed = java.org.apache.spark.network.util.JavaUtils.byteStringAsBytes(size)
            share = int(allowed) // max(tasks, 1)
            return max(share - _WORKER_BYTES, share // 4)
    return _USUAL_TASK_BYTES


def _submitted() -> bool:
    """Return whether spark-submit started this process, and so has chosen the master."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


@contextmanager
def short_failures() -> Iterator[None]:
    """Turn Spark's failures in this block into lshdb errors that state the root cause.

    A `SparkJobError` keeps Spark's full trace in its `__cause__`.
    """
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JError, PySparkException) as error:
        text = str(error).strip()
        if refusal := _REFUSAL.search(text):
            raise InputError(refusal[1]) from None
        cause = (_CAUSE.findall(text) or [text.partition("\n")[0]])[-1][:_LONGEST_CAUSE]
        remedy = (
            "install lshdb[spark] on every executor, or ship an environment with --archives"
            if "No module named" in cause
            else "correct that and run the job again"
        )
        raise SparkJobError(f"Spark failed: {cause.rstrip('.')}; {remedy}") from error


@contextmanager
def own_session(master: str | None) -> "Iterator[SparkSession]":
    """Yield a session for one command, and stop it afterwards unless it was already running."""
    require_spark()
    from pyspark.sql import SparkSession

    running = SparkSession.getActiveSession()
    with short_failures():
        spark = running or _start(master)
        try:
            yield spark
        finally:
            if running is None:
                spark.stop()


def local_options() -> dict[str, str]:
    """Return the Spark options for a job that runs on this machine alone.

    Such a job needs no port that others can reach, and needs more memory than Spark's default 1 GB.
    """
    megabytes = physical_memory()[0] // 2**20
    return {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": os.environ.get("SPARK_DRIVER_MEMORY", f"{megabytes // 4}m"),
        "spark.log.level": "OFF",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }


def _start(master: str | None) -> "SparkSession":
    from pyspark.sql import SparkSession

    builder = SparkSession.builder
    if master is None and _submitted():
        return builder.getOrCreate()
    master = master or "local[*]"
    if not master.startswith(("local", "yarn", "spark://", "k8s://")):
        raise OptionError(
            f"--master must be local[*], yarn, spark://HOST:PORT or k8s://URL, not {quote(master)}"
        )
    builder = builder.master(master).appName("lshdb")
    if not master.startswith("local"):
        return builder.getOrCreate()
    with _captured_stderr():
        return builder.config(map=dict(local_options())).getOrCreate()


@contextmanager
def _captured_stderr() -> Iterator[None]:
    """Hide Java's start-up messages, which no option turns off, unless the start fails."""
    with TemporaryFile() as log, os.fdopen(os.dup(2), "wb") as standard_error:
        os.dup2(log.fileno(), 2)
        try:
            yield
        except Exception:
            log.seek(0)
            shutil.copyfileobj(log, standard_error)
            raise
        finally:
            os.dup2(standard_error.fileno(), 2)

"""An executor's workers compile the kernels once between them, wherever the package lies."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.spark

# A locator that finds no folder is what Numba is left with if none can be written, even by root.
WORKER = """
import sys
import numpy as np
import pyarrow as pa
from numba.core import caching
from pyspark.core.files import SparkFiles
from lshdb.spark.forms import form_for
from lshdb.spark.plan import make_plan

caching.CacheImpl._locator_classes = caching.CacheImpl._locator_classes[:1]
SparkFiles.getRootDirectory = lambda: sys.argv[1]
form = form_for(make_plan(kind="sets", memory="1GB"))
items, _ = form.items(pa.record_batch([["a", "b"], ["x", "x"]], ["key", "member"]))
shard = form.shard(items)
print(*next(shard.search(np.arange(2))).keys, *next(shard.match(items)).counts)
"""


def test_two_workers_compile_once_without_a_writable_cache(spark_home, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-c", WORKER, tmp_path]
    workers = [
        subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        for _ in range(2)
    ]
    answers, notices = zip(*(worker.communicate() for worker in workers), strict=True)
    assert answers == ("1 0 2 2\n",) * 2, notices
    assert "".join(notices).count("Compiling the search") == 1
    assert list(tmp_path.glob("numba/*/batch.*.nbc"))

import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import lshdb
from lshdb.errors import MissingDependencyError
from lshdb.spark.session import own_session, require_spark


@pytest.fixture(scope="session")
def spark_home(tmp_path_factory):
    """Spark's environment: on 127.0.0.1, and with a home in which a cluster may leave its logs."""
    try:
        require_spark()
    except MissingDependencyError as missing:
        (pytest.fail if os.environ.get("LSHDB_REQUIRE_SPARK") == "1" else pytest.skip)(str(missing))
    home = tmp_path_factory.mktemp("spark-home")
    installed = Path(find_spec("pyspark").origin).parent
    for folder in ("bin", "jars", "python"):
        (home / folder).symlink_to(installed / folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_DRIVER_MEMORY", "2g")
        patch.delenv("PYSPARK_PYTHON", raising=False)
        yield home


@pytest.fixture(scope="module")
def spark(spark_home):
    with own_session("local[2]") as session:
        yield session


@pytest.fixture(scope="session")
def reference(data_file, tmp_path_factory):
    """Look up a graph by name: its file, its kind, and the exact answers of its file index."""
    folder = tmp_path_factory.mktemp("references")

    @cache
    def find(name):
        from spark_truth import GRAPHS, Reference

        if name == "follows-100k.txt":
            from benchmarks.workloads import follows

            path = folder / name
            np.savetxt(path, follows(np.random.default_rng(0), 100_000), fmt="%d")
        else:
            path = data_file(name)
        with lshdb.build(folder / f"{name}.lshdb", path, kind=GRAPHS[name]) as index:
            return Reference(folder / f"{name}.parquet", GRAPHS[name], index)

    return find

"""Jobs on a cluster of two executor processes, which these tests start, harm and stop."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from lshdb.spark.session import local_options

pytestmark = [
    pytest.mark.spark,
    pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds executors in /proc"),
]

PATIENCE_SECONDS = 300
LOOPBACK = ("0100007F", "0000000000000000FFFF00000100007F")


@pytest.fixture(scope="module")
def cluster(spark_home):
    from pyspark.sql import SparkSession

    # By default Spark would call on a dead executor for 15 seconds before it recomputes.
    options = local_options() | {"spark.shuffle.io.maxRetries": "0"}
    builder = SparkSession.builder.master("local-cluster[2,1,1536]").config(map=options)
    with pytest.MonkeyPatch.context() as patch:
        # Spark cannot tell its Scala version from the layout that pip installs.
        [library] = (spark_home / "jars").glob("scala-library-*.jar")
        patch.setenv("SPARK_SCALA_VERSION", library.stem.split("-")[2].rpartition(".")[0])
        with builder.getOrCreate() as session:
            yield session


def executors(cluster):
    """The executor processes that this cluster's own JVM has started."""
    driver = cluster.sparkContext._gateway.proc.pid
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            parent = int((process / "stat").read_text().rpartition(")")[2].split()[1])
            if parent == driver and b"ExecutorBackend" in (process / "cmdline").read_bytes():
                found.append(int(process.name))
    return sorted(found)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def wait_for_both_executors(cluster):
    status = cluster.sparkContext._jsc.sc().statusTracker()
    wait_until(lambda: len(status.getExecutorInfos()) == 3)  # the driver is one


def listening_addresses(pid):
    sockets = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(OSError):
            sockets.add(os.readlink(descriptor))
    tables = [Path(f"/proc/{pid}/net/{name}") for name in ("tcp", "tcp6")]
    rows = [row.split() for table in tables if table.exists() for row in table.open()]
    return {
        row[1].split(":")[0] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in sockets
    }


def test_two_executors_on_loopback_share_a_job(cluster, reference):
    wait_for_both_executors(cluster)
    assert reference("Wiki-Vote.txt").neighbors_recall(cluster) >= 0.95
    assert len(executors(cluster)) == 2
    for pid in [cluster.sparkContext._gateway.proc.pid, *executors(cluster)]:
        assert listening_addresses(pid) <= set(LOOPBACK)


@pytest.mark.parametrize(
    ("graph", "job", "options"),
    [
        ("follows-100k.txt", "neighbors", {}),
        ("Wiki-Vote.txt", "neighbors", {"memory": "2MB"}),
        ("ca-AstroPh.txt", "pairs", {"memory": "5MB", "bands": 4, "rows": 1}),
    ],
    ids=["one shard", "shards", "buckets"],
)
def test_recall_when_an_executor_is_killed(
    cluster, reference, record_property, graph, job, options
):
    measure = partial(getattr(reference(graph), f"{job}_recall"), **options)
    cluster.catalog.clearCache()
    wait_for_both_executors(cluster)
    context = cluster.sparkContext._jsc.sc()

    def holds_sets():
        """From here on a dead executor takes cached sets and shuffle files with it."""
        cached = context.getRDDStorageInfo()
        return len(cached) == 1 and cached[0].numCachedPartitions() == cached[0].numPartitions()

    victim = executors(cluster)[0]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(measure, cluster)
        wait_until(
            lambda: running.done() or (holds_sets() and context.statusTracker().getActiveStageIds())
        )
        assert not running.done(), running.result()
        os.kill(victim, signal.SIGKILL)
        recall = running.result()
    record_property("recall", recall)
    assert recall >= 0.95
    assert victim not in executors(cluster)

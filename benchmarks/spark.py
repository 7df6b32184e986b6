"""Spark jobs against those of the last release and Spark ML, and the growth of their shuffles."""

import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

import lshdb
from benchmarks import common, spark_workers
from benchmarks.report import Row, speedup, verdict, with_recall
from benchmarks.versions import PRESENT, RELEASE, called, last_release
from benchmarks.workloads import public, unless_absent

_SMALL = ("ca-GrQc.txt", "ca-AstroPh.txt", "musae_git_edges.csv")  # the first is for warming up
THRESHOLD = 0.5

_TOP, _PAIRS = "top 10", f"pairs at {THRESHOLD}"
_WORKS = {_TOP: ["neighbors"], _PAIRS: ["pairs", "--threshold", str(THRESHOLD)]}
_BYTES_PER_KEY = 88  # a budget of so much for each key cuts these graphs into 16 shards
# Buckets are used once the shards outnumber the bands. Few bands keep that within two cores' reach.
_ROUTINGS = {"one shard": None, "16 shards": [], "buckets": ["--bands", "8"]}
_GRAPHS = {"follows-100k": 100_000, "follows-1m": 1_000_000}

Runs = dict[tuple[str, str, str], dict[str, Any]]  # by graph, work and routing


def run_jobs(folder: Path, root: Path, cases: list[tuple[str, str, str]]) -> Runs:
    jobs = []
    for graph, work, routing in cases:
        command, *options = _WORKS[work]
        if (more := _ROUTINGS[routing]) is not None:
            options += ["--memory", str(_BYTES_PER_KEY * _GRAPHS[graph]), *more]
        jobs.append([command, str(common.source(folder, graph).resolve()), *options])
    output = folder / f"spark-{root.name}"
    (warm_up := folder / "warm-up.txt").write_text("".join(f"{n} {n // 2}\n" for n in range(10**4)))
    results = called(root, spark_workers.commands, warm_up, output, jobs)
    for number, result in enumerate(results):
        result["output"] = output / str(number)
    return dict(zip(cases, results, strict=True))


def recall_of(index: lshdb.Index, output: Path) -> float:
    queries = common.sample(index, 2000)
    found: dict[str, list[tuple[str, float]]] = {query: [] for query in queries}
    for row in pq.read_table(output, filters=[("query", "in", queries)]).to_pylist():
        found[row["query"]].append((row["key"], row["score"]))
    return common.recall(list(found.values()), index.query_many(queries, method="exact"))


def against_the_release(folder: Path, ours: Runs) -> list[Row]:
    cases = [("follows-1m", work, "one shard") for work in _WORKS]
    theirs, rows = run_jobs(folder, last_release(folder), cases), []
    with common.built(folder, "follows-1m") as index:
        for work, routing, least in (
            (_TOP, "one shard", 3),
            (_TOP, "16 shards", 1),
            (_PAIRS, "one shard", 3),
        ):
            new, old = ours["follows-1m", work, routing], theirs["follows-1m", work, "one shard"]
            row = speedup(
                f"follows-1m, {work}, {routing}", new["seconds"], RELEASE, old["seconds"], least
            )
            rows.append(
                with_recall(row, recall_of(index, new["output"]), 0.98) if work == _TOP else row
            )
    new, old = ours[cases[1]], theirs[cases[1]]
    sizes = (f"{each[way] / 1e6:,.0f} MB" for each in (new, old) for way in ("written", "read"))
    measured = "{} written and {} read; {release} {} and {}".format(*sizes, release=RELEASE)
    is_met = 10 * new["written"] <= old["written"]
    return [*rows, (f"follows-1m, {_PAIRS}: shuffle", measured, "a tenth", verdict(is_met))]


def growth(ours: Runs, work: str, routing: str) -> Row:
    small, large = (ours[graph, work, routing] for graph in _GRAPHS)
    factor = large["written"] / small["written"]
    accounts = (
        f"{each['written'] / 1e6:,.0f} MB, {each['tasks']:.0f} task-seconds, "
        + "".join(re.findall(r"Searched (.*?):", each["said"]))
        for each in (small, large)
    )
    measured = f"{factor:.1f}x: from {' to '.join(accounts)}"
    return (
        f"Shuffle at ten times the keys: {work}, {routing}",
        measured,
        "<= 13x",
        verdict(factor <= 13),
    )


def small_graphs(folder: Path) -> list[Row]:
    """Time pairs from cached edges, after a smaller graph has warmed up each tool twice."""
    paths, true = [], []
    for name in (_SMALL[0], *_SMALL):
        with lshdb.build(":memory:", public(name)) as index:
            true.append({frozenset(pair[:2]) for pair in index.pairs(THRESHOLD, method="exact")})
            paths.append(str((folder / f"{name}.parquet").resolve()))
            pq.write_table(pa.table(list(zip(*index.export(), strict=True)), ["a", "b"]), paths[-1])
    tools = (PRESENT, "lshdb"), (last_release(folder), "lshdb"), (PRESENT, "Spark ML")
    ours, old, ml = (
        called(root, spark_workers.timed_pairs, tool, THRESHOLD, paths) for root, tool in tools
    )
    rows = []
    for at, name in enumerate(_SMALL[1:], 2):
        our_recall, ml_recall = (
            len(true[at] & {*map(frozenset, each[at][1])}) / len(true[at]) for each in (ours, ml)
        )
        peer = f"Spark ML with {spark_workers.ML_TABLES} tables at recall {ml_recall:.3f}"
        work = f"{name}, {_PAIRS}"
        rows.append(
            with_recall(speedup(work, ours[at][0], RELEASE, old[at][0], 1), our_recall, 0.95)
        )
        rows.append(speedup(work, ours[at][0], peer, ml[at][0]))
    return rows


def run(folder: Path) -> list[Row]:
    kinds = [(work, routing) for work in _WORKS for routing in _ROUTINGS]
    ours = run_jobs(folder, PRESENT, [(graph, *each) for graph in _GRAPHS for each in kinds])
    return [
        *against_the_release(folder, ours),
        *(growth(ours, *each) for each in kinds),
        *unless_absent(small_graphs, folder),
    ]

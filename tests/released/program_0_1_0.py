"""A program written against release 0.1.0, in an empty folder. It is never edited."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import lshdb
import lshdb.spark

EDGES = [("a", "x"), ("a", "y"), ("b", "x"), ("b", "y"), ("c", "y"), ("c", "z")]


def fails(error, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except lshdb.Error as failure:
        return isinstance(failure, error)
    return False


def run(line, stdin="", status=0):
    command = [sys.executable, "-m", "lshdb", *line.split()]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stdout


def searching(index):
    assert (len(index), "a" in index, "q" in index) == (6, True, False)
    assert list(index) == list(index.keys()) == ["a", "x", "y", "b", "c", "z"]
    assert index.get(key="a") == {"x", "y"}
    assert index.similarity(left="a", right="c") == 1 / 3
    assert index.query("a", 1) == [lshdb.Match(key="b", score=1.0)]
    assert index.query(key="a", k=5, method="exact", among=["c"]) == [("c", 1 / 3)]
    assert index.query("a", method="buckets", min_bands="all", exclude_neighbors=True) == [("b", 1)]
    assert index.search(item=["y", "z"], threshold=0.9, recall=0.99) == [("c", 1.0)]
    assert index.query_many(keys=["a", "b"], k=1, threads=1) == [[("b", 1.0)], [("a", 1.0)]]
    route, read, skipped, candidates, scored, miss_bound = index.explain("a", method="exact")
    assert (route, read, skipped, miss_bound) == ("exact", 0, 0, 0)
    assert candidates >= scored > 0
    assert next(index.neighbors(1)) == lshdb.Neighbor(query="a", rank=1, key="b", score=1.0)
    assert list(index.pairs(threshold=1)) == [lshdb.Pair(left="a", right="b", score=1.0)]
    assert list(index.clusters(0.6, method="exact")) == [["a", "b"], ["x", "y"]]
    matrix, keys = index.neighbors_graph(k=1, method="exact")
    assert matrix[keys.index("a"), keys.index("b")] == 1
    assert fails(KeyError, index.query, "absent")
    assert fails(lshdb.OptionError, index.query, "a", k=0)


def graphs():
    with lshdb.build(path="graph.lshdb", source=EDGES, bands=32, rows=1, seed=7) as index:
        assert isinstance(index, lshdb.Index)
        searching(index)
        with index.in_memory() as snapshot:
            assert isinstance(snapshot, lshdb.Snapshot)
            searching(snapshot)
        with index.transaction():
            changes = index.add_edges(source=[("d", "x"), ("a", "x"), ("d", "d")])
        assert changes == lshdb.Changes(added=1, unchanged=1, self_loops=1, keys_added=1)
        assert index.remove_edges([("x", "d")], columns="2,1").keys_removed == 1
        assert index.put(key="e", item=["z"]).added == index.put_many(items={"f": ["z"]}).added == 1
        assert index.delete(keys=["e", "f"]).removed == 2
        index.rebuild(bands=16, rows=2, seed=3)
        info = index.info(buckets=True)
        assert [info[name] for name in ("kind", "metric", "bands", "rows", "seed", "edges")] == [
            *("graph", "jaccard", 16, 2, 3, 6)
        ]
        assert {"bytes", "free_bytes", "format_version", "hash_scheme", "buckets"} <= set(info)
        report = index.check(repair=True)
        assert (report, report.ok) == (lshdb.CheckReport(problems=[], repaired=[]), True)
        index.backup(path="copy.lshdb", overwrite=True)
        assert lshdb.evaluate(index, sample=5, k=2, method="exact")["recall"] == 1
        trials = lshdb.tune(index, grid=[(8, 1), (16, 1)], keys=["a"])
        assert sum(trial["recommended"] for trial in trials) == 1
    assert fails(lshdb.ClosedError, len, index)
    with lshdb.open("copy.lshdb", readonly=True, timeout=1, durable=False) as copy:
        assert fails(PermissionError, copy.add_edges, EDGES)
    assert fails(FileExistsError, lshdb.create, "copy.lshdb")
    assert fails(FileNotFoundError, lshdb.open, "absent.lshdb")


def other_kinds():
    with lshdb.create(":memory:", kind="directed", threshold=0.5, key_type=int) as index:
        index.add_edges(np.array([[1, 9], [2, 9]]))
        assert index.query(1) == [(2, 1.0)]
    Path("orders.csv").write_text("item;user\ntea;ann\ntea;bob\nbad\n", encoding="cp1252")
    options = {"columns": ["user", "item"], "header": True, "delimiter": ";", "encoding": "cp1252"}
    with lshdb.build(
        ":memory:", "orders.csv", kind="sets", input_format="table", skip_bad_rows=True, **options
    ) as index:
        assert index.query("ann") == [("bob", 1.0)]
    with lshdb.build(":memory:", {"p": [0, 1], "q": [3, 5]}, kind="vectors", width=8) as index:
        assert index.query("p") == [("q", 5.0)]
        assert index.put_many(np.array([[7, 0, 2]]), key_column=1).added == 1
        assert index.get(7).dtype == np.float32
    with lshdb.build(":memory:", np.eye(2), kind="vectors", metric="cosine") as index:
        assert index.search([2, 0]) == [("1", 1.0), ("2", 0.0)]
    assert fails(ValueError, lshdb.spark.neighbors, None, k=0)


def command_line():
    text = "".join(f"{left} {right}\n" for left, right in EDGES)
    assert run("--version").startswith("lshdb ")
    run("build cli.lshdb - --kind graph --bands 32 --rows 1 --no-header -q", text)
    run("add cli.lshdb - --batch 1 --no-durable --timeout 5", "d x\n")
    run("remove cli.lshdb --key d")
    assert run("query cli.lshdb a -k 1") == "query\trank\tkey\tscore\na\t1\tb\t1.0\n"
    assert json.loads(run("query cli.lshdb --members y,z --k 1 --format json"))[0]["key"] == "c"
    assert run("neighbors cli.lshdb -k 1 --method exact --threads 1").count("\n") == 7
    assert run("pairs cli.lshdb --threshold 1 --format csv") == "left,right,score\na,b,1.0\n"
    assert run("clusters cli.lshdb --threshold 1") == "cluster\tkey\n1\ta\n1\tb\n"
    run("rebuild cli.lshdb --auto")
    run("backup cli.lshdb cli-copy.lshdb")
    run("check cli-copy.lshdb --repair")
    run("export cli.lshdb -o edges.jsonl")
    assert json.loads(Path("edges.jsonl").read_text().splitlines()[0]) == {
        "source": "a",
        "target": "x",
    }
    assert json.loads(run("info cli.lshdb --format json"))["edges"] == 6
    assert json.loads(run("evaluate cli.lshdb --sample 3 --format json"))["queries"] == 3
    assert len(json.loads(run("tune cli.lshdb --grid 8x1 --format json"))) == 1
    assert json.loads(run("curve --bands 10 --rows 5 --format json"))["metric"] == "jaccard"
    run("query cli.lshdb absent", status=1)
    run("query cli.lshdb a --method none", status=2)


graphs()
other_kinds()
command_line()
print("done")

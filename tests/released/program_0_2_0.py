"""A program that uses what release 0.2.0 added, in an empty folder. It is never edited."""

import json
import subprocess
import sys
from pathlib import Path

import lshdb

BASKETS = {"ann": ["tea", "jam"], "bob": ["tea", "jam", "egg", "ham"], "cy": ["oil"]}


def run(line):
    command = [sys.executable, "-m", "lshdb", *line.split()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def questions(index):
    for measure, score in {"jaccard": 0.5, "dice": 2 / 3, "overlap": 1, "containment": 1}.items():
        assert index.query("ann", measure=measure, method="auto") == [("bob", score)]
    assert list(index.keys(contains="BO")) == ["bob"]
    assert index.compare(left="ann", right="bob")["jaccard"] == 0.5
    assert index.recommend(key="ann", k=1, peers=5) == [lshdb.Recommendation("egg", score=0.5)]
    assert index.recommend(members=["tea", "jam", "egg"], k=1)[0].member == "ham"
    assert index.query_many(["nobody", "ann"], skip_unknown=True) == [[], [("bob", 0.5)]]
    assert list(index.match(source={"new": ["oil"]}, k=1)) == [("new", 1, "cy", 1.0)]
    assert list(index.duplicates(threshold=0.5, progress=True)) == [
        lshdb.Duplicate(key="bob", duplicate_of="ann", score=0.5)
    ]
    assert len(list(index.export())) == 7
    assert set(index.explain("ann", method="auto").estimates) == {"lsh", "exact"}


def sets():
    with lshdb.build("shop.lshdb", BASKETS, kind="sets", progress=True) as index:
        questions(index)
        questions(index.in_memory())
        index.add_edges([("cy", "tea")])
        index.compact()
        assert index.info()["pending"] == 0
    Path("ratings.csv").write_text("user,film,stars\nann,up,5\nann,it,1\n")
    options = {"kind": "sets", "weight_column": "stars", "min_weight": 4}
    with lshdb.build(":memory:", "ratings.csv", **options) as index:
        assert index.get("ann") == {"up"}
        assert index.add_edges("shop.lshdb").added == 8


def texts():
    notes = {"1": "One two three.", "2": "one, TWO, three", "3": "Four five six"}
    with lshdb.build("notes.lshdb", notes, kind="text", shingle="words:2") as index:
        assert index.search("one two three", k=5) == [("1", 1.0), ("2", 1.0)]
        assert index.put("3", "Seven eight").replaced == 1
        assert index.get("3") == "Seven eight"


def command_line():
    assert run("keys shop.lshdb --contains BO").split()[-1] == "bob"
    assert json.loads(run("compare shop.lshdb ann bob --format json"))["jaccard"] == 0.5
    assert "egg" in run("recommend shop.lshdb ann -k 1")
    assert run("dedup notes.lshdb --threshold 0.9") == "key\tduplicate_of\tscore\n2\t1\t1.0\n"
    Path("new.jsonl").write_text('{"id": "n", "text": "seven eight"}\n')
    assert run("match notes.lshdb new.jsonl") == "query\trank\tkey\tscore\nn\t1\t3\t1.0\n"


sets()
texts()
command_line()
print("done")

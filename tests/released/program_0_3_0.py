"""A program that uses what release 0.3.0 added, in an empty folder. It is never edited."""

import subprocess
import sys
from pathlib import Path

import lshdb

BASKETS = {"ann": ["tea", "jam"], "bob": ["tea", "jam", "egg", "ham"], "cy": ["tea"]}


def run(line):
    command = [sys.executable, "-m", "lshdb", *line.split()]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def attributes():
    with lshdb.build("shop.lshdb", BASKETS, kind="sets", memory="200MB") as index:
        index.annotate([{"id": "bob", "age": 30}, {"id": "cy", "age": 60}])
        index.annotate([{"id": "egg", "price": 2}], of="members")
        assert index.attributes("egg", of="members") == {"price": 2}
        found = index.query("ann", where=[("age", ">=", 50)])
        assert list(index.with_attributes(found, ["age"])) == [
            {"key": "cy", "score": 0.5, "key_age": 60}
        ]
        assert list(index.keys(where={"age": 30})) == ["bob"]


def whole_jobs():
    with lshdb.open("shop.lshdb") as index:
        assert index.similarities([("ann", "bob"), ("bob", "cy")]).tolist() == [0.5, 0.25]
        assert index.query("ann", k=1, measure="common-neighbors") == [("bob", 2)]
        assert index.recommend("ann", among_members=["ham"]) == [("ham", 0.5)]
        items = {"x": ["tea"], "y": ["oil"]}
        assert list(index.match(items, unmatched=True, one_to_one=True)) == [
            ("x", 1, "cy", 1.0),
            ("y", None, None, None),
        ]
        assert index.delete_members(["ham"]).removed == 1
    snapshot = lshdb.snapshot(BASKETS, kind="sets")
    assert [each.key for each in snapshot.neighbors(1, among=["cy"])] == ["cy", "cy"]
    assert lshdb.duplicated(["Acme Ltd", "Holt Co", "ACME ltd."]).tolist() == [False, False, True]


def weights_and_texts():
    plays = [("ann", "a", 9), ("ann", "b", 1), ("bo", "a", 3), ("bo", "a", 3)]
    with lshdb.build(":memory:", plays, kind="sets", weighted=True, repeats="sum") as index:
        assert index.get("bo") == {"a": 6}
        assert index.search({"a": 9, "b": 1}, k=2) == [("ann", 1.0), ("bo", 0.6)]
    with lshdb.build(":memory:", {"m": "Müller"}, strip_accents=True) as index:
        assert index.search("Muller") == [("m", 1.0)]


def command_line():
    shown = run("query shop.lshdb ann --where age>50 --show age")
    assert shown == "query\trank\tkey\tscore\tquery_age\tkey_age\nann\t1\tcy\t0.5\t\t60\n"
    Path("pairs.csv").write_text("left,right\nann,cy\n")
    assert run("compare shop.lshdb --pairs pairs.csv") == "left\tright\tscore\nann\tcy\t0.5\n"
    Path("notes.csv").write_text("id,text\n1,One two three\n2,one two three!\n")
    run("clean notes.csv -o unique.csv --dropped dropped.csv")
    assert Path("unique.csv").read_text() == "id,text\n1,One two three\n"
    assert Path("dropped.csv").read_text() == "row,duplicate_of,score\n2,1,1.0\n"


attributes()
whole_jobs()
weights_and_texts()
command_line()
print("done")

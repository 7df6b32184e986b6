"""How weights get into an index, change there, and come out again."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from command_line import records
from oracle import clustered_rows, dump, sql, weighted_sets_of
from scipy import sparse

import lshdb

ROWS = [("0", "1", 2.0), ("0", "2", 0.5), ("1", "2", 3.0)]
SETS = weighted_sets_of(ROWS, "directed")


def contents(index):
    return {str(key): {str(name): w for name, w in index.get(key).items()} for key in index}


def written(folder, text, name="edges.csv"):
    (folder / name).write_text(text)
    return folder / name


SOURCES = {
    "rows": lambda _: ROWS,
    "mappings": lambda _: SETS,
    "matrix": lambda _: sparse.csr_array([[0, 2, 0.5], [0, 0, 3], [0, 0, 0]]),
    "array": lambda _: np.array(ROWS, float),
    "frame": lambda _: pd.DataFrame(ROWS, columns=["source", "target", "weight"]),
    "networkx": lambda _: nx.DiGraph([(a, b, {"weight": weight}) for a, b, weight in ROWS]),
    "header": lambda folder: written(folder, "weight,source,target\n2,0,1\n.5,0,2\n3,1,2\n"),
    "no header": lambda folder: written(folder, "0 1 2\n0 2 0.5\n1 2 3\n2 0 0\n", "edges.txt"),
    "index": lambda folder: lshdb.build(folder / "other", ROWS, kind="directed", weighted=True),
}


@pytest.mark.parametrize("form", SOURCES)
def test_every_form_of_source_brings_its_weights(tmp_path, form):
    source = SOURCES[form](tmp_path)
    assert contents(lshdb.build(":memory:", source, kind="directed", weighted=True)) == SETS
    assert contents(lshdb.snapshot(source, kind="directed", weighted=True)) == SETS
    index = lshdb.create(":memory:", kind="directed", weighted=True)
    index.add(source)
    assert contents(index) == SETS


def test_an_edge_without_a_weight_weighs_one():
    index = lshdb.build(
        ":memory:", [("a", "b"), ("b", "a"), ("b", "c")], weighted=True, repeats="sum"
    )
    index.put("d", ["c"])
    assert (index.get("b"), index.get("d")) == ({"a": 2, "c": 1}, {"c": 1})


def test_a_third_column_of_times_is_not_taken_for_weights(tmp_path, caplog):
    log = written(tmp_path, "1 2 1082040961\n2 1 1082155839\n", "log.txt")
    assert lshdb.build(":memory:", log, weighted=True, repeats="sum").get("1") == {"2": 2}
    assert "column 3 holds times" in caplog.text
    assert lshdb.build(":memory:", log, weighted=True, weight_column=3).get("1")["2"] > 1e9


@pytest.mark.parametrize(("cell", "is_doubtful"), [("1,200", True), ("1,2", False)])
def test_a_comma_that_may_mark_thousands_draws_a_warning(tmp_path, caplog, cell, is_doubtful):
    source = written(tmp_path, f"source;target;weight\na;b;3\nb;c;{cell}\n")
    assert lshdb.build(":memory:", source, weighted=True).get("c") == {"b": np.float32(1.2)}
    assert ("line 3: the comma in" in caplog.text) == is_doubtful


def test_a_weight_column_may_be_named_without_its_type(tmp_path):
    source = written(
        tmp_path, "user_id:token\titem_id:token\trating:float\nu\ta\t4.5\n", "ml.inter"
    )
    index = lshdb.build(":memory:", source, kind="sets", weighted=True, weight_column="rating")
    assert index.get("u") == {"a": 4.5}


def test_later_files_are_read_by_the_weight_column_of_the_first(tmp_path, caplog):
    first = written(tmp_path, "user,film,time,rating\nu,a,9,4\nu,b,9,2\n")
    index = lshdb.build(":memory:", first, kind="sets", weighted=True, weight_column="rating")
    index.add(written(tmp_path, "rating,user,film,time\n5,u,a,9\n"))
    index.add_edges([("u", "c", 3)])
    assert index.get("u") == {"a": 5, "b": 2, "c": 3}
    index.remove_edges(written(tmp_path, "user,film,rating\nu,b,unknown\n"))
    index.remove_edges([("u", "c", 3)])
    assert index.get("u") == {"a": 5}
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("form", SOURCES)
def test_every_form_of_source_can_be_removed(tmp_path, form):
    index = lshdb.build(":memory:", [*ROWS, ("3", "0", 7)], kind="directed", weighted=True)
    index.remove_edges(SOURCES[form](tmp_path))
    assert contents(index) == {"3": {"0": 7}}


def test_an_unweighted_index_stores_no_weights(path):
    with lshdb.build(path, SOURCES["frame"](path)) as index:
        index.add_edges({"2": {"3": 9}})
        assert index.get("2") == {"0", "1", "3"}
        assert "weighted" not in index.info()
    assert sql(path, "SELECT DISTINCT length(ids) / size FROM sets") == [(4,)]
    assert not sql(path, "SELECT * FROM set_totals")


def test_one_write_can_choose_the_other_rule_for_repeats():
    index = lshdb.build(":memory:", ROWS, weighted=True, repeats="sum")
    assert index.add_edges([("1", "0", 5)]).replaced == 1
    assert (index.get("0")["1"], index.get("1")["0"]) == (7, 7)
    index.add_edges([("0", "1", 4), ("0", "2", 0)], repeats="last")
    assert index.get("0") == {"1": 4}


@pytest.mark.slow
def test_a_search_is_right_after_a_huge_weight_has_come_and_gone():
    rows = [(key, member, 1 + (key * member) % 3) for key in range(60) for member in range(4)]
    index = lshdb.build(":memory:", rows, kind="sets", weighted=True)
    for weight in (1e30, 0.1, 3e38, 0):
        index.add_edges([(key, "passing", weight) for key in range(0, 60, 2)])
        assert index.check().ok
        assert index.query(1, 3, method="exact") == index.in_memory().query(1, 3, method="exact")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("", "has no 'weight'|is not a number"),
        ("-2", "is negative"),
        ("many", "'many' is not a number"),
        ("nan", "is not a number"),
        ("inf", "beyond the range"),
        ("1e60", "beyond the range"),
    ],
)
def test_a_bad_weight_is_a_bad_row(tmp_path, cell, cause):
    source = written(tmp_path, f"source,target,weight\na,b,2\nb,c,{cell}\nc,d,1\n")
    index = lshdb.create(":memory:", weighted=True)
    with pytest.raises(lshdb.InputError, match=f"line 3.*({cause}).*skip.bad.rows"):
        index.add(source)
    assert not len(index)
    index.add(source, skip_bad_rows=True)
    assert index.get("b") == {"a": 2}


@pytest.mark.parametrize("weight", [-1, "x", None, float("nan"), 1e60])
def test_a_bad_weight_in_a_set_is_refused(weight):
    index = lshdb.build(":memory:", ROWS, weighted=True)
    for call in (index.search, lambda members: index.put("0", members)):
        with pytest.raises(lshdb.InputError, match="weight"):
            call({"1": weight})
    assert contents(index) == weighted_sets_of(ROWS)


def test_an_input_whose_weights_are_all_zero_can_be_read_without_them():
    with pytest.raises(lshdb.InputError, match="--weight-column, which may be none"):
        lshdb.build(":memory:", [("a", "b", 0)], weighted=True)
    index = lshdb.build(":memory:", [("a", "b", 0)], weighted=True, weight_column="none")
    assert index.get("a") == {"b": 1}


@pytest.mark.parametrize("others", [0, 3000])
def test_a_sum_that_float32_cannot_hold_changes_nothing(others):
    index = lshdb.build(":memory:", [("a", "b", 3e38)], weighted=True, repeats="sum")
    with pytest.raises(lshdb.InputError, match="float32"):
        index.add_edges([*((n, "c", 1) for n in range(others)), ("b", "a", 3e38)])
    assert (len(index), index.check().ok) == (2, True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "text", "weighted": True}, "graph, directed"),
        ({"repeats": "sum"}, "weighted"),
        ({"weighted": True, "repeats": "mean"}, "last"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, cause):
    with pytest.raises(lshdb.OptionError, match=cause):
        lshdb.build(":memory:", ROWS, **options)


@pytest.mark.parametrize("table", ["sets", "signatures", "buckets", "inverted", "set_totals"])
def test_a_repair_keeps_the_weights(path, table):
    rows = [(*row, 1 + place % 5) for place, row in enumerate(clustered_rows(0, 100))]
    lshdb.build(path, rows, kind="sets", weighted=True, bands=8).close()
    before = dump(path)
    sql(path, f"DELETE FROM {table} WHERE id = (SELECT max(id) FROM {table})")
    with lshdb.open(path) as index:
        assert not index.check().ok
        assert index.check(repair=True).ok
    assert dump(path) == before


@pytest.mark.parametrize(
    "change",
    [
        "DELETE FROM set_totals",
        "UPDATE set_totals SET data = CAST(x'00000042' || substr(data, 5) AS BLOB)",
        "UPDATE sets SET ids = CAST(x'000080bf' || substr(ids, 5) AS BLOB) WHERE id = 0",
        "UPDATE sets SET ids = CAST(x'00000042' || substr(ids, 5) AS BLOB) WHERE id = 0",
    ],
)
@pytest.mark.parametrize("kind", ["graph", "directed"])
def test_a_check_finds_damaged_weights(path, change, kind):
    lshdb.build(path, ROWS, kind=kind, weighted=True).close()
    sql(path, change)
    with lshdb.open(path) as index:
        assert "weight" in " ".join(index.check().problems)


@pytest.mark.slow
def test_the_commands_take_and_print_weights(cli, tmp_path):
    written(tmp_path, "user,song,plays\nu,a,3\nu,b,0.1\nv,a,1\nu,a,2\n")
    options = ["--kind", "sets", "--weighted", "--weight-column", "plays", "--repeats", "sum"]
    assert "3 weighted edges" in cli("build", "i", "edges.csv", *options).stderr
    assert json.loads(cli("get", "i", "u", "--format", "jsonl").stdout)["members"] == {
        "a": 5,
        "b": 0.1,
    }
    exported = cli("export", "i", "--format", "csv").stdout
    assert exported.split() == ["key,member,weight", "u,a,5.0", "u,b,0.1", "v,a,1.0"]
    assert "changed a weight 1 time" in cli("add", "i", "-", stdin="v a 4\n").stderr
    found = cli("query", "i", "--members", '{"a": 5}', "--shared", "--format", "csv").stdout
    assert records(found, ",")[1][-3:] == ["v", "1.0", '["a"]']
    assert "as JSON" in cli("query", "i", "--members", "{a}", status=2).stderr
    assert "--kind sets --weighted" in cli("export", "i", "-o", "out.parquet").stderr
    assert pd.read_parquet(tmp_path / "out.parquet")["weight"].tolist() == [5, np.float32(0.1), 5]
    for command in ("info", "check", "evaluate", "neighbors", "compact", "rebuild"):
        cli(command, "i")


def test_a_feed_of_messages_becomes_a_weighted_graph(cli, tmp_path, data_file):
    lines = data_file("CollegeMsg.txt").read_text().splitlines(keepends=True)[:5001]
    lshdb.create(tmp_path / "i", weighted=True, repeats="sum").close()
    said = cli("add", "i", "-", "--batch", 1000, stdin="".join(lines)).stderr
    assert "Weights add up" in said
    assert "each row has the weight 1" in said
    messages = Counter(frozenset(line.split()[:2]) for line in lines[1:])
    with lshdb.open(tmp_path / "i") as index:
        assert {frozenset(edge): weight for *edge, weight in index.export()} == messages
        assert index.check().ok

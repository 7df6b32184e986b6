"""An index as a source, the column names that it remembers, and the files that it writes."""

import gzip
import json

import pandas as pd
import pytest
from oracle import clustered_rows, clustered_vectors, dump

import lshdb


@pytest.fixture
def csv(tmp_path):
    def write(*lines):
        (tmp_path / "input.csv").write_text("\n".join(lines))
        return tmp_path / "input.csv"

    return write


@pytest.mark.parametrize("kind", ["graph", "directed", "sets"])
def test_adding_an_index_merges_it(cli, tmp_path, kind):
    rows = clustered_rows(0, 60)
    for name, some in {"a": rows[:200], "b": rows[150:], "all": rows}.items():
        lshdb.build(tmp_path / name, some, kind=kind, bands=4, rows=1).close()
    before = (tmp_path / "b").read_bytes()
    (tmp_path / "b.gz").write_bytes(gzip.compress(before))
    assert "warning" not in cli("add", "a", "b").stderr
    cli("compact", "a")
    assert dump(tmp_path / "a") == dump(tmp_path / "all")
    assert (tmp_path / "b").read_bytes() == before
    with lshdb.open(tmp_path / "a") as index:
        for same in (index, tmp_path / "a", tmp_path / "b.gz"):
            assert index.add_edges(same).added == 0
        assert index.check().ok


def test_an_index_of_vectors_is_a_source_of_vectors_only(path):
    vectors = clustered_vectors(0, 40)
    with lshdb.build(path, vectors, kind="vectors") as source:
        copy = lshdb.build(":memory:", source, metric="cosine")
    assert {key: copy.get(key).tolist() for key in copy} == {
        k: v.tolist() for k, v in vectors.items()
    }
    with pytest.raises(lshdb.OptionError, match="built with --kind vectors"):
        lshdb.build(":memory:", path)


@pytest.mark.parametrize("start", ["build", "create", "rebuild"])
def test_later_edges_are_matched_by_name(cli, csv, path, start):
    if start == "create":
        lshdb.create(path, kind="sets").add_edges(csv("product_id,user_id", "tea,ann"))
    else:
        lshdb.build(path, csv("product_id,user_id", "tea,ann"), kind="sets").close()
    with lshdb.open(path) as index:
        if start == "rebuild":
            index.rebuild(bands=8)
        index.add_edges(csv("user_id,product_id", "bob,tea"))
        index.add_edges(pd.DataFrame({"when": [1], "UserId": ["cy"], "ProductId": ["tea"]}))
        index.add_edges(csv('{"user_id": "dee", "product_id": "tea"}'))
        index.add_edges(lshdb.build(":memory:", csv("user_id,product_id", "eve,tea"), kind="sets"))
        cli("add", path, "-", "--batch", 1, stdin="user_id,product_id\nfay,tea\n")
        index.add_edges(csv("tea,gus"))
        index.add_edges(csv("key,member", "tea,hal"))
        index.remove_edges(csv("user_id,product_id", "ann,tea"))
        with pytest.raises(lshdb.InputError, match="built from the columns product_id,user_id"):
            index.add_edges(csv("user_id,sku", "ivy,tea"))
        assert list(index) == ["tea"]
        assert index.get("tea") == {"bob", "cy", "dee", "eve", "fay", "gus", "hal"}


def test_a_reversed_index_does_not_guess_which_way_an_export_runs(csv, caplog):
    edges = csv("source,target", "a,b")
    with lshdb.build(":memory:", edges, kind="directed", columns="target,source") as index:
        with pytest.raises(lshdb.InputError, match="--columns"):
            index.add_edges(edges)
        assert (index.add_edges(edges, columns="2,1").unchanged, caplog.text) == (1, "")
        assert index.add_edges(edges, columns="1,2").added == 1
        assert "another order" in caplog.text


def test_later_vectors_are_matched_by_name(csv):
    with lshdb.build(":memory:", csv("name,x,y", "a,1,2"), metric="cosine") as index:
        index.put_many(csv("name,y,x", "b,2,1"))
        index.put_many(pd.DataFrame({"Y": [2], "age": [9], "X": [1]}, ["c"]))
        index.put_many(csv("key,v1,v2", "d,1,2"))
        with pytest.raises(lshdb.InputError, match="other places"):
            index.put_many(csv("name,y,z", "e,2,1"))
        assert [index.get(key).tolist() for key in index] == [[1, 2]] * 4


def test_an_index_without_names_takes_columns_as_they_come(csv):
    with lshdb.build(":memory:", csv("tea,ann"), kind="sets") as index:
        index.add_edges(csv("product_id,user_id", "tea,bob"))
        index.add_edges(csv("user_id,product_id", "cy,tea"))
        assert list(index) == ["tea", "cy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [("query", "1", "2"), ("query", "--members", "none"), ("export",), ("info",)]
)
def test_parquet_and_gzip_output_hold_the_same_records(cli, path, tmp_path, command):
    lshdb.build(path, clustered_rows(0, 40)).close()
    for name in ("out.jsonl.gz", "out.parquet"):
        cli(command[0], path, *command[1:], "-o", name)
    with gzip.open(tmp_path / "out.jsonl.gz") as lines:
        records = list(map(json.loads, lines))
    for record in records:
        record |= {k: json.dumps(v) for k, v in record.items() if isinstance(v, dict | list)}
    assert pd.read_parquet(tmp_path / "out.parquet").to_dict("records") == records


def test_an_export_of_vectors_to_parquet_reads_back(cli, path, tmp_path):
    lshdb.build(path, clustered_vectors(0, 40), metric="cosine").close()
    cli("export", path, "-o", "out.parquet")
    lshdb.build(tmp_path / "copy", tmp_path / "out.parquet", metric="cosine").close()
    assert dump(tmp_path / "copy") == dump(path)


@pytest.mark.parametrize("name", ["x.xlsx", "x.csv.zst", "x.GraphML.gz"])
def test_an_output_named_for_another_format_is_refused(cli, path, tmp_path, name):
    lshdb.build(path, [(1, 2)]).close()
    assert "name it .tsv" in cli("export", path, "-o", name, status=2).stderr
    assert not (tmp_path / name).exists()

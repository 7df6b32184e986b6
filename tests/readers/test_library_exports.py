"""What pandas, NumPy, networkx, R and PostgreSQL make of a table when they hand it over."""

import glob
import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from source_samples import Folder, Named, cases, jsonl, read, said_about

import lshdb

RATINGS = pd.DataFrame({"user": [1, 1, 2], "item": [10, 20, 10], "rating": [4.0, 3.5, 5.0]})
SETS = {"1": {"10", "20"}, "2": {"10"}}
RATED = {"1": {"10": 4.0, "20": 3.5}, "2": {"10": 5.0}}
BY_PAIR = RATINGS.set_index(["user", "item"])
BY_USER = RATINGS.groupby("user").item
VECTORS = {"a": [0.5, 1.5], "b": [2.5, 3.5]}


def csv_of(data, **options):
    return Named("input.csv", data.to_csv(**options).encode())


@cases(
    "source",
    {
        "levels beside one column": BY_PAIR,
        "levels beside counts": RATINGS.groupby(["user", "item"]).rating.agg(["size", "count"]),
        "levels that are also columns": RATINGS.set_index(["user", "item"], drop=False),
        "levels without names": pd.concat([RATINGS[:2], RATINGS[2:]], keys=["a", "b"]),
        "levels in chunks": lambda: iter([BY_PAIR[:2], BY_PAIR[2:]]),
        "a series with two levels": RATINGS.groupby(["user", "item"]).size(),
        "a PostgreSQL array": 'user_id,items / 1,"{10,20}" / 2,{10}',
        "a Python set": csv_of(BY_USER.apply(lambda items: set(map(str, items)))),
        "a tuple": csv_of(BY_USER.apply(tuple)),
        "a list of NumPy scalars": csv_of(BY_USER.apply(lambda items: list(items.values))),
        "a list of NumPy strings": csv_of(BY_USER.apply(lambda i: list(i.values.astype(str)))),
        "R's row names": '"a" "b" / "1" 1 10 / "2" 1 20 / "3" 2 10',
        "R's row names after a filter": '"a"\t"b" / "7"\t1\t10 / "4"\t1\t20 / "9"\t2\t10',
        "JSON of weighted sets": json.dumps(RATED),
    },
)
def test_sets(source):
    assert read(source) == (SETS, "")


@cases(
    "source",
    {
        "a series with two levels": BY_PAIR.rating,
        "a stacked matrix": RATINGS.pivot(index="user", columns="item").rating.stack().dropna(),
        "a counter of pairs": Counter(BY_PAIR.rating.to_dict()),
        "the edges of a graph": nx.DiGraph(
            {1: {10: {"weight": 4}, 20: {"weight": 3.5}}, 2: {10: {"weight": 5}}}
        ).edges,
        "JSON of weighted sets": json.dumps(RATED, indent=1),
    },
)
def test_weighted_sets(source, file):
    source = file(source) if isinstance(source, str) else source
    with lshdb.build(":memory:", source, kind="sets", weighted=True) as index:
        assert {key: index.get(key) for key in index} == RATED


def test_options_may_name_levels():
    frame = pd.DataFrame({"text": ["one", "two"]}, pd.MultiIndex.from_tuples([(1, 5), (1, 6)]))
    frame.index.names = "book", "page"
    assert read(frame, kind="text", key_column="page") == ({"5": "one", "6": "two"}, "")
    assert read(BY_PAIR, columns="item,user").items == {"10": {"1", "2"}, "20": {"1"}}


@cases(
    ("source", "expected"),
    {
        "quoted members": ('a\t{tea,"oat milk"} / b\t{"oat milk"}', {"tea", "oat milk"}),
        "members with spaces": ("a\t{oat milk,tea} / b\t{oat milk}", {"tea", "oat milk"}),
        "names in braces": ("a\t{3F25-04E0} / b\t{3F25-04E1}", {"{3F25-04E0}"}),
        "names in parentheses": ("a\t(none) / b\t(other)", {"(none)"}),
        "lists beside such names": ("{a}\t[x, y] / {b}\t[x]", {"x", "y"}),
        "names like NumPy's": ('a\t["np.int64(7)", "x"] / b\t["x"]', {"np.int64(7)", "x"}),
    },
)
def test_the_first_cell_in_brackets(source, expected):
    assert next(iter(read(source).items.values())) == expected


@pytest.mark.parametrize("members", [np.arange(2000), np.arange(2000).astype(str)])
def test_a_list_that_numpy_shortened_is_refused(members):
    frame = pd.DataFrame({"user": ["a", "b"], "items": [members[:3], members]})
    assert "write it again after tolist()" in said_about(csv_of(frame, index=False), kind="sets")
    frame["items"] = frame["items"].map(np.ndarray.tolist)
    assert len(read(csv_of(frame, index=False)).items["b"]) == 2000


@cases(
    "source",
    {
        "R's row names": '"V1" "V2" / "a" 0.5 1.5 / "b" 2.5 3.5',
        "NumPy scalars": csv_of(pd.Series({k: list(np.array(v)) for k, v in VECTORS.items()})),
        "numbered columns and an id": csv_of(
            pd.DataFrame(VECTORS.values()).assign(id=list(VECTORS))
        ),
    },
)
def test_vectors(source):
    assert read(source, kind="vectors") == (VECTORS, "")


def test_a_first_vector_that_may_number_the_columns_is_doubted():
    source = csv_of(pd.DataFrame([[5, 9, 3], [7, 1, 8]]), index=False)
    assert "give --header or --no-header" in said_about(source, kind="vectors")
    assert read(source, kind="vectors", header=True) == ({"1": [5, 9, 3], "2": [7, 1, 8]}, "")
    assert read(source, kind="vectors", header=False).items["1"] == [0, 1, 2]


def test_a_path_to_several_vectors_does_not_join_them():
    data = [{"id": key, "embedding": vector} for key, vector in VECTORS.items()]
    options = {"kind": "vectors", "columns": "data.embedding"}
    assert "a record for each vector" in said_about(jsonl({"id": "all", "data": data}), **options)
    records = jsonl(*({"id": each["id"], "data": [each]} for each in data))
    assert read(records, **options) == (VECTORS, "")


def test_members_that_are_records_need_a_path():
    source = jsonl({"user_id": 1, "items": [{"id": 10}, {"id": 20}]})
    assert "a path such as items.id" in said_about(source, kind="sets")
    assert read(source, columns="user_id,items.id") == ({"1": SETS["1"]}, "")


def test_a_table_with_its_schema_gets_the_advice_for_whole_tables():
    assert 'orient="records"' in said_about(RATINGS.to_json(orient="table"), kind="sets")
    assert read(RATINGS.to_json(orient="records")) == (SETS, "")


def test_a_series_of_texts_without_a_name():
    assert read(csv_of(pd.Series(["one", "two"])), kind="text") == ({"0": "one", "1": "two"}, "")


def test_paths_that_were_read_as_texts_are_doubted(file):
    path = file(jsonl({"id": "a", "text": "one"}), "texts.jsonl")
    assert "pathlib.Path" in said_about(lambda: glob.iglob(str(path)), kind="text")
    assert read(lambda: path.parent.glob("*"), kind="text") == ({"a": "one"}, "")


def test_parts_of_a_table_that_were_read_as_texts_are_doubted():
    parts = Folder({"part-0.csv": "id,text / a,one", "part-1.csv": "id,text / b,two"})
    assert "give --columns to read records" in said_about(parts, kind="text")
    assert read(parts, kind="text", columns="text") == ({"a": "one", "b": "two"}, "")

"""The storing of attributes: their types, their tables, and what they survive."""

import datetime
import decimal
import shutil

import numpy as np
import pandas as pd
import pytest
from command_line import ODD_KEYS
from oracle import clustered_rows, sql
from samples import FROZEN_FILES

import lshdb

FILMS = "id,title,year,zip,stars\na,Heat,1995,00123,4\nb,Up,2009,456,3.5\nnew,Jaws,,789,\n"
HEAT = {"title": "Heat", "year": 1995, "zip": "00123", "stars": 4}


@pytest.fixture
def films(tmp_path):
    (tmp_path / "films.csv").write_text(FILMS)
    return tmp_path / "films.csv"


@pytest.fixture
def index(path, films):
    with lshdb.build(path, {"a": ["x", "y"], "b": ["x"], "c": ["z"]}, kind="sets") as built:
        assert built.annotate(films) == (3, 1, ["title", "year", "zip", "stars"])
        built.annotate({"x": {"age": 30}, "a": {"age": 40}}, of="members")
        yield built


def test_a_column_of_a_text_file_is_numeric_only_if_every_cell_is(index, tmp_path):
    assert index.attributes("a") == HEAT
    assert index.attributes("b") == {"title": "Up", "year": 2009, "zip": "456", "stars": 3.5}
    assert index.attributes("new") == {"title": "Jaws", "zip": "789"}
    assert index.attributes("c") == index.attributes("b", of="members") == {}
    rows = [f"k{number},{number},{number}" for number in range(120_000)]
    (tmp_path / "long.csv").write_text("\n".join(["id,code,count", *rows, "last,7b,1e-05"]))
    index.annotate(tmp_path / "long.csv")
    assert index.attributes("k7") == {"code": "7", "count": 7}
    assert index.attributes("last") == {"code": "7b", "count": 1e-05}


def test_a_later_call_replaces_only_the_columns_that_it_brings(index):
    index.annotate([{"id": "a", "year": 1996, "zip": None, "seen": True}])
    assert index.attributes("a") == {"title": "Heat", "year": 1996, "stars": 4, "seen": True}
    assert index.attributes("b")["year"] == 2009
    assert index.attribute_names() == ["title", "year", "zip", "stars", "seen"]
    assert index.info()["member_attributes"] == ["age"]


@pytest.mark.parametrize(
    ("text", "options", "stored"),
    [
        ("film,title\na,Heat\n", {}, {"title": "Heat"}),
        ("title,id\nHeat,a\n", {}, {"title": "Heat"}),
        ("id,title,code\n7,Heat,a\n", {"key_column": "code"}, {"id": 7, "title": "Heat"}),
        ("id,title,year\na,Heat,1995\n", {"columns": "year"}, {"year": 1995}),
        ('{"id": "a", "meta": {"year": 1995}}\n', {"columns": "meta.year"}, {"meta.year": 1995}),
        ('{"id": "a", "year": "1995", "tags": ["x"]}\n', {}, {"year": "1995", "tags": ["x"]}),
    ],
)
def test_the_choice_of_columns(tmp_path, text, options, stored):
    (tmp_path / "table").write_text(text)
    with lshdb.build(":memory:", [("a", "b")]) as index:
        index.annotate(tmp_path / "table", **options)
        assert index.attributes("a") == index.attributes("a", of="members") == stored


@pytest.mark.parametrize("as_parquet", [False, True])
def test_typed_values_keep_their_meaning(index, tmp_path, as_parquet):
    frame = pd.DataFrame(
        {
            "id": ["c", "d"],
            "count": pd.array([3, None], "Int64"),
            "share": np.array([0.7, np.nan], np.float32),
            "day": [datetime.date(2021, 3, 4), None],
            "time": pd.to_datetime(["2021-03-04 05:06:07", None]),
            "price": [decimal.Decimal("1.50"), None],
            "seen": [False, None],
            "tags": [["x", "é"], None],
        }
    )
    frame.to_parquet(tmp_path / "typed.parquet")
    index.annotate(tmp_path / "typed.parquet" if as_parquet else frame)
    assert index.attributes("d") == {}
    assert index.attributes("c") == {
        "count": 3, "share": 0.7, "day": "2021-03-04", "time": "2021-03-04T05:06:07",
        "price": 1.5, "seen": False, "tags": ["x", "é"],
    }  # fmt: skip
    assert index.attributes("c")["seen"] is False


def test_any_text_is_only_text(index):
    odd = {name: f"{name}\0" for name in ODD_KEYS}
    index.annotate({"c": odd})
    assert index.attributes("c") == odd
    for name, value in odd.items():
        assert list(index.keys(where=[(name, "=", value)])) == ["c"]
    assert index.check().ok


def test_the_tables_can_be_joined_in_plain_sql(index, path):
    query = (
        "SELECT name, value FROM keys JOIN key_attributes ON key = name "
        "WHERE attribute = 'year' AND value > 2000"
    )
    assert sql(path, query) == [("b", 2009)]
    assert sql(path, "SELECT member, value FROM member_attributes") == [("a", 40), ("x", 30)]


def test_removing_a_name_removes_its_attributes(index):
    index.remove_edges([("b", "x")])
    assert "b" not in index
    assert index.attributes("b")["title"] == "Up"
    assert index.delete_members(["x"]).removed == 1
    assert (index.get("a"), index.attributes("x", of="members")) == ({"y"}, {})
    index.delete(["a", "b", "new"])
    assert [index.attributes(key) for key in ("a", "b", "new")] == [{}, {}, {}]
    assert index.attributes("a", of="members") == {"age": 40}


def test_a_failed_removal_keeps_the_attributes(index):
    with pytest.raises(lshdb.UnknownKeyError):
        index.delete(["a", "typo"])
    with pytest.raises(lshdb.UnknownKeyError):
        index.delete_members(["x", "typo"])
    assert (index.attributes("a"), index.attributes("x", of="members")) == (HEAT, {"age": 30})


def test_attributes_survive_every_rewrite(index, path, tmp_path):
    def assert_kept(each):
        assert (each.attributes("a"), each.attributes("x", of="members")) == (HEAT, {"age": 30})
        assert list(each.keys(where={"year": 2009})) == ["b"]

    index.delete(["c"])
    for step in (
        lambda: index.add_edges(clustered_rows(0, 600)),
        lambda: index.add_edges([("b", "w")]),
        index.compact,
        lambda: index.rebuild(bands=8),
        lambda: sql(path, "DELETE FROM signatures") or index.check(repair=True),
    ):
        step()
        assert_kept(index)
    assert index.check().ok
    index.backup(tmp_path / "copy")
    with lshdb.open(tmp_path / "copy", readonly=True) as copy:
        assert_kept(copy)
    for source in (index, index.in_memory(), path):
        assert_kept(lshdb.build(":memory:", source, kind="sets"))
        with lshdb.create(":memory:", kind="sets") as other:
            other.add(source)
            assert_kept(other)


def test_attributes_survive_a_repair_that_needs_a_new_file(index, path):
    index.close()
    ((page,),) = sql(path, "SELECT rootpage FROM sqlite_master WHERE name = 'buckets'")
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 64)
    with lshdb.open(path) as damaged:
        report = damaged.check(repair=True)
        assert report.repaired
        assert (report.problems, damaged.attributes("a")) == ([], HEAT)
        assert damaged.attributes("x", of="members") == {"age": 30}


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE key_attributes SET is_json = 1",
        "UPDATE key_attributes SET value = x'00'",
        "DELETE FROM attribute_names WHERE name = 'zip'",
    ],
)
def test_check_finds_damaged_attributes(index, path, damage):
    sql(path, damage)
    assert "attribute" in index.check().problems[0]


@pytest.mark.parametrize(
    ("kind", "rows"),
    [
        ("text", ["a,one two,2001,x", "b,three,2002,", "c,,2003,z"]),
        ("vectors", ["a,1.5,2001,x", "b,2.5,2002,", "c,oops,2003,z"]),
    ],
)
def test_other_columns_are_stored_with_their_rows(tmp_path, kind, rows):
    (source := tmp_path / "rows.csv").write_text("\n".join(["id,item,year,tag", *rows]))
    options = {"columns": "item", "skip_bad_rows": True}
    with lshdb.build(":memory:", source, kind=kind, attributes="all", **options) as index:
        assert [index.attributes(key) for key in "abc"] == [
            {"year": 2001, "tag": "x"}, {"year": 2002}, {},
        ]  # fmt: skip
        index.put("7", index.get("a"))
        index.add(source, attributes=["tag"], key_column="none", **options)
        assert [index.attributes(key) for key in ("1", "8", "9")] == [{}, {"tag": "x"}, {}]
        index.delete(["a"])
        assert index.attributes("a") == {}
        with pytest.raises(lshdb.OptionError, match="'colour'"):
            index.add(source, attributes="colour", **options)
        with pytest.raises(lshdb.OptionError, match="no members"):
            index.annotate(source, of="members")


def test_named_attributes_are_not_taken_for_dimensions():
    frame = pd.DataFrame({"id": ["a"], "x": [0.5], "y": [1.5], "year": [2001]})
    with lshdb.build(":memory:", frame, kind="vectors", attributes=["year"]) as index:
        assert (index.get("a").tolist(), index.attributes("a")) == ([0.5, 1.5], {"year": 2001})


def test_a_feed_commits_attributes_with_their_rows(path, tmp_path):
    rows = [f'{{"id": {n}, "text": "word {n}", "n": {n}}}' for n in range(5)]
    (feed := tmp_path / "feed.jsonl").write_text("\n".join([*rows, "{broken"]))
    with lshdb.create(path, kind="text") as index:
        with pytest.raises(lshdb.InputError):
            index.add(feed, batch=2, attributes="all")
        assert [index.attributes(key) for key in index] == [{"n": n} for n in range(5)]


def test_attributes_are_undone_with_their_rows(path):
    with lshdb.create(path, kind="text") as index:
        with pytest.raises(ZeroDivisionError), index.transaction():  # noqa: PT012
            index.add([{"id": "a", "text": "one", "year": 1}], attributes="all")
            assert list(index.keys(where={"year": 1})) == ["a"]
            raise ZeroDivisionError
        assert (len(index), index.attribute_names()) == (0, [])


def test_edges_bring_no_attributes():
    with pytest.raises(lshdb.OptionError, match="annotate"):
        lshdb.build(":memory:", [("a", "b", 1)], attributes="all")


@pytest.mark.parametrize("name", ["format-1-sets", "format-2-text"])
def test_an_older_file_has_no_attributes_until_it_gets_some(path, name):
    shutil.copy(FROZEN_FILES / f"{name}.lshdb", path)
    with lshdb.open(path, readonly=True) as reader, lshdb.open(path) as writer:
        key = next(reader.keys())
        assert reader.attributes(key) == reader.in_memory().attributes(key) == {}
        writer.annotate({key: {"year": 1}})
        assert list(reader.keys(where="year=1")) == [key]


def test_rows_that_mostly_name_members_draw_a_warning_if_stored_for_keys(caplog):
    index = lshdb.build(":memory:", [(1, film) for film in range(1, 6)], kind="sets")
    titles = {film: {"title": f"Film {film}"} for film in range(1, 6)}
    index.annotate(titles, of="members")
    assert "--of" not in caplog.text
    index.annotate(titles)
    assert "5 of these names are among the index's members" in caplog.text
    assert "give --of members" in caplog.text


def test_all_among_other_names_is_answered_with_what_can_be_shown():
    index = lshdb.build(":memory:", {"a": "one text"}, kind="text")
    index.annotate({"a": {"city": "Oslo"}})
    with pytest.raises(lshdb.OptionError, match="list what to show: city, text"):
        index.with_attributes(["a"], "all,text")
    assert list(index.with_attributes(["a"], "city, text")) == [
        {"key": "a", "key_city": "Oslo", "key_text": "one text"}
    ]

import numpy as np
import pytest
from oracle import clustered_rows, clustered_vectors, dump, sql

import lshdb
from lshdb.ingest import bulk


def test_an_edge_at_a_hub_writes_a_few_small_rows(path):
    star = [("hub", leaf) for leaf in range(70_000)]
    with lshdb.build(path, star, bands=16, rows=1) as index:
        index.add_edges([("hub", "new")])
        assert path.with_name(path.name + "-wal").stat().st_size < 70_000 * 4
        assert index.check().ok


def test_only_the_touched_keys_and_changed_bands_are_written(path):
    with lshdb.build(path, clustered_rows(0), bands=64, rows=1) as index:
        before = dump(path)
        sql(path, "CREATE TABLE written (name, id)")
        for table in ("signatures", "buckets"):
            for action, row in (("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")):
                sql(
                    path,
                    f"CREATE TRIGGER {table}_{action} AFTER {action} ON {table} "
                    f"BEGIN INSERT INTO written VALUES ('{table}', {row}.id); END",
                )
        assert index.add_edges([(1, 399), (399, 1), (5, 5)]) == (1, 0, 0, 1, 1, 0, 0)
        assert sql(path, "SELECT * FROM written") == []
        index.compact()
    old, new = before["buckets"], dump(path)["buckets"]
    changed = {digest for digest in old | new if old.get(digest) != new.get(digest)}
    assert {id_ for (id_,) in sql(path, "SELECT id FROM written WHERE name='buckets'")} == changed
    assert sql(path, "SELECT count(*) FROM written WHERE name='signatures'") == [(2,)]
    lshdb.build(path.with_name("fresh"), [*clustered_rows(0), (1, 399)], bands=64, rows=1).close()
    assert new == dump(path.with_name("fresh"))["buckets"]


def test_a_transaction_is_all_or_nothing_and_hidden_until_it_ends(path):
    with lshdb.create(path) as index, lshdb.open(path) as other:
        with index.transaction():
            index.add_edges([("a", "b"), ("c", "b")])
            assert index.query("a") == index.in_memory().query("a") == [("c", 1.0)]
            with pytest.raises(ZeroDivisionError), index.transaction():  # noqa: PT012
                index.delete(["b"])
                raise ZeroDivisionError
            with pytest.raises(KeyError):
                index.delete(["a", "absent"])
            assert (len(index), len(other)) == (3, 0)
        assert len(other) == 3
        with pytest.raises(KeyboardInterrupt), index.transaction():  # noqa: PT012
            index.put("a", ["z"])
            raise KeyboardInterrupt
        assert index.get("a") == {"b"}


@pytest.mark.parametrize("bad", [("a", ""), ("a",), ("a", 1.5), ("a", None), ("a", "\0"), "ab"])
def test_one_bad_row_changes_nothing(bad):
    with lshdb.create(":memory:") as index:
        with pytest.raises(lshdb.InputError):
            index.add_edges([("x", "y"), bad])
        assert len(index) == 0


def test_a_key_keeps_its_turn_until_its_set_is_empty():
    with lshdb.build(":memory:", [(key, "x") for key in "abc"], kind="sets") as index:
        index.put("a", ["y"])
        index.put("a", ["x"])
        index.put("b", [])
        index.put("b", ["x"])
        assert [match.key for match in index.search(["x"])] == ["a", "c", "b"]


def test_a_node_that_is_only_followed_can_be_deleted():
    with lshdb.build(":memory:", [("a", "star"), ("b", "star"), ("b", "a")], kind="directed") as ix:
        assert "star" not in ix
        assert ix.delete(["star"]).removed == 2
        assert {key: ix.get(key) for key in ix} == {"b": {"a"}}


def test_vectors_settle_their_dimensions_on_first_data():
    with pytest.raises(lshdb.OptionError, match="width"):
        lshdb.create(":memory:", kind="vectors")
    with lshdb.create(":memory:", kind="vectors", width=2) as index:
        with pytest.raises(KeyError), index.transaction():  # noqa: PT012
            index.put("a", [1])
            index.delete(["absent"])
        index.put("a", [0.1, 2])
        assert index.get("a").dtype == np.float32
        for bad in ([1, 2, 3], [1, float("nan")], [1, 1e39], "12"):
            with pytest.raises(lshdb.InputError):
                index.put("b", bad)
        with pytest.raises(lshdb.OptionError, match="no edges"):
            index.add_edges([(1, 2)])
        assert (len(index), index.info()["dimensions"]) == (1, 2)


def test_rows_without_keys_never_replace_stored_vectors():
    with lshdb.build(":memory:", np.eye(3), kind="vectors") as index:
        index.delete([1])
        assert index.put_many(np.ones((2, 3))).replaced == 0
        assert list(index.keys()) == ["2", "3", "4", "5"]


def test_signatures_that_wait_on_disk_give_the_same_file(tmp_path, monkeypatch):
    lshdb.build(tmp_path / "held", clustered_rows(0), bands=8, rows=3).close()
    monkeypatch.setattr(bulk, "_HELD_BYTES", 100)
    monkeypatch.setattr(bulk, "_SLICE_WORDS", 1000)
    lshdb.build(tmp_path / "spilled", clustered_rows(0), bands=8, rows=3).close()
    assert dump(tmp_path / "held") == dump(tmp_path / "spilled")


def test_a_low_limit_on_bound_variables_is_respected(monkeypatch):
    import sqlite3

    connect = sqlite3.connect

    def limited(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 20)
        return connection

    expected = lshdb.build(":memory:", clustered_rows(0)).query("hub")
    monkeypatch.setattr(sqlite3, "connect", limited)
    with lshdb.build(":memory:", clustered_rows(0)[:900]) as index:
        index.add_edges(clustered_rows(0)[900:])
        assert index.query("hub") == expected


def test_rebuild_equals_a_build_and_gives_pages_back(tmp_path):
    rows = clustered_rows(0, 2000)
    with lshdb.build(tmp_path / "old", rows, bands=64, rows=1) as old:
        size = (tmp_path / "old").stat().st_size
        with lshdb.open(tmp_path / "old") as reader:
            reader.query("hub")
            old.rebuild(bands=8, seed=5)
            assert [reader.info()[name] for name in ("bands", "rows", "seed")] == [8, 1, 5]
            assert reader.query("1") == old.query("1")
            assert (tmp_path / "old").stat().st_size < size / 3
    lshdb.build(tmp_path / "new", rows, bands=8, rows=1, seed=5).close()
    assert dump(tmp_path / "old") == dump(tmp_path / "new")


@pytest.mark.parametrize("given", [{}, {"bands": 20}])
@pytest.mark.parametrize("kind", ["sets", "vectors"])
def test_rebuild_auto_chooses_as_a_build_does(tmp_path, kind, given):
    source = clustered_vectors(0, 1200) if kind == "vectors" else clustered_rows(0, 1200)
    poor = {"bands": 3, "rows": 9} | ({"width": 99} if kind == "vectors" else {})
    with lshdb.build(tmp_path / "old", source, kind=kind, **poor) as old:
        old.rebuild()
        assert poor.items() <= old.info().items()
        old.rebuild(auto=True, **given)
        assert not poor.items() & old.info().items()
    lshdb.build(tmp_path / "new", source, kind=kind, **given).close()
    assert dump(tmp_path / "old") == dump(tmp_path / "new")


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "tree"}, {"kind": "graph", "metric": "cosine"}, {"bands": 0}, {"rows": 65},
        {"bands": 10**9},
        {"bands": 2048, "rows": 9}, {"width": 1}, {"seed": -1}, {"threshold": 0}, {"threshold": 2},
        {"threshold": 0.1, "bands": 2, "rows": 8}, {"timeout": -1}, {"key_type": float},
    ],
)  # fmt: skip
def test_senseless_parameters_leave_no_file(tmp_path, options):
    with pytest.raises(lshdb.OptionError):
        lshdb.build(tmp_path / "index", [(1, 2)], **options)
    assert list(tmp_path.iterdir()) == []

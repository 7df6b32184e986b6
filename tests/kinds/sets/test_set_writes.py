"""Adding and removing edges and sets, and how much of the file that rewrites."""

import pytest
import trials
from oracle import clustered_rows, dump, sql

import lshdb


@pytest.mark.slow
@pytest.mark.parametrize("edges", [500, 2500])
def test_churn_does_not_grow_the_file(tmp_path, edges):
    assert trials.churn(tmp_path, 2000, edges, 6) <= 1.2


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

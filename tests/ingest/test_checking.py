"""Finding and repairing damage with `Index.check`."""

import shutil

import numpy as np
import pytest
import trials
from marks import few_and_many
from oracle import clustered_rows, clustered_vectors, dump, sql

import lshdb
from lshdb.kinds.vectors.hashing import SimHash


@pytest.mark.parametrize(
    ("kind", "harm"),
    [
        ("graph", "DELETE FROM buckets WHERE id = (SELECT max(id) FROM buckets)"),
        ("graph", "INSERT INTO buckets VALUES (-5, 1, x'00000000')"),
        ("graph", "UPDATE buckets SET ids = x'ffffff7f' WHERE size = 1"),
        ("graph", "UPDATE signatures SET data = zeroblob(length(data)) WHERE id = 3"),
        ("graph", "UPDATE signatures SET data = 'text' WHERE id = 3"),
        ("graph", "INSERT INTO signatures SELECT 99999, data FROM signatures WHERE id = 3"),
        ("graph", "UPDATE counts SET entries = entries + 2"),
        ("graph", "DELETE FROM set_sizes"),
        ("graph", "UPDATE set_chunks SET floor = floor + 50 WHERE floor > 0"),
        ("graph", "DELETE FROM sets WHERE id = 5 AND ids IS NOT NULL"),
        ("graph", "DROP TABLE buckets"),
        ("directed", "DELETE FROM inverted WHERE id = 2"),
        ("sets", "DELETE FROM inverted_chunks"),
        ("sets", "DELETE FROM sets WHERE id = 5"),
        ("vectors", "DELETE FROM signatures WHERE id = 3"),
    ],
)
def test_check_finds_and_repair_restores_what_can_be_derived(path, kind, harm):
    source = clustered_vectors(0) if kind == "vectors" else clustered_rows(0, 1000)
    lshdb.build(path, source, kind=kind, bands=8).close()
    whole = dump(path)
    sql(path, harm)
    with lshdb.open(path) as index:
        problems = index.check().problems
        assert problems
        assert index.check(repair=True) == ([], problems)
    assert dump(path) == whole


def test_repair_gets_past_a_broken_page(path):
    lshdb.build(path, clustered_rows(0)).close()
    whole, good = dump(path), shutil.copy(path, path.with_name("good"))
    ((page,),) = sql(path, "SELECT rootpage FROM sqlite_master WHERE name = 'buckets'")
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)
    with lshdb.open(path) as index:
        with pytest.raises(lshdb.DamagedIndexError):
            index.query("hub")
        with pytest.raises(lshdb.DamagedIndexError):
            index.backup(good, overwrite=True)
        assert index.check(repair=True).ok
    assert dump(path) == dump(good) == whole


@pytest.mark.parametrize("ids", ["ffffff7f", "ffffffff", "0100", ""])
def test_damaged_data_reaches_no_kernel_and_is_not_papered_over(path, ids):
    lshdb.build(path, [("a", "x"), ("b", "x")]).close()
    sql(path, f"UPDATE sets SET ids = x'{ids}' WHERE id = 0")
    with lshdb.open(path) as index:
        with pytest.raises(lshdb.DamagedIndexError):
            index.in_memory()
        assert "stored data" in index.check(repair=True).problems[0]


@pytest.mark.parametrize(("angle", "is_ok"), [(0, True), (1e-5, False)])
def test_check_allows_for_a_projection_on_a_boundary(path, monkeypatch, angle, is_ok):
    """A vector at this angle to the first hyperplane is hashed to the other side of it."""
    with lshdb.build(path, {"first": [1, 2]}, kind="vectors", metric="cosine", rows=1) as index:
        ((coefficients,),) = sql(path, "SELECT coefficients FROM settings")
        x, y = np.frombuffer(coefficients, "<f4").reshape(3, -1)[:2, 0]
        with monkeypatch.context() as patch:
            patch.setattr(SimHash, "_cells", lambda _, values: (values >= 1e-4).astype(int))
            index.put("other", [y + angle * x, -x + angle * y])
        written = dump(path)["signatures"]["other"]
        assert index.check().ok == is_ok
        index.rebuild()
    assert dump(path)["signatures"]["other"] != written


@pytest.mark.parametrize("value", ["[", "[1]", "7"])
def test_damaged_properties_are_found_and_dropped(path, value):
    lshdb.build(path, [(0, 1)]).close()
    sql(path, "UPDATE properties SET value = ? WHERE name = 'columns'", value)
    with lshdb.open(path) as index:
        assert "properties" in index.check(repair=True).repaired[0]
        assert index.add_edges([(1, 2)]).added == 1


@pytest.mark.slow
@few_and_many(6, 200)
def test_random_damage_gives_only_clear_errors(tmp_path, count):
    assert {"refused on opening", "repaired"} <= set(trials.damage(tmp_path, count))


def test_damaged_settings_are_not_said_to_be_repairable(path):
    lshdb.build(path, [("a", "b")]).close()
    sql(path, "UPDATE settings SET seed = seed + 1")
    with pytest.raises(lshdb.DamagedIndexError, match=r"checksum\); restore a backup"):
        lshdb.open(path)

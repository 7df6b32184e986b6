"""Writing a whole index at once, in a build or a rebuild."""

from oracle import clustered_rows, dump

import lshdb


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

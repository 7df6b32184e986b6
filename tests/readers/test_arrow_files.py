import pyarrow as pa
import pytest
from pyarrow import feather

import lshdb

TEXTS = pa.table({"id": ["a", "b", "c"], "text": ["one two", "three", "four five"]})


def test_feather_is_known_by_its_content(tmp_path):
    edges = pa.table({"source": [1, 1, 2], "target": [2, 3, 3]})
    feather.write_feather(edges, tmp_path / "edges", chunksize=2)
    with lshdb.build(":memory:", tmp_path / "edges", kind="directed") as index:
        assert sorted(index.export()) == [("1", "2"), ("1", "3"), ("2", "3")]


def test_a_folder_of_streams_is_one_table(tmp_path):
    for number, part in enumerate([TEXTS[:2], TEXTS[2:]]):
        with pa.ipc.new_stream(tmp_path / f"data-0000{number}-of-00002.arrow", part.schema) as out:
            out.write(part)
    (tmp_path / "dataset_info.json").write_text("{}")
    with lshdb.build(":memory:", tmp_path, kind="text") as index:
        assert list(index.export()) == list(zip(*TEXTS.to_pydict().values(), strict=True))


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    feather.write_feather(TEXTS, path := tmp_path / "texts.feather")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(lshdb.InputError, match="not a whole Arrow file"):
        lshdb.build(":memory:", path, kind="text")

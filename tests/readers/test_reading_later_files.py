"""What is added to an index, or matched against it, is read as its first input was."""

import numpy as np
import pandas as pd
import pytest

import lshdb

PROSE = "\n\n".join(
    f"Clause {number}: permission is granted to any person who holds a copy of\n"
    "this work to deal in it without restriction, and to permit other persons\n"
    "to do so, on the conditions that follow."
    for number in range(3)
)


@pytest.mark.parametrize("later", ["package,needs / app,zlib", "Needs;Package / zlib;app"])
def test_a_remembered_header_is_a_header(file, later):
    first = file("package,needs / git,libc / git,perl", "first")
    with lshdb.build(":memory:", first, kind="directed", header=True) as index:
        index.add_edges(file(later))
        assert set(index.export()) == {("git", "libc"), ("git", "perl"), ("app", "zlib")}
        assert index.remove_edges(file(later)) == lshdb.Changes(removed=1, keys_removed=1)


def test_a_remembered_header_of_texts(file):
    first = file("firm,town / Acme,Paris", "first.csv")
    with lshdb.build(":memory:", first, kind="text", columns="firm") as index:
        index.put_many(file("town,firm / Lyon,Globex", "later.csv"))
        assert list(index.export()) == [("1", "Acme"), ("2", "Globex")]


def test_a_document_is_one_text_only_if_that_is_said(file, caplog):
    copy = file(PROSE.encode("utf-16"), "copy.txt")
    with lshdb.build(":memory:", {"licence": PROSE}, kind="text") as index:
        assert list(index.match(copy, input_format="document")) == [(str(copy), 1, "licence", 1)]
        assert not list(index.match(copy, input_format="lines"))
        assert not caplog.messages
        assert not list(index.match(copy))
        assert "--input-format document" in caplog.text
        with pytest.raises(lshdb.InputError, match=r"long\.txt.*limit"):
            index.put_many(file(b"word\n" * 2**21, "long.txt"), input_format="document")


@pytest.mark.parametrize(
    ("kind", "rows"), [("vectors", np.eye(4)), ("text", ["one", "two", "three", "four"])]
)
def test_numbered_indexes_are_merged_by_key_or_numbered_on(tmp_path, caplog, kind, rows):
    left, right = tmp_path / "left.lshdb", tmp_path / "right.lshdb"
    lshdb.build(left, rows[:2], kind=kind).close()
    lshdb.build(right, rows[2:], kind=kind).close()
    with lshdb.build(":memory:", [left, right], kind=kind, key_column="none") as both:
        assert np.array_equal([both.get(key) for key in "1234"], rows)
    with lshdb.open(left) as index:
        assert index.put_many(right, key_column="none").added == 2
        assert np.array_equal([index.get(key) for key in "1234"], rows)
        assert index.put_many(right, key_column="key").replaced == 2
        assert not caplog.messages
        assert index.put_many(right).replaced == 2
        assert "--key-column none" in caplog.text


def test_a_source_index_does_not_lose_its_metric_in_silence(cli, path):
    lshdb.build(path, np.eye(3), metric="cosine").close()
    assert "--metric cosine" in cli("build", "a", path, status=2).stderr
    assert "its metric is cosine" in cli("build", "b", path, "--kind", "vectors", "-q").stderr
    assert cli("build", "c", path, "--metric", "euclidean", "-q").stderr == ""
    assert "--metric cosine" in cli("export", path).stderr


def test_rows_that_pandas_labels_otherwise(built):
    frame = pd.DataFrame({"vector": list(np.eye(3))})
    expected = {"1": [0, 1, 0], "2": [0, 0, 1]}
    for rows in (frame[1:], frame[1:].vector):
        vectors, warnings = built(rows, kind="vectors", width=1)
        assert vectors == expected
        assert "name the index" in warnings
        assert built(rows.reset_index(drop=True), kind="vectors", width=1) == (expected, "")
        assert list(built(rows.rename_axis("n"), kind="vectors", width=1)[0]) == ["1", "2"]
    assert built(frame.vector.values[1:], kind="vectors", width=1) == (expected, "")

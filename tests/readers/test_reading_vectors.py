"""Vectors from files."""

import io
import struct

import numpy as np
import pytest

from lshdb.errors import InputError, OptionError
from lshdb.kinds.vectors.hashing import VECTOR_FAMILIES
from lshdb.kinds.vectors.reading import read_vectors
from lshdb.kinds.vectors.values import as_vector
from lshdb.limits import MAX_DIMENSIONS
from lshdb.readers import InputOptions

VALUES = [[0.5, -1.0], [2.0, 0.25]]
FVECS = b"".join(struct.pack("<i2f", 2, *row) for row in VALUES)


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, name="input", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_vectors(path, metric="cosine", options=InputOptions(**options))

    return read


@pytest.mark.parametrize(
    ("content", "options", "keys"),
    [
        ("a 0.5 -1\nb 2 .25\n", {}, ["a", "b"]),
        ("2 2\na 5e-1 -1. \nb +2 0.25 \n", {}, ["a", "b"]),
        ("Colours\nname;x;y\na;0,5;-1\nb;2;0,25\n", {}, ["a", "b"]),
        ("x,y,id\n0.5,-1,7\n2,0.25,9\n", {}, ["7", "9"]),
        (",0,1\n0,0.5,-1\n1,2,0.25\n", {}, ["0", "1"]),
        ("7 0.5 -1\n9 2 0.25\n", {}, ["7", "9"]),
        ('# made today\n# 0.5 -1\n" 2 0.25\n', {}, ["#", '"']),
        ("'key,v1,v2\n'=a,0.5,-1\n\"b\n\",2,0.25\n", {}, ["=a", "b\n"]),
        ("0.5,-1\n2,0.25\n", {}, None),
        ("0.5,-1,cat\n2,0.25,cat\n", {}, None),
        ("a 0.5 -1\na 2 0.25\n", {"key_column": "none"}, None),
        ("-1 9 0.5 3\n0.25 9 2 4\n", {"key_column": 4, "columns": "3,1"}, ["3", "4"]),
        ('{"key": "a", "vector": [0.5, -1]}\n[7, [2, 0.25]]\n', {}, ["a", "7"]),
        ('[\n{"id": 0, "embedding": [0.5, -1]},\n{"id": 1, "v": [2, 0.25]}\n]', {}, ["0", "1"]),
        ("[0.5, -1]\n[2, 0.25]\n", {}, None),
        (npy(VALUES), {}, None),
        (npy([[7, 0.5, -1], [9, 2, 0.25]]), {"key_column": "1"}, ["7", "9"]),
        (FVECS, {"name": "a.fvecs"}, None),
        (FVECS, {"input_format": "fvecs"}, None),
    ],
    ids=lambda value: None if isinstance(value, bytes) else ascii(value)[:24],
)
def test_spellings_of_the_same_vectors(read, content, options, keys):
    vectors = read(content, **options)
    assert (vectors.keys, vectors.numbered) == (keys or ["1", "2"], keys is None)
    assert vectors.values.dtype == np.float32
    assert vectors.values.array().tolist() == VALUES


def test_whole_numbers_are_values_unless_a_header_says_key(read):
    assert read("1,2,3\n4,5,6\n").values.array().tolist() == [[1, 2, 3], [4, 5, 6]]
    assert read("a,1,2\nb,5,6\n").keys == ["a", "b"]
    assert read("key\tv1\n4\t2\n1\t5\n").keys == ["4", "1"]
    assert "--key-column 1" in read("1 5\n2 5\n3 6\n4 7\n").readings[0].warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no data"),
        ("key,v1\n", {}, "no data"),
        ("a 1 2\nb 1\n", {}, "line 2: the vector has 1 values"),
        ("a 1 2\nb 1 2 3\n", {}, "line 2: the vector has 3 values"),
        ("a 1 nan\nb 1 2\n", {}, "line 1: .*NaN"),
        ("a 1 2\nb -inf 2\n", {}, "line 2: .*infinity"),
        ("a 1 2\nb 1e39 2\n", {}, "line 2: .*float32"),
        ("a 1 2\nb 0 1e-60\n", {}, "line 2: a zero vector"),
        ("a 1 x\nb 1 2\n", {}, "line 1: 'x' is not a number"),
        ("a 1 2\nb 1_0 2\n", {}, "line 2: '1_0' is not a number"),
        ("a 1 2\nb 1.2.3 2\n", {}, "line 2: '1.2.3' is not a number"),
        ("a 1 2\na 3 4\n", {}, "line 2: the key 'a' is repeated"),
        ("1 0.5\n2 0.5\n1 0.25\n", {}, "line 3: .*--key-column none"),
        ("a;1,234;0.5\n", {}, "thousands"),
        ("0,1\n0.5,0.5\n", {}, "--no-header"),
        ("a b\nc d\n", {"header": False}, "no column holds numbers"),
        ("a" + " 1" * (MAX_DIMENSIONS + 1), {}, "line 1: .*limit"),
        ('{"key": "a", "vector": ["1"]}', {}, "line 1: .*numbers"),
        (npy(np.array([[{}]])), {}, "pickled"),
        (npy(VALUES)[:-1], {}, "truncated"),
        (npy([["a"]])[:-1] + b"\x7f", {}, "damaged"),
        (npy([1.0]), {}, "shape"),
        (FVECS[:-1], {"input_format": "fvecs"}, "row 2: .*truncated"),
        (FVECS + struct.pack("<i2f", 1, 1, 1), {"input_format": "fvecs"}, "row 3: .*length"),
        (FVECS, {}, "binary"),
    ],
    ids=lambda value: None if isinstance(value, bytes) else ascii(value)[:24],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_comma_that_may_mark_thousands_is_reported(read):
    assert "thousands" in read("a\t1,500\t2\nb\t3\t4\n").readings[0].warnings[0]


def test_formats_of_edges_are_refused(read):
    with pytest.raises(OptionError, match="--kind"):
        read("1 2\n", input_format="lists")


def test_rows_keep_their_numbers_across_skips_and_files(tmp_path):
    (path := tmp_path / "a").write_text("0.5 1\nnan 1\n1.5 1\n")
    options = InputOptions(skip_bad_rows=True)
    vectors = read_vectors([path, path], metric="euclidean", options=options)
    assert vectors.keys == ["1", "3", "4", "6"]
    assert [(reading.rows, reading.skipped) for reading in vectors.readings] == [(2, 1), (2, 1)]
    with pytest.raises(InputError, match=r"line 1: .*3 dimensions"):
        read_vectors(path, metric="euclidean", dimensions=3)


def test_parquet_with_a_column_of_lists(tmp_path):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    table = pyarrow.table({"id": [7, 9], "note": ["1", "2"], "embedding": VALUES})
    parquet.write_table(table, tmp_path / "a")
    vectors = read_vectors(tmp_path / "a", metric="cosine")
    assert (vectors.keys, vectors.values.array().tolist()) == (["7", "9"], VALUES)


def test_a_query_vector_gets_the_same_checks():
    assert as_vector((0, 0), VECTOR_FAMILIES["euclidean"].measure, dimensions=2).tolist() == [0, 0]
    for bad in ([0, 0], [1], [1, np.nan], [1, 10**400], "12", [[1, 2]], [1, None], {1, 2}, 3):
        with pytest.raises(InputError):
            as_vector(bad, VECTOR_FAMILIES["cosine"].measure, dimensions=2)

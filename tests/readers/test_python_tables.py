"""Tables from Python: Arrow streams, lazy frames, cursors, chunks, dict rows and tensors."""

import csv
import io
import sqlite3
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sqlalchemy
from source_samples import Tensor, assert_read_or_told, cases, items_of, read, refusal

import lshdb

# The ends stand in the other order, so a reader that loses the names gets another result.
EDGES = {"target": ["x", "y", "x"], "source": ["ann", "ann", "bob"]}
SETS = {"ann": {"x", "y"}, "bob": {"x"}}
TABLES = {
    "sets": (EDGES, SETS),
    "vectors": (
        {"x": [0.5, 1.5, 2.5], "id": [7, 8, 9], "y": [1.0, 2.0, 3.0]},
        {"7": [0.5, 1.0], "8": [1.5, 2.0], "9": [2.5, 3.0]},
    ),
    "text": (
        {"text": ["one word", "two words", "no more"], "year": [1, 2, 3], "id": ["a", "b", "c"]},
        {"a": "one word", "b": "two words", "c": "no more"},
    ),
}
for_every_kind = cases("kind", {kind: kind for kind in TABLES}, quick=1)


class ArrowStream:
    """An object that offers the Arrow stream protocol and nothing else."""

    def __init__(self, source):
        self._source = source

    def __arrow_c_stream__(self, requested_schema=None):
        return self._source.__arrow_c_stream__(requested_schema)


@pytest.fixture
def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        yield connection


@pytest.fixture
def duck():
    with duckdb.connect() as connection:
        yield connection


def filled(database, columns):
    pd.DataFrame(columns).to_sql("t", database, index=False)
    return database


@for_every_kind
@cases(
    "make",
    {
        "arrow stream": lambda columns: ArrowStream(pa.table(columns)),
        "record batch reader": lambda columns: pa.table(columns).to_reader(2),
        "record batches": lambda columns: pa.table(columns).to_batches(2),
        "arrow tables": lambda columns: (pa.table(columns).slice(at, 2) for at in (0, 2)),
        "polars": pl.DataFrame,
        "lazy polars": pl.LazyFrame,
        "polars slices": lambda columns: pl.DataFrame(columns).iter_slices(2),
        "a list of one frame": lambda columns: [pd.DataFrame(columns)],
        "an empty frame first": lambda columns: [pd.DataFrame(columns)[:0], pd.DataFrame(columns)],
        "csv chunks": lambda columns: pd.read_csv(
            io.StringIO(pd.DataFrame(columns).to_csv(index=False)), chunksize=2
        ),
        "dict rows": lambda columns: pd.DataFrame(columns).to_dict("records"),
        "a generator of dict rows": lambda columns: pl.DataFrame(columns).iter_rows(named=True),
        "csv.DictReader": lambda columns: csv.DictReader(
            io.StringIO(pd.DataFrame(columns).to_csv(index=False))
        ),
    },
)
def test_a_table_keeps_its_column_names(make, kind):
    columns, expected = TABLES[kind]
    assert read(lambda: make(columns), kind) == (expected, "")


@for_every_kind
@pytest.mark.parametrize("row_factory", [None, sqlite3.Row])
def test_a_sqlite_cursor(database, kind, row_factory):
    columns, expected = TABLES[kind]
    filled(database, columns).row_factory = row_factory
    assert read(database.execute("SELECT * FROM t"), kind) == (expected, "")


@for_every_kind
def test_chunks_of_a_query_in_pandas(database, kind):
    columns, expected = TABLES[kind]
    chunks = pd.read_sql("SELECT * FROM t", filled(database, columns), chunksize=2)
    assert read(chunks, kind) == (expected, "")


@for_every_kind
@pytest.mark.parametrize("as_mappings", [False, True])
def test_a_sqlalchemy_result(database, kind, as_mappings):
    columns, expected = TABLES[kind]
    engine = sqlalchemy.create_engine("sqlite://", creator=lambda: filled(database, columns))
    with engine.connect() as connection:
        result = connection.execute(sqlalchemy.text("SELECT * FROM t"))
        assert read(result.mappings() if as_mappings else result, kind) == (expected, "")
    engine.dispose()


@for_every_kind
@pytest.mark.parametrize("method", ["sql", "execute"])
def test_a_duckdb_relation_or_cursor(duck, kind, method):
    columns, expected = TABLES[kind]
    duck.register("t", pa.table(columns))
    assert read(lambda: getattr(duck, method)("SELECT * FROM t"), kind) == (expected, "")


def test_list_columns_from_duckdb_and_polars(duck):
    query = "SELECT * FROM (VALUES ('ann', ['x', 'y']), ('bob', ['x'])) AS t(key, members)"
    assert read(lambda: duck.sql(query)) == (SETS, "")
    assert read(pl.LazyFrame(EDGES).group_by("source").agg("target")) == (SETS, "")
    query = "SELECT 'a' AS id, [0.5, 2]::FLOAT[2] AS embedding"
    assert read(lambda: duck.sql(query), "vectors") == ({"a": [0.5, 2]}, "")
    frame = pl.DataFrame({"id": ["a"], "embedding": np.array([[0.5, 2]])})
    assert read(frame, "vectors") == ({"a": [0.5, 2]}, "")


def test_categorical_columns_from_polars():
    types = {"source": pl.Categorical, "target": pl.Enum(["y", "x"])}
    assert read(pl.DataFrame(EDGES).cast(types)) == (SETS, "")


@cases(
    ("kind", "columns", "expected"),
    {
        "source and target": ("sets", EDGES, SETS),
        "user and item": ("sets", {"user_id": [1, 2], "item_id": [5, 6]}, {"1": {"5"}, "2": {"6"}}),
        "id and text": ("text", *TABLES["text"]),
    },
)
def test_a_dict_of_columns_is_a_table_or_draws_a_warning(kind, columns, expected):
    items, warnings = read(columns, kind)
    assert items == expected or "DataFrame" in warnings


def test_a_mapping_of_equally_long_lists_is_still_a_mapping():
    sets = {"ann": ["x", "y"], "bob": ["x", "z"]}
    assert read(sets) == ({"ann": {"x", "y"}, "bob": {"x", "z"}}, "")


def test_a_later_chunk_may_have_its_columns_in_another_order():
    frame = pd.DataFrame(EDGES)
    assert read([frame[:2], frame[2:][["source", "target"]]]) == (SETS, "")


def test_a_later_chunk_with_other_columns_is_refused():
    assert "source" in refusal([pd.DataFrame(EDGES), pd.DataFrame({"p": ["a"], "q": ["b"]})])


def test_rows_are_counted_across_chunks():
    frame = pd.DataFrame({"source": ["a", "b", "c", None], "target": ["x"] * 4})
    assert "row 4" in refusal([frame[:2], frame[2:]])
    texts = pd.DataFrame({"text": ["one", "two", "three"]})
    assert read([texts[:2], texts[2:]], "text") == ({"1": "one", "2": "two", "3": "three"}, "")


def test_an_empty_result_adds_nothing(database):
    filled(database, EDGES)
    with lshdb.build(":memory:", database.execute("SELECT * FROM t"), kind="sets") as index:
        assert index.add_edges(database.execute("SELECT * FROM t WHERE 0")).added == 0
        assert index.add_edges(pl.LazyFrame(EDGES).head(0)).added == 0
        index.remove_edges(database.execute("SELECT * FROM t WHERE target = 'y'"))
        assert items_of(index) == {"ann": {"x"}, "bob": {"x"}}


PARTS, PART_ROWS = 100, 10_000


def parts_with_an_early_gap(taken):
    """Yield record batches, of which the first has a null key, and count them in `taken`."""
    ids = np.arange(PART_ROWS)
    for number in range(PARTS):
        taken.append(number)
        yield pa.record_batch({"source": pa.array(ids, mask=ids + number == 0), "target": ids})


def as_stream(parts):
    schema = pa.schema({"source": pa.int64(), "target": pa.int64()})
    return ArrowStream(pa.RecordBatchReader.from_batches(schema, parts))


@cases(
    "make",
    {
        "arrow stream": as_stream,
        "record batches": lambda parts: parts,
        "frames": lambda parts: (part.to_pandas(types_mapper=pd.ArrowDtype) for part in parts),
        "dict rows": lambda parts: (row for part in parts for row in part.to_pylist()),
    },
)
def test_a_stream_is_read_as_it_comes(make):
    taken = []
    assert "row 1:" in refusal(make(parts_with_an_early_gap(taken)))
    assert len(taken) < PARTS / 4


def test_a_cursor_is_read_as_it_comes(database):
    query = """WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT 1000000)
        SELECT nullif(i, 0) AS source, i AS target FROM n"""
    cursor = database.execute(query)
    assert "row 1:" in refusal(cursor)
    assert cursor.fetchone()[1] < 250_000


def test_the_batches_of_a_stream_are_not_kept():
    held, before = [], pa.total_allocated_bytes()
    schema = pa.schema({"source": pa.int64(), "target": pa.int64(), "note": pa.string()})

    def parts():
        for _ in range(PARTS):
            held.append(pa.total_allocated_bytes() - before)
            columns = [pa.repeat(value, PART_ROWS) for value in (1, 2, "x" * 84)]
            yield pa.record_batch(columns, schema=schema)  # 1 MB

    stream = ArrowStream(pa.RecordBatchReader.from_batches(schema, parts()))
    assert read(stream, columns="source,target").items == {"1": {"2"}}
    assert max(held) < PARTS / 4 * 10**6


@pytest.mark.parametrize("make", [np.array, Tensor])
@cases(
    ("values", "expected"),
    {
        "two rows of three": ([[0, 0, 1], [3, 4, 3]], {"0": {"3", "4"}, "1": {"3"}}),
        "two rows of many": ([range(50), range(1, 51)], {str(n): {str(n + 1)} for n in range(50)}),
        "two rows of text": ([["ann", "ann", "bob"], ["x", "y", "x"]], SETS),
        "two columns": ([[0, 3], [0, 4], [1, 3]], {"0": {"3", "4"}, "1": {"3"}}),
        "two by two is a row an edge": ([[0, 1], [2, 3]], {"0": {"1"}, "2": {"3"}}),
    },
)
def test_an_array_of_edges_may_lie_either_way(make, values, expected):
    assert read(make(values)).items == expected


def test_options_keep_their_meaning_for_an_array_of_two_rows():
    array = np.array([[1, 7, 3], [2, 8, 5]])
    assert read(array, columns="1,3").items == {"1": {"3"}, "2": {"5"}}
    assert read(array, min_weight=4).items == {"2": {"8"}}
    assert read(np.eye(2, 3, dtype=int), input_format="matrix").items == {"0": {"0"}, "1": {"1"}}


@pytest.mark.parametrize("requires_grad", [False, True])
def test_a_tensor_of_vectors(requires_grad):
    tensor = Tensor([[0.5, 1, 2], [3, 4, 5]], requires_grad)
    assert read(tensor, "vectors") == ({"1": [0.5, 1, 2], "2": [3, 4, 5]}, "")
    assert read(dict(zip("ab", tensor, strict=True)), "vectors").items["b"] == [3, 4, 5]
    assert read(list(tensor), "vectors").items["2"] == [3, 4, 5]


def test_an_object_that_offers_only_an_array():
    class Embeddings:
        def __array__(self, dtype=None, copy=None):
            return np.array([[0.5, 1.0]], dtype)

    assert read(Embeddings(), "vectors") == ({"1": [0.5, 1]}, "")


@cases(
    "frame",
    {
        "as a dict of dicts": pd.DataFrame(EDGES).to_dict(),
        "with its key as the index": pd.DataFrame(EDGES).assign(n=1).set_index("source"),
    },
)
def test_a_reshaped_frame_is_not_misread_in_silence(frame):
    assert_read_or_told(frame, "sets", SETS)


@pytest.mark.parametrize("collection", [list, set, tuple])
def test_a_column_of_collections_gives_each_member(collection):
    assert read(pd.DataFrame(EDGES).groupby("source").agg(collection).reset_index()) == (SETS, "")


def test_a_cursor_of_two_columns_is_still_pairs_of_key_and_text(database):
    query = "SELECT 'a' AS sku, 'one' AS wording UNION SELECT 'b', 'two'"
    assert read(database.execute(query), "text").items == {"a": "one", "b": "two"}


def test_a_connection_is_no_source(database):
    assert "cursor" in refusal(database)


def test_a_large_id_in_an_array_of_float32_keeps_its_digits():
    array = np.array([[123456792, 0.5, 1], [7, 1, 2]], np.float32)
    assert set(read(array, "vectors", key_column=1).items) == {"123456792", "7"}


def test_a_matrix_with_labels_in_an_array_names_remedies_that_work():
    array = np.array([["ann", 0, 1], ["bob", 1, 0]], object)
    with pytest.raises(lshdb.InputError, match="take out its labels, or give a data frame"):
        read(array, input_format="matrix")
    assert read(array[:, 1:], input_format="matrix").items == {"0": {"1"}, "1": {"0"}}
    frame = pytest.importorskip("pandas").DataFrame(array, columns=["id", "tea", "jam"])
    assert read(frame, input_format="matrix").items == {"ann": {"jam"}, "bob": {"tea"}}

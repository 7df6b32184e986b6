"""Tables without roles, the attributes of items, and the rows that items came from."""

import json
import sqlite3

import pandas as pd
import pyarrow as pa
import pytest

import lshdb
from lshdb.kinds.text.reading import TextReader
from lshdb.kinds.vectors.reading import read_vectors
from lshdb.progress import silent
from lshdb.readers import Cells, InputOptions, read_tables
from lshdb.settings import Settings

FILMS = {"title": ["Up", None, "It"], "film_id": [7, 8, 9], "year": [2009, 1995, None]}
RECORDS = [dict(zip(FILMS, row, strict=True)) for row in zip(*FILMS.values(), strict=True)]


def columns_of(source, expects=Cells.MIXED, **options):
    """Return the columns of a source by name, its key's name, and whether it is typed."""
    columns = {}
    for table in read_tables(source, InputOptions(**options), expects=expects):
        for batch in table.batches:
            for name, values in zip(table.names, batch.values, strict=True):
                columns.setdefault(name, []).extend(values)
    return columns, None if table.key is None else table.names[table.key], table.is_typed


def text_reader(**options):
    return TextReader(Settings("text", "jaccard", 1, 1, 0), InputOptions(**options), silent)


def cursor():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table films (title, film_id, year)")
    connection.executemany("insert into films values (:title, :film_id, :year)", RECORDS)
    return connection.execute("select * from films")


@pytest.mark.parametrize(
    "make",
    [
        lambda file: FILMS,
        lambda file: RECORDS,
        lambda file: pa.table(FILMS),
        lambda file: pd.DataFrame(FILMS).convert_dtypes(),
        lambda file: cursor(),
        lambda file: file(" / ".join(map(json.dumps, RECORDS))),
        lambda file: file(pd.DataFrame(FILMS).convert_dtypes().to_parquet()),
    ],
)
def test_typed_sources_keep_their_values_and_nulls(file, make):
    assert columns_of(make(file)) == (FILMS, "film_id", True)


def test_the_cells_of_a_text_file_are_strings(file):
    columns = {"firm": ["Acme, Inc", "Holt"], "zip": ["00123", None]}
    assert columns_of(file('firm,zip / "Acme, Inc",00123 / Holt,')) == (columns, "firm", False)


def test_the_key_column_can_be_chosen_or_declined():
    assert columns_of(FILMS, key_column="title")[1] == "title"
    assert columns_of(FILMS, key_column="none")[1] is None
    assert columns_of(pd.DataFrame(FILMS).set_index("title")[["year"]])[1] == "title"


def test_columns_without_names_go_by_position(file):
    expected = {"1": ["a", "c"], "2": ["b", "d"]}
    assert columns_of(file("a b / c d"), Cells.NAMES)[0] == expected
    assert columns_of(file("a,b / c,d"), header=False)[0] == expected


def test_a_mapping_of_records_is_keyed_by_its_keys(file):
    films = {"7": {"year": 2009}, "8": {"year": 1995}}
    for source in (films, file(json.dumps(films))):
        assert columns_of(source) == ({"key": ["7", "8"], "year": [2009, 1995]}, "key", True)


def test_a_bad_row_of_a_plain_table_is_named_or_skipped(file):
    path = file("id,year / 1,2009 / 2,19,95 / 3,1990")
    with pytest.raises(lshdb.InputError, match="line 3"):
        columns_of(path)
    assert columns_of(path, skip_bad_rows=True)[0]["id"] == ["1", "3"]


def test_texts_carry_their_attributes_and_rows(file):
    path = file("id,year,text,tag / a,1,one,x / ,2,two,y / b,3,bad,z,z / c,4,?,", "a.csv")
    [origin] = text_reader(attributes="all", skip_bad_rows=True).rows(path).origins
    assert (origin.path, origin.keys, list(origin.rows)) == (str(path), ["a", "c"], [0, 3])
    assert (origin.attributes, origin.is_typed) == ({"year": ["1", "4"], "tag": ["x", None]}, False)


@pytest.mark.parametrize("count", [3, 5000])
def test_vectors_carry_their_attributes_and_rows(count):
    frame = pd.DataFrame({"id": range(count), "x": 0.5, "year": range(count), "y": 1.5})
    frame.loc[1, "x"] = None
    options = InputOptions(attributes="year", skip_bad_rows=True)
    vectors = read_vectors(frame, "cosine", options)
    [origin], rows = vectors.origins, [0, *range(2, count)]
    assert vectors.values.array().shape == (count - 1, 2)
    assert (origin.path, origin.keys, list(origin.rows)) == (None, vectors.keys, rows)
    assert (origin.attributes, origin.is_typed) == ({"year": rows}, True)


def test_attributes_may_be_nested_fields_or_partitions(tmp_path):
    (tmp_path / "day=3").mkdir()
    (tmp_path / "day=3/0.jsonl").write_text('{"id": 1, "text": "one", "meta": {"by": "ann"}}\n')
    [origin] = text_reader(attributes="meta.by,day").rows(tmp_path).origins
    assert origin.attributes == {"meta.by": ["ann"], "day": [3]}


def test_each_batch_of_a_feed_has_its_own_origins(file):
    path = file("id,text,n / a,one,1 / b,two,2 / c,three,3", "a.csv")
    origins = [each.origins[0] for each in text_reader(attributes="n").batches(path, 2)]
    assert [(each.keys, list(each.rows), each.attributes) for each in origins] == [
        (["a", "b"], [0, 1], {"n": ["1", "2"]}),
        (["c"], [2], {"n": ["3"]}),
    ]


def test_by_position_keys_may_repeat_or_be_absent(file):
    paths = [file("id,note / a,one / a,two", "a.csv"), file("id,note / ,three", "b.csv")]
    texts = text_reader(by_position=True).rows(paths)
    assert [(each.keys, list(each.rows)) for each in texts.origins] == [
        (["1", "2"], [0, 1]),
        (["3"], [0]),
    ]
    vectors = read_vectors(file("id,x / 7,0.5 / 7,1.5"), "cosine", InputOptions(by_position=True))
    assert (vectors.keys, vectors.values.array().tolist()) == (["1", "2"], [[0.5], [1.5]])


def test_pages_beside_a_shard_are_not_taken_for_its_documentation(tmp_path):
    (tmp_path / "guide.md").write_text("a guide")
    (tmp_path / "sample.jsonl").write_text('{"text": "one"}\n')
    assert text_reader().rows(tmp_path).contents.keys == ["guide.md", "sample.jsonl"]


@pytest.mark.parametrize("kind", ["sets", "vectors"])
def test_a_folder_of_only_bad_rows_has_no_data(tmp_path, kind):
    (tmp_path / "0.csv").write_text("key,v1\n,1\n")
    with pytest.raises(lshdb.InputError, match="no data"):
        lshdb.build(":memory:", tmp_path, kind=kind, skip_bad_rows=True)

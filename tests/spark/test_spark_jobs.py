import numpy as np
import pytest
from oracle import clustered_texts, matches, sets_of
from spark_truth import brute_force, records_of

import lshdb
from lshdb.errors import InputError, InputTypeError, SparkJobError
from lshdb.spark import neighbors, pairs, summary

pytestmark = pytest.mark.spark

EDGES = [*map(tuple, np.random.default_rng(0).integers(0, 40, (150, 2)).tolist()), (5, 5)]


@pytest.mark.parametrize(
    ("kind", "search"),
    [
        ("graph", {"k": 3, "exclude_neighbors": True}),
        ("directed", {"threshold": 0.2}),
        ("sets", {"k": 4}),
    ],
)
def test_neighbors_equal_brute_force(spark, kind, search):
    result = neighbors(spark.createDataFrame(EDGES), kind=kind, bands=256, **search)
    assert result.schema.simpleString() == "struct<query:string,rank:int,key:string,score:double>"
    assert records_of(result) == brute_force(EDGES, kind, **search)
    counts = summary(result)
    assert (counts.input_rows, counts.unpromised_keys) == (len(EDGES), 0)
    assert counts.self_loops == (kind != "sets") * sum(a == b for a, b in EDGES)


def test_pairs_come_once_and_include_the_threshold(spark):
    result = pairs(spark.createDataFrame(EDGES), 0.25, recall=0.9999)
    true = brute_force(EDGES, "graph", threshold=0.25)
    assert result.columns == ["left", "right", "score"]
    assert records_of(result) == sorted((a, b, score) for a, _, b, score in true if a < b)
    assert 0.25 in [row.score for row in result.collect()]


@pytest.mark.parametrize("measure", ["dice", "cosine"])
def test_other_measures_equal_brute_force(spark, measure):
    result, sets = (
        pairs(spark.createDataFrame(EDGES), 0.4, measure=measure, recall=0.9999),
        sets_of(EDGES),
    )
    true = [
        (a, *b) for a in sets for b in matches(sets, sets[a], measure, threshold=0.4) if a < b[0]
    ]
    assert records_of(result) == sorted(true) != []


@pytest.mark.parametrize("shingle", [None, "chars:4"])
def test_texts_have_the_shingles_of_the_file_index(spark, shingle):
    texts = clustered_texts(0, 60) | {"none": "..."}
    result = pairs(
        spark.createDataFrame(list(texts.items())), 0.6, kind="text", shingle=shingle, recall=0.9999
    )
    true = lshdb.build(":memory:", texts, kind="text", shingle=shingle).pairs(0.6, method="exact")
    assert records_of(result) == sorted((*sorted(pair[:2]), pair.score) for pair in true) != []


def test_keys_are_nfc_text_and_ints_their_spelling(spark):
    edges = spark.createDataFrame(
        [("e\u0301", 7), ("\xe9", 8), ("007", 7), ("7", 8)], ["a.b", "a.b"]
    )
    result = neighbors(edges, kind="sets")
    assert records_of(result)[-2:] == [("\xe9", 1, "007", 0.5), ("\xe9", 2, "7", 0.5)]
    assert (summary(result).keys, summary(result).faint_keys) == (3, 3)


def test_no_edges_give_no_records_and_only_the_result_stays_cached(spark):
    spark.catalog.clearCache()
    result = pairs(spark.createDataFrame([], "a string, b string"), 0.5)
    assert (result.count(), summary(result).keys) == (0, 0)
    result.unpersist(blocking=True)
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()
    with pytest.raises(InputError, match="as it was returned"):
        summary(result.limit(1))


def test_identical_sets_are_spread_over_tasks_and_counted(spark):
    from lshdb.spark.pipeline import _entries

    edges = spark.range(100_000).selectExpr("id", "'star'")
    result = neighbors(edges, 2, kind="directed", max_bucket=64)
    assert result.where("score = 1 and query != key").count() == 200_000
    assert summary(result).unpromised_keys == 100_000
    again = neighbors(edges.repartition(5), 2, kind="directed", max_bucket=64)
    assert result.exceptAll(again).isEmpty()

    sets = spark.range(100_000).selectExpr(
        "string(id) key", "x'00' members", "0 sort_key", "array(1L) buckets", "array(1S) bands"
    )
    shares = _entries(sets, 100_000, 64).groupBy("bucket").count().collect()
    assert max(count for _, count in shares) < 40_000


@pytest.mark.parametrize(
    ("rows", "schema", "error", "message"),
    [
        ([("a", None)], "a string, b string", InputError, "is null; drop"),
        ([("", "b")], "a string, b string", InputError, "a key is empty"),
        ([(1.5, 2)], "a double, b int", InputTypeError, "column a is double"),
        ([(1, 2, 3)], "a int, b int, c int", InputError, "two columns"),
    ],
)
def test_bad_edges_are_refused_in_a_line(spark, rows, schema, error, message):
    with pytest.raises(error, match=message) as refusal:
        neighbors(spark.createDataFrame(rows, schema))
    assert "\n" not in str(refusal.value)


def test_edges_must_be_a_data_frame(spark):
    with pytest.raises(InputTypeError, match="Spark DataFrame, not list"):
        neighbors(EDGES)


def test_a_failure_in_spark_is_told_by_its_cause(spark):
    edges = spark.range(3).selectExpr("id", "string(raise_error('the table is gone'))")
    with pytest.raises(SparkJobError, match="the table is gone") as failure:
        pairs(edges, 0.5)
    assert len(str(failure.value)) < 400

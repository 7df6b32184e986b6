from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from oracle import clustered_texts, matches, sets_of
from spark_truth import brute_force, file_answer, records_of

import lshdb
from lshdb.errors import InputError, InputTypeError, SparkJobError
from lshdb.spark import neighbors, pairs, summary
from lshdb.spark.plan import make_plan
from lshdb.spark.session import task_memory

pytestmark = pytest.mark.spark

EDGES = [*map(tuple, np.random.default_rng(0).integers(0, 40, (150, 2)).tolist()), (5, 5)]


def pipeline():
    return import_module("lshdb.spark.pipeline")  # which needs PySpark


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
    assert (summary(result).keys, summary(result).faint_keys) == (3, 0)


def test_no_edges_give_no_records_and_only_the_result_stays_cached(spark):
    spark.catalog.clearCache()
    result = pairs(spark.createDataFrame([], "a string, b string"), 0.5)
    assert (result.count(), summary(result).keys) == (0, 0)
    result.unpersist(blocking=True)
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()
    with pytest.raises(InputError, match="as it was returned"):
        summary(result.limit(1))


@pytest.mark.parametrize("search", [{"k": 3, "exclude_neighbors": True}, {"threshold": 0.2}])
def test_a_small_budget_makes_shards_and_changes_no_record(spark, search):
    plan = make_plan(method="exact", memory=7_000, bands=1, **search)
    outcome = pipeline().run(spark.createDataFrame(EDGES), plan)
    assert (outcome.tasks, outcome.by_buckets, outcome.keys) == (4, False, 40)
    assert records_of(outcome.records) == brute_force(EDGES, "graph", **search)


@pytest.mark.parametrize("search", [{"k": 2}, {"threshold": 1, "each_pair_once": True}])
def test_a_crowded_bucket_is_searched_in_full_however_it_is_partitioned(spark, search):
    edges = spark.range(300).selectExpr("id", "if(id < 200, 'star', string(id div 2))")
    plan = make_plan(kind="sets", memory=30_000, bands=2, **search)
    outcome, again = (pipeline().run(each, plan) for each in (edges, edges.repartition(5)))
    assert (outcome.by_buckets, outcome.tasks) == (True, again.tasks)
    true = brute_force(edges.collect(), "sets", search.get("k"))
    if plan.wants_pairs:
        true = sorted((a, b, score) for a, _, b, score in true if a < b)
    assert records_of(outcome.records) == records_of(again.records) == true


def test_only_buckets_leave_keys_faint(spark):
    edges = spark.range(60).selectExpr("id", "if(id < 20, id, id div 4 + 100)")
    counts = summary(neighbors(edges, 3, kind="sets", memory=7_000, bands=2))
    assert (counts.faint_keys, counts.unpromised_keys, counts.oversized_keys) == (20, 0, 0)
    assert counts.promised_from == pytest.approx(1 - 0.05**0.5, abs=1e-3)


@pytest.mark.parametrize(("repeats", "memory"), [("last", None), ("last", 15_000), ("sum", None)])
def test_weights_give_the_answer_of_the_file(spark, repeats, memory):
    rows = [(a % 15, b % 15, (a * b) % 5 / 2) for a, b in EDGES]
    options = {"weighted": True, "repeats": repeats}
    result = neighbors(spark.createDataFrame(rows), 3, memory=memory, **options)
    assert records_of(result) == file_answer(rows, 3, **options)


def test_a_map_is_a_weighted_set_and_an_edge_without_a_weight_has_1(spark):
    sets = spark.createDataFrame([("a", {"x": 1.0, "y": 2.0}), ("b", {"y": 1.0})])
    assert records_of(pairs(sets, 0.1, kind="sets", weighted=True)) == [("a", "b", 1 / 3)]
    result = neighbors(spark.createDataFrame(EDGES), 2, weighted=True, repeats="last")
    assert records_of(result) == brute_force(EDGES, "graph", 2)


@pytest.mark.parametrize("layout", ["array", "columns", "ml"])
def test_vectors_give_the_answer_of_the_file(spark, layout):
    from pyspark.ml.linalg import Vectors

    vectors = dict(enumerate(np.random.default_rng(0).normal(size=(50, 3)).tolist()))
    cells = {"array": lambda v: [v], "columns": list, "ml": lambda v: [Vectors.dense(v)]}[layout]
    table = spark.createDataFrame([(key, *cells(vector)) for key, vector in vectors.items()])
    result = neighbors(table, 3, kind="vectors", measure="cosine", method="exact")
    assert records_of(result) == file_answer(vectors, 3, metric="cosine")
    assert (summary(result).recall, summary(result).promised_from) == (1, -1)


def test_vectors_of_two_lengths_are_refused_whichever_partitions_hold_them(spark):
    table = spark.range(2, numPartitions=2).selectExpr("id", "array_repeat(1.0, int(id) + 1)")
    with pytest.raises(InputError, match="give all the same length"):
        neighbors(table, kind="vectors")


def test_the_default_budget_follows_the_executors_settings(spark):
    context = spark.sparkContext

    def budget(**options):
        settings = {f"spark.executor.{name}": value for name, value in options.items()}
        return task_memory(
            SimpleNamespace(master="yarn", getConf=lambda: settings, _jvm=context._jvm)
        )

    assert budget() == 10**9
    assert budget(memoryOverhead="8192", cores="4") == 2**31 - 400 * 10**6
    assert budget(**{"pyspark.memory": "400m"}, memoryOverhead="9g") == 100 * 2**20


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

"""The public jobs."""

from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from lshdb.errors import InputError
from lshdb.settings import DEFAULT_KIND, DEFAULT_METHOD, DEFAULT_RECALL, DEFAULT_SEED
from lshdb.spark.plan import Plan, make_plan
from lshdb.spark.session import require_spark, short_failures
from lshdb.workspace import Size

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

    from lshdb.spark.pipeline import Outcome


class Summary(NamedTuple):
    """The counts of what a job read, and of how far its recall promise reaches."""

    input_rows: int
    self_loops: int  # rows dropped as such
    keys: int
    bands: int  # these two are the banding by which a job too large for shards routes its items
    rows: int
    recall: float
    promised_from: float  # a match of this score or better is found with probability `recall`
    unpromised_keys: int  # always 0: a crowded bucket is searched in full
    oversized_keys: int  # always 0: a hub is searched like any other key
    faint_keys: int  # keys that have room in their list for a match below `promised_from`


_summaries: "WeakKeyDictionary[DataFrame, Summary]" = WeakKeyDictionary()


def neighbors(
    edges: "DataFrame",
    k: int | None = None,
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    repeats: str | None = None,
    threshold: float | None = None,
    measure: str = "jaccard",
    method: str = DEFAULT_METHOD,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    recall: float = DEFAULT_RECALL,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    seed: int = DEFAULT_SEED,
    exclude_neighbors: bool = False,
    memory: Size = None,
    max_bucket: int | None = None,
) -> "DataFrame":
    """Return the best matches of every key, as a DataFrame of `query`, `rank`, `key` and `score`.

    The job runs now. Its result is persisted; `unpersist()` frees it. Scores are exact, and ties go
    to the key that is first by code point.

    Args:
        edges: a DataFrame whose first column holds keys, as text or ints. The second holds a member
            or an array of members, a text, or a vector. Weights are a third column, or a map.
        k: the maximum number of matches per key. With neither `k` nor `threshold` it is 10.
        kind, metric, weighted, repeats, shingle, strip_accents, keep_symbols, bands, rows, width,
            seed: as for `lshdb.build`.
        threshold: the worst score that still matches.
        measure: for sets and texts, "jaccard", "dice", "cosine", "overlap", "containment" or
            "common-neighbors".
        method: "lsh", or "exact" to miss no match.
        recall: the least probability with which "lsh" finds each match, below 1.
        exclude_neighbors: in a graph, leave out the keys in the query's own set.
        memory: the budget of one task, such as "2GB". The default is LSHDB_MEMORY, or else follows
            the executors' settings.
        max_bucket: has no effect, since every bucket is searched in full.

    Raises:
        OptionError: an option is out of range.
        InputError: `edges` has other columns, or a null or an invalid value.
        MissingDependencyError: PySpark or Java is not installed.
        SparkJobError: Spark failed.

    Example:
        top = lshdb.spark.neighbors(spark.read.parquet("follows"), k=5, kind="directed")
    """
    plan = make_plan(
        k=k,
        exclude_neighbors=exclude_neighbors,
        kind=kind,
        metric=metric,
        weighted=weighted,
        repeats=repeats,
        threshold=threshold,
        measure=measure,
        method=method,
        shingle=shingle,
        strip_accents=strip_accents,
        keep_symbols=keep_symbols,
        recall=recall,
        bands=bands,
        rows=rows,
        width=width,
        seed=seed,
        memory=memory,
        max_bucket=max_bucket,
    )
    return _run(edges, plan)


def pairs(
    edges: "DataFrame",
    threshold: float,
    *,
    kind: str = DEFAULT_KIND,
    metric: str | None = None,
    weighted: bool = False,
    repeats: str | None = None,
    measure: str = "jaccard",
    method: str = DEFAULT_METHOD,
    shingle: str | None = None,
    strip_accents: bool = False,
    keep_symbols: bool = False,
    recall: float = DEFAULT_RECALL,
    bands: int | None = None,
    rows: int | None = None,
    width: float | None = None,
    seed: int = DEFAULT_SEED,
    memory: Size = None,
    max_bucket: int | None = None,
) -> "DataFrame":
    """Return each pair that reaches `threshold` once, as a DataFrame of `left`, `right`, `score`.

    `left` is the key that is first by code point. Arguments and errors are those of `neighbors`.

    Example:
        alike = lshdb.spark.pairs(spark.read.parquet("follows"), 0.5, kind="directed")
    """
    plan = make_plan(
        each_pair_once=True,
        kind=kind,
        metric=metric,
        weighted=weighted,
        repeats=repeats,
        threshold=threshold,
        measure=measure,
        method=method,
        shingle=shingle,
        strip_accents=strip_accents,
        keep_symbols=keep_symbols,
        recall=recall,
        bands=bands,
        rows=rows,
        width=width,
        seed=seed,
        memory=memory,
        max_bucket=max_bucket,
    )
    return _run(edges, plan)


def summary(result: "DataFrame") -> Summary:
    """Return the counts of the job that returned `result`.

    Raises:
        InputError: `result` is not a DataFrame that `neighbors` or `pairs` returned.

    Example:
        print(lshdb.spark.summary(top).keys)
    """
    if result not in _summaries:
        raise InputError("this is not a result of neighbors or pairs; pass one as it was returned")
    return _summaries[result]


def summary_of(outcome: "Outcome", plan: Plan) -> Summary:
    promised_from = plan.promised_from if outcome.by_buckets else plan.weakest_match
    is_exact = plan.request.method == "exact" or not plan.measure.has_buckets
    unsettled = outcome.keys - outcome.settled_keys
    return Summary(
        outcome.input_rows,
        outcome.self_loops,
        outcome.keys,
        plan.settings.bands,
        plan.settings.rows,
        recall=1.0 if is_exact else plan.request.recall,
        promised_from=promised_from,
        unpromised_keys=0,
        oversized_keys=0,
        faint_keys=0 if promised_from == plan.weakest_match else unsettled,
    )


def _run(table: "DataFrame", plan: Plan) -> "DataFrame":
    require_spark()
    from lshdb.spark.pipeline import run

    with short_failures():
        outcome = run(table, plan)
    _summaries[outcome.records] = summary_of(outcome, plan)
    return outcome.records

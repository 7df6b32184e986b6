"""The executors' steps, with Python's sorts in place of Spark's shuffles."""

from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import clustered_texts
from spark_truth import brute_force, file_answer

from lshdb.errors import InputError
from lshdb.spark.plan import make_plan

pytestmark = [pytest.mark.spark, pytest.mark.usefixtures("spark_home", "executor_folder")]

NAMES = st.sampled_from([*"abcdefghijklZé😀", "10", "9"])
EDGES = st.lists(st.tuples(NAMES, NAMES), max_size=70)
SEARCHES = st.sampled_from([(1, 0), (3, 0), (2, 0.4), (None, 0.5), (None, 0)])


@pytest.fixture
def executor_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("pyspark.core.files.SparkFiles.getRootDirectory", lambda: str(tmp_path))


class Job:
    """Runs the steps over some shards, or over buckets of which those above a size are crowded."""

    def __init__(self, rows, shards=1, *, crowded=None, slices=1, block=1000, **options):
        import pyarrow as pa

        from lshdb.spark import forms, ranking, routing, tasks

        self.counts, self.stored, self.visits = Counter(), Counter(), 0
        self.form = form = forms.form_for(plan := make_plan(memory="1GB", **options))
        table = pa.table(
            [list(column) for column in zip(*rows, strict=True)], [*"abc"][: len(rows[0])]
        )
        blocks = [("", batch) for batch in table.to_batches(block)]
        parts = tasks.read(form, lambda *_: blocks, self, ())
        items = list(tasks.unite(form, self, self.shuffled(parts, routing.Shards(form, 3))))
        last = routing.Shards(form, shards, visits=True)
        if crowded:
            last = routing.Buckets(form, shards, self.crowds(items, crowded, by_locality=False))
        found, output = [], tasks.Output.RECORDS if plan.wants_pairs else tasks.Output.MATCHES
        if plan.request.k:
            first = routing.Shards(form, shards, crowds=self.crowds(items, 4, by_locality=True))
            both = list(self.searched(items, first, tasks.Round(tasks.Output.FLOORS, slices)))
            found = [each.select(ranking.MATCHES.names).drop_null() for each in both]
            items = [each.select(tasks.PACKETS.names).drop_null() for each in both]
            last = last if crowded else routing.Shards(form, shards, True, first.crowds)
        self.stored.clear()
        found += self.searched(
            items, last, tasks.Round(output, slices, bool(crowded or not plan.request.k))
        )
        if found and not plan.wants_pairs:
            found = ranking.ranked(
                plan, self, pa.Table.from_batches(found).sort_by("query").to_batches(7)
            )
        self.records = [tuple(row.values()) for some in found for row in some.to_pylist()]
        self.records = sorted(set(self.records) if crowded else self.records)

    def report(self, sizes=(), **counts):
        self.counts.update(counts)

    def crowds(self, items, most_keys, by_locality):
        from lshdb.spark import routing, tasks

        sizes = Counter()
        for some in tasks._items_in(self.form, items):
            buckets = self.form.localities(some) if by_locality else self.form.buckets(some)[1]
            sizes.update(buckets.tolist())
        parts = sorted((b, -(-size // most_keys)) for b, size in sizes.items() if size > most_keys)
        return routing.Crowds(*np.array(parts, np.int64).reshape(-1, 2).T)

    def shuffled(self, packets, routing, slices=1):
        import pyarrow as pa

        from lshdb.spark import tasks

        copies = [
            row | {"task": task, "slice": slice_, "is_visitor": step > 0}
            for batch in tasks.route(routing, packets)
            for row in batch.to_pylist()
            for step in range(row["reach"] + 1)
            for task in [row["first"] + (row["own"] + step) % row["length"]]
            for slice_ in range(slices)
        ]
        copies.sort(key=lambda row: (row["task"], row["slice"], row["is_visitor"], row["place"]))
        for row in copies:
            self.stored[row["task"]] += len(row["sizes"]) // 8 * (not row["is_visitor"])
        return pa.Table.from_pylist(copies).to_batches(5)

    def searched(self, items, routing, round_):
        from lshdb.spark import tasks

        return list(
            tasks.search(self.form, round_, self, self.shuffled(items, routing, round_.slices))
        )


@settings(max_examples=60)
@given(
    EDGES.filter(len),
    st.sampled_from(["graph", "directed", "sets"]),
    SEARCHES,
    st.booleans(),
    st.sampled_from([(1, None), (2, None), (5, None), (1, 2), (3, 4)]),
    st.integers(1, 2),
)
def test_every_routing_gives_the_true_answer(edges, kind, wanted, exclude, routing, slices):
    search = {
        "k": wanted[0],
        "threshold": wanted[1],
        "exclude_neighbors": exclude and kind != "sets",
    }
    job = Job(
        edges,
        routing[0],
        crowded=routing[1],
        slices=slices,
        block=17,
        kind=kind,
        bands=512,
        **search,
    )
    assert job.records == brute_force(edges, kind, **search)


@settings(max_examples=30)
@given(EDGES.filter(len), st.integers(1, 6), st.sampled_from([None, 2, 3]))
def test_each_pair_is_found_once(edges, shards, crowded):
    job = Job(edges, shards, crowded=crowded, threshold=0.2, each_pair_once=True, bands=512)
    true = brute_force(edges, "graph", threshold=0.2)
    assert job.records == sorted((a, b, score) for a, _, b, score in true if a < b)


@pytest.mark.parametrize(
    "measure", ["dice", "cosine", "overlap", "containment", "common-neighbors"]
)
@pytest.mark.parametrize("repeats", [None, "last", "sum"])
def test_measures_and_weights_give_the_answer_of_the_file(measure, repeats):
    random = np.random.default_rng(0)
    ends, weights = (
        random.integers(0, 30, (400, 2)).tolist(),
        random.choice([0, 0.5, 1, 7], 400).tolist(),
    )
    rows = (
        [(*pair, weight) for pair, weight in zip(ends, weights, strict=True)] if repeats else ends
    )
    options = {"weighted": bool(repeats), "repeats": repeats}
    job = Job(rows, 4, block=50, k=3, measure=measure, **options)
    assert job.records == file_answer(rows, 3, {"measure": measure}, **options)


def test_a_key_whose_weights_are_all_zero_is_no_key():
    rows = [("a", "x", 1.0), ("b", "x", 2.0), ("c", "x", 1.0), ("c", "x", 0.0)]
    job = Job(rows, 2, block=1, kind="sets", weighted=True)
    assert (job.counts["keys"], job.records) == (2, [("a", 1, "b", 0.5), ("b", 1, "a", 0.5)])


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_vectors_give_the_answer_of_the_file(metric):
    vectors = np.random.default_rng(0).normal(size=(80, 5)).astype(np.float32)
    rows = dict(enumerate([*vectors.tolist(), *vectors[:9].tolist()]))
    job = Job(list(rows.items()), 3, slices=2, k=4, metric=metric)
    assert job.records == file_answer(rows, 4, metric=metric)


@pytest.mark.parametrize(("metric", "threshold"), [("euclidean", 0.6), ("cosine", 0.97)])
def test_buckets_find_close_vectors(metric, threshold):
    random = np.random.default_rng(0)
    vectors = random.normal(size=(100, 8)).repeat(3, axis=0) + random.normal(0, 0.1, (300, 8))
    rows = dict(enumerate(vectors.tolist()))
    job = Job(list(rows.items()), 200, crowded=50, threshold=threshold, metric=metric)
    true = file_answer(rows, None, {"threshold": threshold}, metric=metric)
    assert {each[::2] for each in job.records} <= {each[::2] for each in true}
    assert len(job.records) >= 0.95 * len(true) > 100


def test_identical_sets_give_all_their_pairs_in_tasks_of_bounded_size():
    edges = [(key, "star") for key in range(400)]
    job = Job(edges, 2, crowded=50, kind="sets", threshold=1, each_pair_once=True)
    assert len(job.records) == 400 * 399 // 2
    assert max(job.stored.values()) < 80


def test_the_followers_of_a_hub_get_their_true_matches_from_a_crowded_bucket():
    edges = [(f"fan{key:03}", member) for key in range(200) for member in ("star", f"own{key}")]
    edges += [("lone1", "star"), ("lone2", "star")]
    job = Job(edges, 40, crowded=16, kind="sets", k=2)
    assert job.records == brute_force(edges, "sets", k=2)


def test_buckets_store_a_text_a_bounded_number_of_times():
    texts = clustered_texts(0, 300)
    job = Job(list(texts.items()), 500, crowded=99, shingle="words:2", threshold=0.7)
    assert job.stored.total() <= len(texts) * job.form.plan.settings.bands
    true = file_answer(texts, None, {"threshold": 0.7}, shingle="words:2")
    assert len(job.records) >= 0.95 * len(true) > 100


@pytest.mark.parametrize("weighted", [False, True])
def test_a_pooled_bucket_is_a_member_of_its_sets(weighted):
    import pyarrow as pa

    from lshdb.spark.forms import form_for

    form = form_for(make_plan(kind="sets", weighted=weighted, bands=16))
    keys, members = np.random.default_rng(0).integers(0, (20, 400), (600, 2)).T
    items, _ = form.items(pa.record_batch([keys, members, members + 1.0], [*"abc"]))
    buckets = defaultdict(set)
    for owner, bucket in zip(*form.buckets(items), strict=True):
        buckets[owner].add(bucket)
    assert len(buckets) == 20
    for owner, own in buckets.items():
        assert 3 < len(own) <= 16
        assert own <= set((items.values.at(owner) >> 32).tolist())


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([("a", "x", -1.0)], {"weighted": True}, "'a' to 'x' has the weight -1.0"),
        ([("a", "x", 1.0), ("b", "x", None)], {"weighted": True}, "has the weight null"),
        ([("a", [1.0]), ("b", None)], {"kind": "vectors"}, "'b': the vector is null"),
        ([("a", [1.0]), ("b", [1.0, 2.0])], {"kind": "vectors"}, "'b': the vector has 2 values"),
        ([("a", [1.0, None])], {"kind": "vectors"}, "value 2 of the vector is NaN"),
        ([("a", [0.0])], {"metric": "cosine"}, "zero vector"),
        ([("a", [1.0]), ("a", [2.0])], {"kind": "vectors"}, "'a' has two different vectors"),
        ([("a", "one two"), ("a", "three")], {"shingle": "words:1"}, "two different texts"),
    ],
)
def test_a_bad_row_is_named(rows, options, message):
    with pytest.raises(InputError, match=message):
        Job(rows, **options)

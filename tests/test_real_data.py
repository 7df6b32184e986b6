"""Known answers and recall on public data."""

import numpy as np
import pytest
from oracle import dump, recall_of

import lshdb

TOP = {
    "1": "17 0.2333 40 0.1413 63 0.1279 75 0.1196 47 0.1171 45 0.0968 56 0.0941 44 0.0796 "
    "42 0.0789 41 0.0787",
    "133": "113 0.4096 66 0.3960 425 0.3353 120 0.3282 126 0.3152 148 0.3121 372 0.3105 "
    "267 0.2982 132 0.2814 291 0.2794",
}
IDEAL_RECALL = {
    (50, 1): 0.99, (100, 1): 1, (120, 1): 1, (200, 1): 1, (50, 2): 0.83, (60, 2): 0.85,
    (100, 2): 0.91, (200, 2): 0.95, (40, 3): 0.53, (400, 3): 0.85, (30, 4): 0.35, (24, 5): 0.26,
    (400, 5): 0.47, (20, 6): 0.21, (15, 8): 0.15,
}  # fmt: skip


def printed(matches):
    return " ".join(f"{key} {score:.4f}" for key, score in matches)


def spread(index, count):
    keys = list(index.keys())
    return keys[:: max(1, len(keys) // count)]


def recalls(index, keys, sign=1, **options):
    """On the file, and in memory."""
    snapshot = index.in_memory()
    true = snapshot.query_many(keys, method="exact", threshold=options.get("threshold"))
    return [
        recall_of([engine.query(key, **options) for key in keys], true, sign)
        for engine in (index, snapshot)
    ]


@pytest.mark.parametrize("key", TOP)
def test_astro_exact_lists(astro, key):
    assert printed(astro.query(key, method="exact")) == TOP[key]


@pytest.mark.slow
def test_astro_default_queries(astro):
    keys = spread(astro, 2000)
    assert min(recalls(astro, keys)) >= 0.99
    true = astro.query_many(keys, method="exact")
    assert [len(astro.query(key)) for key in keys] == list(map(len, true))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "bands", "rows"), [(2, 64, 1), (3, 16, 1), (4, 50, 2)])
def test_the_promise_holds(data_file, path, seed, bands, rows):
    with lshdb.build(path, data_file("ca-AstroPh.txt"), bands=bands, rows=rows, seed=seed) as index:
        for recall in (0.8, 0.95, 0.99):
            assert min(recalls(index, spread(index, 500), recall=recall)) >= recall
            assert min(recalls(index, spread(index, 500), recall=recall, threshold=0.3)) >= recall


@pytest.mark.slow
def test_astro_whole_index(astro):
    true = astro.query_many(astro.keys(), method="exact")
    assert sum(1 for _ in astro.neighbors(method="exact")) == 177_947
    assert (sum(len(some) < 10 for some in true), true.count([])) == (1581, 292)
    assert recall_of(astro.query_many(astro.keys()), true) >= 0.99


@pytest.mark.parametrize(
    ("threshold", "pairs", "clusters"), [(0.5, 36_504, 2342), (0.8, 12_927, 839), (1, 370, 221)]
)
def test_astro_pairs_and_clusters(astro, threshold, pairs, clusters):
    true = list(astro.pairs(threshold, method="exact"))
    assert len(true) == len(set(true)) == pairs
    assert len(list(astro.clusters(threshold, method="exact"))) == clusters
    found = set(astro.pairs(threshold))
    assert found <= set(true)
    assert len(found) >= 0.97 * pairs


@pytest.mark.slow
@pytest.mark.parametrize(("bands", "rows"), IDEAL_RECALL)
def test_the_classic_settings_have_the_recall_of_ideal_hashing(astro, data_file, bands, rows):
    keys = list(astro.keys())
    with lshdb.build(":memory:", data_file("ca-AstroPh.txt"), bands=bands, rows=rows) as index:
        found = index.query_many(keys, method="buckets")
    recall = recall_of(found, astro.query_many(keys, method="exact"))
    assert recall == pytest.approx(IDEAL_RECALL[bands, rows], abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "keys", "edges"),
    [
        ("ca-AstroPh.snap.txt.gz", "graph", 18_771, 198_050),
        ("ca-GrQc.txt", "graph", 5241, 14_484),
        ("musae_git_edges.csv", "graph", 37_700, 289_003),
        ("socfb-Caltech36.mtx", "graph", 769, 16_656),
        ("soc-brightkite.nx.txt", "graph", 56_739, 212_945),
        ("poetry-little-review-edges.csv", "graph", 391, 2426),
        ("CollegeMsg.txt", "graph", 1899, 13_838),
        ("out.opsahl-ucsocial", "directed", 1350, 20_296),
        ("Wiki-Vote.txt", "directed", 6110, 103_689),
        ("soc-Slashdot0902.txt.gz", "directed", 71_891, 870_161),
        ("marvel-bimodal-edges.csv", "sets", 6439, 96_104),
        ("retail.dat", "sets", 88_162, 908_576),
    ],
)
def test_counts_and_recall_of_each_file(data_file, path, name, kind, keys, edges):
    options = {"input_format": "baskets"} if name == "retail.dat" else {}
    with lshdb.build(path, data_file(name), kind=kind, **options) as index:
        assert (len(index), index.info()["edges"]) == (keys, edges)
        assert min(recalls(index, spread(index, 400))) >= 0.98


@pytest.mark.slow
def test_a_replay_in_small_batches_equals_one_build(data_file, tmp_path):
    source = data_file("CollegeMsg.txt")
    rows = [line.split()[:2] for line in source.read_text().splitlines()[1:]]
    with (
        lshdb.build(tmp_path / "built", source, bands=32, rows=1) as built,
        lshdb.create(tmp_path / "fed", bands=32, rows=1, durable=False) as fed,
    ):
        for start in range(0, len(rows), 150):
            fed.add_edges(rows[start : start + 150])
        assert list(fed.keys()) == list(built.keys())
        fed.compact()
    assert dump(tmp_path / "fed") == dump(tmp_path / "built")


@pytest.mark.parametrize(
    ("name", "metric", "key", "top"),
    [
        ("corel-10k.asc", "euclidean", 1,
         "4538 0.1081 35 0.1148 2947 0.1329 1988 0.1341 77 0.1373"),
        ("glove-25d.txt", "cosine", "dog",
         "cat 0.9591 dogs 0.9244 horse 0.9209 monkey 0.9147 pig 0.9116"),
        ("letter-recognition.data", "euclidean", None, None),
    ],
)  # fmt: skip
@pytest.mark.slow
def test_vector_files(data_file, path, name, metric, key, top):
    with lshdb.build(path, data_file(name), kind="vectors", metric=metric) as index:
        if top:
            assert printed(index.query(key, k=5, method="exact")) == top
        assert (
            min(recalls(index, list(index.keys())[:1000], 1 if metric == "cosine" else -1)) >= 0.98
        )


@pytest.mark.slow
def test_the_scale_and_place_of_vectors_do_not_matter(data_file, path):
    vectors = np.loadtxt(data_file("corel-10k.asc"))[:, 1:] * 1000 + 100_000
    with lshdb.build(path, vectors, kind="vectors") as index:
        keys = list(index.keys())[:1000]
        assert min(recalls(index, keys, -1)) >= 0.98
        assert np.median([index.explain(key).scored for key in keys[:100]]) < 500

"""Neighbors, pairs and clusters of a whole index, on the file and in memory."""

import networkx as nx
import pandas as pd
import pytest
from oracle import clustered_rows, clustered_vectors, matches, sets_of

import lshdb
from lshdb.search import costs
from lshdb.search.memory import runner


def test_records_make_data_frames_and_long_calls_draw_a_bar(capsys):
    index = lshdb.build(":memory:", clustered_rows(0, 40), progress=True)
    assert "Bucketing" in capsys.readouterr().err
    frame = pd.DataFrame(index.neighbors(2, progress=True))
    assert list(frame) == ["query", "rank", "key", "score"]
    assert "Searching" in capsys.readouterr().err
    assert list(index.neighbors(2)) == list(frame.itertuples(index=False))
    assert capsys.readouterr().err == ""


@pytest.fixture(params=["memory", "small batches", "file"])
def route(request, monkeypatch):
    monkeypatch.setattr(costs, "snapshot_pays", lambda *_: True)
    if request.param == "file":
        monkeypatch.setattr(costs, "THREAD_BYTES_PER_KEY", 10**15)
    if request.param == "small batches":
        monkeypatch.setattr(runner, "_ROWS", 7)
    return request.param


@pytest.mark.parametrize("shape", ["graph", "directed", "euclidean"])
def test_whole_index_jobs_are_brute_force(shape, route, caplog):
    if shape == "euclidean":
        items, metric, threshold = clustered_vectors(2, 200), shape, 0.6
        index = lshdb.build(":memory:", items, kind="vectors")
    else:
        items, metric, threshold = sets_of(clustered_rows(2, 200), shape), "jaccard", 0.4
        index = lshdb.build(":memory:", clustered_rows(2, 200), kind=shape)
    turn = {key: number for number, key in enumerate(items)}
    exclude = metric == "jaccard"
    top = [
        (key, rank, other, pytest.approx(score))
        for key, item in items.items()
        for rank, (other, score) in enumerate(
            matches(items, item, metric, k=4, without={key, *(item if exclude else ())}), 1
        )
    ]
    options = {"method": "exact", "exclude_neighbors": exclude}
    assert (
        list(index.neighbors(4, **options)) == list(index.neighbors(4, threads=1, **options)) == top
    )

    matrix, keys = index.neighbors_graph(4, **options)
    assert (keys, matrix.nnz) == (list(items), len(top))
    assert all(matrix[turn[key], turn[other]] == score for key, _, other, score in top)

    pairs = [
        (key, other, pytest.approx(score))
        for key, item in items.items()
        for other, score in matches(items, item, metric, threshold=threshold)
        if turn[key] < turn[other]
    ]
    assert list(index.pairs(threshold, method="exact")) == pairs

    components = nx.connected_components(nx.Graph(pair[:2] for pair in pairs))
    clusters = sorted((sorted(each, key=turn.get) for each in components), key=lambda c: turn[c[0]])
    assert len(clusters) > 1
    assert list(index.clusters(threshold, method="exact")) == clusters
    assert ("searching the file" in caplog.text) == (route == "file")


def test_a_write_that_renumbers_keys_makes_no_iterator_skip_one(route, monkeypatch):
    with lshdb.build(":memory:", {key: [key // 2] for key in range(600)}, kind="sets") as index:
        index.delete(range(100))
        keys, records = index.keys(), index.neighbors(1)
        seen = [next(keys)], [next(records).query]
        monkeypatch.undo()
        index.delete([500, 501])
        index.rebuild()
        seen[0].extend(keys)
        seen[1].extend(record.query for record in records)
    for names in seen:
        assert [key for key in map(int, names) if key // 2 != 250] == [
            *range(100, 500),
            *range(502, 600),
        ]

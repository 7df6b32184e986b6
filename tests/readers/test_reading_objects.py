"""Edges and vectors from Python objects."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from lshdb.errors import InputError, OptionError
from lshdb.kinds.sets.reading import read_edges
from lshdb.kinds.vectors.reading import read_vectors
from lshdb.readers import InputOptions

ROWS = [(0, 1), (1, 2)]
VALUES = [[0.5, 0.0], [2.0, 0.25]]


def named(source, kind="directed", **options):
    edges = read_edges(source, kind=kind, options=InputOptions(**options))
    return [">".join(edges.names[end] for end in pair) for pair in edges.pairs]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ROWS,
        lambda: ([str(a), np.int8(b)] for a, b in ROWS),
        lambda: {0: [1], "1": {2}, 5: []},
        lambda: np.array(ROWS, np.uint64),
        lambda: np.array(ROWS).astype(str),
        lambda: sparse.csr_array(([1, 1, 0], ([0, 1, 2], [1, 2, 0]))),
        lambda: sparse.coo_matrix(([1, 1, 1, -1], ([0, 1, 2, 2], [1, 2, 0, 0]))),
        lambda: pd.DataFrame(ROWS),
        lambda: pd.DataFrame({"a": ["0", "1"], "b": pd.array([1, 2], "Int64")}),
        lambda: nx.DiGraph(ROWS),
        lambda: nx.MultiDiGraph(ROWS),
        lambda: nx.DiGraph(ROWS).edges,
    ],
)
def test_every_source_of_edges_both_ways_round(make):
    assert named(make()) == ["0>1", "1>2"]
    assert named(make(), columns="2,1") == ["1>0", "2>1"]


def test_an_undirected_graph_gives_both_directions():
    assert named(nx.Graph([(0, 1)]), kind="sets") == ["0>1", "1>0"]
    assert named(nx.Graph([(0, 1)]), kind="graph") == ["0>1"]


def test_wide_sources_and_large_numbers():
    frame = pd.DataFrame({"w": [0.5], "a": [-1], "b": [2**62]})
    assert named(frame, columns=["a", "b"]) == [f"-1>{2**62}"]
    assert named([("a", "b", 0.5)], columns="1,2") == ["a>b"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "no data"),
        (5, "cannot be read from"),
        ([(1, 2), "ab"], "row 2: 'ab' is not a pair"),
        ([(1, 2, 3)], "not a pair"),
        ([(1, 2), (1.0, 2)], "row 2: .*float"),
        ([(1, 2), (True, 2)], "bool"),
        ([("a", "")], "empty"),
        ({"a": "bc"}, "collection"),
        (np.zeros((2, 2)), "astype"),
        (np.zeros((4, 3), int), "3 columns"),
        (pd.DataFrame({"time": [1], "b": [2], "c": [3]}), "--columns"),
        (pd.DataFrame({"a": [1, 2], "b": pd.array([1, None], "Int64")}), "row 2"),
    ],
)
def test_bad_sources_of_edges(source, message):
    with pytest.raises(InputError, match=message):
        read_edges(source, kind="graph")


def test_options_for_text_do_not_apply():
    with pytest.raises(OptionError, match="--delimiter"):
        named(ROWS, delimiter=",")


@pytest.mark.parametrize("source", [[], {}, np.empty((0, 2)), pd.DataFrame()])
def test_nothing_may_be_allowed(source):
    assert read_edges(source, kind="graph", allow_empty=True).pairs.shape == (0, 2)
    vectors = read_vectors(source, metric="cosine", dimensions=2, allow_empty=True)
    assert vectors.values.array().shape == (0, 2)


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ({"a": VALUES[0], 7: np.array(VALUES[1])}, ["a", "7"]),
        (list(zip("ab", VALUES, strict=True)), ["a", "b"]),
        (VALUES, None),
        (np.array(VALUES), None),
        (sparse.coo_array(VALUES), None),
        (pd.DataFrame(VALUES), None),
        (pd.DataFrame(VALUES, index=["a", "b"]), ["a", "b"]),
        (pd.DataFrame({"who": ["07", "7"], "x": [0.5, 2], "y": [0, 0.25]}), ["07", "7"]),
        (pd.DataFrame({"id": [7, 9], "vector": VALUES}), ["7", "9"]),
    ],
)
def test_every_source_of_vectors(source, keys):
    vectors = read_vectors(source, metric="cosine")
    assert (vectors.keys, vectors.numbered) == (keys or ["1", "2"], keys is None)
    assert vectors.values.array().tolist() == VALUES


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({1: [1], "1": [2]}, "repeated"),
        ({"a": [1], "b": [1, 2]}, "row 2: the vector has 2 values"),
        (np.array([[1.0], [1e300]]), "row 2: .*float32"),
        (np.array([[1j]]), "numbers"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        (sparse.csr_array((1, 10**9)), "limit"),
        (pd.DataFrame({"x": [0.5, np.nan], "y": [1, 2]}), "row 2: .*NaN"),
    ],
)
def test_bad_sources_of_vectors(source, message):
    with pytest.raises(InputError, match=message):
        read_vectors(source, metric="euclidean")

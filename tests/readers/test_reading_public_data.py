"""The public data files give their known counts."""

import pytest

from lshdb.errors import InputError
from lshdb.kinds.sets.reading import read_edges
from lshdb.kinds.vectors.reading import read_vectors
from lshdb.readers import InputOptions

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "kind", "keys", "edges"),
    [
        ("ca-AstroPh.txt", "graph", 18_771, 198_050),
        ("ca-AstroPh.snap.txt.gz", "graph", 18_771, 198_050),
        ("ca-GrQc.txt", "graph", 5_241, 14_484),
        ("musae_git_edges.csv", "graph", 37_700, 289_003),
        ("socfb-Caltech36.mtx", "graph", 769, 16_656),
        ("soc-brightkite.nx.txt", "graph", 56_739, 212_945),
        ("poetry-little-review-edges.csv", "graph", 391, 2_426),
        ("CollegeMsg.txt", "graph", 1_899, 13_838),
        ("out.opsahl-ucsocial", "directed", 1_350, 20_296),
        ("Wiki-Vote.txt", "directed", 6_110, 103_689),
        ("soc-Slashdot0902.txt.gz", "directed", 71_891, 870_161),
        ("marvel-bimodal-edges.csv", "sets", 6_439, 96_104),
        ("retail.dat", "sets", 88_162, 908_576),
        ("tolokers.tsv.gz", "graph", 11_758, 519_000),
        ("web-NotreDame.tsv.gz", "graph", 325_729, 1_090_108),
        ("movielens-ratings.csv", "sets", 610, 100_836),
        ("lesmis.gml", "graph", 77, 254),
        ("lesmis.graphml", "graph", 77, 254),
        ("lesmis.net", "graph", 77, 254),
        ("germany50.gml", "graph", 50, 88),
        ("germany50.json", "graph", 50, 88),
    ],
)
def test_edges(data_file, name, kind, keys, edges):
    options = InputOptions(input_format="baskets" if name == "retail.dat" else "auto")
    read = read_edges(data_file(name), kind=kind, options=options)
    rows = {(a, b) for a, b in zip(*read.pairs.T.tolist(), strict=True) if a != b or kind == "sets"}
    if kind == "graph":
        rows |= {(b, a) for a, b in rows}
    assert len({key for key, _ in rows}) == keys
    assert len(rows) == edges * (2 if kind == "graph" else 1)
    assert len(set(read.names)) == len(read.names)
    assert read.readings[0].warnings == []
    assert "Valjean" in read.names or not name.startswith("lesmis")


def test_baskets_are_not_taken_for_edges(data_file):
    with pytest.raises(InputError, match=r"--input-format .*baskets"):
        read_edges(data_file("retail.dat"), kind="sets")


@pytest.mark.parametrize(
    ("name", "shape", "first_key", "numbered"),
    [
        ("corel-10k.asc", (10_000, 32), "1", False),
        ("glove-25d.txt", (11_925, 25), "the", False),
        ("letter-recognition.data", (20_000, 16), "1", True),
        ("news-sentences.npy", (50_000, 384), "1", True),
        ("siftsmall_query.fvecs", (100, 128), "1", True),
    ],
)
def test_vectors(data_file, name, shape, first_key, numbered):
    read = read_vectors(data_file(name), metric="cosine")
    assert (read.values.array().shape, read.keys[0], read.numbered) == (shape, first_key, numbered)
    assert not read.readings[0].warnings

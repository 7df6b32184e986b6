"""Graph files as their own tools write them: yEd, Pajek, D3, Graphology, GML, METIS and MATLAB."""

import gzip
import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from source_samples import (
    Named,
    assert_read_or_told,
    cases,
    matlab,
    read,
    refusal,
    said_about,
    saved,
)

PATH = {"ann": {"bob"}, "bob": {"cy"}}
BOTH_WAYS = {"ann": {"bob"}, "bob": {"ann", "cy"}, "cy": {"bob"}}
LABEL_MODEL = '<y:LabelModel><y:SmartNodeLabelModel distance="4.0"/></y:LabelModel>'


@cases(
    "label",
    {
        "a label model": f"<y:NodeLabel>{{}}{LABEL_MODEL}</y:NodeLabel>",
        "indented": f"<y:NodeLabel>{{}}{LABEL_MODEL}\n  <y:ModelParameter/>\n</y:NodeLabel>",
        "a second, empty label": (
            f'<y:NodeLabel>{{}}{LABEL_MODEL}</y:NodeLabel><y:NodeLabel hasText="false"/>'
        ),
    },
)
def test_yed_labels_with_child_elements(label):
    nodes = "".join(
        f'<node id="n{at}"><data key="d6"><y:ShapeNode><y:Fill color="#FFCC00"/>'
        f"{label.format(name)}</y:ShapeNode></data></node>"
        for at, name in enumerate(["ann", "bob", "cy"])
    )
    content = (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        'xmlns:y="http://www.yworks.com/xml/graphml">'
        '<key for="node" id="d6" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
        f'{nodes}<edge source="n0" target="n1"/><edge source="n1" target="n2"/></graph></graphml>'
    )
    assert read(content, "directed") == (PATH, "")


VERTICES = '*Vertices 3 / 1 "ann" / 2 "bob" / 3 "cy" / '


@pytest.mark.parametrize(
    "second",
    [
        '*Network two / *Vertices 2 / 1 "x" / 2 "y" / *Arcs / 2 1',
        "*network two / *vertices 3 / *edges / 3 1",
        "*Partition p / *Vertices 3 / 1 / 1 / 2 / *Network two / *Vertices 2 / *Matrix / 0 1 / 1 0",
    ],
)
def test_a_pajek_project_of_two_networks_is_refused(second):
    assert "network" in refusal(f"*Network one / {VERTICES}*Arcs / 1 2 / {second}").lower()


def test_a_pajek_project_of_one_network_and_a_partition():
    content = f"*Network one / {VERTICES}*Arcs / 1 2 / 2 3 / *Partition p / *Vertices 3 / 1 / 1 / 2"
    assert read(content, "directed") == (PATH, "")


@pytest.mark.parametrize(
    "rows", ["0 1 / 0 / 0 0 / 1 / 0 0 / 0", "0 1 0 0 / 0 1 0 0 / 0", "0 1 0 0 0 1 0 0 0"]
)
def test_the_rows_of_a_pajek_matrix_may_wrap(rows):
    assert read(f"{VERTICES}*Matrix / {rows}", "directed") == (PATH, "")


@cases(
    ("field", "names"),
    {
        "a year as text": ("name", ["1984", "Emma", "Dune"]),
        "a year as a number": ("name", [1984, "Emma", "Dune"]),
        "ids beside positions": ("id", ["Emma", "1984", "Dune"]),
        "a name that is a position": ("name", ["2", "Emma", "Dune"]),
    },
)
def test_d3_links_by_position(field, names):
    links = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
    content = json.dumps({"nodes": [{field: name} for name in names], "links": links})
    a, b, c = map(str, names)
    assert read(content, "directed").items == {a: {b}, b: {a, c}, c: {b}}


@cases(
    ("graph_type", "second_edge", "expected"),
    {
        "directed": ("directed", {}, PATH),
        "undirected": ("undirected", {}, BOTH_WAYS),
        "mixed": ("mixed", {"undirected": True}, PATH | {"cy": {"bob"}}),
    },
)
def test_graphology_says_its_direction_in_its_options(graph_type, second_edge, expected):
    graph = {
        "options": {"type": graph_type, "multi": False, "allowSelfLoops": True},
        "attributes": {},
        "nodes": [{"key": name} for name in BOTH_WAYS],
        "edges": [
            {"key": "e0", "source": "ann", "target": "bob"},
            {"key": "e1", "source": "bob", "target": "cy", **second_edge},
        ],
    }
    assert read(json.dumps(graph), "directed") == (expected, "")


@pytest.mark.parametrize("indent", [None, 1])
def test_cytoscape_keeps_its_lists_under_elements(indent):
    graph = nx.cytoscape_data(nx.DiGraph([("ann", "bob"), ("bob", "cy")]))
    assert read(json.dumps(graph, indent=indent), "directed") == (PATH, "")


@pytest.mark.parametrize(
    "remark", ['# a 5" disk', '  # "one" and "a half', 'comment "see # 3" # a 5" disk']
)
def test_a_quote_in_a_gml_comment_hides_no_edge(remark):
    content = (
        'graph [ / directed 1 / node [ id 1 label "ann" ] / node [ id 2 label "bob" ] / '
        f'node [ id 3 label "cy" ] / {remark} / edge [ source 1 target 2 ] / # a disk of 3" / '
        "edge [ source 2 target 3 ] / ]"
    )
    assert read(content, "directed") == (PATH, "")


# Vertex 3 has no neighbours, so its line is empty.
METIS = {"1": {"2", "4"}, "2": {"1"}, "4": {"1"}}


@cases(
    "content",
    {
        "plain": "4 2 / 2 4 / 1 /  / 1",
        "comments": "% a graph / 4 2 / 2 4 / % the second / 1 /  / 1",
        "edge weights": "4 2 001 / 2 3 4 9 / 1 3 /  / 1 9",
        "vertex weights": "4 2 10 / 3 2 4 / 3 1 / 3 / 3 1",
        "two vertex weights and edge weights": "4 2 011 2 / 3 3 2 3 4 9 / 3 3 1 3 / 3 3 / 3 3 1 9",
        "vertex sizes": "4 2 100 / 3 2 4 / 3 1 / 3 / 3 1",
        "compressed, from Windows": gzip.compress(b"4 2\r\n 2 4 \r\n1\r\n\r\n1\r\n\r\n"),
    },
)
def test_metis(content):
    assert read(content, "graph", input_format="metis") == (METIS, "")


def test_metis_edge_weights_can_be_filtered():
    content = "4 2 1 / 2 3 4 9 / 1 3 /  / 1 9"
    assert read(content, "graph", input_format="metis", min_weight=5).items == {
        "1": {"4"},
        "4": {"1"},
    }


@pytest.mark.parametrize("name", ["mesh.graph", "mesh.metis", "mesh.txt"])
def test_a_metis_file_is_read_or_its_format_is_advised(name):
    source = Named(name, "5 5 / 2 3 4 / 1 3 / 1 2 / 1 5 / 4")
    assert "metis" in said_about(source, "graph") or read(source, "graph").items["5"] == {"4"}


@cases(
    "content",
    {
        "too few vertices": "4 2 / 2 4 / 1",
        "a neighbour out of range": "2 1 / 2 / 3",
        "a weight without its neighbour": "2 1 1 / 2 5 / 1",
        "no size line": "ann bob / bob cy",
    },
)
def test_a_broken_metis_file_is_refused(content):
    assert "--input-format must" not in refusal(content, "graph", input_format="metis")


MATRIX = np.array([[0, 2.0, 0], [0, 0, 1], [0, 0, 0]])
ARCS = {"0": {"1"}, "1": {"2"}}


@cases(
    "content",
    {
        "sparse": matlab(net=sparse.csc_array(MATRIX)),
        "compressed": matlab(compressed=True, A=sparse.csc_array(MATRIX)),
        "logical": matlab(A=sparse.csc_array(MATRIX > 0)),
        "beside labels": matlab(
            group=sparse.csc_array(np.ones((3, 2))), network=sparse.csc_array(MATRIX)
        ),
        "beside a dense table": matlab(A=sparse.csc_array(MATRIX), local_info=np.ones((3, 7))),
        "in a struct, as in SuiteSparse": matlab(
            Problem={"name": "x", "A": sparse.csc_array(MATRIX)}
        ),
    },
)
def test_a_sparse_matrix_from_matlab(content):
    assert read(content).items == ARCS
    assert read(content, input_format="mat").items == ARCS


def test_vectors_from_matlab():
    content = matlab(X=np.array([[0.5, 1, 2], [3, 4, 5]]))
    assert read(content, "vectors") == ({"1": [0.5, 1, 2], "2": [3, 4, 5]}, "")


def test_two_matlab_matrices_are_not_chosen_between_in_silence():
    content = matlab(train=sparse.csc_array(MATRIX), test=sparse.csc_array(MATRIX.T))
    said = said_about(content)
    assert "train" in said
    assert "test" in said


def test_a_matlab_file_in_hdf5_says_how_to_save_it():
    header = b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\x02IM"
    assert "-v7" in refusal(header.ljust(512, b"\0") + b"\x89HDF\r\n\x1a\n" + bytes(64))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "edges"), [("USAir.mat", 332, 2126), ("PB.mat", 1222, 16714)]
)
def test_public_matlab_files(data_file, name, keys, edges):
    items, warnings = read(data_file(name), None)
    assert (len(items), sum(map(len, items.values())), warnings) == (keys, 2 * edges, "")


def csr_parts(prefix, matrix):
    matrix = sparse.csr_array(matrix)
    return {prefix + part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}


@cases(
    ("save", "others"),
    {
        "alone": (np.savez, {}),
        "beside attributes": (np.savez_compressed, csr_parts("attr_", np.ones((3, 5)))),
        "beside pickled names": (
            np.savez,
            {"labels": [0, 1, 0], "idx_to_node": np.array({0: "a"})},
        ),
    },
)
def test_an_adjacency_matrix_in_the_parts_of_an_npz(save, others):
    content = saved(save, **others, **csr_parts("adj_", MATRIX))
    assert read(content).items == ARCS
    assert read(content, min_weight=2).items == {"0": {"1"}}


@pytest.mark.parametrize("options", [{}, {"input_format": "lists"}])
def test_a_metis_file_with_even_rows_is_not_misread_in_silence(options):
    ring = {"1": {"2", "4"}, "2": {"1", "3"}, "3": {"2", "4"}, "4": {"1", "3"}}
    source = Named("ring.graph", "4 4 / 2 4 / 1 3 / 2 4 / 1 3")
    assert_read_or_told(source, "graph", ring, **options)


def test_a_weighted_edge_list_from_matlab_is_not_a_matrix_in_silence():
    edges = np.array([[1, 2, 0.5], [2, 3, 0.5], [3, 4, 1.5], [4, 5, 2.5]])
    assert_read_or_told(matlab(edges=edges), "sets", {str(n): {str(n + 1)} for n in range(1, 5)})


def test_a_wrong_number_of_edges_in_a_metis_header_draws_a_warning():
    assert "gives 5 edges" in read("3 5 / 2 / 1 3 / 2", "graph", input_format="metis").warnings


def test_a_pajek_matrix_that_is_cut_short_is_refused_unless_bad_rows_are_skipped():
    content = "*Vertices 3 / *Matrix / 0 1 0 / 0 0 1"
    assert "has 6 cells, and its vertices need 9" in refusal(content, "directed")
    assert read(content, "directed", skip_bad_rows=True).items == {"1": {"2"}, "2": {"3"}}


@pytest.mark.parametrize("rule", ["|---|---|", "| :--- | ---: |", "------+------"])
def test_a_table_drawn_in_text_is_refused(rule):
    assert "save it as CSV" in refusal(f"| source | target | / {rule} / | a | b |", "graph")
